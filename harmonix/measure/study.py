"""Reads a recording of either kind: waveforms, or a meter's log."""

import math
import re
from collections.abc import Mapping
from functools import partial
from os import PathLike
from pathlib import Path

import numpy as np

from harmonix.base.errors import InputError, Note, hint, listed
from harmonix.base.tables import Result, Tables
from harmonix.base.tabular import Columns, Sheet, file_lines
from harmonix.base.values import Choice, Invalid
from harmonix.compliance.verdicts import WORDS
from harmonix.measure import logs
from harmonix.measure.comtrade_file import comtrade_files, read_comtrade
from harmonix.measure.headings import log_headings, understood
from harmonix.measure.percentiles import Connection, Judge
from harmonix.measure.times import DATE_ORDERS, Clock, Times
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
) -> Result:
    """Spectra of waveforms in CSV or COMTRADE, or the statistics of a meter's log.

    ``columns`` maps a heading to what it holds: "time", "ignore", or words such as "current a H5 %".
    """
    for name, value in (
        ("frequency", frequency_hz),
        ("kv", kv),
        ("demand-a", demand_a),
        ("sc-ka", sc_ka),
    ):
        if value is not None and not 1e-6 < value < 1e9:
            raise InputError(f"--{name}: must be a number above 0, but is {value:g}.")
    date_order, decimal = (
        _choice("date-order", date_order, *DATE_ORDERS),
        _choice("decimal", decimal, ".", ","),
    )
    kind, unit = (
        _choice("kind", kind, "voltage", "current"),
        _choice("unit", unit, "percent", "rms"),
    )
    standard = _choice("standard", standard, "ieee519-2022", "ieee519-2014") or standard
    path, renamed = Path(path), columns or {}
    if files := comtrade_files(path):
        return waveform_result(read_comtrade(files, renamed), frequency_hz, demand_a)
    sheet = Sheet(file_lines(path), str(path), decimal)
    names = [(sheet.header[k : k + 1] or [""])[0] or f"column {k + 1}" for k in range(sheet.width)]
    meanings = _meanings(sheet, names, renamed)
    clock = Clock(sheet, meanings, date_order)
    data = [
        k
        for k in range(sheet.width)
        if k not in clock.columns and meanings[k] != "ignore" and not sheet.holds_words(k)
    ]
    as_log = dict(zip(data, log_headings([meanings[k] for k in data])))
    # A log has hundreds of columns about other things, whose cells need not be numbers.
    if any(heading.order > 1 for heading in as_log.values()):
        data = [k for k in data if as_log[k].about_harmonics]
    unread = [names[k] for k in as_log if not as_log[k].about_harmonics]
    table = sheet.read([*clock.numeric, *data], clock.textual)
    times, values = clock.times(table), table.numbers[:, len(clock.numeric) :]
    filled = np.flatnonzero(~np.isnan(values).all(axis=0))
    if len(table.lines) < 2 or not len(filled) or not np.ptp(times.seconds):
        raise sheet.refuse(
            "needs a column of advancing times, and at least one of values.", sheet.header_line
        )
    if empty := [names[data[k]] for k in np.setdiff1d(np.arange(len(data)), filled)]:
        times.notes.append(Note("warning", f"left out, having no values: {listed(empty, 4)}."))
    is_log = np.median(np.abs(np.diff(times.seconds))) > 0.5 / frequency_hz
    headings = [as_log[data[k]] if is_log else understood(meanings[data[k]]) for k in filled]
    headings = [heading._replace(kind=heading.kind or kind or "") for heading in headings]
    names, values = [names[data[k]] for k in filled], values.T[filled]
    values *= np.array([heading.scale for heading in headings])[:, None]
    if len(set(names)) < len(names):
        twice = next(name for name in names if names.count(name) > 1)
        raise sheet.refuse(f'two columns are headed "{twice}". Rename one.', sheet.header_line)
    if not is_log:
        recording = Recording(str(path), names, headings, times.seconds, values.T, times.notes)
        return waveform_result(recording, frequency_hz, demand_a)
    if unread:
        times.notes.append(
            Note(
                "warning",
                f"not read as harmonics: {listed(unread, 4)}. --column maps any that are.",
            )
        )
    log = _log(sheet, table, logs.Log(names, headings, times, values))
    return _log_result(
        str(path), logs.with_units(log, unit), Connection(standard, kv, demand_a, sc_ka)
    )


def _choice(option: str, value: str | None, *allowed: str) -> str | None:
    try:
        return None if value is None else Choice(*allowed).read(value)
    except Invalid as error:
        raise InputError(f"--{option}: {error}") from None


def _meanings(sheet: Sheet, names: list[str], renamed: Mapping[str, str]) -> list[str]:
    """A * in a heading stands for a number, which takes the place of the * in its meaning."""
    meanings = list(names)
    for heading, meaning in renamed.items():
        pattern = re.escape(heading).replace(r"\*", r"(\d+|\*)")
        found = {
            k: match for k, name in enumerate(names) if (match := re.fullmatch(pattern, name, re.I))
        }
        if not found:
            message = f'--column: there is no column "{heading}".{hint(heading, names)}'
            raise sheet.refuse(message, sheet.header_line)
        for k, match in found.items():
            meanings[k] = meaning.replace("*", "".join(match.groups()[:1]))
    return meanings


def _log(sheet: Sheet, table: Columns, log: logs.Log) -> logs.Log:
    """With only the columns about harmonics, and in order of time."""
    kept = [k for k, heading in enumerate(log.headings) if heading.about_harmonics]
    if not any(log.headings[k].order >= 1 or log.headings[k].total for k in kept):
        message = (
            f"its rows are {np.median(np.abs(np.diff(log.times.seconds))):.4g} "
            "s apart, too far for a waveform, and no "
            f'heading names a harmonic order. Map them, as in --column "{log.names[0]}=current a H5 (A)", '
            'or give the unit of time, as in --column "HEADING=time (ms)".'
        )
        raise sheet.refuse(message, sheet.header_line)
    seconds, notes = log.times.seconds, list(log.times.notes)
    back = np.flatnonzero(np.diff(seconds) * np.sign(seconds[-1] - seconds[0]) <= 0)
    if len(back):
        text = (
            f"the time repeats or runs back at line {table.lines[back[0] + 1]}. "
            "Every row is kept, in order of time."
        )
        notes.append(Note("warning", text))
    rising = np.argsort(seconds, kind="stable")
    times = Times(log.times.start_s, seconds[rising], notes)
    return logs.Log(
        [log.names[k] for k in kept],
        [log.headings[k] for k in kept],
        times,
        log.values[np.array(kept)[:, None], rising],
    )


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
            f"\n{'FAIL' if failed else 'PASS'} ({connection.standard}): "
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
        not failed,
        summary,
    )
