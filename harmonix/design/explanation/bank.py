"""A bank that has been judged, with what its tables and its advice need."""

from functools import cached_property

from harmonix.base.errors import NoSolutionError
from harmonix.compliance.assessment import assess
from harmonix.compliance.verdict import Verdict
from harmonix.design.branch import named
from harmonix.design.explanation.conclusion import with_least_change
from harmonix.design.search.banks.search import BankDesign


class JudgedBank:
    def __init__(self, design: BankDesign) -> None:
        self.search, self.found = search, found = design.search, design.found
        self.plant, self.appraiser = search.plant, search.appraiser
        judged = search.judged(found).option
        assert judged is not None
        self.option = with_least_change(self.appraiser, search.case_with(found), judged)
        if judged.solved is None or self.option.solved is None:
            raise NoSolutionError(f"with the closest filter bank, {judged.reason}.")
        self.robust, _, self.duties = self.option.solved
        self.change = judged.solved.change  # by which it was costed
        self.branches, self.places = named(self.plant.case, found.branches), search.space.places
        self.closed = dict(zip(self.branches, search.closed(found)))
        self.estimate = search.estimate(found)

    @cached_property
    def nominal(self) -> Verdict:
        return assess(self.robust.case, self.plant.scope.plan)

    @cached_property
    def before(self) -> Verdict:
        return assess(self.plant.case, self.plant.scope.plan)
