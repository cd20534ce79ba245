"""A utility's limits by order, with an optional row for their total."""

import math
import re

from harmonix.base.tabular import Sheet
from harmonix.case.own_limits import OwnLimits
from harmonix.case.tables.headings import ORDER, PERCENT, heading, unread

_TOTALS = {"voltage": "thd_pct", "current": "tdd_pct"}
_TOTAL_ROW = re.compile(r'(?im)^(\s*"?)(?:thd|tdd|total)\b')
_TOTAL_ORDER = -1
_FRACTION_BELOW_PCT = 0.05


def with_listed_limits(
    given_limits: OwnLimits, text: str, column: str
) -> tuple[OwnLimits, list[str]]:
    """Return the limits with their file's laid beneath those given directly, and any warnings.

    One file may hold both an "incremental" and a "total" column, and ``column`` is the one to read.
    """
    assert given_limits.file is not None
    sheet = Sheet(_TOTAL_ROW.sub(rf"\g<1>{_TOTAL_ORDER}", text).splitlines(True), given_limits.file)
    role_columns = sheet.columns_by_role(
        {
            "order": ORDER,
            "incremental": heading("incremental(?:~limit)?", PERCENT),
            "total": heading("total(?:~limit)?", PERCENT),
            "voltage": heading("limit|voltage(?:~limit)?|percent|%", PERCENT),
            "current": heading("current(?:~limit)?", PERCENT),
        }
    )
    columns = {
        "voltage": role_columns.get(column, role_columns.get("voltage")),
        "current": role_columns.get("current"),
    }
    sides = {side: k for side, k in columns.items() if k is not None}
    if column == "incremental":
        sides.pop("current", None)
    if "order" not in role_columns or not sides:
        message = f'needs the headings "order", and "voltage_pct" or "{column}_pct".'
        raise sheet.refuse(message, sheet.header_line or 1)
    lines, _, numbers = sheet.read([role_columns["order"], *sides.values()])
    limits: dict[str, dict[float, float]] = {side: {} for side in sides}
    for line, (order, *values) in zip(lines.tolist(), numbers.tolist()):
        for side, value in ((s, v) for s, v in zip(sides, values) if not math.isnan(v)):
            if not (order > 1 or order == _TOTAL_ORDER) or order in limits[side] or value <= 0:
                message = "needs an order above 1 that no other row has, and a limit above 0."
                raise sheet.refuse(message, line)
            limits[side][order] = value
    largest_pct = max((pct for listed in limits.values() for pct in listed.values()), default=0)
    if largest_pct < _FRACTION_BELOW_PCT:
        message = f"has no limit over {largest_pct:g} %. Give percent, in cells with no % format."
        raise sheet.refuse(message, sheet.header_line)
    given = dict(vars(given_limits))
    for side, listed in limits.items():
        if _TOTAL_ORDER in listed:
            given.setdefault(_TOTALS[side], listed.pop(_TOTAL_ORDER))
        given[f"{side}_pct"] = tuple(
            sorted((listed | dict(getattr(given_limits, f"{side}_pct"))).items())
        )
    return OwnLimits(**given), unread(sheet, role_columns)
