title: Meshed, unbalanced plant with every core element
reference: OpenDSS
tolerance: 1.0e-4
scan: {bus: east, sequences: [positive, zero], from: 1.5, to: 30, step: 0.5}
