title: Imported IEEE 4, 13, 34, 37, 123, 8500 node and neutral-voltage circuits
kind: shared_imports
reference: OpenDSS, every phasor at every order
tolerance: {relative: 0.001}
