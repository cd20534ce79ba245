title: IEEE 34 node feeder
case: cases/ieee-34-node.yaml
kind: profile
reference: published voltage profile (IEEE PES test feeders)
tolerance: {pu: 0.002, deg: 0.1}
