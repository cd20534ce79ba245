# IEEE Std 519-1992, 13.2: four users on a lossless 13.8 kV feeder. "base" is its case A.
# Table 13.8 repeats user 1's heading, so user 4's figures are recovered from the results.
# Case C is absent: the standard does not give the users' transformers.

harmonix: 1
name: IEEE 519-1992 example 13.2
frequency_hz: 60
standard: ieee519-1992

x-lossless: &lossless {length_km: 1, r1_ohm_per_km: 0}
x-filter: &filter {bus: U3, type: single_tuned, tuned_order: 5, q: .inf}

buses:
  U1: {kv: 13.8}
  U2: {kv: 13.8}
  U3: {kv: 13.8}
  U4: {kv: 13.8}

sources:
  utility: {bus: U1, sc_mva: 350, x_over_r: .inf}

lines:   # the reactances that give 300, 175 and 125 MVA at users 2, 3 and 4
  L12: {<<: *lossless, from: U1, to: U2, x1_ohm_per_km: 0.090686}
  L23: {<<: *lossless, from: U2, to: U3, x1_ohm_per_km: 0.453429}
  L34: {<<: *lossless, from: U3, to: U4, x1_ohm_per_km: 0.435291}

current_sources:
  converter1: {bus: U1, amps: 26, spectrum: six_pulse}
  converter2: {bus: U2, amps: 105, spectrum: six_pulse}
  converter3: {bus: U3, amps: 209, spectrum: six_pulse}
  converter4: {bus: U4, amps: 157, spectrum: six_pulse}

spectra:
  six_pulse:   # Table 13.1 to order 35
    orders:
      {5: 19.2, 7: 13.2, 11: 7.3, 13: 5.7, 17: 3.5, 19: 2.7, 23: 2.0, 25: 1.6,
       29: 1.4, 31: 1.2, 35: 1.1}

pcc:
  user1: {bus: U1, through: converter1, demand_a: 104}
  user2: {bus: U2, through: converter2, demand_a: 209}
  user3: {bus: U3, through: converter3, demand_a: 418}
  user4: {bus: U4, through: converter4, demand_a: 209}

scenarios:
  B: {filters: {F5: {<<: *filter, kvar: 4100}}}
  D: {filters: {F5: {<<: *filter, kvar: 5800}}}
