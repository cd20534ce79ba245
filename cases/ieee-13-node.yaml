# The IEEE 13 node test feeder at its published taps. It has no harmonic sources.
# Data: IEEE PES Distribution System Analysis Subcommittee, radial test feeders.

harmonix: 1
name: IEEE 13 node test feeder
frequency_hz: 60

buses:
  650: {kv: 4.16}
  RG60: {kv: 4.16}
  632: {kv: 4.16}
  645: {kv: 4.16}
  633: {kv: 4.16}
  646: {kv: 4.16}
  684: {kv: 4.16}
  652: {kv: 4.16}
  671: {kv: 4.16}
  680: {kv: 4.16}
  611: {kv: 4.16}
  692: {kv: 4.16}
  675: {kv: 4.16}
  634: {kv: 0.48}

line_types:
  601:
    r_matrix_ohm_per_mi: [[0.3465], [0.156, 0.3375], [0.158, 0.1535, 0.3414]]
    x_matrix_ohm_per_mi: [[1.0179], [0.5017, 1.0478], [0.4236, 0.3849, 1.0348]]
    c_matrix_nf_per_mi: [[16.7107], [-5.294, 15.8086], [-3.3409, -1.9674, 14.9569]]
  602:
    r_matrix_ohm_per_mi: [[0.7526], [0.158, 0.7475], [0.156, 0.1535, 0.7436]]
    x_matrix_ohm_per_mi: [[1.1814], [0.4236, 1.1983], [0.5017, 0.3849, 1.2112]]
    c_matrix_nf_per_mi: [[15.1171], [-2.8693, 13.7391], [-4.4842, -1.7475, 14.3892]]
  603:
    phases: bc
    r_matrix_ohm_per_mi: [[1.3294], [0.2066, 1.3238]]
    x_matrix_ohm_per_mi: [[1.3471], [0.4591, 1.3569]]
    c_matrix_nf_per_mi: [[12.4929], [-2.3871, 12.3764]]
  604:
    phases: ac
    r_matrix_ohm_per_mi: [[1.3238], [0.2066, 1.3294]]
    x_matrix_ohm_per_mi: [[1.3569], [0.4591, 1.3471]]
    c_matrix_nf_per_mi: [[12.3764], [-2.3871, 12.4929]]
  605:
    phases: c
    r_matrix_ohm_per_mi: [[1.3292]]
    x_matrix_ohm_per_mi: [[1.3475]]
    c_matrix_nf_per_mi: [[11.9878]]
  606:
    r_matrix_ohm_per_mi: [[0.7982], [0.3192, 0.7891], [0.2849, 0.3192, 0.7982]]
    x_matrix_ohm_per_mi: [[0.4463], [0.0328, 0.4041], [-0.0143, 0.0328, 0.4463]]
    c_matrix_nf_per_mi: [[257.0079], [0, 257.0079], [0, 0, 257.0079]]
  607:
    phases: a
    r_matrix_ohm_per_mi: [[1.3425]]
    x_matrix_ohm_per_mi: [[0.5124]]
    c_matrix_nf_per_mi: [[236.0565]]

sources:
  substation: {bus: 650, ideal: true}

regulators:
  RG60: {from: 650, to: RG60, taps: [10, 8, 11]}

transformers:
  XFM1: {from: 633, to: 634, kva: 500, r_pct: 1.1, x_pct: 2, vector_group: YNyn0}

lines:
  "632-645": {from: 632, to: 645, length_ft: 500, type: 603}
  "632-633": {from: 632, to: 633, length_ft: 500, type: 602}
  "645-646": {from: 645, to: 646, length_ft: 300, type: 603}
  RG60-632: {from: RG60, to: 632, length_ft: 2000, type: 601}
  "684-652": {from: 684, to: 652, length_ft: 800, type: 607}
  "632-671": {from: 632, to: 671, length_ft: 2000, type: 601}
  "671-684": {from: 671, to: 684, length_ft: 300, type: 604}
  "671-680": {from: 671, to: 680, length_ft: 1000, type: 601}
  "684-611": {from: 684, to: 611, length_ft: 300, type: 605}
  "692-675": {from: 692, to: 675, length_ft: 500, type: 606}

switches:
  "671-692": {from: 671, to: 692}

loads:
  "634_a": {bus: 634, phases: a, kw: 160, kvar: 110}
  "634_b": {bus: 634, phases: b, kw: 120, kvar: 90}
  "634_c": {bus: 634, phases: c, kw: 120, kvar: 90}
  "645_b": {bus: 645, phases: b, kw: 170, kvar: 125}
  "646_bc": {bus: 646, phases: bc, kw: 230, kvar: 132, connection: delta, model: constant_impedance}
  "652_a": {bus: 652, phases: a, kw: 128, kvar: 86, model: constant_impedance}
  671: {bus: 671, kw: 1155, kvar: 660, connection: delta}
  "675_a": {bus: 675, phases: a, kw: 485, kvar: 190}
  "675_b": {bus: 675, phases: b, kw: 68, kvar: 60}
  "675_c": {bus: 675, phases: c, kw: 290, kvar: 212}
  "692_ca": {bus: 692, phases: ca, kw: 170, kvar: 151, connection: delta, model: constant_current}
  "611_c": {bus: 611, phases: c, kw: 170, kvar: 80, model: constant_current}
  "632-671_a": {along: "632-671", phases: a, kw: 17, kvar: 10}
  "632-671_b": {along: "632-671", phases: b, kw: 66, kvar: 38}
  "632-671_c": {along: "632-671", phases: c, kw: 117, kvar: 68}

capacitors:
  675: {bus: 675, kvar: 600, connection: wye}
  611: {bus: 611, phases: c, kvar: 100}
