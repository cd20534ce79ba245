title: The four IEEE 34 scenarios of Hosseinimanesh, 2015, section 4.1.2
case: cases/ieee-34-harmonics.yaml
kind: export
reference: OpenDSS, through `export`
tolerance: {relative: 0.001}
