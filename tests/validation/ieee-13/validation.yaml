title: IEEE 13 node feeder
case: cases/ieee-13-node.yaml
kind: profile
reference: published voltage profile (IEEE PES test feeders)
tolerance: {pu: 0.002, deg: 0.1}
