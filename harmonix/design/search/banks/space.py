"""The banks that a search may choose from.

A candidate is an array [branch, 4] of indices: the slot, and the slot's tuning, q and capacitor bank.
A slot is a kind of branch at one place, such as "single-tuned near the 5th".
"""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from harmonix.base.arrays import Array
from harmonix.design.branch import FilterBranch
from harmonix.design.catalogue import Units
from harmonix.design.place import Place
from harmonix.design.plant import Plant
from harmonix.design.search.banks.candidates import Candidates
from harmonix.design.search.banks.shapes import Shape, shapes_of
from harmonix.elements.common.bus import LOW_VOLTAGE_KV, PHASES

# Tuning, as shares of the order. Anything higher could drift onto or above it.
_BELOW = (0.88, 0.9, 0.92, 0.93, 0.94, 0.95, 0.96)
_DETUNED = (0.756, 0.8, 0.84, 0.86)
_DETUNED_ORDERS = tuple(
    round(10 / p**0.5, 4) for p in (14, 7, 5.67, 5.5)
)  # the usual p, in percent
_TUNED_Q = (30.0, 50.0, 80.0)
_DAMPED_Q = (1.0, 2.0, 3.0, 5.0, 8.0)
_DAMPED_ORDERS = (2, 2.5, 3, 3.5, 4, 4.5, 5, 5.5, 6, 7, 8, 9, 10, 11, 13, 15, 17, 19, 21, 23, 25)
# A sharp 2nd resonates near order 1.8, where a furnace's flicker and a transformer's inrush excite it.
_DAMPED_BELOW = 2.5
_DAMPED_SECOND = (0.9, 0.925, 0.95, 0.975, 1.0, 1.025)
_DAMPED_SECOND_Q = (2.0, 3.0, 5.0, 8.0, 12.0, 20.0)
# A C-type's second capacitor has about the square of its order times the farads of the first.
_HIGHEST_C_TYPE = 7
# Above this, a low-voltage reactor is hardly more than its busbar. It is lower where the plant passes.
_DAMPED_UP_TO = {False: 13, True: 7}
_MOST_TARGETS = 6
# In the logarithm of capacitance: how far a sweep reaches, and how finely.
_WIDE_SWEEP, _ALIKE = 1.4, 0.04
_SWEEP, _NEARLY_ALIKE = 1.0, 0.08
_SWEPT_RATINGS = 3
_STRIDES = np.array([-0.15, -0.05, 0.05, 0.15])  # since the next bank may differ by very little


class Slot(NamedTuple):
    place: int
    kind: str
    orders: tuple[float, ...]
    qs: tuple[float, ...]
    sizes_by_rating: Sequence[Sequence[Units]]
    second_ratio: float = 0.0
    replaces: str = ""
    neutral: str = ""
    zero_ratio: float = 0.0  # of the zero sequence's tuning to its own, by a neutral reactor

    def shape(self, tuning: int, q: int) -> Shape:
        order = self.orders[tuning]
        second, zero = round(order * self.second_ratio, 4), round(order * self.zero_ratio, 4)
        return Shape(self.kind, order, second, self.qs[q], bool(self.neutral), zero)


def target_orders(plant: Plant) -> list[float]:
    """Return the orders that come nearest their limits or draw the most."""
    usage, drawn = plant.worst_usage(), plant.drawn_kva / max(plant.drawn_kva.max(initial=0), 1e-30)
    score = np.where(plant.orders > 1.5, np.maximum(usage, drawn), 0)
    # Lower orders go first among those over their limit, since a branch also helps above its own.
    ranked = np.lexsort((plant.orders, -score.clip(max=1)))
    chosen = [k for k in ranked[:_MOST_TARGETS] if score[k] > 0.1] or [
        k for k in ranked[:1] if plant.orders[k] > 1.5
    ]
    return sorted(plant.orders[chosen].tolist()) or [5.0]


def _below(order: float, shares: Sequence[float]) -> tuple[float, ...]:
    return tuple(round(share * order, 4) for share in shares if share * order > 1.2)


def slots_for(plant: Plant, place: Place, index: int) -> Iterator[Slot]:
    targets = target_orders(plant)
    zero = [order for order in targets if order in place.zero_sequence_orders]
    for order, slot in _three_wire_slots(plant, targets, place, index):
        four_wire = slot._replace(sizes_by_rating=place.four_wire_sizes, neutral=place.neutral)
        if place.phases != PHASES:
            yield four_wire
        elif order in zero:
            yield from (four_wire, slot) if order == targets[0] else (four_wire,)
        else:
            yield slot
            if (
                zero
                and order
                and slot.kind == "single_tuned"
                and order == min(h for h in targets if h not in zero) > zero[0]
            ):
                yield four_wire._replace(zero_ratio=zero[0] / order)
            if zero[1:] and slot.kind == "high_pass":
                yield four_wire


def _three_wire_slots(
    plant: Plant, targets: Sequence[float], place: Place, index: int
) -> Iterator[tuple[float | None, Slot]]:
    """Yield each slot with the order that it is for, if it is for one."""
    sizes_by_rating, highest = place.sizes_by_rating, math.inf
    if place.kv <= LOW_VOLTAGE_KV:
        highest = max(_DAMPED_UP_TO[plant.before.passed], targets[0])
    damped = tuple(float(h) for h in _DAMPED_ORDERS if 0.7 * targets[0] <= h <= highest) or (25.0,)
    damping = [kind for kind in ("c_type", "high_pass") if kind in plant.settings.types]
    for kind in dict.fromkeys(plant.settings.types):
        if kind == "single_tuned":
            for order in targets:
                shares = (*_DETUNED, *_BELOW) if order == targets[0] else _BELOW
                slot = Slot(index, kind, _below(order, shares), _TUNED_Q, sizes_by_rating)
                if order < _DAMPED_BELOW and damping:
                    slot = Slot(
                        index,
                        damping[0],
                        _below(order, _DAMPED_SECOND),
                        _DAMPED_SECOND_Q,
                        sizes_by_rating,
                    )
                yield order, slot
        elif kind == "detuned":
            yield None, Slot(index, "single_tuned", _DETUNED_ORDERS, (50.0,), sizes_by_rating)
        elif kind == "double_tuned":
            for low, high in pairwise(targets):
                yield (
                    None,
                    Slot(index, kind, _below(low, _BELOW), _TUNED_Q, sizes_by_rating, high / low),
                )
        else:
            qs = (1.0,) if kind == "first_order" else _DAMPED_Q
            is_low = kind == "c_type" and "high_pass" in damping
            orders = tuple(h for h in damped if h <= _HIGHEST_C_TYPE or not is_low)
            yield from [(None, Slot(index, kind, orders, qs, sizes_by_rating))] if orders else ()


def conversion_slot(plant: Plant, name: str, places: Sequence[Place]) -> Slot:
    (bus, units), targets = plant.existing_units(name), target_orders(plant)
    orders = _below(targets[0], _DETUNED) + sum(
        (_below(order, _BELOW) for order in targets[:3]), ()
    )
    index = [place.bus for place in places].index(bus)
    # One that returns by ground beside a neutral is searched as three-wire; the judge sees it as it is.
    neutral = places[index].neutral if places[index].neutral == plant.neutral_of(name) else ""
    return Slot(index, "single_tuned", orders, _TUNED_Q, [[units]], replaces=name, neutral=neutral)


def _every(slot: int, *choices: Sequence[int] | Array) -> Array:
    """Return every combination of some tunings, values of q and banks, as [choice, 4]."""
    tunings, qs, units = map(np.asarray, choices)
    every = np.empty((len(tunings), len(qs), len(units), 4), dtype=int)
    every[..., 0], every[..., 1] = slot, tunings[:, None, None]
    every[..., 2], every[..., 3] = qs[:, None], units
    return every.reshape(-1, 4)


class Space:
    def __init__(self, slots: Sequence[Slot], places: Sequence[Place]) -> None:
        self.slots, self.places = slots, places
        self.counts = np.array([(len(s.orders), len(s.qs), len(s.sizes_by_rating)) for s in slots])
        self._slot_places = np.array([slot.place for slot in slots])
        numbers: dict[Shape, int] = {}
        self._shape = np.zeros((len(slots), *self.counts[:, :2].max(axis=0)), dtype=int)
        for k, slot in enumerate(slots):
            for tuning, q in np.ndindex(*self.counts[k, :2]):
                self._shape[k, tuning, q] = numbers.setdefault(slot.shape(tuning, q), len(numbers))
        self._shapes = shapes_of(tuple(numbers))
        self._legs = np.array([place.legs for place in places])
        # The banks of every rating in one list. A rating is a rated voltage, and has a span of it.
        self.units: list[Units] = []
        first_rating: dict[int, int] = {}
        spans: list[tuple[int, int]] = []
        for slot in slots:
            if first_rating.setdefault(id(slot.sizes_by_rating), len(spans)) == len(spans):
                for sizes in slot.sizes_by_rating:
                    spans.append((len(self.units), len(self.units) + len(sizes) - 1))
                    self.units += sizes
        self.first_rating, self._spans = (
            np.array([first_rating[id(s.sizes_by_rating)] for s in slots]),
            np.array(spans),
        )
        self.kvar, self.rated_kv = np.array([(u.kvar, u.rated_kv) for u in self.units]).T
        self._parallel = np.array([units.parallel for units in self.units])
        self.rating = np.repeat(np.arange(len(spans)), np.diff(self._spans).ravel() + 1)
        self.size = np.log(
            self.kvar / self.rated_kv**2
        )  # the same at any rating for the same farads
        self._keys = 100 * self.rating + self.size
        self._size_range = np.array(
            [
                (self.size[low : high + 1].min(), self.size[low : high + 1].max())
                for low, high in zip(
                    self._spans[self.first_rating, 0],
                    self._spans[self.first_rating + self.counts[:, 2] - 1, 1],
                )
            ]
        )
        # Banks under a three-hundredth of the largest do nothing, and would thin out the search.
        self._size_range[:, 0] = np.maximum(
            self._size_range[:, 0], self._size_range[:, 1] - np.log(300)
        )

    def nearest(self, rating: Array, size: Array) -> Array:
        """Return the bank of each rating that is nearest a size."""
        first, last = self._spans[rating, 0], self._spans[rating, 1]
        above = np.searchsorted(self._keys, 100 * rating + size).clip(first, last)
        below = (above - 1).clip(first, last)
        return np.where(
            np.abs(self.size[below] - size) < np.abs(self.size[above] - size), below, above
        )

    def decode(self, slots: Array, genes: Array) -> Array:
        """Return candidates from genes between 0 and 1, as [..., branch, 4]."""
        picks = (genes[..., :3] * self.counts[slots]).astype(int).clip(0, self.counts[slots] - 1)
        low, high = np.moveaxis(self._size_range[slots], -1, 0)
        unit = self.nearest(
            self.first_rating[slots] + picks[..., 2], low + genes[..., 3] * (high - low)
        )
        return np.stack(
            [np.broadcast_to(slots, unit.shape), picks[..., 0], picks[..., 1], unit], axis=-1
        )

    def encode(self, candidate: Array) -> Array:
        slots, unit = candidate[:, 0], candidate[:, 3]
        picks = np.column_stack([candidate[:, 1:3], self.rating[unit] - self.first_rating[slots]])
        low, high = self._size_range[slots].T
        size = (self.size[unit] - low) / np.maximum(high - low, 1e-9)
        return np.column_stack([(picks + 0.5) / self.counts[slots], size.clip(0, 1)])

    def nudged(self, branch: Array) -> Array:
        """Return a branch with its tuning or its size changed a little."""
        slot, tuning, q, unit = branch.tolist()
        near = _every(slot, self._beside(tuning, slot, 0), [q], self._sizes(unit, 1))
        return np.concatenate([near, _every(slot, [tuning], [q], self.resized(unit, _STRIDES))])

    def resized(self, units: Array | int, strides: Array) -> Array:
        """Return the banks of the same rated voltage that are nearest these changes of size."""
        return self.nearest(
            self.rating[units] + np.zeros(strides.shape, dtype=int), self.size[units] + strides
        )

    def neighbours(self, branch: Array) -> Array:
        """Return a branch with another tuning, q or size, or with a nearby rated voltage."""
        slot, tuning, q, unit = branch.tolist()
        tunings, qs = self._beside(tuning, slot, 0), self._beside(q, slot, 1)
        ratings = self._ratings(slot, unit, 2)
        alike = self.nearest(ratings, np.full(len(ratings), self.size[unit])).tolist()
        rerated = [size for centre in alike for size in self._sizes(centre, 1)]
        return np.concatenate(
            [_every(slot, tunings, qs, self._sizes(unit, 2)), _every(slot, tunings, [q], rerated)]
        )

    def sweep(self, branch: Array, most_kvar: float, wide: bool) -> Array:
        """Return every tuning of its slot with many banks. Unless ``wide``, they are near its own."""
        slot, _, q, unit = branch.tolist()
        ratings = self._ratings(slot, unit, len(self._spans) if wide else _SWEPT_RATINGS)
        units = np.arange(self._spans[ratings[0], 0], self._spans[ratings[-1], 1] + 1)
        apart = np.abs(self.size[units] - self.size[unit])
        units = units[
            (self.kvar[units] <= most_kvar) & (apart <= (_WIDE_SWEEP if wide else _SWEEP))
        ]
        # Of banks that differ by very little, one stands for all. Its neighbours are tried later.
        alike = 1000 * self.rating[units] + np.round(
            self.size[units] / (_ALIKE if wide else _NEARLY_ALIKE)
        )
        units = np.union1d(units[np.unique(alike, return_index=True)[1]], unit)
        return _every(slot, range(self.counts[slot, 0]), [q], units)

    def _beside(self, index: int, slot: int, axis: int) -> range:
        return range(max(index - 1, 0), min(index + 2, self.counts[slot, axis]))

    def _sizes(self, unit: int, reach: int) -> range:
        first, last = self._spans[self.rating[unit]].tolist()
        return range(max(unit - reach, first), min(unit + reach, last) + 1)

    def _ratings(self, slot: int, unit: int, reach: int) -> Array:
        first, own = self.first_rating[slot], self.rating[unit]
        return np.arange(
            max(own - reach, first), min(own + reach + 1, first + self.counts[slot, 2])
        )

    def banks(self, candidates: Array) -> Candidates:
        """Return the arrays of many candidates, which are given as [candidate, branch, 4]."""
        slot, tuning, q, unit = np.ascontiguousarray(candidates.T)
        place = self._slot_places[slot]
        return Candidates(
            self._shapes,
            self._shape[slot, tuning, q],
            place,
            self.kvar[unit],
            self.rated_kv[unit],
            self._legs[place],
            self._parallel[unit],
        )

    def branches(self, candidate: Array) -> tuple[FilterBranch, ...]:
        branches = []
        for index, tuning, q, unit in candidate.tolist():
            slot = self.slots[index]
            shape, place = slot.shape(tuning, q), self.places[slot.place]
            branches.append(
                FilterBranch(
                    bus=place.bus,
                    type=slot.kind,
                    tuned_order=shape.order,
                    q=shape.q,
                    units=self.units[unit],
                    second_order=shape.second_order,
                    replaces=slot.replaces,
                    neutral=slot.neutral,
                    zero_order=shape.zero_order,
                    phases=place.phases,
                )
            )
        return tuple(branches)
