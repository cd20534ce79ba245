"""What harmonics do to cables, neutrals and rotating machines."""

from collections import defaultdict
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
    """Tabulate the currents, loading and losses of each line."""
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
    """Yield each live machine, with its currents as [phase, order, part]."""
    network = solution.network
    for owner, (_, _, machine) in enumerate(network.elements):
        if (
            isinstance(machine, Rotating)
            and machine.in_service
            and len(nodes := network.phase_nodes(machine.bus)) == 3
        ):
            yield owner, machine, solution.parts[1][network.terminals_of(owner, nodes)]


def machines(solution: Penetration) -> Table:
    """Tabulate each machine's harmonic voltage factor and the THD of its current."""
    network, rows = solution.network, []
    for owner, machine, amps in _rotating(solution):
        gauge, criterion = next(machine_posts(network, owner, machine, solution.orders))
        (level,) = criterion.levels(gauge.sizes(solution))
        hvf, limit, sizes = level.values[0] / 100, level.limits[0] / 100, solution.summed(amps)
        thd_pct = 100 * ratio(rss(sizes[:, 1:]).max(), sizes[:, 0].max())
        verdict = "pass" if within(hvf, limit) else "fail"
        rows.append((network.scenario.name, criterion.location, hvf, limit, verdict, thd_pct))
    return Table.from_rows("scenario location hvf limit verdict current_thd_pct", rows)


def _rotor_amps(
    solution: Penetration, amps: Array, sequence: str, shift: int
) -> dict[float, float]:
    """Return the stator currents of one sequence, by the order at which the rotor sees them."""
    sizes = solution.summed(np.tensordot(SEQUENCES[sequence].conj() / 3, amps, 1))
    noise_amps = 1e-6 * np.abs(amps).max()
    by_order: dict[float, float] = defaultdict(float)
    for order, size in zip(solution.orders.tolist(), sizes.tolist()):
        if order + shift and size > noise_amps:
            by_order[round(abs(order + shift), 9)] += size
    return by_order


def rotor_harmonics(solution: Penetration) -> Table:
    """Tabulate the currents in each machine's rotor, after IEEE 519-1992 Table 6.1.

    A forward order h reaches the rotor as h - 1, and a backward one as h + 1.
    """
    scenario, rows = solution.network.scenario, []
    for owner, _, amps in _rotating(solution):
        backward = _rotor_amps(solution, amps, "negative", 1)
        forward = _rotor_amps(solution, amps, "positive", -1)
        place = scenario.name, solution.network.label(owner)
        for order in sorted(backward.keys() | forward.keys()):
            pair = backward.get(order, 0.0), forward.get(order, 0.0)
            rows.append((*place, order, order * scenario.settings.actual_hz, *pair, sum(pair)))
    return Table.from_rows(
        "scenario location rotor_order frequency_hz backward_amp forward_amp peak_sum_amp", rows
    )
