# A made-up plant whose power-factor capacitor resonates near the drives' 7th harmonic.
# It fails IEEE 519; `harmonix design-filter` finds the bank that mends it.

harmonix: 1
name: Drive plant
frequency_hz: 60
standard: ieee519-2022

buses:
  PCC: {kv: 13.8}
  MCC: {kv: 0.48}

sources:
  grid: {bus: PCC, sc_mva: 150, x_over_r: 10}

transformers:
  T1: {from: PCC, to: MCC, kva: 2000, z_pct: 5.75, x_over_r: 7, vector_group: Dyn1}

loads:
  motors: {bus: MCC, kw: 1100, pf: 0.75}
  drives: {bus: MCC, kw: 550, kvar: 180, spectrum: six_pulse}

capacitors:
  PFC: {bus: MCC, kvar: 600}

spectra:
  six_pulse:
    orders: {5: 30, 7: 11, 11: 7, 13: 4, 17: 2.5, 19: 1.8, 23: 1, 25: 0.9}

pcc:
  utility: {bus: PCC, through: T1, demand_a: 80}

scenarios:
  night:
    loads: {motors: {kw: 700}}
    capacitors: {PFC: {in_service: false}}
