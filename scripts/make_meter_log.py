"""Writes the made-up meter's log that docs/guides/meter-log.md reads.

    .venv/bin/python -m scripts.make_meter_log week.csv

No meter recorded it. It is a week of 10-minute values on a 400 V board that feeds some drives and
a capacitor. The voltages come from the parallel impedance below, and not from harmonix, so the
guide's comparison is a real one.
"""

import math
import random
import sys
from datetime import datetime, timedelta
from pathlib import Path

START = datetime(2026, 3, 2)
INTERVAL = timedelta(minutes=10)
PHASE_VOLT = 400 / math.sqrt(3)
# The grid and the transformer in series, and the capacitor, at the fundamental.
SUPPLY_OHM = 0.0017 + 0.0103j
CAPACITOR_OHM = 400**2 / 200e3
DRIVE_SPECTRUM_PCT = {5: 34.0, 7: 12.0, 11: 7.0, 13: 3.5}


def board_impedance_ohm(order: int) -> float:
    """Return the size of the supply's impedance in parallel with the capacitor's."""
    supply = complex(SUPPLY_OHM.real, order * SUPPLY_OHM.imag)
    capacitor = -1j * CAPACITOR_OHM / order
    return abs(supply * capacitor / (supply + capacitor))


def write_log(path: Path) -> None:
    """Write the log, in which the drives run harder by day than by night."""
    noise = random.Random(1)
    headings = ["Time", "U L1 H1 (V)", *(f"U L1 H{order} (%)" for order in DRIVE_SPECTRUM_PCT)]
    headings += ["I L1 H1 (A)", *(f"I L1 H{order} (A)" for order in DRIVE_SPECTRUM_PCT)]
    lines = [",".join(headings)]
    for row in range(timedelta(weeks=1) // INTERVAL):
        time = START + row * INTERVAL
        fundamental_amp = (420 if 6 <= time.hour < 22 else 250) * noise.gauss(1, 0.04)
        amps = {
            order: fundamental_amp * percent / 100 * noise.gauss(1, 0.03)
            for order, percent in DRIVE_SPECTRUM_PCT.items()
        }
        volt = PHASE_VOLT * noise.gauss(1, 0.004)
        voltage_pct = [100 * amp * board_impedance_ohm(order) / volt for order, amp in amps.items()]
        values = [volt, *voltage_pct, fundamental_amp, *amps.values()]
        lines.append(",".join([f"{time:%Y-%m-%d %H:%M:%S}", *(f"{value:.2f}" for value in values)]))
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")


if __name__ == "__main__":
    write_log(Path(sys.argv[1] if sys.argv[1:] else "week.csv"))
