"""The parts that a report is made of. The web page and the Word file are both written from them."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from matplotlib.figure import Figure

from harmonix.base.arrays import Array
from harmonix.base.tables import Table
from harmonix.report.text import Column, formatted

MOST_ROWS = 60
NO_VALUE = "-"

# XML cannot hold these, and the name of a file may have them.
_UNPRINTABLE = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_BROKEN_WORD = re.compile(r"-\n")


class Paragraph(NamedTuple):
    text: str


class Subheading(NamedTuple):
    text: str


class Bullets(NamedTuple):
    items: Sequence[str]


class Banner(NamedTuple):
    """The verdict. ``passed`` is None if the case is not judged."""

    passed: bool | None
    headline: str
    lines: Sequence[str]


class Facts(NamedTuple):
    """A table of labels and their values."""

    values: dict[str, str]


class Signatures(NamedTuple):
    """The name for each role, with room to sign beside it."""

    names: dict[str, str]


class Grid(NamedTuple):
    """A table. The first line of its caption is its title."""

    caption: str
    columns: Sequence[Column]

    @property
    def rows(self) -> list[tuple[str, ...]]:
        return list(zip(*(column.cells for column in self.columns)))

    @property
    def failing(self) -> list[bool]:
        """Say for each row whether it ends in a failing verdict."""
        last = self.columns[-1]
        return [last.heading == "verdict" and cell.lower() == "fail" for cell in last.cells]


class Picture(NamedTuple):
    caption: str
    draw: Callable[[], Figure]


class Verbatim(NamedTuple):
    """The text of an input file."""

    name: str
    text: str


Block: TypeAlias = (
    Paragraph | Subheading | Bullets | Banner | Facts | Signatures | Grid | Picture | Verbatim
)


class Section(NamedTuple):
    title: str
    blocks: Sequence[Block]
    stands_alone: bool = False  # in print it shares no page, so that it can be sent by itself


class Document(NamedTuple):
    title: str
    author: str
    reference: str  # at the foot of every page
    title_block: Sequence[Block]
    summary: Section
    sections: Sequence[Section]


def printable(text: str) -> str:
    """Return the text with a replacement mark for each character that a document cannot hold."""
    return _UNPRINTABLE.sub("\ufffd", text.replace("\r\n", "\n"))


def sentence(words: str) -> str:
    """Return the words with a capital and a full stop. They must not start with a name."""
    return f"{words[0].upper()}{words[1:].rstrip('.')}."


def table(
    caption: str,
    data: Table,
    columns: Sequence[str],
    worst: Array | None = None,
    most: int = MOST_ROWS,
) -> list[Grid]:
    """Return one grid without its empty columns, or none if there are no rows.

    A long table keeps the rows that rank highest in ``worst``.
    """
    if not len(data):
        return []
    if len(data) > most:
        which = "first" if worst is None else "worst"
        caption += f"\nThese are the {which} {most} of {len(data):,} rows."
        ranks = np.zeros(len(data)) if worst is None else np.nan_to_num(worst)
        data = data.take(np.argsort(-ranks, kind="stable")[:most])
    filled = [
        column._replace(heading=_BROKEN_WORD.sub("", column.heading).replace("\n", " "))
        for column in formatted(data, columns)
        if set(column.cells) - {NO_VALUE, ""}
    ]
    return [Grid(caption, filled)]
