"""A changed case, with what it buys, what it costs and what stands against it."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from harmonix.base.errors import Note
from harmonix.case.model import Case
from harmonix.compliance.findings import Finding
from harmonix.compliance.indices.parts import Loaded
from harmonix.compliance.solutions import Solutions
from harmonix.compliance.verdict import Verdict
from harmonix.criteria.criterion import Kind
from harmonix.design.accept import Ground, Objection
from harmonix.design.cost import Cost
from harmonix.design.operation import Operations
from harmonix.design.remedies import KINDS, banks
from harmonix.design.remedies.remedy import Change, Purchase

_NO_LOAD_KVA = 1e-6
_LEADING_SHARE = 0.01  # of its kVA, that a load must deliver as kvar to count as leading


class Solved(NamedTuple):
    """What explaining an option needs."""

    verdict: Verdict
    change: Change
    duties: Sequence[Loaded]  # of the new banks in every state, with the background allowed for


class Option(NamedTuple):
    case: Case  # as it would be saved
    purchases: tuple[Purchase, ...]
    objections: Sequence[Objection]
    cost: Cost = Cost(math.nan)
    findings: Sequence[Finding] = ()  # also of the equipment that is not judged
    for_background: Sequence[Finding] = ()  # the duty of new banks, with the background allowed for
    operations: Operations = {}  # noqa: RUF012
    network_loss_kw: float = math.nan
    thd_pct: Mapping[str, float] = {}  # of each bus, at nominal values
    notes: tuple[Note, ...] = ()
    is_confirmed: bool = False  # it was judged at every step and corner
    solved: Solved | None = None

    @property
    def passed(self) -> bool:
        return self.is_confirmed and not self.objections

    @property
    def reason(self) -> str:
        return self.objections[0].text if self.objections else ""

    def against(self, *grounds: Ground) -> list[Objection]:
        return [objection for objection in self.objections if objection.ground in grounds]

    @property
    def kinds(self) -> tuple[str, ...]:
        used = {purchase.kind for purchase in self.purchases}
        return tuple(kind for kind in KINDS if kind in used)

    @property
    def has_bank(self) -> bool:
        return not set(self.kinds).isdisjoint(banks.KINDS)

    @property
    def description(self) -> str:
        return "; ".join(purchase.description for purchase in self.purchases) or "the case as it is"

    @property
    def binding(self) -> Finding | None:
        """Return the limit that leaves least margin. A bank's duty is always near, and counts if it fails."""
        counted = (f for f in self.findings if f.decides and not (f.kind is Kind.DUTY and f.passes))
        return max(counted, key=lambda finding: finding.usage, default=None)

    @property
    def margin_pct(self) -> float:
        return 100 * (1 - binding.usage) if (binding := self.binding) else math.nan

    def has_margin(self, margin_pct: float, least_pct: float) -> bool:
        """Say whether it passes, with this margin if that is wider than the least."""
        return self.passed and (margin_pct <= least_pct or self.margin_pct >= margin_pct)

    @property
    def least_pf(self) -> float:
        """Return the lowest power factor at any PCC, which is negative if it leads."""
        flows = (kva for operation in self.operations.values() for kva in operation.kva.values())
        along_the_power = (
            kva if kva.real >= 0 else -kva for kva in flows if abs(kva) > _NO_LOAD_KVA
        )
        pfs = [
            math.copysign(kva.real / abs(kva), kva.imag + _LEADING_SHARE * abs(kva))
            for kva in along_the_power
        ]
        return min(pfs, key=abs, default=math.nan)

    def portable(self) -> "Option":
        """Return a copy that is small enough to send to another process, which can solve it again."""
        if self.solved is None:
            return self
        verdict, change, _ = self.solved
        unsolved = replace(verdict, written=Solutions(verdict.written.states))
        return self._replace(
            solved=Solved(unsolved, Change(change.before, change.after, (), ()), ())
        )


def refused(case: Case, purchases: Iterable[Purchase], reason: object) -> Option:
    """Return an option that fails without a verdict."""
    return Option(case, tuple(purchases), [Objection(Ground.UNSOLVED, str(reason).rstrip("."))])
