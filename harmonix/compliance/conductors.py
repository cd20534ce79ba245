"""What harmonics do to cables, neutrals and rotating machines."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from harmonix.base.arrays import SEQUENCES, SQRT3, Array, ratio, rss
from harmonix.base.tables import Table
from harmonix.studies.solution import Penetration

# NEMA MG 1 derates a motor above this harmonic voltage factor.
HVF_LIMIT = 0.03


def cables(solution: Penetration) -> Table:
    """Without a neutral conductor in the model, the neutral is taken to carry the whole residual."""
    network, (volts, amps) = solution.network, solution.parts
    owners, nodes = network.terminals
    lines: dict[int, Any] = {
        k: one
        for k, (section, _, one) in enumerate(network.elements)
        if section == "lines" and one.in_service
    }
    rows = np.flatnonzero(np.isin(owners, list(lines)))
    owners, nodes, amps = owners[rows], nodes[rows], amps[rows]
    starts = np.flatnonzero(np.diff(owners, prepend=-1))
    ends = np.flatnonzero(
        np.diff(owners * network.node_count + network.node_bus[nodes], prepend=-1)
    )
    first_ends, phase = np.searchsorted(ends, starts), network.is_phase[nodes]
    rms = rss(solution.summed(amps))
    residual = rss(solution.summed(np.add.reduceat(amps * phase[:, None, None], ends)))
    explicit = np.logical_or.reduceat(~phase, starts)
    neutral = np.where(
        explicit,
        np.maximum.reduceat(rms * ~phase, starts),
        np.maximum.reduceat(residual, first_ends),
    )
    # A loss goes with the square of a current, so its root is what adds across sources.
    lost = np.add.reduceat((volts[nodes] * amps.conj()).real, starts)
    lost_kw = solution.summed(np.sqrt(lost.clip(0))) ** 2 / 1e3
    rated = np.array(
        [(one.rated_a, one.neutral_rated_a or one.rated_a) for one in lines.values()], dtype=float
    ).reshape(-1, 2)
    largest = np.maximum.reduceat(rms * phase, starts)
    return Table(
        scenario=network.scenario.name,
        location=[network.label(owner) for owner in lines],
        fundamental_amp=np.maximum.reduceat(np.abs(amps[:, 0, 0]) * phase, starts),
        rms_amp=largest,
        loading_pct=100 * largest / rated[:, 0],
        neutral_amp=neutral,
        neutral_loading_pct=100 * neutral / rated[:, 1],
        fundamental_loss_kw=lost_kw[:, 0],
        harmonic_loss_kw=lost_kw[:, 1:].sum(axis=1),
    )


def _rotating(solution: Penetration) -> Iterator[tuple[str, Any, Array, Array]]:
    """Each live machine, with its voltages and currents as [phase, order, part]."""
    network, (volts, amps) = solution.network, solution.parts
    one: Any
    for owner, (section, _, one) in enumerate(network.elements):
        if (
            section in ("motors", "machines")
            and one.in_service
            and len(nodes := network.phase_nodes(one.bus)) == 3
        ):
            yield network.label(owner), one, volts[nodes], amps[network.terminals_of(owner, nodes)]


def machines(solution: Penetration) -> Table:
    """The harmonic voltage factor is √Σ(V_h²/h) of the line voltages, per unit of rated."""
    scenario, orders, rows = solution.network.scenario, solution.orders, []
    for location, one, volts, amps in _rotating(solution):
        rated = 1e3 * (getattr(one, "rated_kv", None) or scenario.site.bus(one.bus).kv) / SQRT3
        between = solution.summed(volts - np.roll(volts, 1, axis=0)) / SQRT3 / rated
        hvf, sizes = rss(between[:, 1:] / np.sqrt(orders[1:])).max(), solution.summed(amps)
        thd = 100 * ratio(rss(sizes[:, 1:]).max(), sizes[:, 0].max())
        rows.append(
            (scenario.name, location, hvf, HVF_LIMIT, "pass" if hvf <= HVF_LIMIT else "fail", thd)
        )
    return Table.from_rows("scenario location hvf limit verdict current_thd_pct", rows)


def rotor_harmonics(solution: Penetration) -> Table:
    """IEEE 519-1992 Table 6.1: a forward order h reaches the rotor as h - 1, a backward one as h + 1."""
    scenario, rows = solution.network.scenario, []
    for location, _, _, amps in _rotating(solution):
        pairs: dict[float, list[float]] = {}
        for side, (name, turn) in enumerate((("negative", 1), ("positive", -1))):
            sizes = solution.summed(np.tensordot(SEQUENCES[name].conj() / 3, amps, 1))
            for order, size in zip(solution.orders.tolist(), sizes.tolist()):
                if order + turn and size > 1e-6 * np.abs(amps).max():
                    pairs.setdefault(round(abs(order + turn), 9), [0.0, 0.0])[side] += size
        for order, pair in sorted(pairs.items()):
            rows.append(
                (
                    scenario.name,
                    location,
                    order,
                    order * scenario.site.frequency_hz,
                    *pair,
                    sum(pair),
                )
            )
    return Table.from_rows(
        "scenario location rotor_order frequency_hz backward_amp forward_amp peak_sum_amp", rows
    )
