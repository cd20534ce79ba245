"""The built-in spectra and those of a case, as tables."""

import cmath
import math
from collections.abc import Iterable

from harmonix.base.orders import USUAL_MAX_ORDER
from harmonix.base.tables import Result, Table, Tables
from harmonix.case.model import Case, entries_of, pick, settings_of
from harmonix.spectra.library import LIBRARY
from harmonix.spectra.spectrum import built_in


def list_spectra(case: Case | None = None, *, names: Iterable[str] | None = None) -> Result:
    """Return the built-in spectra, or those of a case, with their origin."""
    known = (
        {name: built_in(name) for name in LIBRARY} if case is None else entries_of(case, "spectra")
    )
    chosen, rows, orders = pick("spectra", names, known), [], []
    for name in chosen or known:
        spectrum = known[name]
        phasors = spectrum.phasors(USUAL_MAX_ORDER if case is None else settings_of(case).max_order)
        thd = math.hypot(*map(abs, phasors.values()))
        # Only a model of a converter knows the angle between its voltage and its current.
        converter = spectrum.model is not None and spectrum.model.key not in (
            "machine",
            "ideal_pulse",
        )
        displacement = math.nan
        if converter:
            _, angle_deg = dict(spectrum.orders)[1]
            displacement = math.cos(math.radians(angle_deg))
        rows.append(
            (name, 100 * thd, displacement, displacement / math.hypot(1, thd), spectrum.origin)
        )
        orders += [
            (
                name,
                h,
                100 * abs(value),
                math.degrees(cmath.phase(value)) if spectrum.has_angles else math.nan,
            )
            for h, value in ({1.0: 1 + 0j} | phasors).items()
        ]
    tables = {
        "spectra": Table.from_rows("spectrum thd_pct displacement_pf pf origin", rows),
        "orders": Table.from_rows("spectrum order percent angle_deg", orders),
    }
    return Result(Tables(**dict(reversed(tables.items())) if chosen else tables))
