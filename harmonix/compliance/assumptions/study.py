"""What a verdict rests on: the table ``assumptions``, and the words for the headline."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple, TypeVar

from harmonix.base.errors import Note, listed
from harmonix.base.tables import Result, Table, Tables
from harmonix.compliance.assumptions.ranges import TOGETHER, Assumption
from harmonix.compliance.assumptions.trial import Limit, Range, Trials
from harmonix.compliance.findings import NOT_JUDGED, Finding, as_shown, level_words
from harmonix.compliance.verdict import Verdict

AnyResult = TypeVar("AnyResult", bound=Result)

_COLUMNS = (
    "assumption location quantity order value least most limit changes_verdict settled_by scenario"
)


class Overturned(NamedTuple):
    """A limit that another value of a default takes across its threshold."""

    by: str  # that value, in words
    finding: Finding  # as the verdict has it
    value: float

    def sentence(self, outcome: str) -> str:
        finding = self.finding
        was, now = (level_words(finding.quantity, value) for value in (finding.value, self.value))
        limit = level_words(finding.quantity, finding.limit, ".4g")
        return (
            f"With {self.by}, {outcome}: {finding.subject}, scenario {finding.scenario}, "
            f"goes from {was} to {now}, against {limit}."
        )


class Effect(NamedTuple):
    """How far one default moves the limit that it matters to most."""

    assumption: Assumption
    finding: Finding  # as the verdict has it
    least: float
    most: float
    changes_verdict: bool
    broken: Overturned | None  # the worst of the limits that are met, if one can fail
    mended: Overturned | None  # the worst of the failures, if all can be met

    def row(self) -> tuple[object, ...]:
        finding = self.finding
        return (
            self.assumption.code,
            finding.location,
            finding.quantity,
            finding.order,
            *map(as_shown, (finding.value, self.least, self.most)),
            finding.limit,
            "yes" if self.changes_verdict else "no",
            self.assumption.settled_by,
            finding.scenario,
        )

    def sentence(self) -> str:
        sentences = [self.mended.sentence("it may pass")] if self.mended else []
        if self.broken:
            sentences.append(self.broken.sentence("more fails" if self.mended else "it fails"))
        return " ".join([*sentences, f"To settle it, give {self.assumption.settled_by}."])


class Reliance(NamedTuple):
    """What a verdict rests on."""

    effects: tuple[Effect, ...] = ()
    gaps: tuple[str, ...] = ()  # a sentence for what could not be tried
    partly_tried: frozenset[str] = frozenset()  # the codes of those
    has_untried: bool = False  # some default was tried in no scenario

    @property
    def decisive(self) -> list[Effect]:
        return [effect for effect in self.effects if effect.changes_verdict]

    def table(self) -> Table:
        return Table.from_rows(_COLUMNS, (effect.row() for effect in self.effects))

    def warning(self) -> str:
        """Return the sentence that follows the verdict, if a default could change that."""
        subjects = [effect.assumption.subject for effect in self.decisive]
        guesses = "a guess" if len(subjects) == 1 else "guesses"
        if subjects:
            return f"That rests on {guesses}: {'; '.join(subjects)}."
        return "Not every default was tried." if self.has_untried else ""

    def lines(self) -> list[str]:
        """Return how each such default changes it, and what was not tried."""
        return [*(effect.sentence() for effect in self.decisive), *self.gaps]

    def summary(self, summary: str) -> str:
        """Return a summary with the warning in its headline, and the lines below."""
        headline, *rest = summary.splitlines()
        return "\n".join([f"{headline} {self.warning()}".rstrip(), *rest, *self.lines()])

    def notes(self) -> list[Note]:
        """Return the one note that stands for all the defaults that do not change the verdict."""
        if not (idle := [e.assumption for e in self.effects if not e.changes_verdict]):
            return []
        subjects = "; ".join(assumption.subject for assumption in idle)
        text = f"these were tried, and none alone changes the verdict: {subjects}."
        codes = tuple(a.code for a in idle if a.code not in self.partly_tried)
        return [Note("assumption", "tried", text, stands_for=codes)]


def reliance_of(verdict: Verdict, most_seconds: float = math.inf) -> Reliance:
    """Try each default that the case left open over its plausible range, as far as time allows."""
    if verdict.outcome == NOT_JUDGED:
        return Reliance()
    trials = Trials(verdict, most_seconds)
    effects = [_effect(trials, known) for known in trials.ranges.values() if known.tried]
    if verdict.passed and not any(effect.changes_verdict for effect in effects):
        trials.try_together()
        together = trials.ranges.get(TOGETHER.code)
        if together and together.tried and (effect := _effect(trials, together)).changes_verdict:
            effects.append(effect)
    partly = (code for code, known in trials.ranges.items() if known.not_tried or known.unsolved)
    gaps = tuple(_gaps(list(trials.ranges.values())))
    has_untried = any(known.not_tried and not known.tried for known in trials.ranges.values())
    return Reliance(tuple(effects), gaps, frozenset(partly), has_untried)


def with_reliance(result: AnyResult, reliance: Reliance) -> AnyResult:
    """Return a result that also says what its verdict rests on."""
    return replace(
        result,
        tables=Tables.of(result.tables, assumptions=reliance.table()),
        notes=(*result.notes, *reliance.notes()),
        summary=reliance.summary(result.summary),
    )


def _effect(trials: Trials, known: Range) -> Effect:
    verdict, values, written = trials.verdict, dict[Limit, list[float]](), dict[Limit, Finding]()
    broken: list[Overturned] = []
    for tried in known.tried.values():
        for limit, finding in tried.findings.items():
            # An order that only another value brings has no finding in the verdict.
            own = written.setdefault(limit, trials.values.get(limit) or finding._replace(value=0.0))
            values.setdefault(limit, [own.value]).append(finding.value)
            if own.passes and not finding.passes:
                broken.append(Overturned(tried.words, own, finding.value))
    worst = max(broken, key=lambda one: round(one.value / one.finding.limit, 9), default=None)
    mended = None if verdict.passed else _mended(verdict, known)
    if mended:
        limit = mended.finding.scenario, mended.finding.key
        values.setdefault(limit, [written.setdefault(limit, mended.finding).value]).append(
            mended.value
        )
    changes_verdict = bool(worst if verdict.passed else mended)
    effects = [
        Effect(known.assumption, written[limit], min(own), max(own), changes_verdict, worst, mended)
        for limit, own in values.items()
    ]
    if changes_verdict:
        crossing = [one.finding for one in (worst, mended) if one]
        effects = [effect for effect in effects if any(effect.finding is one for one in crossing)]
    return max(effects, key=_weight)


def _mended(verdict: Verdict, known: Range) -> Overturned | None:
    """Return the worst failure at a value of the default with which nothing fails, if there is one."""
    failures = verdict.failures
    if all(failure.state.whole in known.states for failure in failures):
        for tried in known.tried.values():
            covers = {failure.scenario for failure in failures} <= {
                name for name, _ in tried.findings
            }
            if covers and all(finding.passes for finding in tried.findings.values()):
                # An order may be gone altogether.
                now = tried.findings.get((failures[0].scenario, failures[0].key))
                return Overturned(tried.words, failures[0], now.value if now else 0.0)
    return None


def _weight(effect: Effect) -> tuple[float, float]:
    """Return how much a move matters, which is more the nearer that it comes to the limit."""
    limit = effect.finding.limit
    moved = (effect.most - effect.least) / limit * min(effect.most / limit, 1)
    return round(moved, 9), effect.finding.usage


def _gaps(ranges: list[Range]) -> Iterator[str]:
    if never := [
        known.assumption.subject for known in ranges if not known.tried and known.not_tried
    ]:
        yield f"Not tried, to save time: {'; '.join(never)}."
    if partly := [known for known in ranges if known.tried and known.not_tried]:
        scenarios = list({name: None for known in partly for name in known.not_tried})
        subjects = "; ".join(known.assumption.subject for known in partly)
        yield f"Not tried in scenario {listed(scenarios, 4)}, to save time: {subjects}."
    for known in ranges:
        if known.unsolved:
            yield f"There is no answer {known.unsolved}"
