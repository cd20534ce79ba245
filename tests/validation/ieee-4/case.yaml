# The IEEE 4 node test feeder. Its 24 published cases are the scenarios.
# Data: IEEE PES Distribution System Analysis Subcommittee, radial test feeders.

harmonix: 1
name: IEEE 4 node test feeder
frequency_hz: 60

buses: {1: {kv: 12.47}, 2: {kv: 12.47}, 3: {kv: 4.16}, 4: {kv: 4.16}}

x-wires:
  - &a {x_ft: -4, height_ft: 28, gmr_ft: 0.0244, r_ohm_per_mi: 0.306, diameter_in: 0.721}
  - &b {x_ft: -1.5, height_ft: 28, gmr_ft: 0.0244, r_ohm_per_mi: 0.306, diameter_in: 0.721}
  - &c {x_ft: 3, height_ft: 28, gmr_ft: 0.0244, r_ohm_per_mi: 0.306, diameter_in: 0.721}
  - &n {x_ft: 0, height_ft: 24, gmr_ft: 0.00814, r_ohm_per_mi: 0.592, diameter_in: 0.563}

line_types:
  four_wire: {earth_model: simplified_carson, earth_ohm_m: 100, conductors: [*a, *b, *c, *n]}
  three_wire: {earth_model: simplified_carson, earth_ohm_m: 100, conductors: [*a, *b, *c]}

sources:
  infinite: {bus: 1, ideal: true}

transformers:
  T: {from: 2, to: 3, kva: 6000, r_pct: 1, x_pct: 6, vector_group: YNyn0}

lines:
  1-2: {from: 1, to: 2, length_ft: 2000, type: four_wire}
  3-4: {from: 3, to: 4, length_ft: 2500, type: four_wire}

loads:
  1: {bus: 4, phases: a, kw: 1800, pf: 0.9}
  2: {bus: 4, phases: b, kw: 1800, pf: 0.9}
  3: {bus: 4, phases: c, kw: 1800, pf: 0.9}

scenarios:
  down balanced yg-yg:
    transformers: {T: {vector_group: YNyn0}}
    loads: {1: {kw: 1800, pf: 0.9}, 2: {kw: 1800, pf: 0.9}, 3: {kw: 1800, pf: 0.9}}
  down balanced yg-d:
    transformers: {T: {vector_group: YNd1}}
    lines: {"3-4": {type: three_wire}}
    loads: {1: {kw: 1800, pf: 0.9, phases: ab, connection: delta}, 2: {kw: 1800, pf: 0.9, phases: bc, connection: delta}, 3: {kw: 1800, pf: 0.9, phases: ca, connection: delta}}
  down balanced y-d:
    transformers: {T: {vector_group: Yd1}}
    lines: {"3-4": {type: three_wire}}
    loads: {1: {kw: 1800, pf: 0.9, phases: ab, connection: delta}, 2: {kw: 1800, pf: 0.9, phases: bc, connection: delta}, 3: {kw: 1800, pf: 0.9, phases: ca, connection: delta}}
  down balanced d-yg:
    transformers: {T: {vector_group: Dyn1}}
    lines: {"1-2": {type: three_wire}}
    loads: {1: {kw: 1800, pf: 0.9}, 2: {kw: 1800, pf: 0.9}, 3: {kw: 1800, pf: 0.9}}
  down balanced d-d:
    transformers: {T: {vector_group: Dd0}}
    lines: {"1-2": {type: three_wire}, "3-4": {type: three_wire}}
    loads: {1: {kw: 1800, pf: 0.9, phases: ab, connection: delta}, 2: {kw: 1800, pf: 0.9, phases: bc, connection: delta}, 3: {kw: 1800, pf: 0.9, phases: ca, connection: delta}}
  down balanced open:
    transformers: {T: {vector_group: open_wye_open_delta, kva: 4000, from_kv: 7.2}}
    lines: {"3-4": {type: three_wire}}
    loads: {1: {kw: 1200, pf: 0.9, phases: ab, connection: delta}, 2: {kw: 1200, pf: 0.9, phases: bc, connection: delta}, 3: {kw: 1200, pf: 0.9, phases: ca, connection: delta}}
  down unbalanced yg-yg:
    transformers: {T: {vector_group: YNyn0}}
    loads: {1: {kw: 1275, pf: 0.85}, 2: {kw: 1800, pf: 0.9}, 3: {kw: 2375, pf: 0.95}}
  down unbalanced yg-d:
    transformers: {T: {vector_group: YNd1}}
    lines: {"3-4": {type: three_wire}}
    loads: {1: {kw: 1275, pf: 0.85, phases: ab, connection: delta}, 2: {kw: 1800, pf: 0.9, phases: bc, connection: delta}, 3: {kw: 2375, pf: 0.95, phases: ca, connection: delta}}
  down unbalanced y-d:
    transformers: {T: {vector_group: Yd1}}
    lines: {"3-4": {type: three_wire}}
    loads: {1: {kw: 1275, pf: 0.85, phases: ab, connection: delta}, 2: {kw: 1800, pf: 0.9, phases: bc, connection: delta}, 3: {kw: 2375, pf: 0.95, phases: ca, connection: delta}}
  down unbalanced d-yg:
    transformers: {T: {vector_group: Dyn1}}
    lines: {"1-2": {type: three_wire}}
    loads: {1: {kw: 1275, pf: 0.85}, 2: {kw: 1800, pf: 0.9}, 3: {kw: 2375, pf: 0.95}}
  down unbalanced d-d:
    transformers: {T: {vector_group: Dd0}}
    lines: {"1-2": {type: three_wire}, "3-4": {type: three_wire}}
    loads: {1: {kw: 1275, pf: 0.85, phases: ab, connection: delta}, 2: {kw: 1800, pf: 0.9, phases: bc, connection: delta}, 3: {kw: 2375, pf: 0.95, phases: ca, connection: delta}}
  down unbalanced open:
    transformers: {T: {vector_group: open_wye_open_delta, kva: 4000, from_kv: 7.2}}
    lines: {"3-4": {type: three_wire}}
    loads: {1: {kw: 850, pf: 0.85, phases: ab, connection: delta}, 2: {kw: 1200, pf: 0.9, phases: bc, connection: delta}, 3: {kw: 1583.33, pf: 0.95, phases: ca, connection: delta}}
  up balanced yg-yg:
    buses: {3: {kv: 24.9}, 4: {kv: 24.9}}
    transformers: {T: {vector_group: YNyn0}}
    loads: {1: {kw: 1800, pf: 0.9}, 2: {kw: 1800, pf: 0.9}, 3: {kw: 1800, pf: 0.9}}
  up balanced yg-d:
    buses: {3: {kv: 24.9}, 4: {kv: 24.9}}
    transformers: {T: {vector_group: YNd11}}
    lines: {"3-4": {type: three_wire}}
    loads: {1: {kw: 1800, pf: 0.9, phases: ab, connection: delta}, 2: {kw: 1800, pf: 0.9, phases: bc, connection: delta}, 3: {kw: 1800, pf: 0.9, phases: ca, connection: delta}}
  up balanced y-d:
    buses: {3: {kv: 24.9}, 4: {kv: 24.9}}
    transformers: {T: {vector_group: Yd11}}
    lines: {"3-4": {type: three_wire}}
    loads: {1: {kw: 1800, pf: 0.9, phases: ab, connection: delta}, 2: {kw: 1800, pf: 0.9, phases: bc, connection: delta}, 3: {kw: 1800, pf: 0.9, phases: ca, connection: delta}}
  up balanced d-yg:
    buses: {3: {kv: 24.9}, 4: {kv: 24.9}}
    transformers: {T: {vector_group: Dyn11}}
    lines: {"1-2": {type: three_wire}}
    loads: {1: {kw: 1800, pf: 0.9}, 2: {kw: 1800, pf: 0.9}, 3: {kw: 1800, pf: 0.9}}
  up balanced d-d:
    buses: {3: {kv: 24.9}, 4: {kv: 24.9}}
    transformers: {T: {vector_group: Dd0}}
    lines: {"1-2": {type: three_wire}, "3-4": {type: three_wire}}
    loads: {1: {kw: 1800, pf: 0.9, phases: ab, connection: delta}, 2: {kw: 1800, pf: 0.9, phases: bc, connection: delta}, 3: {kw: 1800, pf: 0.9, phases: ca, connection: delta}}
  up balanced open:
    buses: {3: {kv: 24.9}, 4: {kv: 24.9}}
    transformers: {T: {vector_group: single_phase, kva: 2000, from_kv: 7.2, from_phases: a, to_phases: ac}, T2: {from: 2, to: 3, r_pct: 1, x_pct: 6, vector_group: single_phase, kva: 2000, from_kv: 7.2, from_phases: b, to_phases: ba}}
    lines: {"3-4": {type: three_wire}}
    loads: {1: {kw: 1200, pf: 0.9, phases: ab, connection: delta}, 2: {kw: 1200, pf: 0.9, phases: bc, connection: delta}, 3: {kw: 1200, pf: 0.9, phases: ca, connection: delta}}
  up unbalanced yg-yg:
    buses: {3: {kv: 24.9}, 4: {kv: 24.9}}
    transformers: {T: {vector_group: YNyn0}}
    loads: {1: {kw: 1275, pf: 0.85}, 2: {kw: 1800, pf: 0.9}, 3: {kw: 2375, pf: 0.95}}
  up unbalanced yg-d:
    buses: {3: {kv: 24.9}, 4: {kv: 24.9}}
    transformers: {T: {vector_group: YNd11}}
    lines: {"3-4": {type: three_wire}}
    loads: {1: {kw: 1275, pf: 0.85, phases: ab, connection: delta}, 2: {kw: 1800, pf: 0.9, phases: bc, connection: delta}, 3: {kw: 2375, pf: 0.95, phases: ca, connection: delta}}
  up unbalanced y-d:
    buses: {3: {kv: 24.9}, 4: {kv: 24.9}}
    transformers: {T: {vector_group: Yd11}}
    lines: {"3-4": {type: three_wire}}
    loads: {1: {kw: 1275, pf: 0.85, phases: ab, connection: delta}, 2: {kw: 1800, pf: 0.9, phases: bc, connection: delta}, 3: {kw: 2375, pf: 0.95, phases: ca, connection: delta}}
  up unbalanced d-yg:
    buses: {3: {kv: 24.9}, 4: {kv: 24.9}}
    transformers: {T: {vector_group: Dyn11}}
    lines: {"1-2": {type: three_wire}}
    loads: {1: {kw: 1275, pf: 0.85}, 2: {kw: 1800, pf: 0.9}, 3: {kw: 2375, pf: 0.95}}
  up unbalanced d-d:
    buses: {3: {kv: 24.9}, 4: {kv: 24.9}}
    transformers: {T: {vector_group: Dd0}}
    lines: {"1-2": {type: three_wire}, "3-4": {type: three_wire}}
    loads: {1: {kw: 1275, pf: 0.85, phases: ab, connection: delta}, 2: {kw: 1800, pf: 0.9, phases: bc, connection: delta}, 3: {kw: 2375, pf: 0.95, phases: ca, connection: delta}}
  up unbalanced open:
    buses: {3: {kv: 24.9}, 4: {kv: 24.9}}
    transformers: {T: {vector_group: single_phase, kva: 2000, from_kv: 7.2, from_phases: a, to_phases: ac}, T2: {from: 2, to: 3, r_pct: 1, x_pct: 6, vector_group: single_phase, kva: 2000, from_kv: 7.2, from_phases: b, to_phases: ba}}
    lines: {"3-4": {type: three_wire}}
    loads: {1: {kw: 850, pf: 0.85, phases: ab, connection: delta}, 2: {kw: 1200, pf: 0.9, phases: bc, connection: delta}, 3: {kw: 1583.33, pf: 0.95, phases: ca, connection: delta}}
