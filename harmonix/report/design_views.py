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
    yield _thd_by_placement(tables["placement_thd"], ranking["buses"][:5].tolist())
    if len(dropped := tables["screening"].where(verdict="dropped")):
        yield grid("Buses that were not tried", dropped, ["bus", "reason"])
    if len(remedies := tables["remedies"].take(slice(5))):
        columns = [
            "capacitor",
            "action",
            "verdict",
            "margin_pct=least\nmargin %:.0f",
            "least_pf=least\npf:.3f",
            "cost:,.0f",
        ]
        yield grid("With no filter: the best changes to an existing capacitor", remedies, columns)
    yield from _bank(result)


def _thd_by_placement(thd: Table, best: list[str]) -> str:
    """Show each bus's THD with no bank, and with each of the best placements."""
    before = thd.where(buses="none")
    values = {"bus": before["bus"], "before": before["thd_pct"]}
    columns = ["bus", "before=no bank:.2f"]
    for rank, buses in enumerate(best, 1):
        if buses in thd["buses"]:
            values[f"#{rank}"] = thd.where(buses=buses)["thd_pct"]
            columns.append(f"#{rank}:.2f")
    key = "; ".join(f"#{rank} {buses}" for rank, buses in enumerate(best, 1))
    title = f"THD % at each bus, with banks at: {key}"
    return grid(title, Table(**values), columns, before["thd_pct"])


def mitigation(result: Result) -> Iterator[str]:
    yield answer(result.summary)
    options = result.tables["options"]
    if options["remedy"].tolist() in ([], ["none"]):
        return
    passing, failing = (options.where(verdict=verdict) for verdict in ("pass", "fail"))
    if len(passing):
        columns = [
            "rank=#",
            "description=remedy",
            "purchase_cost=to buy:,.0f",
            "loss_cost=losses:,.0f",
        ]
        columns += ["bill_cost=bill:,.0f", "cost:,.0f"]
        yield grid(
            "Options that pass at every step and corner (a negative cost is a saving)",
            passing,
            columns,
        )
        columns = [
            "rank=#",
            "margin_pct=margin\n%:.1f",
            "binding_limit=what binds",
            "least_pf=least\npf:.2f",
        ]
        if (pays := passing["cost"] < 0).any():
            shown = {name: passing[name] for name in passing.columns}
            passing = Table(
                **shown | {"payback_years": np.where(pays, shown["payback_years"], np.nan)}
            )
            columns.append("payback_years=payback\nyears:.1f")
        yield grid("What each leaves (a negative power factor leads)", passing, columns)
        columns = ["rank=#", "overloads=leaves overloaded", "worse_buses=raises the THD at"]
        if (is_marred := (passing["overloads"] != "") | (passing["worse_buses"] != "")).any():
            yield grid("What to mind", passing.take(is_marred), columns)
    if len(failing):
        columns = ["rank=#", "description=remedy", "cost:,.0f", "reason"]
        yield grid("Options that fail: the closest of each kind", failing, columns)


def _bank(result: Result) -> Iterator[str]:
    tables = result.tables
    if len(tables["filters"]):
        yield from _equipment(result)
        yield from _performance(result)


def _equipment(result: Result) -> Iterator[str]:
    tables = result.tables
    filters = tables["filters"]
    columns = ["name", "bus", "type", "tuned_order=order", "q", "kvar=kvar\nrated:.0f"]
    yield grid(
        "Branches",
        filters,
        [*columns, "kvar_at_bus=kvar\nat bus:.0f", "delivered_kvar=kvar\nout:.0f"],
    )
    yield grid(
        "Capacitors to buy", filters, ["name", "units", "purchase_cost=price of branch:,.0f"]
    )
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


def _performance(result: Result) -> Iterator[str]:
    tables = result.tables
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
    # The least margin is worst. The THD, shifted below any margin, decides where there is none.
    badness = np.fmax(-states["margin_pct"], states["thd_pct"] - 1e3)
    states = worst_per_group(states, ["step", "name"], badness)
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
