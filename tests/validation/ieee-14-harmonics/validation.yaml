title: IEEE 14-bus harmonics system
case: cases/ieee-14-bus-harmonics.yaml
kind: distortion
reference: published THD and scan (IEEE Task Force on Harmonics Modeling and Simulation)
tolerance: {THD without cancellation: 0.005, THD with cancellation: 0.025, scan median: 0.003}
