"""Figures of a result against a step, a size, time or chance."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from harmonix.base.arrays import Array
from harmonix.base.tables import Result
from harmonix.criteria.distortion import WORDS
from harmonix.report.plots.canvas import COLOURS, INK, MOST_SERIES, legend, panels, series, short


def _curves(
    title: str,
    across: str,
    up: str,
    curves: Mapping[str, tuple[Array, Array]],
    limit: float | None = None,
) -> Figure:
    figure, ((axes,),) = panels(1, height_in=3.4)
    entries = [
        (axes.plot(*xy, **series(k))[0], name)
        for k, (name, xy) in enumerate(list(curves.items())[:MOST_SERIES])
    ]
    if limit is not None:
        entries.append((axes.axhline(limit, color=INK, linewidth=2), "limit"))
    axes.set(title=title, xlabel=across, ylabel=up)
    legend(axes, entries)
    return figure


def stepped(result: Result) -> Figure:
    states = result.tables["states"]
    own = {name: states.where(scenario=name) for name in dict.fromkeys(states["scenario"].tolist())}
    curves = {name: (rows["kvar"], rows["thd_pct"]) for name, rows in own.items()}
    return _curves("THD as the steps close", "Delivered (kvar)", "Voltage THD (%)", curves)


def headroom(result: Result) -> Figure:
    trials, first = result.tables["trials"], result.tables["headroom"].rows()[0]
    columns = {"tightest limit": "limit_usage_pct", "transformer heating": "thermal_loading_pct"}
    curves = {
        name: (trials["factor"] * first["present"], trials[c])
        for name, c in columns.items()
        if np.isfinite(trials[c]).any()
    }
    return _curves(
        f"Headroom for {short(first['location'], 40)}",
        f"Size ({first['unit']})",
        "Used (%)",
        curves,
        100,
    )


def durations(result: Result) -> Figure:
    found, table = result.tables["statistics"], result.tables["duration"]
    is_rms = np.isin(found["column"], result.tables["columns"].where(use="rms")["column"])
    size = np.where(is_rms | (found["order"] == 1), 0, found["p95"])
    found = found.take(np.argsort(-size, kind="stable"))
    own = {
        name: table.where(column=name)
        for name in found.where(unit=found["unit"][0])["column"][:MOST_SERIES]
    }
    unit = {"percent": "%", "rms": "V or A"}.get(found["unit"][0], "as logged")
    curves = {name: (rows["time_pct"], rows["value"]) for name, rows in own.items()}
    return _curves(
        "Duration curves of the largest columns", "Time exceeded (%)", f"Value ({unit})", curves
    )


def monte_carlo(result: Result) -> Figure:
    table = result.tables["percentiles"]
    table = table.take(np.argsort(-table["p95"] / table["limit"], kind="stable")[:14][::-1])
    figure, ((axes,),) = panels(1, height_in=1.2 + 0.26 * len(table))
    low, middle, high, most = (
        100 * table[name] / table["limit"] for name in ("p5", "p50", "p95", "max")
    )
    rows = np.arange(len(table))
    entries = [
        (axes.hlines(rows, low, high, color=COLOURS[5], linewidth=7), "5th to 95th percentile"),
        (axes.plot(middle, rows, "o", color=COLOURS[0])[0], "median"),
        (axes.plot(most, rows, "x", color=COLOURS[1])[0], "largest"),
        (axes.axvline(100, color=INK, linewidth=2), "limit"),
    ]
    labels = [
        f"{short(row['scenario'], 14)}: {short(row['location'], 16)} "
        f"{WORDS.get(row['quantity'], row['quantity'])}"
        + f" h{row['order']:g}"
        * bool(np.isfinite(row["order"]))
        for row in table.rows()
    ]
    axes.set_yticks(rows, labels)
    axes.set(xlabel="Share of its limit (%)", title="The quantities nearest their limits")
    legend(axes, entries)
    return figure
