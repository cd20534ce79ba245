"""Figures of a result against a step, a size, time or chance."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from harmonix.base.arrays import Array
from harmonix.base.errors import listed
from harmonix.base.tables import Result
from harmonix.criteria.distortion import WORDS
from harmonix.report.plots.canvas import (
    COLOURS,
    INK,
    MOST_SERIES,
    LegendEntry,
    curve,
    distinct,
    legend,
    panels,
    short,
)

_MOST_QUANTITIES = 14


def _curves(
    title: str,
    across: str,
    up: str,
    curves: Mapping[str, tuple[Array, Array]],
    limit: float | None = None,
) -> Figure:
    figure, ((axes,),) = panels(1, height_in=3.4)
    entries = [
        curve(axes, *curves[name], index, name)
        for index, name in enumerate(list(curves)[:MOST_SERIES])
    ]
    if limit is not None:
        entries.append(LegendEntry(axes.axhline(limit, color=INK, linewidth=2), "limit"))
    axes.set(title=title, xlabel=across, ylabel=up)
    legend(axes, entries)
    return figure


def stepped(result: Result) -> Figure:
    """Draw the voltage THD of each scenario as the steps of a bank close."""
    states = result.tables["states"]
    scenarios = {name: states.where(scenario=name) for name in distinct(states["scenario"])}
    curves = {name: (rows["kvar"], rows["thd_pct"]) for name, rows in scenarios.items()}
    return _curves("THD as the steps close", "Delivered (kvar)", "Voltage THD (%)", curves)


def headroom(result: Result) -> Figure:
    """Draw how much of each limit is used as the loads grow."""
    trials, loads = result.tables["trials"], result.tables["headroom"].where(criterion="limits")
    if len(loads) == 1:
        present, unit = loads["present"][0], loads["unit"][0]
    else:  # their units may differ, and they need not run at the same time
        present, unit = 100, "% of the present"
    columns = {"tightest limit": "limit_usage_pct", "transformer heating": "thermal_loading_pct"}
    curves = {
        name: (trials["factor"] * present, trials[column])
        for name, column in columns.items()
        if np.isfinite(trials[column]).any()
    }
    return _curves(
        f"Headroom for {short(listed(loads['location'].tolist(), 2), 60)}",
        f"Size ({unit})",
        "Used (%)",
        curves,
        100,
    )


def durations(result: Result) -> Figure:
    """Draw the duration curves of the most distorted columns of a log."""
    found, table = result.tables["statistics"], result.tables["duration"]
    is_rms = np.isin(found["column"], result.tables["columns"].where(use="rms")["column"])
    size = np.where(is_rms | (found["order"] == 1), 0, found["p95"])
    found = found.take(np.argsort(-size, kind="stable"))
    largest = {
        name: table.where(column=name)
        for name in found.where(unit=found["unit"][0])["column"][:MOST_SERIES]
    }
    unit = {"percent": "%", "rms": "V or A"}.get(found["unit"][0], "as logged")
    curves = {name: (rows["time_pct"], rows["value"]) for name, rows in largest.items()}
    return _curves(
        "Duration curves of the largest columns", "Time exceeded (%)", f"Value ({unit})", curves
    )


def _quantity_name(row: dict[str, Any]) -> str:
    quantity = WORDS.get(row["quantity"], row["quantity"].replace("_", " "))
    name = f"{short(row['scenario'], 14)}: {short(row['location'], 16)} {quantity}"
    return f"{name} h{row['order']:g}" if np.isfinite(row["order"]) else name


def monte_carlo(result: Result) -> Figure:
    """Draw the spread of the quantities that come nearest their limits, the nearest on top."""
    table = result.tables["percentiles"]
    nearest = np.argsort(-table["p95"] / table["limit"], kind="stable")[:_MOST_QUANTITIES]
    table = table.take(nearest[::-1])
    figure, ((axes,),) = panels(1, height_in=1.2 + 0.26 * len(table))
    share_pct = {name: 100 * table[name] / table["limit"] for name in ("p5", "p50", "p95", "max")}
    rows = np.arange(len(table))
    spread = axes.hlines(rows, share_pct["p5"], share_pct["p95"], color=COLOURS[5], linewidth=7)
    (median,) = axes.plot(share_pct["p50"], rows, "o", color=COLOURS[0])
    (largest,) = axes.plot(share_pct["max"], rows, "x", color=COLOURS[1])
    entries = [
        LegendEntry(spread, "5th to 95th percentile"),
        LegendEntry(median, "median"),
        LegendEntry(largest, "largest"),
        LegendEntry(axes.axvline(100, color=INK, linewidth=2), "limit"),
    ]
    axes.set_yticks(rows, [_quantity_name(row) for row in table.rows()])
    axes.set(xlabel="Share of its limit (%)", title="The quantities nearest their limits")
    legend(axes, entries)
    return figure
