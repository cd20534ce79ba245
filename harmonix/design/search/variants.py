"""The search among the variants of a remedy, which are few enough to solve each at nominal values."""

from collections.abc import Iterable

from harmonix.base.errors import InputError
from harmonix.case.model import text_of
from harmonix.design.accept import Ground
from harmonix.design.appraiser import Appraiser
from harmonix.design.option import Option, refused
from harmonix.design.remedies.remedy import Purchase, Variant
from harmonix.design.search.loop import Candidate, Search

# Converters may draw less once they respond, so a variant this far over a limit is still judged.
_IN_DOUBT = 1.25
_AS_NEAR = 1.05  # variants within this ratio of the least usage count as equally near


def estimated(appraiser: Appraiser, variant: Variant) -> Option:
    try:
        return appraiser.at_nominal(variant.case(), direct=True).portable()
    except InputError as error:
        words = f"{variant.action} {variant.element}"
        return refused(appraiser.scope.case, [Purchase(variant.kind, words)], error)


class VariantSearch(Search):
    def __init__(self, appraiser: Appraiser, variants: Iterable[Variant]) -> None:
        super().__init__(appraiser)
        options = (estimated(appraiser, variant) for variant in variants)
        distinct = {(text_of(one.case), one.description): one for one in options if one.purchases}
        self.estimates = sorted(distinct.values(), key=_preference)
        self._doubt = _IN_DOUBT if appraiser.drives_respond else 1.0
        self._judged: set[int] = set()

    def propose(self, margin_pct: float, ceiling: float) -> Candidate | None:
        for k, option in enumerate(self.estimates):
            is_near = 100 - option.margin_pct <= self._doubt * (100 - margin_pct)
            is_hopeless = option.against(Ground.BOUND) or (
                self._doubt == 1 and option.against(Ground.RATING)
            )
            if (
                k not in self._judged
                and is_near
                and not is_hopeless
                and option.cost.total < ceiling
            ):
                return Candidate(option.case, option.cost.total, k)
        return None

    def learn(self, candidate: Candidate, option: Option, caution: float) -> None:
        self._judged.add(candidate.detail)

    def closest(self) -> Option | None:
        """Return the cheapest of those that come nearest the limits."""
        if not (solved := [option for option in self.estimates if option.binding]):
            return next(iter(self.estimates), None)
        near = _AS_NEAR * max(min(100 - option.margin_pct for option in solved), 100 / _AS_NEAR)
        return next(option for option in solved if 100 - option.margin_pct <= near)


def _preference(option: Option) -> tuple[bool, float, float]:
    """Sort the cheapest first, and of equals the one with the best power factor."""
    if not option.binding:
        return True, 0, 0
    return False, round(option.cost.total, 6), -abs(option.least_pf) if option.operations else 0
