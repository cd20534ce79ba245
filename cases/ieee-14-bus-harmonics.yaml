# Test system 1 of the IEEE Task Force on Harmonics Modeling and Simulation: a balanced 14-bus
# transmission system with an HVDC terminal (buses 301 and 302) and a static var compensator (8).
# Data: the Task Force, as benchmarked by Rocha, Ovalle, Arritt, Dugan and Patil (IEEE PES GM 2024).
# Lines have their totals as 1 km. Generator outputs are those that the published EMFs imply.
# 
# Known differences from the published results:
# - With twelve-pulse cancellation (base), THD at buses 1 to 14 is up to 2 % (relative) below
#   the published values, for no known cause. Without it they agree within 0.5 %.
# - The published 9.17 % at buses 301 and 302 belongs to the case without cancellation. With
#   cancellation it is about 4.1 %.
# - The published load flow uses nominal-pi lines, which moves voltages by 0.0002 pu, and its
#   angles carry no transformer phase shift.
# - The published scan was made before three small data corrections (line 9-14, transformer 5-6
#   and the capacitor), and its orders are rounded.

harmonix: 1
name: IEEE 14-bus harmonics test system
frequency_hz: 60

buses:
  1: {kv: 230}
  2: {kv: 230}
  3: {kv: 230}
  4: {kv: 230}
  5: {kv: 230}
  6: {kv: 115}
  7: {kv: 230}
  8: {kv: 13.8}
  9: {kv: 115}
  10: {kv: 115}
  11: {kv: 115}
  12: {kv: 115}
  13: {kv: 115}
  14: {kv: 115}
  301: {kv: 35.4}
  302: {kv: 35.4}

spectra:
  hvdc: {orders: {1: [100, -49.555], 5: [19.407785, -67.771], 7: [13.088972, 11.903], 11: [7.577323, -7.1346], 13: [5.859108, 68.571], 17: [3.792039, 46.526], 19: [3.291915, 116.46], 23: [2.263366, 87.465], 25: [2.41142, 159.32], 29: [1.927378, 126.79]}}
  tcr: {orders: {1: [100, 46.916], 5: [7.015117, -124.4], 7: [2.504872, -29.867], 11: [1.358542, -23.745], 13: [0.750005, 71.502], 17: [0.615727, 77.119], 19: [0.317863, 173.43], 23: [0.431461, 178.02], 25: [0.128551, -83.446], 29: [0.399902, -80.445]}}

transformers:
  "3-301": {from: 3, to: 301, mva: 100, r_pct: 0, x_pct: 2.8, vector_group: YNyn0}
  "3-302": {from: 3, to: 302, mva: 100, r_pct: 0, x_pct: 2.8, vector_group: YNd1}
  "4-7": {from: 4, to: 7, mva: 100, r_pct: 0, x_pct: 20.9, vector_group: YNyn0}
  "4-9": {from: 4, to: 9, mva: 100, r_pct: 0, x_pct: 55.618, vector_group: YNyn0}
  "5-6": {from: 5, to: 6, mva: 100, r_pct: 0, x_pct: 25.02, vector_group: YNyn0}
  "7-8": {from: 7, to: 8, mva: 100, r_pct: 0, x_pct: 17.615, vector_group: YNd1}
  "7-9": {from: 7, to: 9, mva: 100, r_pct: 0, x_pct: 11, vector_group: YNyn0}

lines:
  "1-2": {from: 1, to: 2, length_km: 1, r1_ohm_per_km: 10.248053, x1_ohm_per_km: 31.294053, c1_nf_per_km: 264.72772}
  "1-5": {from: 1, to: 5, length_km: 1, r1_ohm_per_km: 28.57457, x1_ohm_per_km: 117.967582, c1_nf_per_km: 246.69016}
  "2-3": {from: 2, to: 3, length_km: 1, r1_ohm_per_km: 24.845278, x1_ohm_per_km: 104.710101, c1_nf_per_km: 219.63382}
  "2-4": {from: 2, to: 4, length_km: 1, r1_ohm_per_km: 30.734159, x1_ohm_per_km: 93.252279, c1_nf_per_km: 187.53757}
  "2-5": {from: 2, to: 5, length_km: 1, r1_ohm_per_km: 30.114277, x1_ohm_per_km: 91.962524, c1_nf_per_km: 169.76527}
  "3-4": {from: 3, to: 4, length_km: 1, r1_ohm_per_km: 35.443264, x1_ohm_per_km: 90.452811, c1_nf_per_km: 173.47889}
  "4-5": {from: 4, to: 5, length_km: 1, r1_ohm_per_km: 7.060658, x1_ohm_per_km: 22.265769, c1_nf_per_km: 64.19249}
  "6-11": {from: 6, to: 11, length_km: 1, r1_ohm_per_km: 12.557614, x1_ohm_per_km: 26.300002}
  "6-12": {from: 6, to: 12, length_km: 1, r1_ohm_per_km: 16.246913, x1_ohm_per_km: 33.823572}
  "6-13": {from: 6, to: 13, length_km: 1, r1_ohm_per_km: 8.745838, x1_ohm_per_km: 17.224227}
  "9-10": {from: 9, to: 10, length_km: 1, r1_ohm_per_km: 4.206701, x1_ohm_per_km: 11.172877}
  "9-14": {from: 9, to: 14, length_km: 1, r1_ohm_per_km: 1.679575, x1_ohm_per_km: 35.750706}
  "10-11": {from: 10, to: 11, length_km: 1, r1_ohm_per_km: 10.847938, x1_ohm_per_km: 25.395174}
  "12-13": {from: 12, to: 13, length_km: 1, r1_ohm_per_km: 29.209449, x1_ohm_per_km: 26.429977}
  "13-14": {from: 13, to: 14, length_km: 1, r1_ohm_per_km: 22.600705, x1_ohm_per_km: 46.016255}

loads:
  4: {bus: 4, kw: 47790, kvar: -3900, harmonic_model: cigre}
  5: {bus: 5, kw: 7599, kvar: 1599, harmonic_model: cigre}
  8: {bus: 8, kw: 0, kvar: 12900, spectrum: tcr, connection: delta}
  9: {bus: 9, kw: 29499, kvar: 16599, harmonic_model: cigre}
  10: {bus: 10, kw: 9000, kvar: 5799, harmonic_model: cigre}
  11: {bus: 11, kw: 3501, kvar: 1800, harmonic_model: cigre}
  12: {bus: 12, kw: 6099, kvar: 1599, harmonic_model: cigre}
  13: {bus: 13, kw: 13500, kvar: 5799, harmonic_model: cigre}
  14: {bus: 14, kw: 14901, kvar: 5001, harmonic_model: cigre}
  301: {bus: 301, kw: 59505, kvar: 3363, spectrum: hvdc, connection: delta}
  302: {bus: 302, kw: 59505, kvar: 3363, spectrum: hvdc, connection: delta}

machines:
  1: {bus: 1, control: slack, voltage_pu: 1.06, mva: 100, xd_subtransient_pu: 0.25, r_pu: 0, connection: wye, x0_pu: 0.25}
  2: {bus: 2, control: pv, mw: 18.3, voltage_pu: 1.045, mva: 100, xd_subtransient_pu: 0.25, r_pu: 0, connection: wye, x0_pu: 0.25}
  6: {bus: 6, control: pv, mw: -11.2, voltage_pu: 1.07, mva: 100, xd_subtransient_pu: 0.25, r_pu: 0, connection: wye, x0_pu: 0.25}

capacitors:
  9: {bus: 9, kvar: 6330}

filters:
  "2nd_at_8": {bus: 8, type: single_tuned, c_uf: 41.995042, tuned_order: 1.997537, q: 31.621}
  "5th_at_8": {bus: 8, type: single_tuned, c_uf: 41.995042, tuned_order: 5.000659, q: 12.6312}
  "7th_at_8": {bus: 8, type: single_tuned, c_uf: 41.995042, tuned_order: 7.019807, q: 8.998}
  "11th_at_8": {bus: 8, type: single_tuned, c_uf: 41.995042, tuned_order: 10.979175, q: 5.7531}
  "11th_1_at_3": {bus: 3, type: single_tuned, c_uf: 1.249371, tuned_order: 12.032185, q: 245.5076}
  "11th_2_at_3": {bus: 3, type: single_tuned, c_uf: 1.249371, tuned_order: 12.032185, q: 245.5076}

scenarios:
  no cancellation:
    transformers:
      3-302: {vector_group: YNyn0}
      7-8: {vector_group: YNyn0}
