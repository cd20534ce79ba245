"""Impedance against frequency."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from harmonix.base.tables import Result, Table
from harmonix.report.plots.canvas import (
    COLOURS,
    INK,
    MOST_SERIES,
    legend,
    log_ohms,
    panels,
    series,
    short,
)
from harmonix.report.plots.spectra import bars
from harmonix.report.views import telling_ports

MOST_BUSES = 4


def scan(result: Result) -> Figure:
    tables = result.tables
    ports = telling_ports(tables["scan"], MOST_BUSES)
    figure, axes = panels(len(ports), (2.3, 1), 2.5)
    for (size, locus), (bus, sequence) in zip(axes, ports):
        own, peaks = (
            t.where(bus=bus, sequence=sequence) for t in (tables["scan"], tables["resonances"])
        )
        names = own["scenario"][np.argsort(-own["z_ohm"] / own["order"], kind="stable")].tolist()
        every = list(dict.fromkeys(own["scenario"].tolist()))
        shown = [name for name in every if name in list(dict.fromkeys(names))[:MOST_SERIES]]
        entries = []
        for k, name in enumerate(shown):
            curve, found = own.where(scenario=name), peaks.where(scenario=name)
            # A refined peak can stand far above the grid points beside it.
            orders, ohms = (
                np.concatenate([curve[c], found[c]]).astype(float) for c in ("order", "z_ohm")
            )
            rising = np.argsort(orders)
            entries.append(
                (size.plot(orders[rising], ohms[rising].clip(1e-9), **series(k))[0], name)
            )
            locus.plot(curve["r_ohm"], curve["x_ohm"], **series(k))
        log_ohms(size)
        size.set_title(
            f"Bus {short(bus)}, {sequence}"
            + f" ({len(shown)} of {len(every)} scenarios)" * (len(every) > len(shown))
        )
        _label_peaks(size, peaks.take(np.isin(peaks["scenario"], shown)).where(kind="parallel"))
        entries += _mark_injected(size, tables["injected"]["order"], own["order"])
        locus.set(xlabel="R (Ω)", ylabel="X (Ω)", title="R-X locus")
        locus.locator_params(axis="x", nbins=3)
        legend(locus, entries)
    return figure


def _label_peaks(axes: Any, peaks: Table) -> None:
    """The highest first, leaving out a label that would touch another."""
    low, high = axes.get_ylim()
    axes.set_ylim(low, high * (high / low) ** 0.1)
    (left, right), taken = axes.get_xlim(), list[float]()
    for row in peaks.take(np.argsort(-peaks["z_ohm"])).rows():
        axes.plot(row["order"], row["z_ohm"], "o", color=INK, markersize=3)
        place = (row["order"] - left) / (right - left)
        if all(abs(place - other) > 0.13 for other in taken):
            taken.append(place)
            axes.annotate(
                f"h={row['order']:.3g}",
                (row["order"], row["z_ohm"]),
                (0, 4),
                textcoords="offset points",
                ha="center",
            )


def _mark_injected(axes: Any, injected: Any, orders: Any) -> list[tuple[Any, str]]:
    inside = np.unique(injected[(injected >= orders.min()) & (injected <= orders.max())])
    marks = axes.plot(
        inside,
        0.02 + 0 * inside,
        "^",
        color=INK,
        markersize=4,
        transform=axes.get_xaxis_transform(),
    )
    return [(marks[0], "injected order")] * bool(len(inside))


def branch(result: Result) -> Figure:
    figure, ((axes,),) = panels(1, height_in=3.4)
    table = result.tables["impedance"]
    curves = [("z_ohm", "the branch"), ("z_with_supply_ohm", "beside the supply")]
    curves = [curve for curve in curves if np.isfinite(table[curve[0]]).any()]
    legend(
        axes,
        [
            (axes.plot(table["order"], table[c], **series(k))[0], label)
            for k, (c, label) in enumerate(curves)
        ],
    )
    axes.set_title("Impedance of the branch")
    log_ohms(axes)
    return figure


def design(result: Result) -> Figure:
    table, rows = result.tables["impedance"], result.tables["comparison"]
    rows = rows.take(np.isfinite(rows["order"]))
    worst = rows.take(np.argsort(-rows["before"] / rows["limit"])[:1]).rows()
    figure, axes = panels(1 + len(worst), height_in=2.9)
    top = axes[0, 0]
    band = top.fill_between(
        table["order"],
        table["least_ohm"],
        table["most_ohm"],
        color=COLOURS[0],
        alpha=0.25,
        linewidth=0,
    )
    before = top.plot(table["order"], table["before_ohm"], **series(1))[0]
    after = top.plot(table["order"], table["after_ohm"], **series(0))[0]
    top.set_title(f"Bus {short(table['bus'][0])}, scenario {short(table['scenario'][0])}")
    log_ohms(top)
    marks = _mark_injected(top, rows["order"], table["order"])
    legend(top, [(before, "before"), (after, "with the filter"), (band, "tolerance band"), *marks])
    for row in worst:
        own = rows.where(location=row["location"], quantity=row["quantity"])
        sizes = {
            "with the filter": own["after"],
            "before": own["before"],
            "worst corner": own["worst_corner"],
        }
        legend(axes[1, 0], bars(axes[1, 0], own["order"], sizes, own["limit"], row["quantity"]))
        axes[1, 0].set_title(f"At {short(row['location'])}, worst scenario")
    return figure


def before_and_after(curves: list[Table]) -> Figure:
    figure, ((axes,),) = panels(1)
    lines = [
        axes.plot(one["order"], one["z_ohm"].clip(1e-9), **series(k))[0]
        for k, one in enumerate(curves)
    ]
    axes.set_title(f"Bus {short(curves[0]['bus'][0])}, scenario {short(curves[0]['scenario'][0])}")
    log_ohms(axes)
    legend(axes, zip(lines, ("after", "before")))
    return figure
