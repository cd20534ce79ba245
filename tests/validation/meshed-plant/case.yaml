# A made-up meshed, unbalanced plant with every core element. circuit.dss is the same plant,
# written independently for OpenDSS.
harmonix: 1
frequency_hz: 60

buses:
  grid: {kv: 69}
  main: {kv: 13.8}
  east: {kv: 13.8}
  west: {kv: 13.8}
  shop: {kv: 0.48}
  mill: {kv: 4.16}

sources:
  utility: {bus: grid, sc_mva: 900, x_over_r: 12, z0_over_z1: 1.8, voltage_pu: 1.03, angle_deg: 10}

transformers:
  T0: {from: grid, to: main, kva: 20000, z_pct: 8, x_over_r: 20, vector_group: YNyn0}
  T1: {from: east, to: shop, kva: 2000, z_pct: 5.75, x_over_r: 7, vector_group: Dyn1, tap_pct: -2.5}
  T2: {from: west, to: mill, kva: 5000, z_pct: 6.5, x_over_r: 11, vector_group: Dyn11,
       from_kv: 13.2, to_kv: 4.0}

x-cable: &cable
  {r1_ohm_per_km: 0.12, x1_ohm_per_km: 0.15, c1_nf_per_km: 300, model: nominal_pi,
   r0_ohm_per_km: 0.5, x0_ohm_per_km: 0.4, c0_nf_per_km: 220}

lines:
  ME: {<<: *cable, from: main, to: east, length_km: 2.5}
  MW: {<<: *cable, from: main, to: west, length_km: 1.5}
  EW: {<<: *cable, from: east, to: west, length_km: 3}

loads:
  motors: {bus: mill, kw: 1800, pf: 0.85}
  drive: {bus: mill, kw: 1200, kvar: 400, spectrum: bridge}
  heaters: {bus: shop, kw: 400, kvar: 50, connection: delta, model: constant_impedance,
            harmonic_model: parallel}
  computers: {bus: shop, phases: a, kw: 120, pf: 0.98, spectrum: supply}
  lights: {bus: shop, phases: b, kw: 70, pf: 0.95, model: constant_current, spectrum: supply,
           harmonic_model: series}
  welder: {bus: shop, phases: bc, connection: delta, kw: 150, kvar: 120, spectrum: supply}
  village: {bus: east, phases: c, kw: 900, pf: 0.93, spectrum: supply, harmonic_model: split}

current_sources:
  furnace: {bus: west, amps: 40, angle_deg: -25, spectrum: arc}

capacitors:
  C1: {bus: shop, kvar: 200}
  C2: {bus: east, kvar: 900, rated_kv: 14.4, connection: wye}
  C3: {bus: mill, kvar: 150, connection: delta}

filters:
  F5: {bus: mill, type: single_tuned, kvar: 600, rated_kv: 4.8, tuned_order: 4.7, q: 40}
  HP: {bus: west, type: high_pass, kvar: 1200, tuned_order: 11, q: 3, connection: wye}
  CT: {bus: main, type: c_type, kvar: 2000, tuned_order: 3.5, q: 2}

spectra:
  bridge: {orders: {1: [100, -12], 5: [24, 110], 7: [9, 85], 11: [6, -140], 13: [4, 160], 25: [1, 20]}}
  supply: {orders: {3: [60, 170], 5: [35, -20], 7: [15, 140], 9: [6, -50]}}
  arc: {orders: {2: [7, 15], 3: [6, -40], 4: [2.5, 60], 5: [4, 100], 7: [3, 0]}}
