title: Imported feeder with generation, cables and load models 1 to 8
kind: import
reference: OpenDSS, every phasor at every order
tolerance: {relative: 0.001}
