"""Figures across the buses of a network."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from harmonix.base.tables import Result, Table
from harmonix.case.model import Case, scenarios_of
from harmonix.report.plots.canvas import (
    COLOURS,
    MARKERS,
    LegendEntry,
    legend,
    panels,
    short,
    span_at_least,
)
from harmonix.report.plots.spectra import LEAST_SPAN_PCT
from harmonix.report.tree import Tree
from harmonix.studies.envelope import of_phases

_MOST_NAMED = 40
_LEAST_SPAN_PU = 0.02
_MOST_BUSES, _MOST_PLACEMENTS = 16, 20


def _name_buses(axes: Any, buses: list[str], letters_across: int) -> None:
    """Name a bus at each whole number, and turn the names if they would touch."""
    names = [short(bus, 14) for bus in buses]
    is_crowded = (max(map(len, names)) + 1) * len(names) > letters_across
    axes.set_xticks(range(len(names)), names, rotation=90 if is_crowded else 0)


def profile(case: Case, table: Table, column: str, label: str) -> Figure:
    """Draw the scenario that strays furthest, by bus or on a large network by distance."""
    is_live = table["v_pu" if "v_pu" in table.columns else "v1_pu"] > 1e-6
    table, is_thd = of_phases(table.take(is_live)), column == "thd_pct"
    ideal = 0.0 if is_thd else 1.0
    scenario = table["scenario"][np.nanargmax(np.abs(table[column] - ideal))]
    km = Tree(scenarios_of(case, scenario)[0]).distances_km()
    outward = sorted(km, key=km.__getitem__)
    by_distance = len(km) > _MOST_NAMED and max(km.values()) > 0
    places = km if by_distance else {bus: float(index) for index, bus in enumerate(outward)}
    figure, ((axes,),) = panels(1, height_in=3.0)
    entries = []
    for index, phase in enumerate("abc"):
        if len(rows := table.where(scenario=scenario, phase=phase)):
            (dots,) = axes.plot(
                [places[bus] for bus in rows["bus"]],
                rows[column],
                MARKERS[index],
                color=COLOURS[index],
                markersize=5 if len(km) < 300 else 2,
                fillstyle="none",
                rasterized=len(km) > 2000,
            )
            entries.append(LegendEntry(dots, f"phase {phase}"))
    if len(km) <= _MOST_NAMED:
        _name_buses(axes, outward, letters_across=75)
    if is_thd:
        axes.set_ylim(0, max(1.08 * axes.dataLim.y1, LEAST_SPAN_PCT))
    else:
        span_at_least(axes, _LEAST_SPAN_PU)
    axes.set(
        xlabel="Distance from the source (km)" if by_distance else "Bus, from the source outward",
        ylabel=label,
        title=f"{label.partition(' (')[0]} profile, scenario {short(scenario)}",
    )
    legend(axes, entries)
    return figure


def placement(result: Result) -> Figure:
    """Draw the voltage THD of the most distorted buses, for each place that filters could go."""
    table, ranking = result.tables["placement_thd"], result.tables["placement"]
    unfiltered = table.where(buses="none")
    worst = np.argsort(-unfiltered["thd_pct"], kind="stable")[:_MOST_BUSES]
    buses = unfiltered["bus"][np.sort(worst)].tolist()
    shown = [row for row in ranking.rows() if row["buses"] in table["buses"]][:_MOST_PLACEMENTS]
    cells = dict(zip(zip(table["buses"], table["bus"]), table["thd_pct"]))
    places = ["none", *(row["buses"] for row in shown)]
    thd = np.array([[cells[place, bus] for bus in buses] for place in places])
    figure, ((axes,),) = panels(1, height_in=1.9 + 0.28 * len(thd))
    image = axes.imshow(thd, cmap="YlOrBr", aspect="auto", vmin=0)
    for (row, column), value in np.ndenumerate(thd):
        colour = "white" if value > 0.65 * thd.max() else "black"
        axes.text(column, row, f"{value:.1f}", ha="center", va="center", color=colour)
    labels = [
        short(row["buses"]) + (f" (#{row['rank']:.0f})" if row["verdict"] == "pass" else " (fails)")
        for row in shown
    ]
    axes.set_yticks(range(len(thd)), ["no filter", *labels])
    _name_buses(axes, buses, letters_across=60)
    axes.set(xlabel="Bus", ylabel="Filters at", title="Voltage THD for each placement")
    axes.grid(visible=False)
    figure.colorbar(image, label="THD (% of nominal)")
    return figure
