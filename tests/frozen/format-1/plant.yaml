# A made-up plant with an entry in every section of format 1.
harmonix: 1
name: Frozen sample
frequency_hz: 60
standard: ieee519-1992
limits: {name: Rule 7, voltage_pct: {5: 2.8}}
design: {target_pf: 0.9, prices: {per_branch: 4000}, catalogue_file: units.csv}
monte_carlo: {load_pct: 10}
generate: {on_off: [PFC], over: [base]}

x-sequence: &sequence {r1_ohm_per_km: 0.2, x1_ohm_per_km: 0.35, r0_ohm_per_km: 0.6, x0_ohm_per_km: 1.1}

buses:
  Grid: {kv: 13.8}
  "010": {kv: 13.8}
  Reg: {kv: 13.8}
  Mill: {kv: 13.8, sensitive: true}
  Tie: {kv: 13.8}
  Süd: {volt: 480}
  Choke: {kv: 0.48, system_class: dedicated}
  Trap: {kv: 0.48}
line_types:
  overhead: {<<: *sequence, c1_nf_per_km: 11, c0_nf_per_km: 5, rated_a: 300}
transformer_types:
  unit: {kva: 2000, z_pct: 5.75%, x_over_r: 7, vector_group: Dyn1}
sources:
  grid: {bus: Grid, sc_mva: 200, x_over_r: 10, spectrum: background}
lines:
  L1: {from: Grid, to: "010", type: overhead, length_ft: 4000}
regulators:
  R1: {from: "010", to: Reg, taps: [1, 2, 1]}
switches:
  S1: {from: Reg, to: Mill}
branches:
  B1: {from: Mill, to: Tie, r_ohm: 0.1, l_mh: 1}
transformers:
  T1: {from: Mill, to: Süd, type: unit, k_rating: 4}
series_reactors:
  X1: {from: Süd, to: Choke, x_ohm: 0.004, x_over_r: 30}
blocking_filters:
  K1: {from: Süd, to: Trap, tuned_order: 3, l_mh: 0.05, q: 30}
loads:
  lights: {bus: Trap, kw: 20, pf: 0.95, phases: a, spectrum: switch_mode_supply}
  drives: {bus: Süd, kw: 300, kvar: 90, spectrum: measured}
  welder: {bus: Tie, kva: 150, pf: 0.7, phases: ab, connection: delta, pulsed: true}
motors:
  fan: {bus: Süd, hp: 300, pf: 0.87, efficiency_pct: 94, locked_rotor_pu: 6}
machines:
  G1: {bus: Tie, kva: 500, xd_subtransient_pu: 0.18, r_pu: 0.01, kw: 300, pf: 0.9}
generators:
  roof: {bus: Süd, kw: 50, norton: {5: [0.8, 20, 2, 6], 7: [0.5, 0, 2, 9]}}
current_sources:
  furnace: {bus: Mill, amps: 5, spectrum: bridge}
converters:
  pump: {bus: Choke, hp: 100, line_reactor_pct: 3}
capacitors:
  PFC: {bus: Süd, kvar: 150}
reactors:
  X2: {bus: Tie, kvar: 100, x_over_r: 50}
filters:
  F5: {bus: Süd, type: single_tuned, kvar: 200, rated_kv: 0.525, tuned_order: 4.7, q: 40}
active_filters:
  A1: {bus: Choke, amps: 20}
spectra:
  background: {orders: {5: [0.5, 10]}}
  measured: {file: drive.csv}
  bridge: {thyristor_bridge: {delay_deg: 30, reactance_pct: 12, pulses: 12}}
pcc:
  utility: {bus: Grid, through: L1, demand_a: 60}
scenarios:
  start:
    short_duration: true
    loads: {drives: {kw: 450}}
