"""Chooses among the buses at which one bank could go."""

from collections.abc import Sequence
from typing import Any

from harmonix.design.appraiser import Appraiser
from harmonix.design.option import Option
from harmonix.design.plant import Plant
from harmonix.design.search.banks.search import BankDesign, BankSearch

_HELPS = 0.9  # a bank that leaves more than this of the worst usage does next to nothing


def likeliest_searches(
    appraiser: Appraiser,
    plant: Plant,
    base: Option,
    bus: str | None,
    convert: Sequence[str],
    **how: Any,
) -> list[BankSearch]:
    """Return a search at each bus that is worth trying, from the one at which a bank seems cheapest.

    If no bus could meet every limit, it is the one that comes nearest.
    """
    if bus := bus or (plant.existing_units(convert[0])[0] if convert else None):
        return [BankSearch(appraiser, plant, [bus], convert, **how)]
    searches = [BankSearch(appraiser, plant, [bus], **how) for bus in plant.likely_buses()]
    hopeful = [search for search in searches if not search.beyond_reach(base)]
    if hopeful[1:] and searches[0].method == "search":
        hopeful.sort(key=BankSearch.screened)
    return hopeful or [min(searches, key=lambda search: search.beyond_reach(base))]


def best_of(tried: Sequence[BankDesign]) -> BankDesign:
    """A bank at a bus where it does nothing breaks no bound, and so must not count as the closest."""
    untreated = max(finding.usage for finding in tried[0].search.plant.before.findings)
    helpful = [one for one in tried[1:] if one.passed or one.found.worst < _HELPS * untreated]
    return min([tried[0], *helpful], key=lambda one: (not one.passed, one.found.rank))
