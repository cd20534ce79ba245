title: Meshed, unbalanced plant with every core element
kind: circuit
reference: OpenDSS, every voltage phasor and a scan
tolerance: {relative: 1.0e-4}
scan: {bus: east, sequences: [positive, zero], from: 1.5, to: 30, step: 0.5}
