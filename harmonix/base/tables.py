"""Immutable tables of NumPy columns, and the results made of them."""

import math
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from harmonix.base.arrays import Array
from harmonix.base.errors import Note, hint


def _column(values: Any) -> Array:
    if isinstance(values, list | tuple) and set(map(type, values)) == {str}:
        return _frozen(np.array(values, dtype=object))  # which shares the texts
    column = _frozen(np.array(values)) if isinstance(values, list | tuple) else np.asarray(values)
    return column.astype(object) if column.dtype.kind == "U" else column


def _frozen(column: Array) -> Array:
    column.flags.writeable = False
    return column


def _flattened(array: Array, shape: tuple[int, ...]) -> Array:
    if array.shape == shape:
        if array.ndim == 1 and array.flags.owndata and not array.flags.writeable:
            return array  # a column of another table, or a new one
        return array.flatten()
    column = np.empty(math.prod(shape), dtype=array.dtype)
    column.reshape(shape)[...] = array
    return column


class Table:
    """Named, read-only columns of one length. NaN stands for "no value"."""

    def __init__(self, **columns: Any) -> None:
        """Broadcast the columns against each other and flatten them, with the last axis fastest."""
        arrays = {name: _column(values) for name, values in columns.items()}
        shape = np.broadcast_shapes(*{array.shape for array in arrays.values()})
        self._columns = {name: _frozen(_flattened(array, shape)) for name, array in arrays.items()}

    @classmethod
    def from_rows(cls, columns: str, rows: Iterable[Sequence[Any]]) -> "Table":
        """Build from rows; ``columns`` holds the names, separated by spaces."""
        names = columns.split()
        return cls(**dict(zip(names, list(zip(*rows, strict=True)) or [()] * len(names))))

    @classmethod
    def join(cls, tables: Iterable["Table"]) -> "Table":
        """Stack tables that have the same columns."""
        parts = list(tables)
        parts = [part for part in parts if len(part)] or parts[:1]
        if len(parts) == 1:
            return parts[0]
        names = parts[0].columns
        return cls(**{name: _frozen(np.concatenate([p[name] for p in parts])) for name in names})

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(self._columns)

    def __getitem__(self, column: str) -> Array:
        return self._columns[column]

    def __len__(self) -> int:
        return len(next(iter(self._columns.values())))

    def __repr__(self) -> str:
        return f"<Table of {len(self)} rows: {', '.join(self.columns)}>"

    def take(self, rows: Any) -> "Table":
        """Return the rows picked by a mask, a slice or indices."""
        return Table(
            **{name: _frozen(_column(column[rows])) for name, column in self._columns.items()}
        )

    def where(self, **values: Any) -> "Table":
        """Return the rows whose columns equal these values."""
        mask = np.ones(len(self), dtype=bool)
        for name, value in values.items():
            mask &= self[name] == value
        return self.take(mask)

    def rows(self) -> list[dict[str, Any]]:
        """Return each row as a dictionary of plain Python values."""
        cells = zip(*(column.tolist() for column in self._columns.values()))
        return [dict(zip(self._columns, row)) for row in cells]


# Yields some rows of each of the named tables at a time, until it has given all.
PieceSource: TypeAlias = Callable[[Collection[str]], Iterator[Mapping[str, Table]]]


@dataclass(frozen=True)
class InPieces:
    """The builder of a long table that can also be read a piece at a time."""

    name: str
    source: PieceSource

    def __call__(self) -> Table:
        return Table.join(piece[self.name] for piece in self.source([self.name]))


class Tables(Mapping[str, Table]):
    """Tables by name. One given as a function is built when first read, since some are large."""

    def __init__(self, **tables: Table | Callable[[], Table]) -> None:
        self._tables = tables

    @classmethod
    def of(cls, tables: Mapping[str, Table], **more: Table | Callable[[], Table]) -> "Tables":
        """Return these tables and some more, without building any that is still to be built."""
        return cls(**(tables._tables if isinstance(tables, Tables) else tables), **more)

    def __getitem__(self, name: str) -> Table:
        if name not in self._tables:
            raise KeyError(f'no table named "{name}".{hint(name, self._tables)}')
        table = self._tables[name]
        if not isinstance(table, Table):
            table = self._tables[name] = table()
        return table

    def __contains__(self, name: object) -> bool:
        return name in self._tables

    def __iter__(self) -> Iterator[str]:
        return iter(self._tables)

    def __len__(self) -> int:
        return len(self._tables)

    def __reduce__(self) -> tuple[Any, ...]:
        return Tables, (), {"_tables": dict(self)}


def pieces_of(tables: Mapping[str, Table], names: Iterable[str]) -> Iterator[tuple[str, Table]]:
    """Yield the rows of some tables in order, without holding those that can be read in pieces.

    Tables of one source take turns, so that one pass makes them all. Each gives at least one piece.
    """
    builders = tables._tables if isinstance(tables, Tables) else tables
    by_source: dict[PieceSource, list[str]] = {}
    for name in names:
        if isinstance(builder := builders[name], InPieces) and builder.name == name:
            by_source.setdefault(builder.source, []).append(name)
        else:
            yield name, tables[name]
    for source, its_names in by_source.items():
        for piece in source(its_names):
            yield from piece.items()


@dataclass(frozen=True)
class Result:
    """What a study found.

    ``tables`` are those that ``--out`` writes, the main one first. ``notes`` are the warnings and
    assumptions. ``passed`` is the verdict of a study that gives one, and otherwise true.
    """

    tables: Mapping[str, Table]
    notes: tuple[Note, ...] = ()
    passed: bool = True
    summary: str = ""
