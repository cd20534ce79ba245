# Its baseline has no compliance table.
harmonix: 1
frequency_hz: 60
buses: {P: {kv: 0.48, sensitive: true}}
sources: {grid: {bus: P, sc_mva: 20, x_over_r: 10}}
capacitors: {C: {bus: P, kvar: 100}}
loads: {d: {bus: P, kw: 400, pf: 0.9, spectrum: s}}
spectra: {s: {orders: {5: 20, 7: 8}}}
