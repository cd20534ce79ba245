"""The columns that name nodes and terminals, which the studies' tables share."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from harmonix.base.arrays import Array, ratio
from harmonix.base.errors import Note
from harmonix.base.tables import Table
from harmonix.case.model import Case, Scenario, warnings_of
from harmonix.network.network import Network
from harmonix.studies.solution import Fundamental, Penetration


def node_columns(network: Network, nodes: Any = slice(None)) -> dict[str, Any]:
    """Return the columns that name nodes, shaped [node, 1] to broadcast against orders."""
    return {
        "scenario": network.scenario.name,
        "bus": network.bus_names[network.node_bus[nodes], None],
        "phase": network.node_phase[nodes, None],
    }


def element_columns(network: Network, owners: Array) -> dict[str, Any]:
    names = np.array([(section, name) for section, name, _ in network.elements], dtype=object)[
        owners
    ]
    return {"scenario": network.scenario.name, "section": names[:, :1], "element": names[:, 1:]}


def terminal_columns(network: Network, terminals: Any = slice(None)) -> dict[str, Any]:
    owners, nodes = network.terminals
    return element_columns(network, owners[terminals]) | node_columns(network, nodes[terminals])


def degrees(phasors: Array) -> Array:
    return np.degrees(np.angle(phasors + 0.0))  # adding zero turns -0.0, at 180 degrees, into 0.0


def angles(solution: Fundamental | Penetration, phasors: Array, first: int = 1) -> Array:
    """Return the angles in degrees.

    A sum by size has none, so only the columns before ``first`` keep theirs.
    """
    values = degrees(phasors)
    if isinstance(solution, Penetration) and not solution.by_phasor:
        values[:, first:] = np.nan
    return values


def voltage_table(solution: Fundamental | Penetration) -> Table:
    network, size = solution.network, np.abs(solution.volts)
    return Table(
        **node_columns(network),
        order=solution.orders,
        v_volt=size,
        angle_deg=angles(solution, solution.volts),
        v_pu=size / network.nominal_volts[:, None],
        percent_of_fundamental=100 * ratio(size, size[:, :1]),
    )


def locus_notes(scenario: Scenario, results: str) -> list[Note]:
    """Return warnings for results of one state, which cannot follow a locus or the power bins."""
    binned = tuple(
        f"generators.{name}"
        for name, generator in scenario.sections["generators"].items()
        if len(generator.power_bins) > 1
    )
    text = f"{results} use the bin nearest 100 %, or power_pct. check takes the worst bin."
    notes = [Note("warning", "one_bin", text, elements=binned)] if binned else []
    text = (
        f"{results} use its own impedance, and not its impedance_locus. "
        "check takes the worst of the locus."
    )
    return notes + [
        Note("warning", "locus_ignored", text, elements=(f"sources.{name}",))
        for name, source in scenario.sections["sources"].items()
        if source.impedance_locus and source.in_service
    ]


def _each_once(notes: Iterable[Note]) -> list[Note]:
    """Return the notes without repeats, joining those that say the same of overlapping lists.

    Each scenario lists the elements that run in it, so its list is often a part of another's.
    """
    every = list(dict.fromkeys(notes))
    alike: dict[Note, list[Note]] = defaultdict(list)
    for note in every:
        if note.elements:
            alike[replace(note, elements=())].append(note)
    joined: dict[Note, Note] = {}
    for said, group in alike.items():
        names = [name for note in group for name in note.elements]
        if len(distinct := tuple(dict.fromkeys(names))) < len(names):
            joined |= dict.fromkeys(group, replace(said, elements=distinct))
    return list(dict.fromkeys(joined.get(note, note) for note in every))


def all_notes(case: Case, *groups: Iterable[Note]) -> tuple[Note, ...]:
    """Return the case's notes and these, each once, with the warnings first."""
    notes = _each_once([*warnings_of(case), *(note for group in groups for note in group)])
    if len(case.scenarios) > 1:
        # Without its name, a note about the base scenario would be read as true of them all.
        notes = [replace(note, names_base=True) if note.scenario else note for note in notes]
    return tuple(sorted(notes, key=lambda note: note.kind != "warning"))
