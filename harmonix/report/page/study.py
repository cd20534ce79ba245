"""Runs the studies of a report, and puts its sections in order."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from harmonix.base.errors import InputError, NoSolutionError, Note
from harmonix.base.extras import require
from harmonix.base.tables import Result, Table, Tables
from harmonix.case.model import Case, Scenario, settings_of, with_method
from harmonix.compliance.assessment import assess
from harmonix.compliance.assumptions.study import reliance_of, with_reliance
from harmonix.compliance.check import checked as result_of
from harmonix.compliance.check import plan_with_tables
from harmonix.compliance.states.state import Plan
from harmonix.compliance.verdict import Verdict
from harmonix.report.page import inputs, limits, ratings, sections, title
from harmonix.report.page import remedies as comparing
from harmonix.report.page.blocks import Block, Document, Section
from harmonix.report.page.changes import changes_of, cost_blocks
from harmonix.report.page.specification import specification
from harmonix.report.page.summary import Findings, summary
from harmonix.report.page.web import as_html
from harmonix.report.text import worst_per_group
from harmonix.studies.columns import all_notes
from harmonix.studies.envelope import of_phases
from harmonix.studies.notching import notches
from harmonix.studies.scan import scan

_MOST_BUSES, _MOST_SCENARIOS = 3, 4


@dataclass(frozen=True)
class Report(Result):
    """The result of ``check``, with the report as a web page and as a Word file."""

    html: str = ""
    _document: Document | None = field(default=None, repr=False, compare=False)

    def docx(self) -> bytes:
        """Return the content of the Word file. This needs the extra ``docx``."""
        require("docx", "docx", "python-docx")
        from harmonix.report.page.word import as_docx

        assert self._document is not None
        return as_docx(self._document)


def study_report(
    case: Case,
    *,
    before: Case | None = None,
    scenarios: Iterable[str] | None = None,
    iterative: bool = False,
    summation: str | None = None,
    robust: bool = False,
    remedies: bool | None = None,
    jobs: int | None = 1,
    progress: Callable[[float], None] = lambda _: None,
) -> Report:
    """Report the whole study. ``before`` is an earlier state of the site to compare with.

    ``remedies`` says whether they are compared; by default they are if this case is small and fails.
    ``jobs`` and ``progress`` are those of ``mitigate``.
    """
    if jobs is not None and jobs < 1:
        raise InputError("--jobs must be at least 1.")
    plan = plan_with_tables(case, scenarios, robust)
    as_typed, case = case, with_method(case, iterative, summation)
    defaults = inputs.Defaults(case)
    verdict = assess(defaults.case, plan)
    reliance = reliance_of(verdict.required() if verdict.has_pcc else verdict)
    checked = with_reliance(result_of(verdict), reliance)
    scenario, thd_pct = verdict.written.states[0].parent, _bus_thd_pct(checked)
    buses = _buses_to_scan(scenario, checked, thd_pct)
    scanned = _scanned(case, checked, buses)
    earlier = None if before is None else _assessed_alike(before, case, plan)

    compared = comparing.compared(verdict, as_typed, earlier, before, remedies, jobs, progress)
    order, unrated = _ordered(case, before)
    changes = None if earlier is None else changes_of(case, earlier.case, list(earlier.meters))
    recommended, unrated_remedy = None, list[Note]()
    if compared.recommended_case is not None:
        recommended, unrated_remedy = _ordered(compared.recommended_case, case)
    notes = all_notes(
        case, checked.notes, scanned.notes if scanned else (), unrated, unrated_remedy
    )
    found = Findings(
        verdict=verdict,
        reliance=reliance,
        earlier=earlier,
        resonances=scanned.tables["resonances"] if scanned else None,
        notches=Table.join(map(notches, verdict.written)),
        thd_pct=thd_pct,
        remedies=compared,
        order=order,
        changes=changes,
        specified=[purchase.key.name for purchase in recommended.purchases] if recommended else [],
        notes=notes,
    )

    parts: dict[str, Iterable[Block]] = {
        "One-line diagram": sections.diagram(case, scenario, thd_pct)
    }
    if earlier is not None and changes is not None:
        was = result_of(earlier, with_indices=False)
        curves = [_scanned(earlier.case, was, buses), scanned]
        parts["Before and after"] = [
            *sections.comparison(was, checked, curves),
            *cost_blocks(changes),
        ]
    parts["Comparison of remedies"] = comparing.section(compared)
    parts |= _results(case, found, checked, scanned)
    body = _filled(parts)
    body += _specifications(case, order, "part of the case that was studied")
    body += _specifications(case, recommended, "part of the recommended remedy")
    remedy_notes = [
        *(compared.design.notes if compared.design else ()),
        *(changes.notes if changes else ()),
    ]
    appendices = {
        "Assumptions and warnings": inputs.assumptions(case, notes, remedy_notes, defaults),
        "Input data": inputs.input_data(case, before),
    }
    document = Document(
        title=case.name,
        author=title.project_of(case).author,
        reference=title.reference(case),
        title_block=list(title.title_block(case, verdict)),
        summary=Section("Summary", list(summary(found)), stands_alone=True),
        sections=[*body, *_filled(appendices)],
    )
    scans = {name: scanned.tables[name] for name in ("scan", "resonances") if scanned}
    tables = Tables.of(checked.tables, **scans)
    return Report(tables, notes, checked.passed, checked.summary, as_html(document), document)


def _filled(parts: Mapping[str, Iterable[Block]]) -> list[Section]:
    """Return the sections that have something to show."""
    every = (Section(heading, list(blocks)) for heading, blocks in parts.items())
    return [section for section in every if section.blocks]


def _results(
    case: Case, found: Findings, checked: Result, scanned: Result | None
) -> dict[str, Iterable[Block]]:
    verdict = found.verdict
    filters = verdict.written.states[0].parent.sections["filters"].values()
    four_wire = sorted({f.bus for f in filters if f.connected == "wye" and len(f.phases) == 3})
    in_zero = _scanned(case, checked, four_wire[:_MOST_BUSES], "zero") if four_wire else None
    connection = "Grid connection" if len(checked.tables["connection"]) else "Flicker"
    return {
        "Compliance": limits.compliance(checked),
        "What the verdict rests on": sections.reliance(found.reliance),
        connection: sections.connection(verdict, checked),
        "Frequency scans": sections.scans(scanned),
        "Frequency scans in the zero sequence": sections.scans(in_zero),
        "Spectra": sections.distortion(verdict, checked),
        "Waveforms": sections.waveforms(verdict),
        "Equipment duty and indices": sections.duty(verdict, checked, found.notches),
    }


def _assessed_alike(before: Case, case: Case, plan: Plan) -> Verdict:
    """Judge the earlier case by the same method, in the scenarios that it shares."""
    settings = settings_of(case)
    shared = tuple(name for name in plan.scenarios if name in before.scenarios)
    alike = with_method(before, settings.iterative, settings.summation)
    return assess(alike, plan._replace(scenarios=shared, connection=False))


def _ordered(case: Case, before: Case | None) -> tuple[ratings.Order | None, list[Note]]:
    """Return what is to be bought for a case, or a warning if its duty cannot be found."""
    if not (keys := ratings.new_keys(case, before)):
        return None, []
    try:
        return ratings.rated(case, keys), []
    except NoSolutionError as error:
        text = (
            f"there is no purchase specification, since a step or corner has no solution: {error}"
        )
        return None, [Note("warning", "no_specification", text)]


def _specifications(case: Case, order: ratings.Order | None, status: str) -> Iterator[Section]:
    if order is not None:
        for purchase in order.purchases:
            yield specification(purchase, order, title.buyer(case) | {"Status": status})


def _bus_thd_pct(checked: Result) -> dict[str, float]:
    table = of_phases(checked.tables["voltage_distortion"])
    table = table.take(table["v1_pu"] > 1e-6)
    table = worst_per_group(table, ["bus"], table["thd_of_nominal_pct"])
    return dict(zip(table["bus"].tolist(), table["thd_of_nominal_pct"].tolist()))


def _buses_to_scan(scenario: Scenario, checked: Result, thd_pct: dict[str, float]) -> list[str]:
    """Return the first PCC's bus, the most distorted, and those with banks."""
    ranked = sorted(thd_pct, key=thd_pct.__getitem__, reverse=True)
    banks = (*scenario.sections["capacitors"].values(), *scenario.sections["filters"].values())
    with_banks = {bank.bus for bank in banks}
    buses = [*checked.tables["pcc"]["bus"][:1], ranked[0]]
    buses += [bus for bus in ranked if bus in with_banks]
    return list(dict.fromkeys(buses))[:_MOST_BUSES]


def _scanned(
    case: Case, checked: Result, buses: Sequence[str], sequence: str = "positive"
) -> Result | None:
    """Scan in the scenarios that come nearest a limit."""
    judged = checked.tables["compliance"]
    ranked = judged["scenario"][np.argsort(judged["margin_pct"], kind="stable")].tolist()
    ranked += checked.tables["voltage_distortion"]["scenario"].tolist()
    worst = [name for name in dict.fromkeys(ranked) if name in case.scenarios][:_MOST_SCENARIOS]
    try:
        return scan(
            case,
            scenarios=[name for name in case.scenarios if name in worst],
            buses=[bus for bus in buses if bus in case.buses],
            sequence=sequence,
        )
    except InputError:  # every one of these buses is dead or has no ground
        return None
