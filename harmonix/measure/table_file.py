"""A table of times and values, as waveforms or as a log."""

import re
from collections.abc import Mapping

import numpy as np

from harmonix.base.errors import Note, hint, listed
from harmonix.base.tabular import Columns, Sheet
from harmonix.measure import logs
from harmonix.measure.headings import log_headings, understood
from harmonix.measure.times import Clock, Times
from harmonix.measure.waveforms import Recording


def read_table(
    sheet: Sheet,
    frequency_hz: float,
    renamed: Mapping[str, str],
    date_order: str | None,
    kind: str | None,
) -> Recording | logs.Log:
    """Rows less than half a cycle apart are waveforms."""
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
        return Recording(sheet.file, names, headings, times.seconds, values.T, times.notes)
    if unread:
        text = f"not read as harmonics: {listed(unread, 4)}. --column maps any that are."
        times.notes.append(Note("warning", text))
    return _log(sheet, table, logs.Log(names, headings, times, values))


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
