title: IEEE 123 node feeder
kind: profile
reference: published voltage profile (IEEE PES test feeders)
tolerance: {pu: 0.002, deg: 0.1}
line_to_line: ["610"]  # it has no ground
