"""Verdicts on a table of values and limits, and their words."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from harmonix.base.tables import Table

# A value on its limit passes, even if rounding left it a hair above.
ON_THE_LIMIT = 1 + 1e-9

WORDS = {
    "voltage_harmonic": "voltage",
    "voltage_thd": "voltage THD",
    "current_harmonic": "current",
    "tdd": "current TDD",
}


def in_words(quantity: str) -> str:
    return WORDS.get(quantity, quantity.replace("_", " "))


def with_verdicts(table: Table) -> Table:
    """Add the verdict and the margin, in percent of the limit. NaN never passes."""
    value, limit = table["value"], table["limit"]
    columns = {name: table[name] for name in table.columns}
    verdict = np.where(value <= limit * ON_THE_LIMIT, "pass", "fail")
    head = {name: columns.pop(name) for name in table.columns[: table.columns.index("limit") + 1]}
    return Table(**head, verdict=verdict, margin_pct=100 * (1 - value / limit), **columns)


def worst_row(compliance: Table) -> dict[str, Any]:
    """The row with the least margin: among harmonic limits if all pass, as duty is near 100 %."""
    margins = np.nan_to_num(compliance["margin_pct"], nan=-np.inf)
    passes = (compliance["verdict"] == "pass").all()
    distortion = np.isin(compliance["quantity"], list(WORDS))
    return compliance.take([np.where(distortion | ~passes, margins, np.inf).argmin()]).rows()[0]


def describe(row: dict[str, Any]) -> str:
    """One row of a compliance table, in words."""
    quantity = in_words(row["quantity"])
    order = "" if np.isnan(row["order"]) else f"order {row['order']:g} "
    return (
        f"{order}{quantity} at {row['location']}, scenario {row['scenario']}: "
        f"{row['value']:.2f} % against a limit of {row['limit']:.4g} %"
    )


def verdict_text(compliance: Table, has_pcc: bool) -> str:
    if not has_pcc and (compliance["verdict"] == "pass").all():
        return "NOT JUDGED: the case has no PCC at which to apply the limits."
    distortion = np.isin(compliance["quantity"], list(WORDS))
    standard = ", ".join(dict.fromkeys(compliance["standard"][distortion | ~distortion.any()]))
    failed, worst = int((compliance["verdict"] != "pass").sum()), describe(worst_row(compliance))
    if failed:
        return f"FAIL ({standard}): {failed} of {len(compliance)} limits exceeded.\nWorst: {worst}."
    return f"PASS ({standard}): all {len(compliance)} limits are met.\nClosest: {worst}."


def failing(compliance: Table) -> Sequence[dict[str, Any]]:
    """The rows over their limit, the worst first."""
    failed = compliance.take(compliance["verdict"] != "pass")
    return failed.take(np.argsort(failed["margin_pct"], kind="stable")).rows()
