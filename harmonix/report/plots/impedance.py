"""Impedance against frequency."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from harmonix.base.arrays import SEQUENCES, Array
from harmonix.base.tables import Result, Table
from harmonix.report.plots.canvas import (
    COLOURS,
    INK,
    MOST_SERIES,
    LegendEntry,
    curve,
    distinct,
    legend,
    log_ohms,
    panels,
    short,
)
from harmonix.report.plots.spectra import bars, place_name
from harmonix.report.views import telling_ports
from harmonix.studies.scan import ScanResult

MOST_BUSES = 4
_NOISE_OHM = 1e-9
# A peak or dip this far from a curve's median is lossless, and its height is mere rounding.
_LOSSLESS_FACTOR = 1e6
_LOSSLESS_DRAWN_AT = 1e3
_LABEL_WIDTH = 0.13  # as a share of the axis


class ImpedanceCurve(NamedTuple):
    """The complex impedance at one bus in one scenario."""

    orders: Array
    ohms: Array

    def sizes(self) -> Array:
        """Return the size at each order, with lossless resonances cut short."""
        sizes = np.abs(self.ohms).clip(_NOISE_OHM)
        median = np.nanmedian(sizes)
        if np.nanmax(sizes) > median * _LOSSLESS_FACTOR:
            sizes = np.minimum(sizes, median * _LOSSLESS_DRAWN_AT)
        if np.nanmin(sizes) < median / _LOSSLESS_FACTOR:
            sizes = np.maximum(sizes, median / _LOSSLESS_DRAWN_AT)
        return sizes

    def locus(self) -> Array:
        """Return the points of the R-X plane, with a gap at a lossless peak."""
        ohms = np.where(np.abs(self.ohms) < _NOISE_OHM, 0, self.ohms)
        return np.where(np.abs(ohms) > self.sizes(), complex(np.nan, np.nan), ohms)


def _curve_of(result: Result, scenario: str, bus: str, sequence: str) -> ImpedanceCurve:
    if isinstance(result, ScanResult):
        trace = result.trace(scenario, bus, sequence)
        return ImpedanceCurve(trace.orders, trace.ohms[0])
    # A result that was saved or rebuilt has only its grid.
    rows = result.tables["scan"].where(scenario=scenario, bus=bus, sequence=sequence)
    return ImpedanceCurve(rows["order"], rows["r_ohm"] + 1j * rows["x_ohm"])


def _highest_scenarios(rows: Table) -> list[str]:
    """Return the scenarios that rise most above an inductive line, in the case's order."""
    ranked = rows["scenario"][np.argsort(-rows["z_ohm"] / rows["order"], kind="stable")]
    highest = distinct(ranked)[:MOST_SERIES]
    return [name for name in distinct(rows["scenario"]) if name in highest]


def _draw_port(size_axes: Any, locus_axes: Any, result: Result, bus: str, sequence: str) -> None:
    rows = result.tables["scan"].where(bus=bus, sequence=sequence)
    shown, count = _highest_scenarios(rows), len(distinct(rows["scenario"]))
    entries = []
    for index, scenario in enumerate(shown):
        impedance = _curve_of(result, scenario, bus, sequence)
        entries.append(curve(size_axes, impedance.orders, impedance.sizes(), index, scenario))
        locus = impedance.locus()
        curve(locus_axes, locus.real, locus.imag, index, scenario)
    log_ohms(size_axes)
    title = f"Bus {short(bus)}, "
    title += f"{sequence} sequence" if sequence in SEQUENCES else f"phase {sequence}"
    if len(shown) < count:
        title += f" ({len(shown)} of {count} scenarios)"
    size_axes.set_title(title)
    peaks = result.tables["resonances"].where(bus=bus, sequence=sequence, kind="parallel")
    _label_peaks(size_axes, peaks.take(np.isin(peaks["scenario"], shown)))
    entries += _mark_injected(size_axes, result.tables["injected"]["order"], rows["order"])
    locus_axes.set(xlabel="R (Ω)", ylabel="X (Ω)", title="R-X locus")
    # On equal scales a resonance is a circle, and a resistance that is mere rounding does not show.
    locus_axes.set_aspect("equal", adjustable="datalim")
    locus_axes.locator_params(axis="x", nbins=3)
    legend(locus_axes, entries)


def scan(result: Result) -> Figure:
    """Draw the size and the R-X locus of the impedance at the buses that resonate most."""
    ports = telling_ports(result.tables["scan"], MOST_BUSES)
    figure, axes = panels(len(ports), (2, 1), 2.5)
    for (size_axes, locus_axes), (bus, sequence) in zip(axes, ports):
        _draw_port(size_axes, locus_axes, result, bus, sequence)
    return figure


def _label_peaks(axes: Any, peaks: Table) -> None:
    """Label the highest peaks first, and leave out a label that would touch another."""
    low, high = axes.get_ylim()
    axes.set_ylim(low, high * (high / low) ** 0.1)
    left, right = axes.get_xlim()
    labelled: list[float] = []
    for peak in peaks.take(np.argsort(-peaks["z_ohm"])).rows():
        order, ohms = peak["order"], min(peak["z_ohm"], axes.dataLim.y1)
        axes.plot(order, ohms, "o", color=INK, markersize=3)
        if all(abs(order - other) > _LABEL_WIDTH * (right - left) for other in labelled):
            labelled.append(order)
            side = "left" if order - left < _LABEL_WIDTH / 2 * (right - left) else "center"
            axes.annotate(
                f"h={order:.3g}", (order, ohms), (0, 4), textcoords="offset points", ha=side
            )


def _mark_injected(axes: Any, injected: Array, orders: Array) -> list[LegendEntry]:
    inside = np.unique(injected[(injected >= orders.min()) & (injected <= orders.max())])
    if not len(inside):
        return []
    heights = np.full(len(inside), 0.02)
    (marks,) = axes.plot(
        inside, heights, "^", color=INK, markersize=4, transform=axes.get_xaxis_transform()
    )
    return [LegendEntry(marks, "injected order")]


def branch(result: Result) -> Figure:
    """Draw the impedance of one filter branch, alone and beside its supply."""
    figure, ((axes,),) = panels(1, height_in=3.4)
    table = result.tables["impedance"]
    labels = {"z_ohm": "the branch", "z_with_supply_ohm": "beside the supply"}
    entries = [
        curve(
            axes,
            table["order"],
            ImpedanceCurve(table["order"], table[column]).sizes(),
            index,
            label,
        )
        for index, (column, label) in enumerate(labels.items())
        if np.isfinite(table[column]).any()
    ]
    legend(axes, entries)
    axes.set_title("Impedance of the branch")
    log_ohms(axes)
    return figure


def _bus_and_scenario(table: Table) -> str:
    return f"Bus {short(table['bus'][0])}, scenario {short(table['scenario'][0])}"


def design(result: Result) -> Figure:
    """Draw the impedance and the worst spectrum, before and after a filter is added."""
    table, compared = result.tables["impedance"], result.tables["comparison"]
    compared = compared.take(np.isfinite(compared["order"]))
    figure, axes = panels(2 if len(compared) else 1, height_in=2.9)
    top, orders = axes[0, 0], table["order"]
    band = top.fill_between(
        orders, table["least_ohm"], table["most_ohm"], color=COLOURS[0], alpha=0.25, linewidth=0
    )
    entries = [
        curve(top, orders, table["before_ohm"], 1, "before"),
        curve(top, orders, table["after_ohm"], 0, "with the filter"),
        LegendEntry(band, "tolerance band"),
    ]
    top.set_title(_bus_and_scenario(table))
    log_ohms(top)
    legend(top, entries + _mark_injected(top, compared["order"], orders))
    if len(compared):
        _draw_worst_spectrum(axes[1, 0], compared)
    return figure


def _draw_worst_spectrum(axes: Any, compared: Table) -> None:
    worst = np.argsort(-compared["before"] / compared["limit"])[0]
    location, quantity = compared["location"][worst], compared["quantity"][worst]
    rows = compared.where(location=location, quantity=quantity)
    sizes = {
        "with the filter": rows["after"],
        "before": rows["before"],
        "worst corner": rows["worst_corner"],
    }
    legend(axes, bars(axes, rows["order"], sizes, rows["limit"], quantity))
    axes.set_title(f"At {place_name(location)}, worst scenario")


def before_and_after(curves: list[Table]) -> Figure:
    """Draw two scans of one bus, of which the later comes first."""
    figure, ((axes,),) = panels(1)
    entries = [
        curve(
            axes, rows["order"], ImpedanceCurve(rows["order"], rows["z_ohm"]).sizes(), index, label
        )
        for index, (rows, label) in enumerate(zip(curves, ("after", "before")))
    ]
    axes.set_title(_bus_and_scenario(curves[0]))
    log_ohms(axes)
    legend(axes, entries)
    return figure
