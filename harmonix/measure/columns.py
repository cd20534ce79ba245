"""The table that shows how each column of a recording was understood."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from harmonix.base.channel_names import plain_names
from harmonix.base.tables import Table
from harmonix.measure.headings import Heading

TIME, FLAG, LEFT_OUT, WAVEFORM = "time", "flag", "left out", "waveform"


class Unread(NamedTuple):
    """A column that is no channel's values."""

    use: str
    reason: str = ""


class ColumnRow(NamedTuple):
    column: str
    use: str
    channel: str = ""
    name: str = ""  # of the channel, in a form that needs no quotes
    kind: str = ""
    phase: str = ""
    order: float = math.nan
    unit: str = ""
    statistic: str = ""
    reason: str = ""  # why it is left out, or not judged


def waveform_rows(names: Sequence[str], headings: Sequence[Heading]) -> list[ColumnRow]:
    plain = plain_names(names)
    return [
        ColumnRow(name, WAVEFORM, name, plain[name], heading.kind, heading.phase, unit=heading.unit)
        for name, heading in zip(names, headings)
    ]


def log_rows(
    names: Sequence[str], headings: Sequence[Heading], unjudged: Mapping[str, str]
) -> list[ColumnRow]:
    """Return a row for each column of a log. ``unjudged`` gives the reason for each that has one."""
    plain = plain_names(heading.channel for heading in headings if heading.order >= 1)
    plain |= plain_names(heading.channel for heading in headings if heading.channel not in plain)
    return [
        ColumnRow(
            name,
            "order" if heading.order >= 1 else heading.total or "rms",
            heading.channel,
            plain[heading.channel],
            heading.kind,
            heading.phase,
            heading.order,
            heading.unit,
            heading.statistic or "average",
            unjudged.get(name, ""),
        )
        for name, heading in zip(names, headings)
    ]


def columns_table(
    read: Sequence[ColumnRow], names: Sequence[str], unread: Mapping[int, Unread]
) -> Table:
    """Return a row for each of ``names``. Those that are not ``unread`` are ``read``, in order."""
    remaining = iter(read)
    rows = [
        ColumnRow(name, unread[k].use, reason=unread[k].reason) if k in unread else next(remaining)
        for k, name in enumerate(names)
    ]
    return Table.from_rows(" ".join(ColumnRow._fields), rows)
