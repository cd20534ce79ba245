# The four harmonic studies of the IEEE 34 node feeder in section 4.1.2 of A. Hosseinimanesh, "A Novel
# Approach to Determine Harmonic Distortions in Unbalanced Networks and Harmonic Filter Planning in
# Industrial Systems", 2015. Loads are constant impedances, and parallel R-L at harmonics. The spot load
# at 830 is nonlinear. That work's results resemble those of a source left open at harmonics, so they
# are not reference values. The reference is OpenDSS, through `harmonix export`.
# The work does not give the source, the motor or the demand current, so they are assumed. The source
# is a 2500 kVA, 1 + j8 % transformer behind 1.07 pu. The nonlinear load stays in every scenario.
# The regulators step down when the spot loads are off. The scenario "new drive" is an addition that
# fails IEEE 519, for trying design-filter and place-filter.
# Data: IEEE PES Distribution System Analysis Subcommittee, radial test feeders. Read from the
# OpenDSS versions by EPRI (BSD 3-clause).

harmonix: 1
name: IEEE 34 node feeder with a nonlinear load
frequency_hz: 60

buses:
  800: {kv: 24.9}
  814: {kv: 24.9}
  RG10: {kv: 24.9}
  852: {kv: 24.9}
  RG11: {kv: 24.9}
  802: {kv: 24.9}
  806: {kv: 24.9}
  808: {kv: 24.9}
  810: {kv: 24.9}
  812: {kv: 24.9}
  850: {kv: 24.9}
  816: {kv: 24.9}
  818: {kv: 24.9}
  824: {kv: 24.9}
  820: {kv: 24.9}
  822: {kv: 24.9}
  826: {kv: 24.9}
  828: {kv: 24.9}
  830: {kv: 24.9}
  854: {kv: 24.9}
  832: {kv: 24.9}
  858: {kv: 24.9}
  834: {kv: 24.9}
  860: {kv: 24.9}
  842: {kv: 24.9}
  836: {kv: 24.9}
  840: {kv: 24.9}
  862: {kv: 24.9}
  844: {kv: 24.9}
  846: {kv: 24.9}
  848: {kv: 24.9}
  856: {kv: 24.9}
  864: {kv: 24.9}
  838: {kv: 24.9}
  888: {kv: 4.16}
  890: {kv: 4.16}

line_types:
  300:
    r_matrix_ohm_per_mi: [[1.3368], [0.2101, 1.3238], [0.213, 0.2066, 1.3294]]
    x_matrix_ohm_per_mi: [[1.3343], [0.5779, 1.3569], [0.5015, 0.4591, 1.3471]]
    c_matrix_nf_per_mi: [[14.1512], [-4.0618, 13.5223], [-2.6374, -1.6477, 12.9655]]
    model: nominal_pi
  301:
    r_matrix_ohm_per_mi: [[1.93], [0.2327, 1.9157], [0.2359, 0.2288, 1.9219]]
    x_matrix_ohm_per_mi: [[1.4115], [0.6442, 1.4281], [0.5691, 0.5238, 1.4209]]
    c_matrix_nf_per_mi: [[13.5828], [-3.8101, 13.0119], [-2.4939, -1.5785, 12.5077]]
    model: nominal_pi
  303:
    r_matrix_ohm_per_mi: [[2.7995]]
    x_matrix_ohm_per_mi: [[1.4855]]
    c_matrix_nf_per_mi: [[11.2072]]
    model: nominal_pi
  304:
    r_matrix_ohm_per_mi: [[1.9217]]
    x_matrix_ohm_per_mi: [[1.4212]]
    c_matrix_nf_per_mi: [[11.5748]]
    model: nominal_pi

sources:
  substation: {bus: 800, r1_ohm: 2.48, x1_ohm: 19.84, r0_ohm: 2.48, x0_ohm: 19.84, voltage_pu: 1.07}

regulators:
  RG10: {from: 814, to: RG10, taps: [12, 5, 5]}
  RG11: {from: 852, to: RG11, taps: [13, 11, 12]}

transformers:
  XFM1: {from: 832, to: 888, kva: 500, r_pct: 1.9, x_pct: 4.08, vector_group: YNyn0}

lines:
  "800-802": {from: 800, to: 802, length_ft: 2580, type: 300}
  "802-806": {from: 802, to: 806, length_ft: 1730, type: 300}
  "806-808": {from: 806, to: 808, length_ft: 32230, type: 300}
  "808-810": {from: 808, to: 810, phases: b, length_ft: 5804, type: 303}
  "808-812": {from: 808, to: 812, length_ft: 37500, type: 300}
  "812-814": {from: 812, to: 814, length_ft: 29730, type: 300}
  RG10-850: {from: RG10, to: 850, length_ft: 10, type: 301}
  "816-818": {from: 816, to: 818, phases: a, length_ft: 1710, type: 303}
  "816-824": {from: 816, to: 824, length_ft: 10210, type: 301}
  "818-820": {from: 818, to: 820, phases: a, length_ft: 48150, type: 303}
  "820-822": {from: 820, to: 822, phases: a, length_ft: 13740, type: 303}
  "824-826": {from: 824, to: 826, phases: b, length_ft: 3030, type: 303}
  "824-828": {from: 824, to: 828, length_ft: 840, type: 301}
  "828-830": {from: 828, to: 830, length_ft: 20440, type: 301}
  "830-854": {from: 830, to: 854, length_ft: 520, type: 301}
  "832-858": {from: 832, to: 858, length_ft: 4900, type: 301}
  "834-860": {from: 834, to: 860, length_ft: 2020, type: 301}
  "834-842": {from: 834, to: 842, length_ft: 280, type: 301}
  "836-840": {from: 836, to: 840, length_ft: 860, type: 301}
  "836-862": {from: 836, to: 862, length_ft: 280, type: 301}
  "842-844": {from: 842, to: 844, length_ft: 1350, type: 301}
  "844-846": {from: 844, to: 846, length_ft: 3640, type: 301}
  "846-848": {from: 846, to: 848, length_ft: 530, type: 301}
  "850-816": {from: 850, to: 816, length_ft: 310, type: 301}
  RG11-832: {from: RG11, to: 832, length_ft: 10, type: 301}
  "854-856": {from: 854, to: 856, phases: b, length_ft: 23330, type: 303}
  "854-852": {from: 854, to: 852, length_ft: 36830, type: 301}
  "858-864": {from: 858, to: 864, phases: a, length_ft: 1620, type: 303}
  "858-834": {from: 858, to: 834, length_ft: 5830, type: 301}
  "860-836": {from: 860, to: 836, length_ft: 2680, type: 301}
  "862-838": {from: 862, to: 838, phases: b, length_ft: 4860, type: 304}
  "888-890": {from: 888, to: 890, length_ft: 10560, type: 300}

loads:
  860: {bus: 860, kw: 60, kvar: 48, model: constant_impedance, harmonic_model: parallel}
  840: {bus: 840, kw: 27, kvar: 21, model: constant_impedance, harmonic_model: parallel}
  844: {bus: 844, kw: 405, kvar: 315, model: constant_impedance, harmonic_model: parallel}
  848: {bus: 848, kw: 60, kvar: 48, connection: delta, model: constant_impedance, harmonic_model: parallel}
  890: {bus: 890, kw: 450, kvar: 225, connection: delta, model: constant_impedance, harmonic_model: parallel}
  "830_ab": {bus: 830, phases: ab, kw: 10, kvar: 5, connection: delta, model: constant_impedance, harmonic_model: parallel, spectrum: converter}
  "830_bc": {bus: 830, phases: bc, kw: 10, kvar: 5, connection: delta, model: constant_impedance, harmonic_model: parallel, spectrum: converter}
  "830_ca": {bus: 830, phases: ca, kw: 25, kvar: 10, connection: delta, model: constant_impedance, harmonic_model: parallel, spectrum: converter}
  "802-806_b": {along: "802-806", phases: b, kw: 30, kvar: 15, model: constant_impedance, harmonic_model: parallel}
  "802-806_c": {along: "802-806", phases: c, kw: 25, kvar: 14, model: constant_impedance, harmonic_model: parallel}
  "808-810_b": {along: "808-810", phases: b, kw: 16, kvar: 8, model: constant_impedance, harmonic_model: parallel}
  "818-820_a": {along: "818-820", phases: a, kw: 34, kvar: 17, model: constant_impedance, harmonic_model: parallel}
  "820-822_a": {along: "820-822", phases: a, kw: 135, kvar: 70, model: constant_impedance, harmonic_model: parallel}
  "816-824_bc": {along: "816-824", phases: bc, kw: 5, kvar: 2, connection: delta, model: constant_impedance, harmonic_model: parallel}
  "824-826_b": {along: "824-826", phases: b, kw: 40, kvar: 20, model: constant_impedance, harmonic_model: parallel}
  "824-828_c": {along: "824-828", phases: c, kw: 4, kvar: 2, model: constant_impedance, harmonic_model: parallel}
  "828-830_a": {along: "828-830", phases: a, kw: 7, kvar: 3, model: constant_impedance, harmonic_model: parallel}
  "854-856_b": {along: "854-856", phases: b, kw: 4, kvar: 2, model: constant_impedance, harmonic_model: parallel}
  "832-858_ab": {along: "832-858", phases: ab, kw: 7, kvar: 3, connection: delta, model: constant_impedance, harmonic_model: parallel}
  "832-858_bc": {along: "832-858", phases: bc, kw: 2, kvar: 1, connection: delta, model: constant_impedance, harmonic_model: parallel}
  "832-858_ca": {along: "832-858", phases: ca, kw: 6, kvar: 3, connection: delta, model: constant_impedance, harmonic_model: parallel}
  "858-864_a": {along: "858-864", phases: a, kw: 2, kvar: 1, model: constant_impedance, harmonic_model: parallel}
  "858-834_ab": {along: "858-834", phases: ab, kw: 4, kvar: 2, connection: delta, model: constant_impedance, harmonic_model: parallel}
  "858-834_bc": {along: "858-834", phases: bc, kw: 15, kvar: 8, connection: delta, model: constant_impedance, harmonic_model: parallel}
  "858-834_ca": {along: "858-834", phases: ca, kw: 13, kvar: 7, connection: delta, model: constant_impedance, harmonic_model: parallel}
  "834-860_ab": {along: "834-860", phases: ab, kw: 16, kvar: 8, connection: delta, model: constant_impedance, harmonic_model: parallel}
  "834-860_bc": {along: "834-860", phases: bc, kw: 20, kvar: 10, connection: delta, model: constant_impedance, harmonic_model: parallel}
  "834-860_ca": {along: "834-860", phases: ca, kw: 110, kvar: 55, connection: delta, model: constant_impedance, harmonic_model: parallel}
  "860-836_ab": {along: "860-836", phases: ab, kw: 30, kvar: 15, connection: delta, model: constant_impedance, harmonic_model: parallel}
  "860-836_bc": {along: "860-836", phases: bc, kw: 10, kvar: 6, connection: delta, model: constant_impedance, harmonic_model: parallel}
  "860-836_ca": {along: "860-836", phases: ca, kw: 42, kvar: 22, connection: delta, model: constant_impedance, harmonic_model: parallel}
  "836-840_ab": {along: "836-840", phases: ab, kw: 18, kvar: 9, connection: delta, model: constant_impedance, harmonic_model: parallel}
  "836-840_bc": {along: "836-840", phases: bc, kw: 22, kvar: 11, connection: delta, model: constant_impedance, harmonic_model: parallel}
  "862-838_b": {along: "862-838", phases: b, kw: 28, kvar: 14, model: constant_impedance, harmonic_model: parallel}
  "842-844_a": {along: "842-844", phases: a, kw: 9, kvar: 5, model: constant_impedance, harmonic_model: parallel}
  "844-846_b": {along: "844-846", phases: b, kw: 25, kvar: 12, model: constant_impedance, harmonic_model: parallel}
  "844-846_c": {along: "844-846", phases: c, kw: 20, kvar: 11, model: constant_impedance, harmonic_model: parallel}
  "846-848_b": {along: "846-848", phases: b, kw: 23, kvar: 11, model: constant_impedance, harmonic_model: parallel}

capacitors:
  844: {bus: 844, kvar: 300, connection: wye}
  848: {bus: 848, kvar: 450, connection: wye}

motors:
  888: {bus: 888, hp: 100, efficiency_pct: 93, pf: 0.85, locked_rotor_pu: 6, locked_rotor_pf: 0.2, in_service: false}

spectra:
  converter: {orders: {5: 22, 11: 8, 21: 5}}
  drive: {orders: {5: 35, 7: 12}}

pcc:
  substation: {bus: 800, demand_a: 55}

scenarios:
  no capacitors:
    capacitors: {844: {in_service: false}, 848: {in_service: false}}
  no spot loads:
    regulators: {RG10: {taps: [0, -2, -2]}, RG11: {taps: [0, 0, 0]}}
    loads:
      860: {in_service: false}
      840: {in_service: false}
      844: {in_service: false}
      848: {in_service: false}
      890: {in_service: false}
  motor at 888:
    motors: {888: {in_service: true}}
  new drive:
    loads:
      drive: {bus: 830, kw: 400, pf: 0.9, connection: delta, spectrum: drive}
