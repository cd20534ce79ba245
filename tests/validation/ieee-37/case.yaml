# The IEEE 37 node test feeder at its published taps.
# Data: IEEE PES Distribution System Analysis Subcommittee, radial test feeders. Read from the
# OpenDSS versions by EPRI (BSD 3-clause).

harmonix: 1
name: IEEE 37 node test feeder
frequency_hz: 60

buses:
  799: {kv: 4.8}
  RG7: {kv: 4.8}
  701: {kv: 4.8}
  702: {kv: 4.8}
  705: {kv: 4.8}
  713: {kv: 4.8}
  703: {kv: 4.8}
  727: {kv: 4.8}
  730: {kv: 4.8}
  704: {kv: 4.8}
  714: {kv: 4.8}
  720: {kv: 4.8}
  742: {kv: 4.8}
  712: {kv: 4.8}
  706: {kv: 4.8}
  725: {kv: 4.8}
  707: {kv: 4.8}
  724: {kv: 4.8}
  722: {kv: 4.8}
  708: {kv: 4.8}
  733: {kv: 4.8}
  732: {kv: 4.8}
  709: {kv: 4.8}
  731: {kv: 4.8}
  710: {kv: 4.8}
  735: {kv: 4.8}
  736: {kv: 4.8}
  711: {kv: 4.8}
  741: {kv: 4.8}
  740: {kv: 4.8}
  718: {kv: 4.8}
  744: {kv: 4.8}
  734: {kv: 4.8}
  737: {kv: 4.8}
  738: {kv: 4.8}
  728: {kv: 4.8}
  729: {kv: 4.8}
  775: {kv: 0.48}

line_types:
  721:
    r_matrix_ohm_per_mi: [[0.2926], [0.0673, 0.2646], [0.0337, 0.0673, 0.2926]]
    x_matrix_ohm_per_mi: [[0.1973], [-0.0368, 0.19], [-0.0417, -0.0368, 0.1973]]
    c_matrix_nf_per_mi: [[423.8512], [0, 423.8512], [0, 0, 423.8512]]
  722:
    r_matrix_ohm_per_mi: [[0.4751], [0.1629, 0.4488], [0.1234, 0.1629, 0.4751]]
    x_matrix_ohm_per_mi: [[0.2973], [-0.0326, 0.2678], [-0.0607, -0.0326, 0.2973]]
    c_matrix_nf_per_mi: [[339.0732], [0, 339.0732], [0, 0, 339.0732]]
  723:
    r_matrix_ohm_per_mi: [[1.2936], [0.4871, 1.3022], [0.4585, 0.4871, 1.2936]]
    x_matrix_ohm_per_mi: [[0.6713], [0.2111, 0.6326], [0.1521, 0.2111, 0.6713]]
    c_matrix_nf_per_mi: [[198.5159], [0, 198.5159], [0, 0, 198.5159]]
  724:
    r_matrix_ohm_per_mi: [[2.0952], [0.5204, 2.1068], [0.4926, 0.5204, 2.0952]]
    x_matrix_ohm_per_mi: [[0.7758], [0.2738, 0.7398], [0.2123, 0.2738, 0.7758]]
    c_matrix_nf_per_mi: [[159.8098], [0, 159.8098], [0, 0, 159.8098]]

sources:
  substation: {bus: 799, ideal: true, angle_deg: -30}

regulators:
  RG7: {from: 799, to: RG7, connection: open_delta, taps: [7, 4]}

transformers:
  XFM1: {from: 709, to: 775, kva: 500, r_pct: 0.09, x_pct: 1.81, vector_group: Dd0}

lines:
  "701-702": {from: 701, to: 702, length_ft: 960, type: 722}
  "702-705": {from: 702, to: 705, length_ft: 400, type: 724}
  "702-713": {from: 702, to: 713, length_ft: 360, type: 723}
  "702-703": {from: 702, to: 703, length_ft: 1320, type: 722}
  "703-727": {from: 703, to: 727, length_ft: 240, type: 724}
  "703-730": {from: 703, to: 730, length_ft: 600, type: 723}
  "704-714": {from: 704, to: 714, length_ft: 80, type: 724}
  "704-720": {from: 704, to: 720, length_ft: 800, type: 723}
  "705-742": {from: 705, to: 742, length_ft: 320, type: 724}
  "705-712": {from: 705, to: 712, length_ft: 240, type: 724}
  "706-725": {from: 706, to: 725, length_ft: 280, type: 724}
  "707-724": {from: 707, to: 724, length_ft: 760, type: 724}
  "707-722": {from: 707, to: 722, length_ft: 120, type: 724}
  "708-733": {from: 708, to: 733, length_ft: 320, type: 723}
  "708-732": {from: 708, to: 732, length_ft: 320, type: 724}
  "709-731": {from: 709, to: 731, length_ft: 600, type: 723}
  "709-708": {from: 709, to: 708, length_ft: 320, type: 723}
  "710-735": {from: 710, to: 735, length_ft: 200, type: 724}
  "710-736": {from: 710, to: 736, length_ft: 1280, type: 724}
  "711-741": {from: 711, to: 741, length_ft: 400, type: 723}
  "711-740": {from: 711, to: 740, length_ft: 200, type: 724}
  "713-704": {from: 713, to: 704, length_ft: 520, type: 723}
  "714-718": {from: 714, to: 718, length_ft: 520, type: 724}
  "720-707": {from: 720, to: 707, length_ft: 920, type: 724}
  "720-706": {from: 720, to: 706, length_ft: 600, type: 723}
  "727-744": {from: 727, to: 744, length_ft: 280, type: 723}
  "730-709": {from: 730, to: 709, length_ft: 200, type: 723}
  "733-734": {from: 733, to: 734, length_ft: 560, type: 723}
  "734-737": {from: 734, to: 737, length_ft: 640, type: 723}
  "734-710": {from: 734, to: 710, length_ft: 520, type: 724}
  "737-738": {from: 737, to: 738, length_ft: 400, type: 723}
  "738-711": {from: 738, to: 711, length_ft: 400, type: 723}
  "744-728": {from: 744, to: 728, length_ft: 200, type: 724}
  "744-729": {from: 744, to: 729, length_ft: 280, type: 724}
  RG7-701: {from: RG7, to: 701, length_ft: 1850, type: 721}

loads:
  "701a": {bus: 701, phases: ab, connection: delta, kw: 140, kvar: 70}
  "701b": {bus: 701, phases: bc, connection: delta, kw: 140, kvar: 70}
  "701c": {bus: 701, phases: ca, connection: delta, kw: 350, kvar: 175}
  "712c": {bus: 712, phases: ca, connection: delta, kw: 85, kvar: 40}
  "713c": {bus: 713, phases: ca, connection: delta, kw: 85, kvar: 40}
  "714a": {bus: 714, phases: ab, connection: delta, kw: 17, kvar: 8, model: constant_current}
  "714b": {bus: 714, phases: bc, connection: delta, kw: 21, kvar: 10, model: constant_current}
  "718a": {bus: 718, phases: ab, connection: delta, kw: 85, kvar: 40, model: constant_impedance}
  "720c": {bus: 720, phases: ca, connection: delta, kw: 85, kvar: 40}
  "722b": {bus: 722, phases: bc, connection: delta, kw: 140, kvar: 70, model: constant_current}
  "722c": {bus: 722, phases: ca, connection: delta, kw: 21, kvar: 10, model: constant_current}
  "724b": {bus: 724, phases: bc, connection: delta, kw: 42, kvar: 21, model: constant_impedance}
  "725b": {bus: 725, phases: bc, connection: delta, kw: 42, kvar: 21}
  "727c": {bus: 727, phases: ca, connection: delta, kw: 42, kvar: 21}
  728: {bus: 728, connection: delta, kw: 126, kvar: 63}
  "729a": {bus: 729, phases: ab, connection: delta, kw: 42, kvar: 21, model: constant_current}
  "730c": {bus: 730, phases: ca, connection: delta, kw: 85, kvar: 40, model: constant_impedance}
  "731b": {bus: 731, phases: bc, connection: delta, kw: 85, kvar: 40, model: constant_impedance}
  "732c": {bus: 732, phases: ca, connection: delta, kw: 42, kvar: 21}
  "733a": {bus: 733, phases: ab, connection: delta, kw: 85, kvar: 40, model: constant_current}
  "734c": {bus: 734, phases: ca, connection: delta, kw: 42, kvar: 21}
  "735c": {bus: 735, phases: ca, connection: delta, kw: 85, kvar: 40}
  "736b": {bus: 736, phases: bc, connection: delta, kw: 42, kvar: 21, model: constant_impedance}
  "737a": {bus: 737, phases: ab, connection: delta, kw: 140, kvar: 70, model: constant_current}
  "738a": {bus: 738, phases: ab, connection: delta, kw: 126, kvar: 62}
  "740c": {bus: 740, phases: ca, connection: delta, kw: 85, kvar: 40}
  "741c": {bus: 741, phases: ca, connection: delta, kw: 42, kvar: 21, model: constant_current}
  "742a": {bus: 742, phases: ab, connection: delta, kw: 8, kvar: 4, model: constant_impedance}
  "742b": {bus: 742, phases: bc, connection: delta, kw: 85, kvar: 40, model: constant_impedance}
  "744a": {bus: 744, phases: ab, connection: delta, kw: 42, kvar: 21}
