title: The thesis's four IEEE 34 scenarios
case: cases/ieee-34-harmonics.yaml
kind: export
reference: OpenDSS, through `export`
tolerance: {relative: 0.001}
