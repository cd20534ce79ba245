"""What spectra and recordings show in a terminal."""

from collections.abc import Iterator

import numpy as np

from harmonix.base.tables import Result, Table
from harmonix.report.recording_views import offered_spectra, side_by_side, understood_columns
from harmonix.report.text import grid, wrapped
from harmonix.report.views import worded


def spectra(result: Result) -> Iterator[str]:
    table, orders = result.tables["spectra"], result.tables["orders"]
    if next(iter(result.tables)) == "spectra":
        yield grid("Spectra", table, ["spectrum", "thd_pct=THD %:.1f", "origin"])
        yield "To see one: harmonix spectra NAME"
        return
    for row in table.rows():
        title = f"{row['spectrum']}, from {row['origin']}. THD {row['thd_pct']:.2f} %."
        if not np.isnan(row["pf"]):
            title += f" Power factor {row['pf']:.4f}, displacement {row['displacement_pf']:.4f}."
        own = orders.where(spectrum=row["spectrum"])
        yield grid(title, own, ["order", "percent:.2f", "angle_deg=degrees:.1f"], own["percent"])


def measure(result: Result) -> Iterator[str]:
    tables = result.tables
    yield wrapped(result.summary)
    yield from understood_columns(tables["columns"])
    if "against" in tables:
        yield from side_by_side(tables["against"], tables["against_thd"])
        return
    yield from _waveforms(result) if "channels" in tables else _log(result)
    yield offered_spectra(tables["spectrum"], tables["columns"])


def _waveforms(result: Result) -> Iterator[str]:
    tables = result.tables
    columns = [
        "channel",
        "rms:.5g",
        "fundamental:.5g",
        "thd_pct=THD %:.2f",
        "tdd_pct=TDD %:.2f",
        "k_factor=K:.2f",
        "crest_factor=crest:.2f",
    ]
    yield grid("Channels", tables["channels"], columns)
    if len(tables["power"]):
        columns = [
            "voltage",
            "current",
            "kw=kW:.5g",
            "kvar:.5g",
            "pf:.4f",
            "displacement_pf=displacement:.4f",
        ]
        yield grid("Power", tables["power"], columns)
    yield from _by_order(tables["spectrum"])


def _log(result: Result) -> Iterator[str]:
    if len(judged := result.tables["assessment"]):
        columns = ["location", "quantity", "order", "statistic", "value=%:.2f", "limit", "verdict"]
        yield grid(
            "Percentiles against their limits", worded(judged), columns, -judged["margin_pct"]
        )
    found = result.tables["statistics"]
    yield grid("Statistics", found, ["column", "min", "mean", "p95", "p99", "max"], found["p95"])


def _by_order(spectrum: Table) -> Iterator[str]:
    names = list(dict.fromkeys(spectrum["channel"].tolist()))
    percent = spectrum["percent"].reshape(len(names), -1)
    for first in range(0, len(names), 4):
        own = percent[first : first + 4]
        shown = 1 + np.flatnonzero((own[:, 1:] >= 0.2).any(axis=0))
        table = Table(order=shown + 1, **{f"c{k}": row[shown] for k, row in enumerate(own)})
        # A heading cannot hold the marks that part a column's name, heading and format.
        headings = [name.replace(":", " ")[-15:] for name in names[first : first + 4]]
        columns = ["order", *(f"c{k}={heading}:.2f" for k, heading in enumerate(headings))]
        yield grid(
            "Orders of 0.2 % of the fundamental or more", table, columns, own[:, shown].max(axis=0)
        )
