"""How a recording was understood, and how it compares with a case, in a terminal."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from harmonix.base.errors import listed
from harmonix.base.orders import in_runs
from harmonix.base.tables import Table
from harmonix.measure.columns import FLAG, LEFT_OUT, TIME
from harmonix.report.text import grid, wrapped

_NOTICEABLE_PCT = 0.1
_MOST_COMPARED = 8
_UNITS = {"voltage": "V", "current": "A"}


def understood_columns(columns: Table) -> Iterator[str]:
    """Show a line for each channel, and the other columns by their reason."""
    channels: dict[str, list[dict[str, Any]]] = {}
    others: dict[str, list[str]] = {}
    for row in columns.rows():
        if row["channel"]:
            channels.setdefault(row["name"], []).append(row)
        if title := _title_of(row):
            others.setdefault(title, []).append(row["name"] or row["column"])
    # Minima and maxima are listed below, and would crowd out the channels that matter.
    averages = {
        name: own for name, own in channels.items() if own[0]["statistic"] in ("", "average")
    }
    shown = averages or channels
    table = Table(
        channel=list(shown),
        kind=[columns[0]["kind"] or "?" for columns in shown.values()],
        phase=[columns[0]["phase"] or "-" for columns in shown.values()],
        holds=[_contents(columns) for columns in shown.values()],
        unit=[_units(columns) for columns in shown.values()],
    )
    lines = [
        f"{title}: {listed(list(dict.fromkeys(names)), 4)}." for title, names in others.items()
    ]
    yield "\n".join(
        [
            grid("How the columns are read (--table columns lists each)", table, table.columns),
            *map(wrapped, lines),
        ]
    )


def _title_of(column: dict[str, Any]) -> str:
    """Return the title to list a column under, or nothing if it is judged."""
    titles = {TIME: "Time", FLAG: "Flags", LEFT_OUT: f"Left out ({column['reason']})"}
    if column["use"] in titles:
        return titles[column["use"]]
    return f"Not judged ({column['reason']})" if column["reason"] else ""


def _contents(own: list[dict[str, Any]]) -> str:
    first = own[0]
    holds = first["use"].upper() if first["use"] in ("thd", "tdd") else first["use"]
    if orders := sorted(row["order"] for row in own if row["use"] == "order"):
        holds = f"order{'s' if len(orders) > 1 else ''} {in_runs(orders)}"
    return holds if first["statistic"] in ("", "average") else f"{first['statistic']} of {holds}"


def _units(own: list[dict[str, Any]]) -> str:
    symbols = {"percent": "%", "rms": _UNITS.get(own[0]["kind"], "V or A"), "": "?"}
    return ", ".join(dict.fromkeys(symbols[row["unit"]] for row in own))


def offered_spectra(spectrum: Table, columns: Table) -> str:
    """Offer only the channels that have harmonics in percent, and that a study could use."""
    filled = spectrum.take((spectrum["order"] > 1) & (spectrum["percent"] > 1e-6))
    usable = columns.take(
        np.isin(columns["channel"], filled["channel"])
        & np.isin(columns["statistic"], ("", "average"))
        & (columns["phase"] != "n")
        & (columns["kind"] != "other")
    )
    if not len(usable):
        return wrapped(
            "No channel gives a spectrum for a study. That needs single orders of a phase, in "
            "percent or with their fundamental."
        )
    names = list(dict.fromkeys(usable["name"]))
    lines = [
        "--out DIR writes spectrum.csv, which a case can use:",
        f"  spectra: {{measured: {{file: DIR/spectrum.csv, channel: {names[0]}}}}}",
    ]
    if len(names) > 1:
        lines.append(f"Its other channels are {listed(names[1:], 8)}.")
    if "percentile" in spectrum.columns:
        for kind in dict.fromkeys(usable["kind"]):
            percentile = spectrum.where(kind=kind)["percentile"][0]
            taken = "rms" if np.isnan(percentile) else f"percentile {percentile:g}"
            lines.append(
                f"Of a {kind or 'channel'}, a case takes each order's {taken} over the log."
            )
    return wrapped("\n".join(lines))


def side_by_side(orders: Table, totals: Table) -> Iterator[str]:
    """Show each channel's orders, and then the THD of them all."""
    with_orders = totals.take(~np.isnan(totals["worst_order"])).rows()
    for row in with_orders[:_MOST_COMPARED]:
        own = orders.where(scenario=row["scenario"], channel=row["channel"])
        size = np.fmax(own["measured_pct"], own["simulated_pct"])
        unit = _UNITS[row["kind"]]
        place = "" if row["scenario"] == "base" else f", scenario {row['scenario']}"
        shown = [
            "order",
            "measured_pct=measured %:.2f",
            "simulated_pct=simulated %:.2f",
            "difference_pct=difference:+.2f",
            f"measured_rms=measured {unit}:.4g",
            f"simulated_rms=simulated {unit}:.4g",
        ]
        own = own.take(size >= _NOTICEABLE_PCT)
        title = f"{row['channel']}{place}: orders of {_NOTICEABLE_PCT:g} % or more"
        yield grid(title, _without_noise(own), shown, size[size >= _NOTICEABLE_PCT])
    if len(with_orders) > _MOST_COMPARED:
        yield wrapped("--table against has the orders of the other channels too.")
    shown = [
        "scenario",
        "channel",
        "phase",
        "measured_thd_pct=measured:.2f",
        "simulated_thd_pct=simulated:.2f",
        "difference_pct=difference:+.2f",
        "worst_order=worst\norder",
    ]
    yield grid("THD in percent, over the measured orders", totals, shown)


def _without_noise(orders: Table) -> Table:
    return Table(
        **{
            name: orders[name].round(6) if name.endswith("_rms") else orders[name]
            for name in orders.columns
        }
    )
