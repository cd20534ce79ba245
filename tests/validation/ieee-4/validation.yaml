title: IEEE 4 node feeder, 24 cases
kind: phasors
reference: published voltages and currents (IEEE PES test feeders)
tolerance: {voltage: 0.001, deg: 0.1, current: 0.001}
misprinted_angles:  # see docs/reference/validation.md
  - [down balanced y-d, "3", ab]
  - [up balanced open, "2", a]
