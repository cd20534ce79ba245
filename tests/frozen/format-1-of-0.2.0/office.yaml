# A made-up office floor whose single-phase supplies distort its panel and overload its neutral.
# `harmonix mitigate` compares the remedies.

harmonix: 1
name: Office floor, 208Y/120 V
frequency_hz: 60
buses:
  Svc: {volt: 480}
  Sec: {volt: 208}
  Panel: {volt: 208, sensitive: true}
sources:
  utility: {bus: Svc, sc_ka: 25, x_over_r: 5}
transformers:
  T1: {from: Svc, to: Sec, kva: 112.5, z_pct: 4.5, x_over_r: 2, vector_group: Dyn1}
lines:
  riser: {from: Sec, to: Panel, length_ft: 150, r1_ohm_per_kft: 0.063, x1_ohm_per_kft: 0.051, rated_a: 230, neutral_rated_a: 230}
loads:
  pcA: {bus: Panel, phases: a, kw: 17, pf: 0.99, spectrum: switch_mode_supply}
  pcB: {bus: Panel, phases: b, kw: 15, pf: 0.99, spectrum: switch_mode_supply}
  pcC: {bus: Panel, phases: c, kw: 13, pf: 0.99, spectrum: switch_mode_supply}
  lights: {bus: Panel, kw: 10, pf: 0.95}
  hvac: {bus: Svc, kw: 250, pf: 0.88}
pcc:
  meter: {bus: Svc, demand_a: 450}
