"""Named spectra from the references, which a case can use without defining them."""

import cmath
import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from harmonix.spectra import formulas
from harmonix.spectra.formulas import Phasors

_Rows = dict[int, tuple[float, float]]


class Named(NamedTuple):
    """A built-in spectrum, and where it comes from."""

    origin: str
    phasors: Callable[[], Phasors]
    has_angles: bool = True
    triplen_sequence: str = "by_phase"


def _table(rows: _Rows) -> Phasors:
    base = rows.get(1, (100,))[0]
    table = {
        float(h): cmath.rect(size / base, math.radians(angle)) for h, (size, angle) in rows.items()
    }
    return {1.0: 1 + 0j} | table


def _ideal(pulses: int) -> Phasors:
    return formulas.with_pulses(formulas.ideal_bridge(), pulses, 0)


def _typical(pulses: int) -> Phasors:
    sizes = (100, 19.2, 13.2, 7.3, 5.7, 3.5, 2.7, 2.0, 1.6, 1.4, 1.2, 1.1, 1.0, 0.9, 0.8, 0.8, 0.7)
    angles = formulas.thyristor_bridge(30, 0.12, 0).items()
    six = {h: cmath.rect(size / 100, cmath.phase(value)) for (h, value), size in zip(angles, sizes)}
    return formulas.with_pulses(six, pulses, 0.1)


_PWM: _Rows = {
    1: (96.98, -15), 3: (0.57, 106), 5: (22.81, 96), 7: (5.9, 94), 9: (0.09, 176), 11: (4.43, -173),
    13: (4.0, 167), 15: (0.06, 22), 17: (1.75, -109), 19: (1.33, -107), 21: (0.03, 179),
    23: (0.73, -85), 25: (0.54, -85),
}  # fmt: skip
_TWELVE: _Rows = {
    1: (99.22, -11), 3: (3.59, -146), 5: (4.41, 89), 7: (1.65, -132), 9: (0.43, 146), 11: (6.49, 45),
    13: (4.91, 53), 15: (0.24, -118), 17: (0.47, 115), 19: (0.42, -135), 21: (0.28, 84),
    23: (0.85, 55), 25: (1.08, 62), 27: (0.09, -131), 29: (0.12, 171), 31: (0.4, 176),
}  # fmt: skip
_MELTING = {2: (7.7, 0.0), 3: (5.8, 0.0), 4: (2.5, 0.0), 5: (4.2, 0.0), 7: (3.1, 0.0)}
# A pulse on the voltage's crest has every order in phase until its spectrum passes through zero.
_SWITCH_MODE = {
    3: (81.0, 0.0), 5: (60.6, 0.0), 7: (37.0, 0.0), 9: (15.7, 0.0), 11: (2.4, 0.0), 13: (6.3, 180.0),
    15: (7.9, 180.0),
}  # fmt: skip
# The source's angles are of sines, and these are of cosines.
_CORRECTED_SUPPLY: _Rows = {
    1: (100, 3.8), 3: (16.43, 6.5), 5: (7.24, -170.3), 7: (0.8, 65.9), 9: (0.75, -25.3),
    11: (0.54, 63.9), 13: (0.75, -129.0), 15: (0.52, 175.5), 17: (0.62, -155.3), 19: (0.91, 35.2),
    21: (0.04, -51.1), 23: (0.76, -143.0), 25: (0.14, 60.5),
}  # fmt: skip
_CHARGER = {3: 4.22, 5: 1.25, 7: 2.81, 9: 0.71, 11: 0.39, 13: 0.38, 15: 0.85, 17: 0.45, 19: 0.44}
_FURNACE = (
    "IEEE 519-1992 Table 4.1; an arc's angles are random, and are taken as 0; "
    "its triplens are unbalanced, and are taken as positive sequence"
)

LIBRARY = {
    **{
        f"ideal_{q}_pulse": Named("IEEE 519-1992 Eq 4.1 and 4.2", partial(_ideal, q))
        for q in (6, 12, 18, 24)
    },
    "typical_6_pulse": Named(
        "IEEE 519-1992 Table 13.1; angles from its bridge (30°, 12 %)", partial(_typical, 6)
    ),
    "typical_12_pulse": Named(
        "the same, with a tenth of the orders that should cancel", partial(_typical, 12)
    ),
    "pwm_6_pulse": Named("Hosseinimanesh 2015, Table 4-8", partial(_table, _PWM)),
    "converter_12_pulse": Named("Hosseinimanesh 2015, Table 4-12", partial(_table, _TWELVE)),
    "arc_furnace_melting": Named(_FURNACE, partial(_table, _MELTING), False, "positive"),
    "arc_furnace_refining": Named(
        _FURNACE, partial(_table, {3: (2.0, 0.0), 5: (2.1, 0.0)}), False, "positive"
    ),
    "switch_mode_supply": Named(
        "IEEE 519-1992 Table 4.3; angles of a pulse on the crest", partial(_table, _SWITCH_MODE)
    ),
    "pfc_supply": Named(
        "NREL and Colorado State University, BEEAM 2020: a 90 W laptop supply, measured at full load",
        partial(_table, _CORRECTED_SUPPLY),
    ),
    "ev_charger": Named(
        "Ziyat and others 2023, EV-CPW: a Ford Mustang's single-phase charger, measured at 30 A",
        partial(_table, {order: (pct, 0.0) for order, pct in _CHARGER.items()}),
        has_angles=False,
    ),
}
