"""The extremes of a result over all scenarios, and the scenario behind each."""

from collections.abc import Sequence

import numpy as np

from harmonix.base.arrays import Array
from harmonix.base.tables import Table

_MOST_LABELS = 2**62


def _groups(table: Table, keys: Sequence[str]) -> Array:
    """Return a number for each row's combination of keys, in order of first appearance."""
    labels, count = np.zeros(len(table), dtype=np.int64), 1
    for key in keys:
        numbers, kinds = _numbered(table[key])
        if count * kinds > _MOST_LABELS:
            labels, count = np.unique(labels, return_inverse=True)[1], len(table)
        labels *= kinds
        labels += numbers
        count *= kinds
    distinct, first = np.unique(labels, return_index=True)
    return np.argsort(np.argsort(first))[distinct.searchsorted(labels)]


def _numbered(column: Array) -> tuple[Array, int]:
    """Return a number for each cell, which equal cells share, and how many numbers there are."""
    if column.dtype.kind == "f":
        distinct = np.unique(column := np.nan_to_num(column))
        return distinct.searchsorted(column), len(distinct)
    cells = column.tolist()
    numbers = {cell: number for number, cell in enumerate(dict.fromkeys(cells))}
    return np.fromiter(map(numbers.get, cells), np.int64, len(cells)), len(numbers)


def largest(table: Table, keys: Sequence[str]) -> Table:
    """Return a row for each combination of keys, with every column of numbers at its own largest."""
    labels = _groups(table, keys)
    _, first = np.unique(labels, return_index=True)
    columns = {name: table[name][first] for name in table.columns}
    for name, column in columns.items():
        if column.dtype.kind == "f":
            np.fmax.at(column, labels, table[name])
    return Table(**columns)


def highest(table: Table, keys: Sequence[str], score: Array) -> Array:
    """Return the row with the highest score for each combination of keys, in order of first appearance."""
    labels = _groups(table, keys)
    score = np.nan_to_num(score.astype(float), copy=False, nan=-1e300, posinf=1e300)
    best = np.full(labels.max(initial=-1) + 1, -np.inf)
    np.maximum.at(best, labels, score)
    level = np.flatnonzero(_is_level(score, best[labels]))
    _, first = np.unique(labels[level], return_index=True)
    return level[first]


def highest_along(scores: Array) -> Array:
    """Return the place of the highest score along the last axis."""
    return _is_level(scores, scores.max(axis=-1, keepdims=True)).argmax(axis=-1)


def _is_level(scores: Array, best: Array) -> Array:
    """Balanced phases and equal scenarios differ only by rounding, which must not pick the row."""
    return scores >= best - 1e-9 * np.abs(best)


def envelope(table: Table, keys: Sequence[str], column: str) -> Table:
    least, most = (table.take(highest(table, keys, sign * table[column])) for sign in (-1, 1))
    extremes = {
        f"min_{column}": least[column],
        "min_scenario": least["scenario"],
        f"max_{column}": most[column],
        "max_scenario": most["scenario"],
    }
    return Table(**{key: most[key] for key in keys}, **extremes)


def of_phases(table: Table) -> Table:
    """Return the rows of phases a, b and c, without neutrals."""
    phase = table["phase"]
    return table.take((phase == "a") | (phase == "b") | (phase == "c"))
