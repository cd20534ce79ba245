title: Diode and thyristor bridges at 13 operating points, and three resonant plants
kind: bridges
reference: ngspice
tolerance:
  diode, points to order 25: 1
  thyristor, points to order 25: 1
  iterative THD, relative: 0.05
  iterative over direct error: 1

x-drive: &drive {kw: 160, dc_capacitor_uf: 10000, line_reactor_mh: 0.115, dc_choke_mh: 0}
x-bridge: &bridge {type: thyristor, dc_amps: 400, delay_deg: 30, line_reactor_mh: 0.2, dc_choke_mh: 20}

points:
  diode 3 % reactor: {supply_ohm: [0.002, 0.012], converter: *drive}
  diode light load: {supply_ohm: [0.002, 0.012], converter: {<<: *drive, loading_pct: 20}}
  diode no reactor: {supply_ohm: [0.004, 0.015], converter: {<<: *drive, line_reactor_mh: 0}}
  diode choke only: {supply_ohm: [0.002, 0.012], converter: {<<: *drive, line_reactor_mh: 0, dc_choke_mh: 0.4}}
  diode both: {supply_ohm: [0.002, 0.012], converter: {<<: *drive, line_reactor_mh: 0.19, dc_choke_mh: 0.3}}
  diode weak supply: {supply_ohm: [0.02, 0.1], converter: {<<: *drive, loading_pct: 80}}
  diode small capacitor: {supply_ohm: [0.004, 0.012], converter: {<<: *drive, dc_capacitor_uf: 3000, loading_pct: 50}}
  thyristor 30: {supply_ohm: [0.002, 0.012], converter: *bridge}
  thyristor 10: {supply_ohm: [0.002, 0.012], converter: {<<: *bridge, delay_deg: 10}}
  thyristor 60 with ripple: {supply_ohm: [0.002, 0.012], converter: {<<: *bridge, delay_deg: 60, dc_choke_mh: 0.8}}
  thyristor discontinuous: {supply_ohm: [0.002, 0.012], converter: {<<: *bridge, delay_deg: 60, dc_choke_mh: 0.5, loading_pct: 15}}
  thyristor weak supply: {supply_ohm: [0.01, 0.06], converter: {<<: *bridge, delay_deg: 45, dc_choke_mh: 3}}
  thyristor inverting: {supply_ohm: [0.002, 0.012], converter: {<<: *bridge, delay_deg: 130, dc_choke_mh: 5}}
  resonant 5th: {supply_ohm: [0.004, 0.04], kvar: 215, converter: *drive}
  resonant 7th unbalanced: {supply_ohm: [0.004, 0.04], kvar: 120, heater_kw: 60, converter: *drive}
  resonant thyristor: {supply_ohm: [0.004, 0.04], kvar: 50, converter: {<<: *bridge, dc_choke_mh: 2}}
