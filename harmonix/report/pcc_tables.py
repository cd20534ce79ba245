"""The table of a PCC, with its current and voltage side by side."""

from typing import Any

import numpy as np

from harmonix.base.tables import Table

# What starts the names of each quantity's columns.
_PREFIXES = {"current_harmonic": "i", "tdd": "i", "voltage_harmonic": "v", "voltage_thd": "v"}
_VALUE_COLUMNS = ("i", "i_limit", "i_margin", "v", "v_limit", "v_margin")
_CURRENT_COLUMNS = ("i=current\n% of IL:.2f", "i_limit=limit", "i_margin=margin\n%:.0f")
_VOLTAGE_COLUMNS = ("v=voltage\n%:.2f", "v_limit=limit", "v_margin=margin\n%:.0f")


def pcc_heading(pcc: dict[str, Any], rows: Table) -> str:
    """Return the title of a PCC's table in one scenario, with the limits that apply."""
    from harmonix.compliance.states.state import NOMINAL

    lines = [
        f"PCC {pcc['location']}, scenario {pcc['scenario']}: bus {pcc['bus']} at {pcc['kv']:g} kV"
    ]
    if pcc["current_row"]:
        lines.append(
            f"Isc {pcc['sc_ka']:.4g} kA / IL {pcc['demand_a']:.4g} A = {pcc['sc_ratio']:.4g}"
        )
    lines.append(
        f"Current: {pcc['current_row'] or 'no limits'}. Voltage: {pcc['voltage_row'] or 'no limits'}"
    )
    if (rows["state"] != NOMINAL).any():
        lines.append(
            f"Each value is in its worst state; the tightest: {rows['state'][rows['margin_pct'].argmin()]}"
        )
    return "\n".join(lines)


def pcc_rows(rows: Table) -> Table:
    """Turn a PCC's rows of compliance into a row for each order, and then one of totals."""
    by_order: dict[str, dict[str, float]] = {}
    failed = set()
    for row in rows.take(np.isin(rows["quantity"], list(_PREFIXES))).rows():
        order = "total" if np.isnan(row["order"]) else f"{row['order']:g}"
        prefix = _PREFIXES[row["quantity"]]
        cells = by_order.setdefault(order, {})
        cells[prefix] = row["value"]
        cells[f"{prefix}_limit"] = row["limit"]
        cells[f"{prefix}_margin"] = row["margin_pct"]
        if not row["margin_pct"] > -1e-7:  # which a margin that is NaN fails too
            failed.add(order)
    if "total" in by_order:
        by_order["total"] = by_order.pop("total")
    return Table(
        order=list(by_order),
        **{
            name: [cells.get(name, np.nan) for cells in by_order.values()]
            for name in _VALUE_COLUMNS
        },
        verdict=["FAIL" if order in failed else "pass" for order in by_order],
    )


def pcc_columns(table: Table) -> list[str]:
    """Choose the columns for ``pcc_rows``. A standard for voltage alone leaves no current."""
    columns = ["order"]
    if not np.isnan(table["i"]).all():
        columns += _CURRENT_COLUMNS
    if not np.isnan(table["v"]).all():
        columns += _VOLTAGE_COLUMNS
    return [*columns, "verdict"]
