"""What equipment withstands."""

import math

DUTIES = ("capacitor_rms_voltage", "capacitor_peak_voltage", "capacitor_current", "capacitor_kvar")

# Percent of rating for each of DUTIES. IEC 60871 (and 60831) limit neither peak nor kvar.
DUTY_LIMITS = {
    "ieee18": (110.0, 120.0, 135.0, 135.0),
    "iec60871": (100.0, math.inf, 130.0, math.inf),
}

# NEMA MG 1 derates a motor above this harmonic voltage factor.
HVF_LIMIT_PCT = 3.0

# Of a transformer's rated current: IEEE C57.12.00, as IEEE 519-1992 6.3 quotes it.
TRANSFORMER_HARMONIC_PCT = 5.0
