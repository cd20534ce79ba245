title: IEEE 37 node feeder
kind: profile
reference: published voltage profile (IEEE PES test feeders)
tolerance: {pu: 0.002, deg: 0.1}
