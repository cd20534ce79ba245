"""Measured orders beside simulated ones."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from harmonix.base.tables import Result, Table
from harmonix.report.plots.canvas import INK, LegendEntry, legend, panels, short
from harmonix.report.plots.spectra import bars

_MOST_CHANNELS = 8
_NOTICEABLE_SHARE = 0.01  # of the largest order


def against(result: Result) -> Figure:
    """Draw each channel's orders, with their differences at the side."""
    totals = result.tables["against_thd"]
    with_orders = totals.take(~np.isnan(totals["worst_order"]))
    if not len(with_orders):
        return _totals_alone(totals)
    rows = with_orders.rows()[:_MOST_CHANNELS]
    figure, axes = panels(len(rows), (1.7, 1), 2.2)
    if len(with_orders) > len(rows):
        figure.suptitle(f"The first {len(rows)} of {len(with_orders)}; --channel chooses others")
    for (left, right), row in zip(axes, rows):
        compared = result.tables["against"].where(scenario=row["scenario"], channel=row["channel"])
        size = np.nan_to_num(np.fmax(compared["measured_pct"], compared["simulated_pct"]))
        compared = compared.take(size >= _NOTICEABLE_SHARE * size.max())
        sizes = {"measured": compared["measured_pct"], "simulated": compared["simulated_pct"]}
        entries = bars(left, compared["order"], sizes)
        unmeasured = np.isnan(compared["measured_pct"])
        if unmeasured.any():
            places = [bar.get_center()[0] for bar in entries[0].artist]
            at = np.array(places)[unmeasured]
            (mark,) = left.plot(at, np.zeros(len(at)), "x", color=INK, clip_on=False, markersize=4)
            entries.append(LegendEntry(mark, "not measured"))
        left.set_title(
            f"{_label(row)}: THD {row['measured_thd_pct']:.2f} % measured, "
            f"{row['simulated_thd_pct']:.2f} % simulated",
            fontsize=8.5,
        )
        compared = compared.take(~unmeasured) if not unmeasured.all() else compared
        (difference,) = bars(right, compared["order"], {"difference": compared["difference_pct"]})
        for bar in difference.artist:
            bar.set_color(INK)
        # On the scale of the orders, so that a small difference looks small.
        reach = max(
            left.get_ylim()[1] / 2, 1.1 * np.abs(np.nan_to_num(compared["difference_pct"])).max()
        )
        right.axhline(0, color=INK, linewidth=0.8)
        right.set(ylim=(-reach, reach), ylabel="Simulated less measured")
        right.tick_params(axis="x", labelsize=6 if len(compared) > 10 else None)
        legend(right, entries)
    return figure


def _label(row: dict[str, Any]) -> str:
    scenario = "" if row["scenario"] == "base" else f", {short(row['scenario'], 14)}"
    return short(row["channel"], 20) + scenario


def _totals_alone(totals: Table) -> Figure:
    figure, ((axes,),) = panels(1, height_in=3.2)
    totals = totals.take(slice(_MOST_CHANNELS))
    places = np.arange(float(len(totals)))
    sizes = {"measured": totals["measured_thd_pct"], "simulated": totals["simulated_thd_pct"]}
    legend(axes, bars(axes, places, sizes))
    axes.set_xticks(places, [_label(row).replace(", ", "\n") for row in totals.rows()])
    axes.set(title="The meter's THD and the case's", xlabel="", ylabel="THD (%)")
    return figure
