"""The parts that a page is made of."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from harmonix.base.arrays import Array
from harmonix.base.tables import Table
from harmonix.report.plots.canvas import inline_svg
from harmonix.report.text import Column, formatted

MOST_ROWS = 60


class Block(NamedTuple):
    """A table, a figure or a paragraph."""

    caption: str
    columns: Sequence[Column] = ()
    svg: str = ""


def table(
    caption: str,
    data: Table,
    columns: Sequence[str],
    worst: Array | None = None,
    most: int = MOST_ROWS,
) -> list[Block]:
    """Nothing if it has no rows. A long one keeps those that rank highest in ``worst``."""
    if len(data) > most:
        caption += (
            f"\nThe {'first' if worst is None else 'worst'} {most} of "
            f"{len(data):,} rows; --out DIR writes them all."
        )
        data = data.take(
            slice(most)
            if worst is None
            else np.argsort(-np.nan_to_num(worst), kind="stable")[:most]
        )
    return [Block(caption, formatted(data, columns))] if len(data) else []


def figure(caption: str, draw: Callable[[], Figure]) -> Block:
    return Block(caption, svg=inline_svg(draw))
