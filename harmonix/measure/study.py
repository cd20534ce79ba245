"""Reads a recording of either kind: waveforms, or a meter's log."""

import math
from collections.abc import Mapping
from functools import partial
from os import PathLike
from pathlib import Path

from harmonix.base.errors import InputError
from harmonix.base.orders import HIGHEST_ORDER, USUAL_MAX_ORDER
from harmonix.base.tables import Result, Tables
from harmonix.base.tabular import open_sheet
from harmonix.base.values import option_of
from harmonix.compliance.findings import FAIL, outcome_of
from harmonix.criteria.distortion import WORDS
from harmonix.criteria.rules import LOG_STANDARDS
from harmonix.measure import logs
from harmonix.measure.comtrade_file import comtrade_files, read_comtrade
from harmonix.measure.percentiles import Connection, Judge
from harmonix.measure.table_file import read_table
from harmonix.measure.times import DATE_ORDERS
from harmonix.measure.waveforms import Recording, waveform_result


def measure_file(
    path: str | PathLike[str],
    *,
    frequency_hz: float,
    columns: Mapping[str, str] | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    kind: str | None = None,
    unit: str | None = None,
    kv: float | None = None,
    demand_a: float | None = None,
    sc_ka: float | None = None,
    standard: str = "ieee519-2022",
    max_order: int = USUAL_MAX_ORDER,
) -> Result:
    """Spectra of waveforms in CSV or COMTRADE, or the statistics of a meter's log.

    ``columns`` maps a heading to what it holds: "time", "ignore", or words such as "current a H5 %".
    Waveforms are analysed up to ``max_order``, and a log keeps every order that it has.
    """
    for name, value in (
        ("frequency", frequency_hz),
        ("kv", kv),
        ("demand-a", demand_a),
        ("sc-ka", sc_ka),
    ):
        if value is not None and not 1e-6 < value < 1e9:
            raise InputError(f"--{name}: must be a number above 0, but is {value:g}.")
    if max_order not in range(2, HIGHEST_ORDER + 1):
        raise InputError(f"--max-order: must be from 2 to {HIGHEST_ORDER}, but is {max_order}.")
    date_order = _choice("date-order", date_order, *DATE_ORDERS)
    decimal = _choice("decimal", decimal, ".", ",")
    kind = _choice("kind", kind, "voltage", "current")
    unit = _choice("unit", unit, "percent", "rms")
    standard = _choice("standard", standard, *LOG_STANDARDS) or standard
    path, renamed = Path(path), columns or {}
    if files := comtrade_files(path):
        return waveform_result(read_comtrade(files, renamed), frequency_hz, demand_a, max_order)
    read = read_table(open_sheet(path, decimal), frequency_hz, renamed, date_order, kind)
    if isinstance(read, Recording):
        return waveform_result(read, frequency_hz, demand_a, max_order)
    connection = Connection(standard, kv, demand_a, sc_ka)
    return _log_result(str(path), logs.with_units(read, unit), connection)


def _choice(option: str, value: str | None, *allowed: str) -> str | None:
    return None if value is None else option_of(f"--{option}", value, *allowed)


def _log_result(file: str, log: logs.Log, connection: Connection) -> Result:
    judge, gaps = Judge(log, connection), logs.gaps(log)
    first, last = (log.times.label(log.times.seconds[k]) for k in (0, -1))
    summary = (
        f"{file}: {log.values.shape[1]} rows, {log.interval_s:.4g} s apart, from {first} to {last}."
    )
    failed = int((judge.table["verdict"] != "pass").sum())
    if len(judge.table):
        row = judge.table.take([judge.table["margin_pct"].argmin()]).rows()[0]
        order = "" if math.isnan(row["order"]) else f"order {row['order']:g} "
        summary += (
            f"\n{outcome_of(judge.table)} ({connection.standard}): "
            f"{failed} of {len(judge.table)} limits exceeded. "
            f"Least margin: {order}{WORDS[row['quantity']]} of {row['location']}, {row['statistic']}: "
            f"{row['value']:.2f} % against {row['limit']:.4g} %."
        )
    tables = Tables(
        spectrum=partial(logs.spectrum, log),
        statistics=partial(logs.statistics, log),
        assessment=judge.table,
        histogram=partial(logs.histogram, log),
        duration=partial(logs.duration, log),
        gaps=gaps,
    )
    return Result(
        tables,
        (*log.times.notes, *logs.coverage_notes(log, gaps), *judge.notes),
        outcome_of(judge.table) != FAIL,
        summary,
    )
