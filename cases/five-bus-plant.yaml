# A look-alike of the five-bus industrial plant in section 4.2 of A. Hosseinimanesh, "A Novel Approach to
# Determine Harmonic Distortions in Unbalanced Networks and Harmonic Filter Planning in Industrial
# Systems", 2015. That work gives the ratings, the lengths, the drive and its spectrum, but few
# impedances, so its results are not reference values.

harmonix: 1
name: Five-bus industrial plant
frequency_hz: 60
standard: ieee519-1992

buses:
  1: {kv: 138}
  2: {kv: 13.8}
  3: {kv: 13.8}
  4: {kv: 13.8}
  5: {kv: 4.2}

sources:
  utility: {bus: 1, sc_mva: 1000, x_over_r: 15}                      # assumed

transformers:
  T1: {from: 1, to: 2, kva: 20000, vector_group: YNyn0, z_pct: 8, x_over_r: 18}   # impedance assumed
  T2: {from: 4, to: 5, kva: 5000, vector_group: YNyn0, z_pct: 6, x_over_r: 12}    # impedance assumed

line_types:
  cable:                                                             # assumed
    {r1_ohm_per_km: 0.13, x1_ohm_per_km: 0.12, c1_nf_per_km: 350,
     r0_ohm_per_km: 0.5, x0_ohm_per_km: 0.3, c0_nf_per_km: 350}

lines:
  L1: {from: 3, to: 2, length_km: 0.061, type: cable}
  L2: {from: 2, to: 4, length_km: 0.1528, type: cable}

machines:   # all but its 5000 kW is assumed
  generator: {bus: 3, kw: 5000, pf: 0.95, kva: 6250, xd_subtransient_pu: 0.18, r_pu: 0.005}

loads:
  drive: {bus: 5, kw: 3500, kvar: 1000, spectrum: pwm}

spectra:
  pwm:   # Hosseinimanesh, Table 4-8
    orders:
      {1: [96.98, -15], 3: [0.57, 106], 5: [22.81, 96], 7: [5.9, 94], 9: [0.09, 176],
       11: [4.43, -173], 13: [4.0, 167], 15: [0.06, 22], 17: [1.75, -109], 19: [1.33, -107],
       21: [0.03, 179], 23: [0.73, -85], 25: [0.54, -85]}

pcc:        # Hosseinimanesh, Table 4-9
  drive feeder: {bus: 4, through: T2, demand_a: 152, sc_ka: 8.252}

design:
  target_pf: 0.99
