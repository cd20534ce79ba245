"""A connection study: levels and gain by order, and each polygon with the plant's impedance."""

import math
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from harmonix.base.arrays import Array
from harmonix.base.tables import Result, Table
from harmonix.report.plots.canvas import COLOURS, INK, PAGE_WIDTH_IN, LegendEntry, legend, panels
from harmonix.report.plots.spectra import bars, place_name

MOST_POLYGONS, _ACROSS, _MOST_LABELS = 12, 3, 3
_LEVELS = {"incremental": "The site's own level", "total": "Total level"}


class PolygonBand(NamedTuple):
    """The edge of a polygon, and the connection table's rows for the orders that it covers."""

    edge: Table
    rows: Table


def _margins_pct(rows: Table) -> Array:
    """Return the margin of each row, which is whole where there is no limit."""
    return np.nan_to_num(rows["margin_pct"], nan=100)


def tightest_pcc(result: Result) -> str:
    """Return the PCC that has the least margin."""
    table = result.tables["connection"]
    return table["location"][_margins_pct(table).argmin()]


def _draw_levels(axes: Any, table: Table) -> None:
    for panel, (kind, title) in zip(axes, _LEVELS.items()):
        limits = table[f"{kind}_limit_pct"]
        shown = limits if np.isfinite(limits).any() else None
        sizes = {"level": table[f"{kind}_pct"]}
        legend(panel, bars(panel, table["order"], sizes, shown, "voltage_harmonic"))
        panel.set_title(f"{title} at {place_name(table['location'][0])}")
    bars(axes[2], table["order"], {"gain": table["gain"]})
    axes[2].axhline(1, color=INK, linewidth=0.8)
    axes[2].set(title="Gain of the background", ylabel="Per unit")


def levels(result: Result, pcc: str) -> Figure:
    """Draw the site's own level, the total level and the gain of the background at a PCC."""
    figure, axes = panels(3, height_in=2.1)
    _draw_levels(axes[:, 0], result.tables["connection"].where(location=pcc))
    return figure


def bands(result: Result, pcc: str) -> list[PolygonBand]:
    """Return each polygon of the tightest scenario that has a studied order."""
    table, edges = result.tables["connection"].where(location=pcc), result.tables["locus"]
    edges = edges.where(scenario=table["scenario"][_margins_pct(table).argmin()])
    if not len(edges):
        return []
    edges = edges.where(source=edges["source"][0])
    firsts = np.unique(edges["order"])
    band = np.searchsorted(firsts, table["order"], side="right") - 1
    return [
        PolygonBand(edges.where(order=firsts[k]), table.take(band == k))
        for k in np.unique(band[band >= 0])
    ]


def _label_worst(axes: Any, rows: Table) -> None:
    """Name the tightest orders at their worst points. Points that are close share a label."""
    width, height = np.ptp(axes.get_xlim()), np.ptp(axes.get_ylim())
    orders_at: dict[complex, list[float]] = {}
    for row in rows.take(np.argsort(rows["margin_pct"], kind="stable")[:_MOST_LABELS]).rows():
        point = complex(row["r_ohm"], row["x_ohm"])
        close = (
            other
            for other in orders_at
            if abs((point - other).real) < 0.3 * width and abs((point - other).imag) < 0.1 * height
        )
        orders_at.setdefault(next(close, point), []).append(row["order"])
    for point, orders in orders_at.items():
        label = ", ".join(f"{order:g}" for order in sorted(orders))
        axes.annotate(
            label, (point.real, point.imag), (4, 3), textcoords="offset points", fontsize=7.5
        )


def _draw_polygon(axes: Any, band: PolygonBand, plant: Table) -> list[LegendEntry]:
    edge, rows = band
    for piece in np.unique(edge["piece"]):
        corners = edge.where(piece=piece)
        (outline,) = axes.plot(corners["r_ohm"], corners["x_ohm"], color=COLOURS[0])
    plant = plant.where(scenario=edge["scenario"][0], source=edge["source"][0])
    plant = plant.take(np.isin(plant["order"], rows["order"]))
    mirrored = -(plant["r_ohm"] + 1j * plant["x_ohm"])
    reach_ohm = np.hypot(edge["r_ohm"], edge["x_ohm"]).max()
    # Far from the polygon it cannot resonate, and would shrink the picture.
    near = mirrored[np.abs(mirrored) < 3 * reach_ohm]
    away = f", plant at {np.abs(mirrored).min():.0f} Ω" if len(mirrored) and not len(near) else ""
    (poles,) = axes.plot(near.real, near.imag, "+", color=COLOURS[2], markersize=5)
    (worst,) = axes.plot(rows["r_ohm"], rows["x_ohm"], "o", color=COLOURS[1], markersize=3.5)
    axes.margins(0.12)
    _label_worst(axes, rows)
    first, last = rows["order"].min(), rows["order"].max()
    title = f"Order {first:g}" if first == last else f"Orders {first:g} to {last:g}"
    axes.set(title=title + away, xlabel="R (Ω)", ylabel="X (Ω)")
    axes.locator_params(nbins=4)
    return [
        LegendEntry(outline, "the grid"),
        LegendEntry(poles, "minus the plant's impedance"),
        LegendEntry(worst, "worst point"),
    ]


def _draw_polygons(figure: Any, result: Result, shown: list[PolygonBand]) -> None:
    axes = figure.subplots(math.ceil(len(shown) / _ACROSS), _ACROSS, squeeze=False).ravel()
    for panel, band in zip(axes, shown):
        entries = _draw_polygon(panel, band, result.tables["plant_impedance"])
    for unused in axes[len(shown) :]:
        unused.set_visible(False)
    figure.legend(*zip(*entries), loc="outside lower center", ncols=3, frameon=False)


def polygons(result: Result, shown: list[PolygonBand]) -> Figure:
    """Draw the polygons of these bands, each with the plant's impedance."""
    figure = Figure(
        (PAGE_WIDTH_IN, 0.3 + 2.3 * math.ceil(len(shown) / _ACROSS)), layout="constrained"
    )
    _draw_polygons(figure, result, shown)
    return figure


def study(result: Result) -> Figure:
    """Draw the tightest PCC, with its tightest polygons."""
    pcc = tightest_pcc(result)
    if not (every := bands(result, pcc)):
        return levels(result, pcc)
    margins = [_margins_pct(band.rows).min() for band in every]
    shown = [every[k] for k in sorted(np.argsort(margins, kind="stable")[: 2 * _ACROSS])]
    heights_in = 6.3, 0.3 + 2.3 * math.ceil(len(shown) / _ACROSS)
    figure = Figure((PAGE_WIDTH_IN, sum(heights_in)), layout="constrained")
    top, bottom = figure.subfigures(2, squeeze=False, height_ratios=heights_in)[:, 0]
    _draw_levels(top.subplots(3), result.tables["connection"].where(location=pcc))
    _draw_polygons(bottom, result, shown)
    return figure
