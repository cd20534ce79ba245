# Its baseline has the points of the locus as scenarios of their own.
harmonix: 1
frequency_hz: 50
buses: {P: {kv: 11}}
sources:
  grid: {bus: P, sc_mva: 200, x_over_r: 10, impedance_locus: {2: {sector: [1, 8, 20, 89.9]}}}
capacitors: {C: {bus: P, kvar: 600, rated_kv: 12}}
loads: {d: {bus: P, kw: 2000, pf: 0.9, spectrum: s}}
spectra: {s: {orders: {5: 12, 7: 5}}}
pcc: {meter: {bus: P, demand_a: 120}}
