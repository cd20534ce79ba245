"""The page for a plant manager: the verdict, overloads, what to do, and what it all rests on."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from harmonix.base.errors import Note, listed
from harmonix.base.tables import Table
from harmonix.case.model import design_settings_of, scenarios_of
from harmonix.compliance.assumptions.study import Reliance
from harmonix.compliance.findings import NOT_JUDGED
from harmonix.compliance.verdict import Verdict
from harmonix.criteria.criterion import UNBOUNDED_PCT
from harmonix.criteria.rules import thd_limit_pct
from harmonix.elements.banks.capacitor import Bank
from harmonix.report.note_lines import note_lines
from harmonix.report.page import advice
from harmonix.report.page.blocks import Banner, Block, Bullets, Paragraph, Subheading, sentence
from harmonix.report.page.changes import Changes
from harmonix.report.page.inputs import without_folder
from harmonix.report.page.objections import objections
from harmonix.report.page.ratings import Order
from harmonix.report.page.remedies import Remedies, fails

_MOST_WARNINGS, _POOR_PF, _ROOMY_MARGIN_PCT = 2, 0.9, 10
_TERMS = (
    "Harmonics are currents and voltages at multiples of the supply's frequency, and the order is "
    "that multiple. THD is the total harmonic distortion, and TDD that of the current as a share of "
    "the site's demand. The PCC, or point of common coupling, is where the limits apply. A margin is "
    "the share of a limit that is left."
)


class Findings(NamedTuple):
    """What the studies of a report found."""

    verdict: Verdict
    reliance: Reliance
    earlier: Verdict | None
    resonances: Table | None
    notches: Table
    thd_pct: Mapping[str, float]  # of each bus, in its worst scenario
    remedies: Remedies
    order: Order | None  # of what is new in the case
    changes: Changes | None
    specified: Sequence[str]  # the recommended remedy's banks and active filters
    notes: Sequence[Note]


def summary(found: Findings) -> Iterator[Block]:
    verdict = found.verdict
    yield _banner(verdict, found.reliance)
    if overloads := list(advice.on_overloads(verdict)):
        yield Subheading("Overloaded equipment")
        yield Bullets(overloads)
    if causes := list(advice.causes(verdict, found.resonances)):
        yield Subheading("Cause")
        yield Paragraph(" ".join(causes))
    yield Subheading("Recommendation")
    yield Bullets(list(_recommendation(found)))
    yield Subheading("The assumptions that matter most")
    yield Bullets(list(_assumptions(found)))
    yield Subheading("Terms")
    yield Paragraph(_TERMS)


def _banner(verdict: Verdict, reliance: Reliance) -> Banner:
    headline = f"{verdict.headline} {reliance.warning()}".rstrip()
    remarks = [*verdict.remarks(with_overloads=False), *reliance.lines()]
    if verdict.outcome == NOT_JUDGED:
        return Banner(None, headline, remarks)
    worst = verdict.worst
    margin = f"Worst margin: {100 - 100 * worst.usage:+.0f} %. "
    lines = [("" if worst.value > UNBOUNDED_PCT else margin) + sentence(str(worst)), *remarks]
    if verdict.passed and verdict.overloads:
        lines.append("Equipment is overloaded even so, which this verdict does not count.")
    return Banner(verdict.passed, headline, lines)


def _recommendation(found: Findings) -> Iterator[str]:
    verdict, remedies = found.verdict, found.remedies
    if verdict.outcome == NOT_JUDGED:
        yield "Add a pcc section to the case, with the bus and the branch that the utility meters."
    elif remedies.best and not remedies.is_of_before:
        yield from _the_cheapest(found)
    elif fails(verdict):
        if remedies.design is not None:
            yield "No remedy that was tried meets every limit. The comparison shows the closest."
        yield from advice.on_failures(verdict)
    else:
        yield from _when_it_passes(found)
    if remedies.why_not:
        yield remedies.why_not
    if underrated := _underrated(found):
        yield (
            f"Do not order {listed(underrated)} at this rating. The purchase specification shows an "
            "overload in the worst state."
        )
    if unsettled := [name for name in _objected_to(found) if name not in underrated]:
        yield (
            f"Do not order {listed(unsettled)} yet. The purchase specification shows where the case "
            "disagrees with itself."
        )
    scenario = verdict.written.states[0].parent
    distorted = [bus for bus, pct in found.thd_pct.items() if pct > thd_limit_pct(scenario, bus)]
    if verdict.passed and distorted:
        yield (
            f"The voltage at {listed(distorted, 4)} is more distorted than that of a PCC may be. "
            "Check what the equipment there tolerates."
        )
    if len(deep := found.notches.where(verdict="fail")):
        yield (
            f"The drives' commutation notches at {listed(list(dict.fromkeys(deep['bus'])), 4)} exceed "
            "those of IEEE 519-1992, which the verdict does not count. Check what the equipment "
            "there tolerates."
        )


def _underrated(found: Findings) -> list[str]:
    purchases = found.order.purchases if found.order else ()
    return [purchase.key.name for purchase in purchases if purchase.overloads]


def _objected_to(found: Findings) -> list[str]:
    purchases = found.order.purchases if found.order else ()
    return [purchase.key.name for purchase in purchases if purchase.in_use and objections(purchase)]


def _costing(to_buy: float, whole_life: float, payback_years: float) -> str:
    words = f"It costs {to_buy:,.0f} to buy" if to_buy else "It needs no purchase"
    if round(whole_life) < 0:
        words += f", and over its life it saves {-whole_life:,.0f} more than it costs"
    elif round(whole_life - to_buy):
        words += f", and {whole_life:,.0f} over its life, with the losses and the bill"
    return words + (
        f". It pays back in {payback_years:.1f} years." if to_buy and whole_life < 0 else "."
    )


def _the_cheapest(found: Findings) -> Iterator[str]:
    best, design = found.remedies.best, found.remedies.design
    assert best and design
    yield (
        f"The cheapest remedy that was found is this: {best['description']}. "
        f"{_costing(best['purchase_cost'], best['cost'], best['payback_years'])} "
        "It meets every limit at every "
        f"switching step and tolerance, with a margin of {best['margin_pct']:.1f} %."
    )
    if design.withheld:
        yield f"It does not mend the case as a whole, since {design.withheld}"
    if best["overloads"]:
        yield f"With it, only this overload is left to be mended: {best['overloads']}."
    elif found.verdict.overloads:
        yield "It also ends the overloads above, so they need nothing more."
    if abs(best["least_pf"]) < _POOR_PF:
        way = "leading" if best["least_pf"] < 0 else "lagging"
        yield f"With it, the power factor can be as low as {abs(best['least_pf']):.2f} {way}."
    if best["worse_buses"]:
        yield f"It raises the voltage THD at {best['worse_buses']}."
    passing = design.tables["options"].where(verdict="pass")
    for safer in passing.take(passing["margin_pct"] >= _ROOMY_MARGIN_PCT).rows()[:1]:
        if safer["rank"] != best["rank"]:
            yield (
                f"For room to grow, option {safer['rank']} of the comparison has a margin of "
                f"{safer['margin_pct']:.0f} %, and costs {safer['cost']:,.0f} over its life."
            )
    if found.specified:
        yield f"This report has a purchase specification for {listed(found.specified)}."


def _when_it_passes(found: Findings) -> Iterator[str]:
    verdict, changes = found.verdict, found.changes
    at_corners = found.order.verdict if found.order else verdict
    filters = advice.filters_in_service(verdict)
    is_sound = not fails(at_corners) and not _objected_to(found)
    if changes and (changes.option or changes.unpriced):
        yield from _the_changes(changes, fails(found.earlier), is_sound)
    elif filters:
        action = " Install or keep that equipment." if is_sound else ""
        yield f"The limits are met with {listed(filters)} in service.{action}"
    elif found.reliance.decisive:
        yield "The limits are met, but on a guess. Settle that before ruling out mitigation."
    elif not verdict.overloads and not fails(found.earlier):
        room_pct = 100 * (1 / max(verdict.worst.usage, 1e-9) - 1)
        room = f": distortion could rise by {room_pct:.0f} % before it reaches a limit"
        yield f"No mitigation is needed{room if room_pct < 1000 else ''}."
    else:
        yield "The limits on distortion are met as the site stands."
    if fails(at_corners):
        worst = at_corners.failures[0]
        is_studied = worst.scenario in verdict.plan.scenarios
        where = "at a switching step or tolerance corner" if is_studied else "in another scenario"
        yield f"Revise the design, since it fails {where}: {worst}."
    elif at_corners.plan.robust and not verdict.plan.robust:
        yield "The limits are also met at the switching steps and tolerance corners of the banks."
    if verdict.overloads:
        yield "Relieve the overloaded equipment, as described above."
    elif at_corners.overloads:
        worst = at_corners.overloads[0]
        yield f"Mind that equipment is overloaded in another state: {worst}."


def _the_changes(changes: Changes, are_needed: bool, is_sound: bool) -> Iterator[str]:
    if are_needed:
        action = " Carry them out." if is_sound else ""
        yield f"The site failed before, and meets the limits with the changes.{action}"
    else:
        yield "The site meets the limits with the changes."
    if option := changes.option:
        costing = _costing(option.cost.purchase, option.cost.total, option.cost.payback_years)
        yield f"The work is this: {option.description}. {costing}"
    if changes.unpriced:
        yield f"No cost is included for these changes: {listed(changes.unpriced, 4)}."


def _assumptions(found: Findings) -> Iterator[str]:
    verdict = found.verdict
    scenarios = scenarios_of(verdict.case, verdict.plan.scenarios)
    elements = [element for scenario in scenarios for _, _, element in scenario.elements()]
    yield f"Only these scenarios of operation were studied: {listed(list(verdict.meters), 5)}."
    yield from _supply(verdict)
    sources = [source for scenario in scenarios for source in scenario.sections["sources"].values()]
    if sources and not any(source.spectrum for source in sources):
        yield "The utility's voltage is taken as undistorted. Any distortion in it adds to these results."
    typical = {
        s.named: None for own in scenarios for s in own.sections["spectra"].values() if s.named
    }
    origins = [f"typical spectra ({listed(list(typical), 3)})"] if typical else []
    if any(scenario.sections["converters"] for scenario in scenarios):
        origins.append("models of the drives")
    if origins:
        yield f"Harmonic currents come from {' and '.join(origins)}. A measurement would confirm them."
    has_banks = any(isinstance(element, Bank) and element.in_service for element in elements)
    if has_banks and not verdict.plan.robust:
        yield "The verdict is for banks at their nominal values. Tolerances move their resonances."
    if found.remedies.best or (found.changes and found.changes.option):
        if design_settings_of(verdict.case).prices is None:
            yield "Costs come from rough default prices in no stated currency. Get quotations."
        else:
            yield "Costs come from the prices in the case, and rough defaults for any that it lacks."
    # Overloads have their own place on this page.
    warnings = [note for note in found.notes if note.kind == "warning" and note.code != "overload"]
    # Those about the results matter more than those about how a file was typed.
    warnings.sort(key=lambda note: bool(note.file))
    lines = note_lines(map(without_folder, warnings))
    for line in lines[:_MOST_WARNINGS]:
        yield line[0].upper() + line[1:]
    if len(lines) > _MOST_WARNINGS:
        yield f"Read all {len(warnings)} warnings under Assumptions and warnings before relying on this."


def _supply(verdict: Verdict) -> Iterator[str]:
    """State the figures of the PCC that comes nearest a limit."""
    if verdict.outcome == NOT_JUDGED:
        return
    meters = [meter for meter in verdict.meters[verdict.worst.scenario] if meter.in_use]
    meters.sort(key=lambda meter: meter.name != verdict.worst.location)
    for meter in meters[:1]:
        text = f"At the PCC {meter.name}, the short-circuit current is {meter.sc_amps / 1e3:.3g} kA"
        if meter.demand_amps > 0:  # NaN where the current has no limits
            origin = "given" if meter.pcc.demand_a else "calculated"
            text += f" and the {origin} demand is {meter.demand_amps:,.0f} A"
        yield f"{text}. Confirm this: a weaker supply distorts more, and moves the resonances."
