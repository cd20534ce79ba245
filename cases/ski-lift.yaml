# The ski-lift plant of M. Kostic, B. Kostic, S. Minic and M. Ivanovic, "Power Factor and Harmonic
# Distortion Correction of Consumers by Combination of Detuned Filters". A thyristor drive causes 10.2 %
# of 5th-harmonic voltage, and an automatic bank has 7 % sections followed by 5.5 % ones.
#   harmonix design-filter cases/ski-lift.yaml --method stepped
# The bank brings the voltage within its limit, but not the current, so the case fails.
# That paper gives no source reactance; 0.012 ohm fits its results. The drive's spectrum is reduced to
# the 5th, of the size that gives 10.2 %. Capacitor ratings, q and the reactors' limits are assumed.

harmonix: 1
name: Ski lift
frequency_hz: 50

buses:
  LV: {kv: 0.4}

sources:
  transformer: {bus: LV, r1_ohm: 0, x1_ohm: 0.012, voltage_pu: 1.03}

loads:
  lift: {bus: LV, kw: 88, kvar: 371, harmonic_model: none}

current_sources:
  drive: {bus: LV, amps: 392.6, spectrum: fifth}

spectra:
  fifth: {orders: {5: 100}}

x-section: &section {bus: LV, type: detuned, rated_kv: 0.525, q: 100}

filters:   # each section delivers 50 kvar
  P7: {<<: *section, detuning_pct: 7, kvar: 320.4, steps: 4, max_current_pct: 114}
  P5.5: {<<: *section, detuning_pct: 5.5, kvar: 244.2, steps: 3, max_current_pct: 125}

pcc:
  supply: {bus: LV, demand_a: 1800}
