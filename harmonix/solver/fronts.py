"""The order in which a dense mesh is eliminated: minimum degree, in blocks of unknowns.

A front is a block of pivots with its border, the later unknowns that they touch. It is held as a dense
matrix. What elimination leaves on the border is added to one later front, its parent.
"""

import heapq
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from harmonix.base.arrays import Array
from harmonix.solver.pattern import Pattern

# Inverting a larger block of pivots is slower than the matrix products that replace it.
_MOST_PIVOTS = 48


class Front(NamedTuple):
    """A block of pivots with its border, and its place in the tree of fronts."""

    pivots: Array
    border: Array
    entries: Array  # those of the pattern that lie in a pivot's row or column
    rows: Array  # where they stand in the front
    columns: Array
    parent: int  # -1 if it has no border
    in_parent: Array  # where its border stands in the parent


class _Block(NamedTuple):
    pivots: list[int]
    border: Array


def _as_bits(members: Array, size: int) -> int:
    flags = np.zeros(size, dtype=bool)
    flags[members] = True
    return int.from_bytes(np.packbits(flags, bitorder="little").tobytes(), "little")


def _members(bits: int, size: int) -> Array:
    packed = np.frombuffer(bits.to_bytes(size // 8 + 1, "little"), dtype=np.uint8)
    return np.flatnonzero(np.unpackbits(packed, bitorder="little"))


def _reaches(pattern: Pattern, groups: Array) -> list[int]:
    """Return each unknown's group and all that the group touches, as the bits of an integer."""
    of_entry = groups[pattern.columns]
    by_group = np.argsort(of_entry, kind="stable")
    rows = np.split(pattern.rows[by_group], np.cumsum(np.bincount(of_entry))[:-1])
    touched = [_as_bits(members, pattern.size) for members in rows]
    # An unknown that touches one member of a group is taken to touch them all.
    for group in np.flatnonzero(np.bincount(groups) > 1).tolist():
        whole = _as_bits(np.flatnonzero(groups == group), pattern.size)
        for other in np.unique(groups[rows[group]]).tolist():
            touched[other] |= whole
    return [touched[group] | 1 << unknown for unknown, group in enumerate(groups.tolist())]


def _minimum_degree(pattern: Pattern, groups: Array) -> Iterator[_Block]:
    """Take the unknown with the fewest neighbours, and with it those that have no others."""
    size, reach = pattern.size, _reaches(pattern, groups)
    degree = [bits.bit_count() for bits in reach]
    queue = sorted(zip(degree, range(size)))
    while queue:
        count, unknown = heapq.heappop(queue)
        if count != degree[unknown]:
            continue
        clique = reach[unknown]
        pivots = [k for k in _members(clique, size).tolist() if reach[k] | clique == clique]
        gone = sum(1 << k for k in pivots)
        for k in pivots:
            reach[k] = degree[k] = 0
        border = _members(clique ^ gone, size)
        for k in border.tolist():
            reach[k] = (reach[k] | clique) ^ gone
            degree[k] = reach[k].bit_count()
            heapq.heappush(queue, (degree[k], k))
        yield _Block(pivots, border)


def _cost_ns(pivots: int, border: int) -> float:
    """Estimate a front's time at one frequency, from its calls, copies, inverse and matrix products."""
    size = pivots + border
    products = 0.25 * (size**3 - border**3) / 3
    return 8000 + 8 * size**2 + pivots * min(pivots, _MOST_PIVOTS) ** 2 + products


def _merged(blocks: list[_Block], size: int) -> list[_Block]:
    """Join a block to its parent where the zeros that this adds cost less than a front does.

    Each block that is left comes straight after its descendants, so few borders wait at a time.
    """
    block_of = np.empty(size, dtype=int)
    for index, block in enumerate(blocks):
        block_of[block.pivots] = index
    children: list[list[int]] = [[] for _ in blocks]
    roots = []
    for index, (pivots, border) in enumerate(blocks):
        offered, children[index] = children[index], []
        for child in sorted(offered, key=lambda k: -len(blocks[k].border)):
            more, beyond = blocks[child]
            count = len(pivots) + len(more)
            apart = _cost_ns(len(pivots), len(border)) + _cost_ns(len(more), len(beyond))
            if _cost_ns(count, len(border)) < apart:
                pivots += more
                children[index] += children[child]
            else:
                children[index].append(child)
        if len(border):
            children[block_of[border].min()].append(index)
        else:
            roots.append(index)
    downwards, waiting = [], roots
    while waiting:
        downwards.append(waiting.pop())
        waiting += children[downwards[-1]]
    return [blocks[index] for index in reversed(downwards)]


def _panels(block: _Block, groups: Array) -> Iterator[_Block]:
    """Cut a block between groups, and yield it as a chain of smaller blocks."""
    pivots = np.array(block.pivots)[np.argsort(groups[block.pivots], kind="stable")]
    while len(pivots) > _MOST_PIVOTS:
        width = len(pivots) // math.ceil(len(pivots) / _MOST_PIVOTS)
        cut = np.searchsorted(groups[pivots], groups[pivots[width - 1]], side="right")
        panel, pivots = pivots[:cut], pivots[cut:]
        yield _Block(panel.tolist(), np.append(pivots, block.border))
    if len(pivots):
        yield _Block(pivots.tolist(), block.border)


def fronts(pattern: Pattern, groups: Array) -> list[Front]:
    """Return the fronts of a symmetric pattern. Unknowns with the same label in ``groups`` share one."""
    blocks = _merged(list(_minimum_degree(pattern, groups)), pattern.size)
    blocks = [panel for block in blocks for panel in _panels(block, groups)]
    order = np.concatenate([block.pivots for block in blocks])
    place = np.argsort(order)
    front_of = np.repeat(np.arange(len(blocks)), [len(block.pivots) for block in blocks])[place]
    owners = np.minimum(front_of[pattern.rows], front_of[pattern.columns])
    entries = np.split(np.argsort(owners, kind="stable"), np.cumsum(np.bincount(owners))[:-1])
    # With the border in the order of elimination, a front's unknowns can be found by bisection.
    places = [np.append(place[pivots], np.sort(place[border])) for pivots, border in blocks]
    tree = []
    for block, positions, held in zip(blocks, places, entries, strict=True):
        pivots, border = np.split(order[positions], [len(block.pivots)])
        rows, columns = (
            np.searchsorted(positions, place[side[held]])
            for side in (pattern.rows, pattern.columns)
        )
        parent = int(front_of[border[0]]) if len(border) else -1
        in_parent = np.searchsorted(places[parent], place[border])
        tree.append(Front(pivots, border, held, rows, columns, parent, in_parent))
    return tree
