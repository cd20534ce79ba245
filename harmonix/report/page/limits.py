"""The section on compliance: one table for each PCC, whatever the number of scenarios."""

import math
from collections.abc import Iterator

import numpy as np

from harmonix.base.errors import listed
from harmonix.base.tables import Result, Table
from harmonix.compliance.check import NOT_IN_USE
from harmonix.compliance.states.state import NOMINAL
from harmonix.criteria.distortion import WORDS
from harmonix.report.page.blocks import Block, Paragraph, table
from harmonix.report.pcc_tables import pcc_columns, pcc_rows
from harmonix.report.text import worst_per_group
from harmonix.report.views import worded

NOISE_PCT = 0.005  # a level below this would be shown as 0.00 %
_MOST_PCC_TABLES = 12
_FINDING = ("order", "value=value %:.2f", "limit=limit %", "margin_pct=margin %:.0f", "verdict")


def above_noise(judged: Table) -> Table:
    """Return the totals, and the orders that are present or that fail."""
    is_total = np.isnan(judged["order"].astype(float))
    return judged.take(is_total | (judged["value"] >= NOISE_PCT) | (judged["verdict"] != "pass"))


def compliance(checked: Result) -> Iterator[Block]:
    judged, pccs = above_noise(checked.tables["compliance"]), checked.tables["pcc"]
    is_at_pcc = np.isin(judged["location"], pccs["location"])
    at_pccs = judged.take(is_at_pcc)
    tightest = worst_per_group(at_pccs, ["scenario", "location"], -at_pccs["margin_pct"])
    yield from table(
        "The tightest limit at each PCC, in each scenario.",
        worded(tightest),
        ["location=PCC", "scenario", "quantity=tightest", *_FINDING],
        -tightest["margin_pct"],
        200,
    )
    yield from _conditions(pccs)
    ranked = tightest["location"][np.argsort(tightest["margin_pct"], kind="stable")]
    names = list(dict.fromkeys(ranked.tolist()))
    if len(names) > _MOST_PCC_TABLES:
        yield Paragraph(f"The {_MOST_PCC_TABLES} PCCs that come nearest a limit follow in full.")
    for name in names[:_MOST_PCC_TABLES]:
        yield from _by_order(name, at_pccs.where(location=name))
    buses = judged.take(np.isin(judged["quantity"], list(WORDS)) & ~is_at_pcc)
    buses = worst_per_group(buses, ["location", "quantity"], -buses["margin_pct"])
    yield from table(
        "Other buses that the case holds to the limits.",
        worded(buses),
        ["location", "scenario", "quantity", *_FINDING],
        -buses["margin_pct"],
    )


def _conditions(pccs: Table) -> Iterator[Block]:
    """Scenarios in which a PCC has the same figures share a row."""
    scenarios: dict[tuple[str, ...], list[str]] = {}
    for pcc in pccs.rows():
        currents = ("", "", "")
        if pcc["current_row"] not in ("", NOT_IN_USE):
            currents = f"{pcc['sc_ka']:.4g}", f"{pcc['demand_a']:.1f}", f"{pcc['sc_ratio']:.1f}"
        limits = "; ".join(filter(None, dict.fromkeys((pcc["current_row"], pcc["voltage_row"]))))
        figures = (pcc["location"], f"{pcc['bus']}, {pcc['kv']:g} kV", *currents, limits)
        scenarios.setdefault(figures, []).append(pcc["scenario"])
    rows = [(listed(names), *figures) for figures, names in scenarios.items()]
    data = Table.from_rows("scenario pcc bus sc demand ratio limits", rows)
    columns = ["pcc=PCC", "scenario", "bus", "sc=Isc kA", "demand=IL A", "ratio=Isc/IL", "limits"]
    caption = "The limits that apply."
    if any(data["sc"]):
        caption += "\nIsc is the short-circuit current, and IL the demand current."
    yield from table(caption, data, columns)


def _by_order(name: str, judged: Table) -> Iterator[Block]:
    worst = worst_per_group(judged, ["quantity", "order"], -judged["margin_pct"])
    worst = worst.take(np.argsort(worst["order"], kind="stable"))
    # The scenario of the current and that of the voltage, where they differ.
    governing: dict[str, dict[str, None]] = {}
    for row in worst.rows():
        if not row["quantity"].startswith("incremental"):
            order = "total" if math.isnan(row["order"]) else f"{row['order']:g}"
            governing.setdefault(order, {})
            if row["quantity"].startswith("voltage"):
                governing[order] = governing[order] | {row["scenario"]: None}
            else:
                governing[order] = {row["scenario"]: None} | governing[order]
    sides = pcc_rows(worst)
    scenarios = [" / ".join(governing[order]) for order in sides["order"].tolist()]
    data = Table(**{column: sides[column] for column in sides.columns}, scenario=scenarios)
    caption = f"PCC {name}: each order in the scenario where it comes nearest its limit."
    if any(len(own) > 1 for own in governing.values()):
        caption += "\nOf two scenarios, the first is the current's and the second the voltage's."
    if (worst["state"] != NOMINAL).any():
        state = worst["state"][worst["margin_pct"].argmin()]
        caption += f"\nEach value is in its worst state. That of the tightest is: {state}."
    *figures, verdict = pcc_columns(sides)
    yield from table(caption, data, [*figures, "scenario", verdict], most=max(len(data), 1))
