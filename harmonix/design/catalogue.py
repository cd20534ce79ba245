"""Standard capacitor units, and the banks that they make."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from harmonix.base.arrays import SQRT3
from harmonix.case.model import Case, settings_of


class Rating(NamedTuple):
    """Units of one rated voltage: line to line if three-phase, and else across the unit."""

    volts: float
    kvar: tuple[float, ...]
    phases: int


_SMALL = (5.0, 7.5, 40 / 3, 20.0, 25.0)
_LOW_60_HZ = {216: _SMALL, 240: (*_SMALL, 50.0)} | dict.fromkeys(
    (480, 600), (*_SMALL, 50.0, 60.0, 100.0)
)
_LOW_50_HZ = dict.fromkeys((400, 440, 480, 525, 690, 800), (5.0, 10.0, 12.5, 20.0, 25.0, 50.0))
_PHASE_TO_NEUTRAL = dict.fromkeys((139, 250, 280, 305, 346), (2.5, 5.0, 10.0, 25.0))
_MEDIUM = (
    dict.fromkeys((2400, 2770, 4160, 4800), (50.0, 100.0, 150.0, 200.0))
    | dict.fromkeys((6640, 7200), (50.0, 100.0, 150.0, 200.0, 300.0, 400.0))
    | dict.fromkeys(
        (
            7620,
            7960,
            8320,
            9540,
            9960,
            11400,
            12470,
            13280,
            13800,
            14400,
            15125,
            19920,
            20800,
            21600,
        ),
        (50.0, 100.0, 150.0, 200.0, 300.0, 400.0, 500.0, 600.0, 700.0, 800.0),
    )
)

# Beyond this many units in parallel, a bank is made of larger ones.
_MOST_IN_PARALLEL = 12
_MOST_OF_THE_LARGEST = 200


def standard_units(frequency_hz: float) -> tuple[Rating, ...]:
    """Return the ratings of IEEE 18 up to 7200 V, and the usual ones beyond that and at 50 Hz."""
    low = _LOW_50_HZ if frequency_hz < 55 else _LOW_60_HZ
    return (
        *(Rating(volts, kvar, phases) for volts, kvar in low.items() for phases in (3, 1)),
        *(Rating(volts, kvar, 1) for volts, kvar in _MEDIUM.items()),
    )


def four_wire_catalogue(case: Case) -> tuple[Rating, ...]:
    """Return single-phase units, since a three-phase one does not bring out a star point."""
    ratings = catalogue_of(case)
    if ratings == standard_units(case.frequency_hz):
        ratings += tuple(Rating(volts, kvar, 1) for volts, kvar in _PHASE_TO_NEUTRAL.items())
    return tuple(rating for rating in ratings if rating.phases == 1)


def catalogue_of(case: Case) -> tuple[Rating, ...]:
    design = settings_of(case).design
    if design is None or design.catalogue is None:
        return standard_units(case.frequency_hz)
    return tuple(Rating(entry.volt, entry.kvar, int(entry.phases)) for entry in design.catalogue)


class Units(NamedTuple):
    """A bank of equal units. Single-phase units are in a wye, of which it may have fewer legs."""

    volts: float
    unit_kvar: float
    phases: int
    series: int
    parallel: int
    legs: int = 3

    @property
    def quantity(self) -> int:
        return self.series * self.parallel * self.legs // self.phases

    @property
    def kvar(self) -> float:
        return round(self.quantity * self.unit_kvar, 6)

    @property
    def rated_kv(self) -> float:
        """Return its rating line to line, as if it had three legs."""
        return round(self.volts * self.series * (SQRT3 if self.phases == 1 else 1) / 1e3, 6)

    def __str__(self) -> str:
        unit = f"{self.quantity} x {self.unit_kvar:.4g} kvar, {self.volts:g} V"
        if self.phases == 3:
            return unit + " three-phase"
        wye = " in wye" if self.legs > 1 else ""
        return unit + f"{wye} ({self.series} series x {self.parallel} parallel per phase)"


def banks_for(
    ratings: Sequence[Rating], kv: float, most_kvar: float, legs: int = 3
) -> list[list[Units]]:
    """Return the banks of each rated voltage that suits a bus, from the lowest and the smallest.

    ``most_kvar`` is at the bus's voltage.
    """
    sizes_by_rating: dict[float, list[Units]] = {}
    most_pu = 1.59 if legs == 1 else 2.1  # a case warns of a single leg that is rated for more
    # Strings are for voltages that no single unit spans with room to spare.
    highest = max(rating.volts * (SQRT3 if rating.phases == 1 else 1) for rating in ratings)
    fewest = math.ceil(1.3e3 * kv / highest)
    for rating in sorted(ratings, key=lambda rating: -rating.phases):
        strings = range(1, 2 * fewest + 1) if rating.phases == 1 and fewest > 1 else (1,)
        for series in strings:
            rated_kv = Units(rating.volts, 1, rating.phases, series, 1).rated_kv
            if 0.999 * kv <= rated_kv <= most_pu * kv and rated_kv not in sizes_by_rating:
                sizes_by_rating[rated_kv] = _banks_of(
                    rating, series, legs, most_kvar * (rated_kv / kv) ** 2
                )
    return [sizes_by_rating[rated_kv] for rated_kv in sorted(sizes_by_rating)]


def _banks_of(rating: Rating, series: int, legs: int, most_kvar: float) -> list[Units]:
    sizes: dict[float, Units] = {}
    for unit_kvar in sorted(rating.kvar, reverse=True):  # of equal banks, the one of fewest units
        most = _MOST_OF_THE_LARGEST if unit_kvar == max(rating.kvar) else _MOST_IN_PARALLEL
        for parallel in range(1, most + 1):
            units = Units(rating.volts, unit_kvar, rating.phases, series, parallel, legs)
            if units.kvar <= most_kvar or parallel == 1:
                sizes.setdefault(units.kvar, units)
    return [sizes[kvar] for kvar in sorted(sizes)]
