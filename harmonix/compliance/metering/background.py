"""The distortion that a PCC has before its site is connected, which decides the headroom."""

from collections import defaultdict
from collections.abc import Sequence

from harmonix.base.errors import NoSolutionError
from harmonix.case.model import Scenario
from harmonix.compliance.metering.gauges import bus_gauge
from harmonix.compliance.metering.locus import source_ports, worst_sizes
from harmonix.compliance.states.bins import power_bins
from harmonix.compliance.states.state import State, locus_sources
from harmonix.elements.common.element import Element
from harmonix.studies.solution import solve_penetration


def levels_without(
    scenario: Scenario, site: Sequence[tuple[str, str]], bus: str
) -> tuple[tuple[float, float], ...] | None:
    """Return the background in percent of the fundamental by order, or None if the bus is dead.

    Each order is at the worst of any locus and power bin.
    """
    off: dict[str, dict[str, Element]] = defaultdict(dict)
    for section, name in site:
        off[section][name] = scenario.sections[section][name].replace(in_service=False)
    rest, levels = scenario.changed(off), dict[float, float]()
    for bins in power_bins(rest):
        try:
            solution = solve_penetration(State(rest, bins=bins).scenario)
        except NoSolutionError as error:
            raise NoSolutionError(
                f"without the site, for the headroom of its allocation: {error}"
            ) from None
        if not len((gauge := bus_gauge(solution.network, bus)).rows):
            return None
        sizes = worst_sizes(solution, source_ports(solution, locus_sources(scenario)), gauge)
        percent = (100 * sizes[:, 1:] / sizes[:, :1]).max(axis=0)
        for order, own_pct in zip(solution.harmonic_orders.tolist(), percent.tolist()):
            levels[order] = max(own_pct, levels.get(order, 0))
    return tuple(levels.items())
