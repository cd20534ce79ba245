"""What the filter designers show in a terminal."""

from collections.abc import Iterator

import numpy as np

from harmonix.base.tables import Result, Table
from harmonix.report.curve import curve
from harmonix.report.text import answer, grid, worst_per_group
from harmonix.report.views import worded


def sizing(result: Result) -> Iterator[str]:
    if "impedance" not in result.tables:
        yield result.summary
        return
    yield grid("One branch", result.tables["sizing"], ["quantity", "value:.5g", "unit"])
    table = result.tables["impedance"]
    yield curve("Impedance of the branch", table["order"], table["z_ohm"])
    if np.isfinite(both := table["z_with_supply_ohm"]).all():
        yield curve("Impedance of the branch beside the supply", table["order"], both)
    yield "# To paste into a case, with its bus's name:\n" + result.summary


def design(result: Result) -> Iterator[str]:
    yield answer(result.summary)
    yield from _bank(result)


def placement(result: Result) -> Iterator[str]:
    yield answer(result.summary)
    tables = result.tables
    if not len(ranking := tables["placement"]):
        return
    columns = ["rank", "buses", "kvar:.0f", "cost:,.0f", "worst_thd_pct=worst\nTHD %:.2f"]
    yield grid("Placements that pass", ranking.where(verdict="pass"), columns)
    if len(rejected := ranking.where(verdict="fail")):
        yield grid("Rejected", rejected, ["buses", "reason"])
    thd, places = tables["placement_thd"], ["none", *ranking["buses"][:5]]
    columns_by_place = {
        f"p{k}": thd.where(buses=place)["thd_pct"]
        for k, place in enumerate(places)
        if place in thd["buses"]
    }
    matrix = Table(bus=thd.where(buses="none")["bus"], **columns_by_place)
    headings = [
        f"{name}={'no bank' if name == 'p0' else '#' + name[1:]}:.2f" for name in columns_by_place
    ]
    title = "THD % at each bus, with banks at: " + "; ".join(
        f"#{k} {place}" for k, place in enumerate(places) if k
    )
    yield grid(title, matrix, ["bus", *headings], matrix["p0"])
    if len(dropped := tables["screening"].where(verdict="dropped")):
        yield grid("Buses that were not tried", dropped, ["bus", "reason"])
    if len(remedies := tables["remedies"].take(slice(5))):
        columns = [
            "capacitor",
            "action",
            "verdict",
            "margin_pct=least\nmargin %:.0f",
            "least_pf=least\npf:.3f",
        ]
        yield grid("With no filter: the best changes to an existing capacitor", remedies, columns)
    yield from _bank(result)


def mitigation(result: Result) -> Iterator[str]:
    yield answer(result.summary)
    options = result.tables["options"]
    if not options["remedy"].size or options["remedy"][0] == "none":
        return
    passing, failing = (options.where(verdict=verdict) for verdict in ("pass", "fail"))
    if len(passing):
        limits = [text.partition(":")[0].partition(" (")[0] for text in passing["binding"].tolist()]
        passing = Table(**{name: passing[name] for name in passing.columns}, limit=limits)
        columns = [
            "rank=#",
            "description=remedy",
            "purchase_cost=to buy:,.0f",
            "loss_cost=losses:,.0f",
        ]
        columns += ["cost:,.0f", "margin_pct=margin\n%:.1f"]
        yield grid("Options that pass at every step and corner", passing, columns)
        columns = ["rank=#", "limit=what binds", "least_pf=least\npf:.2f"]
        columns += ["overloads"] * any(passing["overloads"])
        yield grid("What each leaves (a negative power factor leads)", passing, columns)
    if len(failing):
        columns = ["rank=#", "description=remedy", "cost:,.0f", "reason"]
        yield grid("Options that fail: the closest of each kind", failing, columns)


def _bank(result: Result) -> Iterator[str]:
    tables = result.tables
    if not len(filters := tables["filters"]):
        return
    columns = ["name", "bus", "type", "tuned_order=order", "q", "kvar=kvar\nrated:.0f"]
    yield grid(
        "Branches",
        filters,
        [*columns, "kvar_at_bus=kvar\nat bus:.0f", "delivered_kvar=kvar\nout:.0f"],
    )
    yield grid("Capacitors to buy", filters, ["name", "units", "cost=cost of branch:,.0f"])
    columns = [
        "name",
        "part",
        "value",
        "unit",
        "rms_amp=rms A",
        "rms_volt=rms V",
        "peak_volt=peak V",
    ]
    yield grid(
        "Parts of each phase in wye, with their worst duty", tables["specification"], columns
    )
    rows = tables["comparison"]
    rows = worded(rows.take(np.maximum(rows["before"], rows["worst_corner"]) > 0.5 * rows["limit"]))
    columns = [
        "location",
        "quantity",
        "order",
        "before:.2f",
        "after:.2f",
        "worst_corner=worst\ncorner:.2f",
        "limit",
    ]
    yield grid(
        "Before and after, in percent, where over half of a limit",
        rows,
        columns,
        rows["before"] / rows["limit"],
    )
    columns = ["location", "quantity", "usage_pct=% used:.1f", "scenario", "corner"]
    yield grid("Tightest constraints", worded(tables["constraints"].take(slice(5))), columns)
    yield grid(
        "Power factor (negative leads)",
        tables["power_factor"],
        ["scenario", "location=PCC", "before:.3f", "after:.3f"],
    )
    shares = tables["effectiveness"]
    shares = worst_per_group(shares, ["bus", "order"], shares["to_source_pct"])
    columns = [
        "bus",
        "order",
        "to_filter_pct=to filter %:.0f",
        "to_source_pct=to source %:.0f",
        "scenario",
    ]
    yield grid("Where a current drawn at the bank goes, in the worst scenario", shares, columns)
    columns = ["event", "effect=leaves", "overloads", "action=then"]
    yield grid("Switching: close in this order, and open in reverse", tables["switching"], columns)


def stepped(result: Result) -> Iterator[str]:
    yield answer(result.summary)
    states = result.tables["states"]
    states = worst_per_group(
        states, ["step", "name"], np.fmax(-states["margin_pct"], states["thd_pct"] - 1e3)
    )
    columns = [
        "step",
        "kvar:.0f",
        "thd_pct=THD\n%:.2f",
        "name=kind",
        "sections_on=closed",
        "section_amp=rms A\neach:.1f",
    ]
    columns += ["section_harmonic_amp=harm. A\neach:.1f", "usage_pct=duty\n%:.0f", "verdict"]
    yield grid(
        "Steps at nominal values, each in its worst scenario, with the verdict on every limit at any corner",
        states,
        columns,
    )
