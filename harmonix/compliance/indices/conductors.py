"""What harmonics do to cables, neutrals and rotating machines."""

from collections.abc import Iterator

import numpy as np

from harmonix.base.arrays import SEQUENCES, Array, ratio, rss
from harmonix.base.tables import Table
from harmonix.compliance.metering.gauges import line_gauges
from harmonix.compliance.metering.posts import machine_posts
from harmonix.criteria.criterion import within
from harmonix.elements.common.rotating import Rotating
from harmonix.elements.lines.line import Line
from harmonix.studies.solution import Penetration

_CABLE_COLUMNS = (
    "scenario location fundamental_amp rms_amp loading_pct neutral_amp neutral_loading_pct "
    "fundamental_loss_kw harmonic_loss_kw"
)


def cables(solution: Penetration) -> Table:
    network, (volts, amps), rows = solution.network, solution.parts, []
    for owner, (_, _, line) in enumerate(network.elements):
        if isinstance(line, Line) and line.in_service:
            phases, neutral = line_gauges(network, owner)
            sizes, ends = phases.sizes(solution), neutral.rows
            rms_amps, neutral_amps = rss(sizes).max(initial=0), rss(neutral.sizes(solution)).max()
            watts = (volts[network.terminals[1][ends]] * amps[ends].conj()).real.sum(axis=0)
            # A loss goes with the square of a current, so its root is what adds across sources.
            lost_kw = solution.summed(np.sqrt(watts.clip(0))) ** 2 / 1e3
            rows.append(
                (
                    network.scenario.name,
                    network.label(owner),
                    sizes[:, 0].max(initial=0),
                    rms_amps,
                    100 * rms_amps / (line.rated_a or np.nan),
                    neutral_amps,
                    100 * neutral_amps / (line.neutral_amps or np.nan),
                    lost_kw[0],
                    lost_kw[1:].sum(),
                )
            )
    return Table.from_rows(_CABLE_COLUMNS, rows)


def _rotating(solution: Penetration) -> Iterator[tuple[int, Rotating, Array]]:
    """Each live machine, with its currents as [phase, order, part]."""
    network = solution.network
    for owner, (_, _, one) in enumerate(network.elements):
        if (
            isinstance(one, Rotating)
            and one.in_service
            and len(nodes := network.phase_nodes(one.bus)) == 3
        ):
            yield owner, one, solution.parts[1][network.terminals_of(owner, nodes)]


def machines(solution: Penetration) -> Table:
    network, rows = solution.network, []
    for owner, one, amps in _rotating(solution):
        gauge, criterion = next(machine_posts(network, owner, one, solution.orders))
        (level,) = criterion.levels(gauge.sizes(solution))
        hvf, limit, sizes = level.values[0] / 100, level.limits[0] / 100, solution.summed(amps)
        thd_pct = 100 * ratio(rss(sizes[:, 1:]).max(), sizes[:, 0].max())
        verdict = "pass" if within(hvf, limit) else "fail"
        rows.append((network.scenario.name, criterion.location, hvf, limit, verdict, thd_pct))
    return Table.from_rows("scenario location hvf limit verdict current_thd_pct", rows)


def rotor_harmonics(solution: Penetration) -> Table:
    """IEEE 519-1992 Table 6.1: a forward order h reaches the rotor as h - 1, a backward one as h + 1."""
    scenario, rows = solution.network.scenario, []
    for owner, _, amps in _rotating(solution):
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
                    solution.network.label(owner),
                    order,
                    order * scenario.settings.actual_hz,
                    *pair,
                    sum(pair),
                )
            )
    return Table.from_rows(
        "scenario location rotor_order frequency_hz backward_amp forward_amp peak_sum_amp", rows
    )
