"""Options in tables and in words: what each costs, and what a user should know before choosing it."""

import math
from collections.abc import Iterator, Sequence

from harmonix.base.errors import listed
from harmonix.base.tables import Table
from harmonix.case.model import entries_of
from harmonix.compliance.findings import in_words, tightest_first
from harmonix.criteria.criterion import Kind
from harmonix.design.appraiser import Appraiser
from harmonix.design.option import Option
from harmonix.design.remedies import phase_shift

_OPTION_COLUMNS = (
    "rank remedy description cost loss_kw margin_pct verdict reason purchase_cost loss_cost binding "
    "least_pf overloads binding_limit bill_cost bill_per_year payback_years network_loss_kw worse_buses"
)
_POOR_PF, _NOTICEABLE_PF = 0.9, 0.01
# A bus is made worse if its THD rises by this many points, and by this share.
_WORSE_POINTS, _WORSE_SHARE = 0.5, 0.1


def options_table(options: Sequence[Option], before: Option) -> Table:
    """Tabulate the options, one row for each rank."""
    rows = []
    for rank, option in enumerate(options, 1):
        cost, binding = option.cost, option.binding
        rows.append(
            (
                rank,
                "+".join(option.kinds) or "none",
                option.description,
                float(cost.total),
                float(sum(purchase.most_loss_kw for purchase in option.purchases)),
                option.margin_pct,
                "pass" if option.passed else "fail",
                option.reason,
                float(cost.purchase),
                float(cost.losses),
                str(binding or ""),
                option.least_pf,
                overloads(option),
                f"{binding.subject}, scenario {binding.scenario}" if binding else "",
                float(cost.bill),
                float(cost.bill / cost.annuity),
                cost.payback_years,
                float(option.network_loss_kw),
                worse_buses(option, before),
            )
        )
    return Table.from_rows(_OPTION_COLUMNS, rows)


def parts_table(options: Sequence[Option], appraiser: Appraiser) -> Table:
    """Tabulate what each option buys or changes."""
    rows = [
        (
            rank,
            one.kind,
            one.description,
            float(appraiser.costs.of_purchases([one]).purchase),
            one.most_loss_kw,
        )
        for rank, option in enumerate(options, 1)
        for one in option.purchases
    ]
    return Table.from_rows("rank remedy description purchase_cost loss_kw", rows)


def overloads(option: Option) -> str:
    worst: dict[tuple[str, str], str] = {}
    for finding in tightest_first(option.findings):
        if finding.kind is Kind.EQUIPMENT and not finding.passes:
            words = (
                f"{finding.location} at {100 * finding.usage:.0f} % ({in_words(finding.quantity)})"
            )
            worst.setdefault(finding.key[:2], words)
    return listed(list(worst.values()), 3)


def worse_buses(option: Option, before: Option) -> str:
    """Name the buses whose THD it raises noticeably, the most raised first."""
    both = ((bus, was, option.thd_pct.get(bus, 0)) for bus, was in before.thd_pct.items())
    raised = [one for one in both if one[2] - one[1] > max(_WORSE_POINTS, _WORSE_SHARE * one[1])]
    raised.sort(key=lambda one: one[1] - one[2])
    return listed([f"{bus} from {was:.1f} to {now:.1f} %" for bus, was, now in raised], 3)


def money(amount: float, appraiser: Appraiser) -> str:
    return f"{round(amount):,} {appraiser.costs.economics.currency}".rstrip()


def cost_line(option: Option, appraiser: Appraiser) -> str:
    """Return what makes up an option's cost, and its payback."""
    cost, economics = option.cost, appraiser.costs.economics
    parts = [f"{money(cost.purchase, appraiser)} to buy"]
    for amount, what in ((cost.losses, "in losses"), (cost.bill, "on the bill")):
        if round(amount):
            parts.append(
                f"{money(abs(amount), appraiser)} {'more' if amount > 0 else 'less'} {what}"
            )
    line = f"Over {economics.years:g} years at {economics.discount_pct:g} %: {', '.join(parts)}."
    if round(cost.per_year) < 0 and cost.payback_years <= economics.years:
        line += f" It saves {money(-cost.per_year, appraiser)} a year"
        line += f", and pays back in {cost.payback_years:.1f} years." if cost.purchase else "."
    return line


def cautions(option: Option, before: Option) -> Iterator[str]:
    """Yield what a user should know before choosing an option."""
    if overloaded := overloads(option):
        yield (
            f"It leaves an overload: {overloaded}. Set judge_equipment: true to require a remedy for "
            "that too."
        )
    if raised := worse_buses(option, before):
        yield f"It raises the voltage THD at {raised}. Check what the equipment there tolerates."
    pf = option.least_pf
    has_turned = pf < 0 and not before.least_pf < 0
    if abs(pf) < _POOR_PF and (has_turned or abs(pf) < abs(before.least_pf) - _NOTICEABLE_PF):
        way, setting = ("leading", "leading_pf") if pf < 0 else ("lagging", "target_pf")
        yield f"It lets the power factor fall to {abs(pf):.2f} {way}. design.{setting} limits that."
    yield from (f"Mind that {note.message}" for note in option.notes if note.code == "own_option")
    if any(bought.amounts.get("per_step") for bought in option.purchases) and not _has_steps(
        option
    ):
        yield "Its steps are judged only as the scenarios have them, so its controller must keep to that."
    if phase_shift.KIND in option.kinds:
        yield (
            "A phase shift cancels only while both groups of drives run. Make sure that the scenarios have "
            "each group stopped, if that can last."
        )


def _has_steps(option: Option) -> bool:
    """Say whether a new filter gives ``steps``, of which the judge tries every one."""
    filters = entries_of(option.case, "filters")
    new = (
        name
        for bought in option.purchases
        for section, name in bought.elements
        if section == "filters"
    )
    return any(name in filters and filters[name].given("steps") for name in new)


def as_it_stands(appraiser: Appraiser, needs: str) -> Iterator[str]:
    """Yield the lines for a case that passes already. ``needs`` is what it does not need."""
    option = appraiser.as_it_stands
    yield (
        f"The case already passes at every step and corner, with a margin of {option.margin_pct:.1f} %, "
        f"so it needs no {needs}."
    )
    yield from cautions(option, option)
    yield f"Closest: {option.binding}."
    allowed_pct = appraiser.scope.settings.max_absorption_pct
    for scenario, operation in option.operations.items():
        for machine, absorbed_pu in operation.absorbed_pu.items():
            if 100 * absorbed_pu > allowed_pct:
                yield (
                    f"Mind that {machine} absorbs {100 * absorbed_pu:.0f} % of its kVA in scenario "
                    f"{scenario}, against {allowed_pct:g} % for a remedy."
                )
    if appraiser.could_pay and not math.isnan(option.margin_pct):
        yield f"No {needs} was found that pays for itself."
