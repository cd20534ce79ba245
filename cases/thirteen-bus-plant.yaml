# A look-alike of the 13-bus industrial plant in section 4.3 of A. Hosseinimanesh, "A Novel Approach to
# Determine Harmonic Distortions in Unbalanced Networks and Harmonic Filter Planning in Industrial
# Systems", 2015. Only the converters' spectrum (Table 4-12) and their buses (5, 9 and 13) come from that
# work. Every rating, impedance and load is assumed, so its results are not reference values.
#   harmonix place-filter cases/thirteen-bus-plant.yaml --max-sites 2

harmonix: 1
name: Thirteen-bus industrial plant
frequency_hz: 60

buses:
  1: {kv: 69}
  2: {kv: 13.8}
  3: {kv: 13.8}
  4: {kv: 13.8}
  5: {kv: 4.16}
  6: {kv: 13.8}
  7: {kv: 13.8}
  8: {kv: 13.8}
  9: {kv: 0.48}
  10: {kv: 0.48}
  11: {kv: 0.48}
  12: {kv: 2.4}
  13: {kv: 0.48}

sources:
  utility: {bus: 1, sc_mva: 700, x_over_r: 20, z0_over_z1: 1, voltage_pu: 1.03}

transformer_types:
  unit: {kva: 2000, z_pct: 5.75, x_over_r: 7, vector_group: Dyn1}

transformers:
  T1: {from: 1, to: 2, kva: 20000, z_pct: 8, x_over_r: 18, vector_group: Dyn1, z0_over_z1: 1}
  T5: {from: 4, to: 5, kva: 7500, z_pct: 6, x_over_r: 12, vector_group: Dyn1}
  T9: {from: 6, to: 9, type: unit, kva: 2500}
  T10: {from: 7, to: 10, type: unit}
  T11: {from: 7, to: 11, type: unit}
  T12: {from: 8, to: 12, kva: 3750, z_pct: 5.5, x_over_r: 12, vector_group: Dyn1}
  T13: {from: 8, to: 13, type: unit}

line_types:
  cable: {r1_ohm_per_km: 0.13, x1_ohm_per_km: 0.12, c1_nf_per_km: 350}

lines:
  L3: {from: 2, to: 3, length_m: 80, type: cable}
  L4: {from: 2, to: 4, length_m: 300, type: cable}
  L6: {from: 2, to: 6, length_m: 500, type: cable}
  L7: {from: 2, to: 7, length_m: 400, type: cable}
  L8: {from: 6, to: 8, length_m: 350, type: cable}

machines:
  generator: {bus: 3, kw: 2000, pf: 0.9, kva: 2500, xd_subtransient_pu: 0.2, r_pu: 0.01}

loads:
  converter5: {bus: 5, kw: 4200, pf: 0.88, spectrum: twelve_pulse}
  converter9: {bus: 9, kw: 1600, pf: 0.9, spectrum: twelve_pulse}
  converter13: {bus: 13, kw: 1100, pf: 0.9, spectrum: twelve_pulse}
  process7: {bus: 7, kw: 1500, pf: 0.85}
  process10: {bus: 10, kw: 1100, pf: 0.82}
  process11: {bus: 11, kw: 900, pf: 0.85}
  compressors: {bus: 12, kw: 2200, pf: 0.85}

capacitors:
  PFC: {bus: 7, kvar: 1200}

spectra:
  twelve_pulse:
    orders:
      {1: [99.22, -11], 3: [3.59, -146], 5: [4.41, 89], 7: [1.65, -132], 9: [0.43, 146],
       11: [6.49, 45], 13: [4.91, 53], 15: [0.24, -118], 17: [0.47, 115], 19: [0.42, -135],
       21: [0.28, 84], 23: [0.85, 55], 25: [1.08, 62], 27: [0.09, -131], 29: [0.12, 171],
       31: [0.4, 176]}

pcc:
  utility: {bus: 1, through: T1, demand_a: 115}
