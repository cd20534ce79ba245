"""Figures across the buses of a network."""

import numpy as np
from matplotlib.figure import Figure

from harmonix.base.tables import Result, Table
from harmonix.case.model import Case, scenarios_of
from harmonix.report.plots.canvas import COLOURS, MARKERS, legend, panels, short
from harmonix.report.tree import Tree
from harmonix.studies.envelope import of_phases

_MOST_NAMED = 40


def profile(case: Case, table: Table, column: str, label: str) -> Figure:
    """By name, or on a large network by distance. It shows the scenario that strays furthest."""
    table = of_phases(table.take(table["v_pu" if "v_pu" in table.columns else "v1_pu"] > 1e-6))
    scenario = table["scenario"][np.nanargmax(np.abs(table[column] - (column != "thd_pct")))]
    table, km = table.where(scenario=scenario), Tree(scenarios_of(case, scenario)[0]).distances_km()
    figure, ((axes,),) = panels(1, height_in=3.4)
    places = (
        km
        if len(km) > _MOST_NAMED and max(km.values())
        else dict(zip(sorted(km, key=km.__getitem__), range(len(km))))
    )
    entries = []
    for k, phase in enumerate("abc"):
        if len(own := table.where(phase=phase)):
            style = {
                "marker": MARKERS[k],
                "color": COLOURS[k],
                "markersize": 5 if len(km) < 300 else 2,
                "fillstyle": "none",
            }
            dots = axes.plot(
                [places[bus] for bus in own["bus"]],
                own[column],
                linestyle="",
                rasterized=len(km) > 2000,
                **style,
            )
            entries.append((dots[0], f"phase {phase}"))
    if len(km) <= _MOST_NAMED:
        axes.set_xticks(
            list(places.values()), [short(bus, 14) for bus in places], rotation=90 * (len(km) > 5)
        )
    across = "Distance from the source (km)" if places is km else "Bus, from the source outward"
    axes.set(
        xlabel=across,
        ylabel=label,
        title=f"{label.split(' (')[0]} profile, scenario {short(scenario)}",
    )
    legend(axes, entries)
    return figure


def placement(result: Result) -> Figure:
    table, ranking = result.tables["placement_thd"], result.tables["placement"]
    none = table.where(buses="none")
    buses = none["bus"][np.sort(np.argsort(-none["thd_pct"], kind="stable")[:16])].tolist()
    shown = [row for row in ranking.rows() if row["buses"] in table["buses"]][:20]
    cells = dict(zip(zip(table["buses"], table["bus"]), table["thd_pct"]))
    thd = np.array(
        [
            [cells[place, bus] for bus in buses]
            for place in ("none", *(row["buses"] for row in shown))
        ]
    )
    figure, ((axes,),) = panels(1, height_in=1.9 + 0.28 * len(thd))
    image = axes.imshow(thd, cmap="YlOrBr", aspect="auto", vmin=0)
    for (row, column), value in np.ndenumerate(thd):
        axes.text(
            column,
            row,
            f"{value:.1f}",
            ha="center",
            va="center",
            color="white" if value > 0.65 * thd.max() else "black",
        )
    labels = [
        short(row["buses"]) + (f" (#{row['rank']:.0f})" if row["verdict"] == "pass" else " (fails)")
        for row in shown
    ]
    axes.set_yticks(range(len(thd)), ["no filter", *labels])
    axes.set_xticks(
        range(len(buses)),
        [short(bus, 14) for bus in buses],
        rotation=90 * (sum(map(len, buses)) > 45),
    )
    axes.set(xlabel="Bus", ylabel="Filters at", title="Voltage THD for each placement")
    axes.grid(visible=False)
    figure.colorbar(image, label="THD (% of nominal)")
    return figure
