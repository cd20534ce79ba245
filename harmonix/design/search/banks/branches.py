"""The new branches of many candidates: their admittances, currents, duty and proportions."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from harmonix.base.arrays import Array
from harmonix.case.model import Scenario
from harmonix.criteria.criterion import ALL_ORDERS
from harmonix.criteria.duty import Capacitance, CapacitorDuty
from harmonix.design.place import Place
from harmonix.design.search.banks.candidates import Candidates
from harmonix.design.search.reduced.states import DUTY_ROOM, Share

# A branch under this share of the largest at its bus is hardly worth building.
LEAST_BRANCH_SHARE = 0.1


class Admittances:
    """Of whole branches, as [order, branch, corner, candidate]."""

    def __init__(self, banks: Candidates, orders: Array, drift: Array) -> None:
        self.banks, self.phase = banks, banks.admittances(orders, drift)
        self.zero: Array | None = None  # in the zero sequence, if any branch has four wires
        if banks.four_wire.any():
            self.zero = banks.admittances(orders, drift, zero_sequence=True)
        self._whole: dict[tuple[bool, int], Array] = {}

    @cached_property
    def _sizes(self) -> Array:
        return np.abs(self.phase)

    def closed(self, zero_sequence: bool, on: Array | None) -> Array:
        """``on`` is the share that is closed, as [branch, candidate]; all when absent."""
        siemens = self.zero if zero_sequence and self.zero is not None else self.phase
        return siemens if on is None else siemens * on[:, None]

    def of_places(self, zero_sequence: bool, on: Array | None, count: int) -> Array:
        """Return that of each place's whole bank, as [place, order, corner, candidate]."""
        if on is not None:
            return by_place(self.banks, self.closed(zero_sequence, on), count)
        if (key := (zero_sequence, count)) not in self._whole:
            self._whole[key] = by_place(self.banks, self.closed(zero_sequence, None), count)
        return self._whole[key]

    def amps(self, volts: "PlaceVolts", orders: slice | list[int], on: Array | None) -> Array:
        """Return [row, order, branch, corner, candidate]. A branch that is partly closed counts as
        whole, so that each of its sections has its true duty.
        """
        banks = self.banks
        # With a neutral reactor the two parts are added in size, which is exact if one is absent.
        to_neutral = banks.four_wire & ~banks.has_neutral_reactor
        amps = self._sizes[orders] * volts.across(banks.place, to_neutral)
        if banks.has_neutral_reactor.any():
            amps += (
                self.zero_sequence_amps(volts, orders, None) * banks.has_neutral_reactor[:, None]
            )
        return amps if on is None else amps * (on > 0)[:, None]

    def zero_sequence_amps(
        self, volts: "PlaceVolts", orders: slice | list[int], on: Array | None
    ) -> Array:
        assert self.zero is not None
        amps = np.abs(self.zero[orders]) * volts.in_zero_sequence(self.banks.place)
        return amps if on is None else amps * (on > 0)[:, None]


class PlaceVolts(NamedTuple):
    """The voltages that a branch may have across it. It gives [row, order, branch, corner, candidate]."""

    sizes: Array  # [row, order, corner, candidate]
    rows: Array  # [voltage, place, row]: across three-wire branches, four-wire ones, and zero sequence

    def across(self, place: Array, to_neutral: Array) -> Array:
        three_wire = self._at(place, self.rows[0])
        if not to_neutral.any():
            return three_wire
        return np.where(to_neutral[:, None], self._at(place, self.rows[1]), three_wire)

    def in_zero_sequence(self, place: Array) -> Array:
        return self._at(place, self.rows[2, :, :1])

    def _at(self, place: Array, rows: Array) -> Array:
        if len(rows) == 1:
            return self.sizes[rows[0], :, None]
        volts = np.empty((rows.shape[1], self.sizes.shape[1], len(place), *self.sizes.shape[2:]))
        at_places = self.sizes[rows]
        for branch, own in enumerate(place):
            lowest, highest = own.min(), own.max()  # mostly the same in every candidate
            volts[:, :, branch] = at_places[lowest]
            for number in range(lowest + 1, highest + 1):
                np.copyto(volts[:, :, branch], at_places[number], where=own == number)
        return volts


def by_place(banks: Candidates, values: Array, count: int) -> Array:
    """Sum [order, branch, corner, candidate] over each place's branches, with the place first."""
    if count == 1:
        return values.swapaxes(0, 1) if len(banks.place) == 1 else values.sum(axis=1)[None]
    sums = np.zeros((count, len(values), *values.shape[2:]), dtype=np.result_type(values, np.int8))
    for branch, own in enumerate(banks.place):
        lowest, highest = own.min(), own.max()  # mostly the same in every candidate
        for number in range(lowest, highest + 1):
            sums[number] += (
                values[:, branch] if lowest == highest else values[:, branch] * (own == number)
            )
    return sums


def duty_shares(
    scenario: Scenario, orders: Array, banks: Candidates, drift: Array, amps: Array, converted: int
) -> Iterator[Share]:
    """Yield each branch's duty. The first are ``converted``, and may use the standard's overvoltage."""
    # A criterion takes [branch, corner, candidate, row, order].
    rated_xc = banks.xc_ohm[:, None, :, None, None]
    xc = rated_xc / drift[:, :, 0].T[:, :, None, None, None]
    part = Capacitance(xc, rated_xc, banks.rated_volts[:, None, :, None, None])
    settings = scenario.settings
    duty = CapacitorDuty("", settings.capacitor_standard, orders * settings.frequency_pu, part)
    for level in duty.levels(amps.transpose(2, 3, 4, 0, 1)):
        for branch, usage in enumerate(level.usage):
            share = DUTY_ROOM
            if branch >= converted:
                share *= duty.share_for_new_units(level.quantity)
            yield Share(branch, level.quantity, ALL_ORDERS, usage.reshape(-1, 1) / share)


def shares_of_largest(banks: Candidates, places: Sequence[Place]) -> Array:
    """Return each branch's kvar over that of the largest at its bus, as [branch, candidate].

    It is the lesser of the shares by nameplate and at the bus's voltage.
    """
    kvar = np.array([banks.kvar, banks.kvar_at(np.array([place.kv for place in places]))])
    beside = banks.place[:, None] == banks.place
    return (kvar / (kvar[:, None] * beside).max(axis=2)).min(axis=0)


def proportion_usage(banks: Candidates, places: Sequence[Place], converted: int) -> Array:
    """Return a usage that grows slowly, so that a search can pass through banks with a very small branch."""
    least = shares_of_largest(banks, places)[converted:].min(axis=0, initial=1)
    return (LEAST_BRANCH_SHARE / least) ** 0.25


def nameplate_usage(banks: Candidates, places: Sequence[Place], converted: int) -> Array:
    modest_kvar = np.array([place.modest_kvar for place in places])[banks.place]
    return (banks.kvar / modest_kvar)[converted:].sum(axis=0)
