# A 40 MW solar farm that asks to connect at 132 kV. The maker's and the operator's tables are
# beside this file. Their figures are made up, and are typical of such tables.
harmonix: 1
name: Solar farm
frequency_hz: 50
standard: erec-g5-5
summation: iec61000-3-6
max_order: 100
capacitor_standard: iec60871

buses:
  POC: {kv: 132}
  MV: {kv: 33}
  array: {kv: 33}
  LV: {volt: 660}

spectra:
  background: {file: solar-farm-background.csv}

sources:
  grid: {bus: POC, sc_mva: 1600, x_over_r: 10, spectrum: background, locus_file: solar-farm-grid.csv}

transformers:
  main: {from: POC, to: MV, mva: 50, z_pct: 12.5, x_over_r: 35, vector_group: YNd1, resistance_model: constant_xr}
  stations: {from: array, to: LV, mva: 44, z_pct: 7, x_over_r: 10, vector_group: Dy11}

lines:
  collector: {from: MV, to: array, length_km: 9, r1_ohm_per_km: 0.03, x1_ohm_per_km: 0.05, c1_uf_per_km: 0.6, tan_delta: 0.0005}

generators:
  inverters: {bus: LV, mw: 40, units: 10, connection: wye_ungrounded, norton_file: solar-farm-inverter.csv}

pcc:
  POC: {bus: POC, through: main, allocation: {agreed_mva: 42}}
