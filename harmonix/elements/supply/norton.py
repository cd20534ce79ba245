"""A maker's model of one inverter: a current and an impedance by power bin, order and sequence."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from harmonix.base.arrays import SEQUENCES, Array, phase_matrix
from harmonix.base.orders import HIGHEST_ORDER, whole_orders
from harmonix.elements.common.impedance import ImpedanceTable, tabulated


class NortonRow(NamedTuple):
    """A unit's current and impedance at one order."""

    order: float
    sequence: str  # empty where the order has its usual one
    amps: complex  # injected, from the angle of the voltage
    ohms: complex


@dataclass(frozen=True, eq=False)
class NortonModel:
    """A unit's rows by percent of rated power. Each bin's rows are in rising order of harmonic."""

    bins: Mapping[float, tuple[NortonRow, ...]]
    has_angles: bool = True

    def rows(self) -> Iterator[NortonRow]:
        return (row for rows in self.bins.values() for row in rows)

    def nearest(self, power_pct: float) -> tuple[NortonRow, ...]:
        return self.bins[min(self.bins, key=lambda own_pct: abs(own_pct - power_pct))]

    @cached_property
    def by_sequence(self) -> bool:
        return any(row.sequence for row in self.rows())

    @cached_property
    def emitted(self) -> list[float]:
        """Return the orders that have a current in any bin."""
        return sorted({row.order for row in self.rows() if row.amps} - {1})

    @cached_property
    def not_passive(self) -> list[float]:
        """Return the orders, tabulated or whole, at which R is negative in any bin."""
        negative = {row.order for row in self.rows() if row.ohms.real < 0}
        if negative:
            orders = whole_orders(HIGHEST_ORDER)
            for table in (
                of_sequence for rows in self.bins.values() for of_sequence in sequence_tables(rows)
            ):
                negative.update(orders[tabulated(orders, table).real < 0].tolist())
        return sorted(negative - {1})


def impedance_table(rows: Sequence[NortonRow], sequence: str = "") -> ImpedanceTable:
    """Return the impedance by order in one sequence.

    An order that has no row in this sequence takes the impedance of another.
    """
    ohms = {row.order: row.ohms for row in rows}
    ohms |= {row.order: row.ohms for row in rows if row.sequence == sequence}
    return tuple((order, (z.real, z.imag)) for order, z in ohms.items())


def sequence_tables(rows: Sequence[NortonRow]) -> tuple[ImpedanceTable, ...]:
    return tuple(impedance_table(rows, sequence) for sequence in SEQUENCES)


def sequence_admittance(orders: Array, parameters: Sequence[tuple[ImpedanceTable, ...]]) -> Array:
    return np.array(
        [phase_matrix(*(1 / tabulated(orders, table) for table in tables)) for tables in parameters]
    )
