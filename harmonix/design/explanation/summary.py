"""A bank's result: its summary, its notes and its tables."""

from collections.abc import Callable, Iterator
from functools import partial

from harmonix.base.errors import Note, listed
from harmonix.base.tables import Result, Table, Tables
from harmonix.compliance.check import checked
from harmonix.criteria.criterion import UNBOUNDED_PCT
from harmonix.design.appraiser import Appraiser
from harmonix.design.background import allowance_notes
from harmonix.design.explanation import advice, options
from harmonix.design.explanation import tables as explain
from harmonix.design.explanation.bank import JudgedBank
from harmonix.design.explanation.conclusion import Design, concluded, with_least_change
from harmonix.design.explanation.fault_level import fault_range
from harmonix.design.explanation.relaxation import Relaxation, relaxations
from harmonix.design.search.banks.search import BankDesign
from harmonix.design.tariff import USUAL_LEADING_PF
from harmonix.studies.columns import locus_notes

_TABLES: dict[str, Callable[[JudgedBank], Table]] = {
    "filters": explain.filter_table,
    "comparison": explain.comparison_table,
    "constraints": lambda bank: explain.constraint_table(bank.search, bank.found),
    "power_factor": explain.power_factor_table,
    "effectiveness": explain.effectiveness_table,
    "specification": explain.specification_table,
    "reactor_currents": explain.reactor_current_table,
    "switching": explain.switching_table,
    "impedance": explain.impedance_table,
    "costs": explain.cost_table,
}


def needless(appraiser: Appraiser) -> Design:
    """Return the result for a case that passes as it stands."""
    scope = appraiser.scope
    option = with_least_change(appraiser, scope.case, appraiser.as_it_stands)
    assert option.solved is not None
    robust, nominal = (
        checked(option.solved.verdict, with_indices=False),
        appraiser.at_nominal(scope.case),
    )
    assert nominal.solved is not None
    tables = Tables(
        filters=Table.from_rows(explain.FILTER_COLUMNS, []),
        compliance=nominal.solved.verdict.compliance,
    )
    summary = "\n".join(
        [*options.as_it_stands(appraiser, "filter"), option.solved.verdict.headline]
    )
    return concluded(appraiser, Result(tables, robust.notes, True, summary), [option], option)


def explained(design: BankDesign) -> Design:
    is_unbounded = design.found.worst > UNBOUNDED_PCT / 100 and not design.passed
    design, relaxed = (design, []) if design.passed or is_unbounded else _closest(design)
    bank = JudgedBank(design)
    if is_unbounded:
        return _still_unbounded(bank)
    passed = bank.option.passed
    levels = fault_range(bank.robust) if passed else None
    tables = Tables(
        **{name: partial(table, bank) for name, table in _TABLES.items()},
        compliance=bank.nominal.compliance,
        fault_level=explain.fault_level_table(levels),
        relaxations=explain.relaxation_table(relaxed),
    )
    lines = list(_headlines(bank, tables))
    if passed:
        lines += advice.on_a_design(bank, tables["constraints"], levels)
    else:
        lines += advice.on_a_failure(bank, tables["constraints"], relaxed)
    result = Result(tables, tuple(_notes(bank, tables)), passed, "\n".join(lines))
    return concluded(bank.appraiser, result, [bank.option], bank.option)


def _still_unbounded(bank: JudgedBank) -> Design:
    """Return a result that shows no bank, since none is nearer than another to passing."""
    tables = Tables(**{name: table(bank).take(slice(0)) for name, table in _TABLES.items()})
    summary = (
        f"NO DESIGN passes. Before: {bank.before.worst}.\nNo bank was found that keeps minus the plant's "
        "impedance out of the locus. Ask the maker to make the plant passive there, or try another bus."
    )
    return concluded(bank.appraiser, Result(tables, bank.before.notes, False, summary), [], None)


def _closest(failed: BankDesign) -> tuple[BankDesign, list[Relaxation]]:
    """Return the closest of the fixed and the switched banks, unless only another can be relaxed."""
    search = failed.search
    if not search.runs or (
        failed.found.feasible and failed.option and search.unmoved_pf(failed.option)
    ):
        return failed, []
    each = sorted(zip(search.closest_of_each(), search.runs), key=lambda pair: pair[0].rank)
    for found, run in each:
        if found.feasible and (design := search.judged(found)).passed:
            return design, []
        relaxed = relaxations(search, run, found)
        for lucky in (relaxation for relaxation in relaxed if not relaxation.changes):
            return lucky.design, []
        if relaxed:
            return BankDesign(search, found, None), relaxed
    return BankDesign(search, each[0][0], None), []


def _headlines(bank: JudgedBank, tables: Tables) -> Iterator[str]:
    appraiser, option, count = bank.appraiser, bank.option, len(bank.branches)
    buses = dict.fromkeys(branch.bus for branch in bank.branches.values())
    words = (
        f"{count} {'branches' if count > 1 else 'branch'} at {', '.join(buses)}, delivering "
        f"{tables['filters']['delivered_kvar'].sum():,.0f} kvar, "
        f"cost {options.money(option.cost.total, appraiser)}"
    )
    yield f"DESIGNED: {words}." if option.passed else f"NO DESIGN passes. The closest is {words}."
    if option.passed:
        yield from options.cautions(option, appraiser.as_it_stands)
        yield options.cost_line(option, appraiser)
    # The reason for a design may lie at a step or a corner.
    yield f"Before: {appraiser.as_it_stands.binding if bank.before.passed else bank.before.worst}."
    if appraiser.as_it_stands.passed:
        yield (
            "The case passes without it, but the bank pays for itself."
            if option.cost.total < 0
            else "The case passes without it."
        )
    yield f"After: {bank.nominal.worst}."


def _notes(bank: JudgedBank, tables: Tables) -> Iterator[Note]:
    plant, settings, branches = bank.plant, bank.plant.settings, bank.branches.values()
    yield from locus_notes(
        plant.direct[0].network.scenario, "the impedance and effectiveness tables"
    )
    yield from allowance_notes(plant.allowance)
    for branch in (branch for branch in branches if branch.replaces):
        if len(set(plant.sizes_of(branch.replaces).values()) - {0}) > 1:
            text = (
                "differs in size by scenario, so each of its sections "
                "needs its own reactor. The parts are specified and priced as one, of its largest size."
            )
            yield Note("assumption", "sized_by_scenario", text, link=" ").about(
                f"capacitors.{branch.replaces}"
            )
    if outside := [branch.bus for branch in branches if branch.bus in plant.scope.out_of_bounds]:
        text = f'bus "{outside[0]}" is not behind a meter of the site, so its owner has to agree.'
        yield Note("warning", "beyond_meter", text)
    new = {branch.type for branch in branches if not branch.replaces}
    types = ["single_tuned" if kind == "detuned" else kind for kind in settings.types]
    if settings.given("types") and (others := sorted(new - set(types))):
        text = f"the stepwise method chooses its own types, and uses {listed(others)}."
        yield Note("warning", "setting_ignored", f"{text} --method search follows --type.")
    for row in tables["constraints"].where(quantity="resonance", verdict="fail").rows():
        if bank.option.passed:
            text = f"{explain.constraint_words(row)}, between the corners. --method search keeps them apart."
            yield Note("warning", "resonance", text)
    remedy = "design.leading_pf limits it."
    if settings.leading_pf:
        remedy = "That is beyond design.leading_pf. Switch off a bank that the plant has already."
    for row in (
        tables["power_factor"].rows() if bank.option.passed or not settings.leading_pf else ()
    ):
        if -(settings.leading_pf or USUAL_LEADING_PF) < row["after"] < 0:
            text = f"the power factor is {-row['after']:.2f} leading in scenario {row['scenario']}."
            yield Note("warning", "leading_pf", f"{text} {remedy}")
