"""Stamps the elements of a network, except those that the last state of the plant has stamped.

Steps and corners change banks, which come late in the order of stamping. So the primitives of the
elements before the first that differs are copied.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from harmonix.elements.common.element import Element
from harmonix.elements.common.primitives import Builder
from harmonix.network.numbering import LARGEST_REMEMBERED, Numbering


class _Stamped(NamedTuple):
    records: list[object]  # the buses, the spectra and then the elements
    collections: list[list[Any]]  # a copy of the builder's
    counts: list[list[int]]  # the length of each collection before each element, and at the end


def stamp_all(net: Builder, elements: Sequence[Element], numbering: Numbering) -> None:
    """Add the primitives of every element that is in service."""
    site = net.site
    if max(len(elements), len(numbering.bus_names)) > LARGEST_REMEMBERED:
        for net.owner, element in enumerate(elements):
            if element.in_service:
                element.stamp(net)
        return
    spectra = site.sections["spectra"]
    shared = [*site.sections["buses"].values(), *spectra.values()]
    latest = _latest(numbering, site.frequency_hz, site.frequency_pu, site.max_order, *spectra)
    collections, counts = net.collections, [[0] * len(net.collections)]
    if latest:
        (known,) = latest
        same = _leading_alike(known.records, [*shared, *elements]) - len(shared)
        counts = known.counts[: max(same, 0) + 1]
        for collection, stamped, count in zip(collections, known.collections, counts[-1]):
            collection += stamped[:count]
    for net.owner in range(len(counts) - 1, len(elements)):
        if elements[net.owner].in_service:
            elements[net.owner].stamp(net)
        counts.append(list(map(len, collections)))
    latest[:] = [
        _Stamped([*shared, *elements], [collection.copy() for collection in collections], counts)
    ]


@lru_cache(maxsize=8)
def _latest(*conditions: object) -> list[_Stamped]:
    """Return a place for the last network that was stamped under these conditions."""
    return []


def _leading_alike(known: Sequence[object], records: Sequence[object]) -> int:
    for place, (old, new) in enumerate(zip(known, records)):
        if old is not new or getattr(new, "depends_on_others", False):
            return place
    return len(records)
