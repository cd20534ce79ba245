"""Spectra against their limits, and waveforms."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from harmonix.base.arrays import Array, waveform
from harmonix.base.tables import Result, Table
from harmonix.criteria.criterion import ON_THE_LIMIT, UNBOUNDED_PCT
from harmonix.report.plots.canvas import (
    COLOURS,
    HATCHES,
    INK,
    MOST_SERIES,
    LegendEntry,
    curve,
    distinct,
    legend,
    panels,
    short,
    span_at_least,
)
from harmonix.studies.envelope import of_phases

_UNITS = {
    "current_harmonic": "Current (% of demand)",
    "voltage_harmonic": "Voltage (%)",
    "incremental_harmonic": "Own voltage (%)",
    "": "% of the fundamental",
}
_MOST_BARS, MOST_PANELS, _MOST_SPECTRA = 3, 4, 12
_MOST_LABELLED_ORDERS = 20
# An axis spans at least this much, so that rounding noise is not blown up to fill it.
LEAST_SPAN_PCT, _LEAST_WAVE_SPAN = 0.01, 0.1
_KILO_FROM = 5000


def place_name(location: str) -> str:
    """Return "bus A" for the location "buses.A", and "PCC B" for the location "B"."""
    if location.startswith("buses."):
        return f"bus {short(location.removeprefix('buses.'), 40)}"
    return f"PCC {short(location, 40)}"


def _label_orders(axes: Any, places: Array, orders: Array) -> None:
    if len(orders) <= _MOST_LABELLED_ORDERS:
        has_interharmonics = (orders % 1).any()
        labels = [f"{order:g}" for order in orders.tolist()]
        axes.set_xticks(places, labels, rotation=90 if has_interharmonics else 0)
    else:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))


def bars(
    axes: Any,
    orders: Array,
    sizes: Mapping[str, Array],
    limits: Array | None = None,
    quantity: str = "",
    styles: Sequence[int] = range(MOST_SERIES),
) -> list[LegendEntry]:
    """Draw a group of bars at each order, and return the entries of their legend.

    ``limits`` may have a row for each series, and ``styles`` numbers the colour of each.
    """
    places = np.arange(len(orders)) if len(orders) <= _MOST_LABELLED_ORDERS else orders
    step = np.diff(np.sort(places)).min(initial=1)
    width = 0.8 * max(step, 0.2) / len(sizes)
    entries, marks = [], {}
    for index, ((label, values), style) in enumerate(zip(sizes.items(), styles)):
        is_unbounded = values > UNBOUNDED_PCT
        if is_unbounded.any():  # these stand a little above everything else
            others = np.append(values[~is_unbounded], [] if limits is None else limits)
            top = 1.2 * others[np.isfinite(others)].max(initial=1)
            values = np.where(is_unbounded, top, values)
            (marks["unbounded"],) = axes.plot(
                places[is_unbounded], 1.06 * values[is_unbounded], "^", color=INK
            )
        middles = places + (index - (len(sizes) - 1) / 2) * width
        look = {"color": COLOURS[style], "hatch": HATCHES[style], "linewidth": 0}
        entries.append(LegendEntry(axes.bar(middles, np.nan_to_num(values), width, **look), label))
        if limits is not None:
            limit = limits[index] if limits.ndim > 1 else limits
            marks["limit"] = axes.hlines(
                limit, middles - width / 2, middles + width / 2, color=INK, linewidth=1.6
            )
            if (is_over := values > limit * ON_THE_LIMIT).any():
                (marks["over its limit"],) = axes.plot(
                    middles[is_over], values[is_over], "x", color=INK, markeredgewidth=1.6
                )
    _label_orders(axes, places, orders)
    axes.set(xlabel="Harmonic order", ylabel=_UNITS[quantity])
    axes.grid(axis="x", visible=False)
    low, high = axes.get_ylim()
    if high - low < LEAST_SPAN_PCT or not any(np.nan_to_num(row).any() for row in sizes.values()):
        axes.set_ylim(0, max(high, LEAST_SPAN_PCT))
    return entries + [LegendEntry(mark, label) for label, mark in marks.items()]


class JudgedSpectrum(NamedTuple):
    """A quantity at one place, with its values and limits as [scenario, order]."""

    location: str
    quantity: str
    scenarios: list[str]
    orders: Array
    values: Array
    limits: Array

    def repeats(self, other: "JudgedSpectrum") -> bool:
        """Return whether it would draw the same picture, as a PCC and its own bus do."""
        return (
            (self.quantity, self.scenarios) == (other.quantity, other.scenarios)
            and np.array_equal(self.orders, other.orders)
            and np.allclose(self.values, other.values, rtol=1e-3, equal_nan=True)
            and np.allclose(self.limits, other.limits, equal_nan=True)
        )


def _judged_spectrum(rows: Table, every_scenario: list[str]) -> JudgedSpectrum:
    """Gather the first few scenarios of these rows, which come tightest first."""
    worst = distinct(rows["scenario"])[:_MOST_BARS]
    scenarios = [name for name in every_scenario if name in worst]
    orders = np.unique(rows["order"])
    values, limits = np.full((2, len(scenarios), len(orders)), np.nan)
    for index, name in enumerate(scenarios):
        found = rows.where(scenario=name)
        columns = np.searchsorted(orders, found["order"])
        values[index, columns], limits[index, columns] = found["value"], found["limit"]
    return JudgedSpectrum(
        rows["location"][0], rows["quantity"][0], scenarios, orders, values, limits
    )


def against_limits(compliance: Table) -> Figure:
    """Draw the spectra that come nearest their limits, each in its worst scenarios."""
    table = compliance.take(np.argsort(compliance["margin_pct"], kind="stable"))
    table = table.take(np.isfinite(table["order"]))
    every_scenario = distinct(compliance["scenario"])
    places = list(dict.fromkeys(zip(table["location"].tolist(), table["quantity"].tolist())))
    shown: list[JudgedSpectrum] = []
    names: list[list[str]] = []  # of the places that share each panel
    for location, quantity in places[:MOST_PANELS]:
        rows = table.where(location=location, quantity=quantity)
        spectrum = _judged_spectrum(rows, every_scenario)
        twins = [shared for other, shared in zip(shown, names) if spectrum.repeats(other)]
        if twins:
            twins[0].append(place_name(location))
        else:
            shown.append(spectrum)
            names.append([place_name(location)])
    figure, axes = panels(max(len(shown), 1), height_in=2.3)
    if not shown:
        axes[0, 0].set(title="No harmonic order has a limit", xlabel="Harmonic order", ylabel="%")
    # A scenario keeps its colour from panel to panel, if there are colours enough.
    drawn = [name for name in every_scenario if any(name in other.scenarios for other in shown)]
    for (panel,), spectrum, shared in zip(axes, shown, names):
        palette = drawn if len(drawn) <= MOST_SERIES else spectrum.scenarios
        styles = [palette.index(name) for name in spectrum.scenarios]
        sizes = dict(zip(spectrum.scenarios, spectrum.values))
        legend(
            panel, bars(panel, spectrum.orders, sizes, spectrum.limits, spectrum.quantity, styles)
        )
        what = _UNITS[spectrum.quantity].partition(" (")[0]
        panel.set_title(f"{what} at {short(' and '.join(shared), 64)}")
    return figure


def check(result: Result) -> Figure:
    """Draw the spectra of a compliance check."""
    return against_limits(result.tables["compliance"])


def _phasors(sizes: Array, angles_deg: Array) -> Array:
    return sizes * np.exp(1j * np.radians(angles_deg))


def _draw_waves(axes: Any, rows: Table, frequency_hz: float) -> None:
    """Draw two cycles of each phase of a voltage or a current."""
    is_voltage = "v_volt" in rows.columns
    column, name, unit = ("v_volt", "Voltage", "V") if is_voltage else ("i_amp", "Current", "A")
    scale = 1.0
    if rows[column].max(initial=0) > _KILO_FROM:
        scale, unit = 1e-3, f"k{unit}"
    cycles, entries = np.linspace(0, 2, 1201), []
    for index, phase in enumerate(distinct(rows["phase"])):
        found = rows.where(phase=phase)
        wave = waveform(found["order"], _phasors(scale * found[column], found["angle_deg"]), cycles)
        entries.append(curve(axes, 1e3 * cycles / frequency_hz, wave, index, f"phase {phase}"))
    axes.set(xlabel="Time (ms)", ylabel=f"{name} ({unit})", xlim=(0, 2e3 / frequency_hz))
    span_at_least(axes, _LEAST_WAVE_SPAN)
    legend(axes, entries)


def waveforms(pairs: Mapping[str, Table], frequency_hz: float) -> Figure:
    """Draw a panel for each table, which has the voltages or currents of one place."""
    figure, axes = panels(len(pairs), height_in=2.2)
    for (panel,), (title, rows) in zip(axes, pairs.items()):
        _draw_waves(panel, of_phases(rows), frequency_hz)
        panel.set_title(title)
    return figure


def harmonics(result: Result, frequency_hz: float) -> Figure:
    """Draw the most distorted bus. Sources that add by size give no waveform."""
    table = of_phases(result.tables["voltage_distortion"])
    (worst,) = table.take([table["thd_of_nominal_pct"].argmax()]).rows()
    rows = of_phases(
        result.tables["bus_voltages"].where(scenario=worst["scenario"], bus=worst["bus"])
    )
    has_angles = np.isfinite(rows["angle_deg"]).all()
    figure, axes = panels(2 if has_angles else 1)
    distortion = rows.take(rows["order"] != 1)
    sizes = {
        f"phase {phase}": distortion.where(phase=phase)["percent_of_fundamental"]
        for phase in distinct(rows["phase"])
    }
    if len(distortion):
        legend(axes[0, 0], bars(axes[0, 0], np.unique(distortion["order"]), sizes))
    else:
        axes[0, 0].text(0.5, 0.5, "There are no harmonics.", ha="center")
        axes[0, 0].set_axis_off()
    axes[0, 0].set_title(
        f"Voltage at {short(worst['bus'])}, scenario {short(worst['scenario'])}: "
        f"THD {worst['thd_pct']:.2f} %"
    )
    if has_angles:
        _draw_waves(axes[1, 0], rows, frequency_hz)
    return figure


def sources(table: Table, key: str) -> Figure:
    """Draw named or measured spectra, each beside the wave that it makes if it has angles."""
    names = distinct(table[key])[:_MOST_SPECTRA]
    figure, axes = panels(len(names), (1.6, 1), 2.0)
    cycles = np.linspace(0, 2, 801)
    for (left, right), name in zip(axes, names):
        rows = table.where(**{key: name})
        distortion = rows.take(rows["order"] != 1)
        bars(left, distortion["order"], {name: distortion["percent"]})
        left.set_title(short(name, 40))
        phasors = _phasors(rows["percent"], rows["angle_deg"])
        curve(right, cycles, waveform(rows["order"], phasors, cycles), 0, name)
        right.set(xlabel="Time (cycles)", ylabel="% of the fundamental")
        right.set_visible(bool(np.isfinite(phasors).all()))
    return figure
