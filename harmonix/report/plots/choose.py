"""The figure that goes with a result."""

from collections.abc import Callable
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from harmonix.base.tables import Result
from harmonix.case.model import Case
from harmonix.report.plots import (
    connection,
    impedance,
    measured,
    network,
    remedies,
    spectra,
    trends,
)


def figure_of(result: Result, case: Case | None) -> Callable[[], Figure] | None:
    """Choose a result's figure by its tables. Return None if there is nothing to draw."""
    tables = result.tables
    drawers: dict[str, Callable[[Result], Figure]] = {
        "against": measured.against,
        "parts": remedies.options,
        "placement_thd": network.placement,
        "comparison": impedance.design,
        "compliance": spectra.check,
        "scan": impedance.scan,
        "impedance": impedance.branch,
        "states": trends.stepped,
        "headroom": trends.headroom,
        "percentiles": trends.monte_carlo,
        "duration": trends.durations,
        "spectrum": lambda _: spectra.sources(tables["spectrum"], "channel"),
        "orders": lambda _: spectra.sources(tables["orders"], "spectrum"),
    }
    if "locus" in tables and len(levels := tables["connection"]):
        has_own_limits = np.isfinite(levels["incremental_limit_pct"]).any()
        limits_current = len(tables["compliance"].where(quantity="current_harmonic"))
        if has_own_limits or (len(tables["locus"]) and not limits_current):
            drawers["compliance"] = connection.study
    if case is not None:
        drawers["contributions"] = partial(spectra.harmonics, frequency_hz=case.frequency_hz)
        drawers["flows"] = lambda _: network.profile(
            case, tables["bus_voltages"], "v_pu", "Voltage (pu)"
        )
    return next((partial(draw, result) for name, draw in drawers.items() if name in tables), None)
