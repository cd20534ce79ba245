"""A new bank should neither overload equipment nor worsen an overload that is there."""

from collections.abc import Collection, Iterable, Iterator

from harmonix.base.arrays import Array
from harmonix.case.model import scenarios_of, with_settings
from harmonix.compliance.findings import Finding, tightest_first
from harmonix.compliance.judge import Judge
from harmonix.compliance.metering.posts import Post, equipment_posts
from harmonix.compliance.states.state import State
from harmonix.compliance.verdict import Verdict
from harmonix.criteria.criterion import Criterion, Kind, Level
from harmonix.design.plant import Plant
from harmonix.network.network import Network

# An overload may grow by this much, since any bank moves the voltage. A search aims lower, so that
# the error of its reduced network cannot decide.
_NO_WORSE, _AIMED_AT = 1.01, 1.006
_NEAR_ITS_RATING, _MOST_WATCHED = 0.9, 30

Usages = dict[tuple[str, str, str], float]  # by scenario, location and quantity


def _key(finding: Finding) -> tuple[str, str, str]:
    return finding.scenario, finding.location, finding.quantity


def usages_of(findings: Iterable[Finding]) -> Usages:
    return {_key(finding): finding.usage for finding in reversed(_equipment(findings))}


def _equipment(findings: Iterable[Finding]) -> list[Finding]:
    return tightest_first(finding for finding in findings if finding.kind is Kind.EQUIPMENT)


def worsened(plant: Plant, after: Verdict) -> list[Finding]:
    """Return the overloads that a bank causes or adds to, in the scenarios as they are written."""
    return worse_than(usages_of(plant.before.rated), after)


def worse_than(before: Usages, after: Verdict) -> list[Finding]:
    return [
        finding
        for finding in _equipment(after.rated)
        if not finding.passes and finding.usage > _NO_WORSE * before.get(_key(finding), 0)
    ]


class _NoWorse(Criterion):
    """Equipment against its rating, or against the overload that it has already."""

    kind = Kind.EQUIPMENT

    def __init__(self, rated: Criterion, scenario: str, before: Usages) -> None:
        super().__init__(rated.location, rated.standard)
        self._rated, self._scenario, self._before = rated, scenario, before

    def levels(self, sizes: Array) -> Iterator[Level]:
        for level in self._rated.levels(sizes):
            before = self._before.get((self._scenario, self.location, level.quantity), 0)
            limits = level.limits * max(1, _AIMED_AT * before)
            yield level._replace(quantity="harmonic_overload", limits=limits)


def watched(
    plant: Plant, locations: Collection[str], network: Network, orders: Array
) -> list[Post]:
    """Return posts at these locations and at others near their rating. Full solutions see the rest."""
    scenario = network.scenario.name
    (written,) = scenarios_of(with_settings(plant.case, iterative=False), scenario)
    before = usages_of(Judge(plant.before.meters[scenario]).findings(State(written)))
    near = [location for (_, location, _), usage in before.items() if usage > _NEAR_ITS_RATING]
    chosen = list(dict.fromkeys([*locations, *near]))[:_MOST_WATCHED]
    return [
        Post(gauge, _NoWorse(rated, scenario, before))
        for gauge, rated in equipment_posts(network, orders)
        if rated.location in chosen
    ]
