"""mitigate: the pipeline with every remedy, ranked by what each costs over its life."""

import math
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

from harmonix.base.errors import InputError, NoSolutionError, Note
from harmonix.base.tables import Result, Tables
from harmonix.base.workers import Lost, run_jobs
from harmonix.case.model import Case, pick, scenarios_of
from harmonix.compliance.assumptions.study import reliance_of
from harmonix.compliance.findings import compliance_table
from harmonix.design.appraiser import Appraiser
from harmonix.design.clock import Clock, interruptible
from harmonix.design.commands.mitigate_jobs import Answer, Job, run
from harmonix.design.commands.mitigate_rounds import ROUNDS
from harmonix.design.commands.own_options import own_option, refuse_if_unlike
from harmonix.design.explanation import options as words
from harmonix.design.explanation.conclusion import Design, concluded
from harmonix.design.explanation.ranking import headlines, ranked
from harmonix.design.option import Option
from harmonix.design.plant import Plant
from harmonix.design.remedies import KINDS, OWN, capacitors
from harmonix.design.remedies.drives import untreatable
from harmonix.design.scope import Scope, with_options

_MOST_SURER = 4  # options that are tried


def mitigate(
    case: Case,
    *,
    scenarios: Iterable[str] | None = None,
    remedies: Iterable[str] | None = None,
    choose: int = 1,
    options: Iterable[tuple[Case, float]] = (),
    time_limit: float | None = None,
    iterative: bool = False,
    summation: str | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[float], None] = lambda _: None,
) -> Design:
    """Return the ways to pass at every step and corner, from the cheapest over its life.

    ``remedies`` names the kinds that may be used, and ``options`` are your own changed cases, each
    with its price. The searches end after ``time_limit`` seconds, or on Ctrl-C. The result's ``case``
    and ``text`` are those of the option whose rank is ``choose``. ``progress`` is called with the share
    of the work that is done.
    """
    if choose < 1:
        raise InputError("--choose is the rank of an option, from 1.")
    if time_limit is not None and not time_limit > 0:
        raise InputError("--time-limit is in seconds, above 0.")
    deadline = time.time() + (time_limit or math.inf)
    typed = [remedies] if isinstance(remedies, str) else remedies or ()
    kinds = pick("remedies", [kind.lower().replace("-", "_") for kind in typed], KINDS)
    case = with_options(case, iterative, summation)
    own = [(with_options(other, iterative, summation), price) for other, price in options]
    if kinds == [OWN] and not own:
        raise InputError(
            "--remedy own compares your own cases. Give each with --option CASE=PRICE."
        )
    for other, price in own:
        refuse_if_unlike(case, other, price)
    appraiser = Appraiser(Scope(case, scenarios, kinds=kinds))
    appraiser.refuse_what_no_remedy_mends()
    is_searched = kinds != [OWN] and (appraiser.could_pay or not appraiser.as_it_stands.passed)
    answers: list[Answer] = []
    with interruptible(deadline) as appraiser.clock:
        work = [Job("your own option", own_option, appraiser, quote) for quote in own]
        for planned, start, stop in ROUNDS if is_searched else ROUNDS[:1]:
            found = [option for answer in answers[len(own) :] for option in answer.options]
            prospects = [prospect for answer in answers for prospect in answer.prospects]
            work += planned(appraiser, found, prospects) if is_searched else ()
            answers += _answers(work, jobs, scheduler, progress, (start, stop))
            if not all(answer.is_whole for answer in answers):
                break
            work = []
        stopped_by = "Ctrl-C" if appraiser.clock.is_interrupted else "the time limit"
    appraiser.clock = Clock()
    return _result(
        appraiser, answers, choose, "" if all(one.is_whole for one in answers) else stopped_by
    )


def _answers(
    work: Sequence[Job],
    jobs: int | None,
    scheduler: str | None,
    progress: Callable[[float], None],
    span: tuple[float, float],
) -> list[Answer]:
    """Return the answers in the order of their jobs, however many workers there are."""
    answers: dict[int, Answer] = {}
    for job, answer in run_jobs(run, work, jobs, scheduler) if work else ():
        if isinstance(answer, Lost):
            raise NoSolutionError(
                f"the search for {job.subject} was lost, since {answer.reason}. Try --jobs 1."
            )
        answers[id(job)] = answer
        progress(span[0] + (span[1] - span[0]) * len(answers) / len(work))
    return [answers[id(job)] for job in work]


def _result(
    appraiser: Appraiser, answers: Sequence[Answer], choose: int, stopped_by: str
) -> Design:
    before = appraiser.as_it_stands
    options = ranked([option for answer in answers for option in answer.options], appraiser)
    if choose > max(len(options), 1):
        raise InputError(
            f"--choose: there are only {len(options)} options. Give a rank from 1 to {len(options)}."
        )
    chosen = options[choose - 1] if options else None
    lines = list(headlines(options, appraiser))
    notes = [note for answer in answers for note in answer.notes]
    notes += _not_judged(answers)
    if stopped_by:
        text = f"{stopped_by} stopped the search, so these are the best options found so far."
        lines.insert(1, f"STOPPED EARLY: {text}")
        notes.append(Note("warning", "stopped_early", f"{text} A cheaper one may exist."))
    if appraiser.drives_respond and Plant(appraiser.scope).robust.passed != (
        before.margin_pct >= 0
    ):
        lines.append(
            "It passes only once its converters respond to their voltage, so check it with --iterative."
            if before.margin_pct >= 0
            else "As it stands, it passes only while its converters do not respond to their voltage."
        )
    if chosen and chosen.passed and choose > 1:
        lines += [
            f"Chosen: option {choose}, {chosen.description}.",
            *words.cautions(chosen, before),
            words.cost_line(chosen, appraiser),
        ]
    tables = Tables(
        options=words.options_table(options, before),
        parts=words.parts_table(options, appraiser),
        compliance=compliance_table(
            finding for finding in (chosen.findings if chosen else ()) if finding.decides
        ),
        prices=appraiser.costs.price_table(),
    )
    passed = bool(options) and options[0].passed
    result = Result(tables, (*notes, *_notes(appraiser, options)), passed, "\n".join(lines))
    design = concluded(appraiser, result, options, chosen)
    if chosen and chosen.passed:
        return replace(
            design, summary="\n".join([design.summary, *_surer(design, appraiser, options, choose)])
        )
    return replace(
        design,
        withheld=f"option {choose} fails: {chosen.reason}."
        if chosen and passed
        else "no remedy passes.",
    )


def _surer(
    design: Design, appraiser: Appraiser, options: Sequence[Option], chosen: int
) -> Iterator[str]:
    """Where the chosen option's pass rests on a guess, name the next whose does not."""
    if "yes" not in design.tables["assumptions"]["changes_verdict"] or appraiser.is_slow:
        return
    for rank, option in list(enumerate(options, 1))[chosen : chosen + _MOST_SURER]:
        is_near = option.cost.total - options[chosen - 1].cost.total < option.cost.outlay
        if option.passed and option.solved and is_near:
            reliance = reliance_of(option.solved.verdict)
            if not (reliance.decisive or reliance.has_untried):
                more = words.money(option.cost.total - options[chosen - 1].cost.total, appraiser)
                yield f"Option {rank} rests on no such guess, and costs {more} more (--choose {rank})."
                return


def _not_judged(answers: Sequence[Answer]) -> Iterator[Note]:
    judged = {option.kinds for answer in answers for option in answer.options}
    for kind, cost in (prospect for answer in answers for prospect in answer.prospects):
        if kind and (kind,) not in judged:
            text = (
                f"{kind} alone would cost about {float(f'{cost:.2g}'):,.0f}, and was not judged, to save "
                f"time. Use --remedy {kind}."
            )
            yield Note("assumption", "not_judged", text)


def _notes(appraiser: Appraiser, options: Sequence[Option]) -> Iterator[Note]:
    scope = appraiser.scope
    yield from (note for option in options for note in option.notes if note.code == "own_option")
    if appraiser.as_it_stands.passed or scope.kinds == [OWN]:
        return
    yield from (Note("warning", "untreatable", text) for text in untreatable(scope.case))
    loads = (own.sections["loads"].items() for own in scenarios_of(scope.case))
    if with_spectra := {
        f"loads.{name}": None for own in loads for name, load in own if load.spectrum
    }:
        text = "a spectrum cannot be given a reactor or other pulses. Enter any drive under converters."
        yield Note("assumption", "spectrum_only", text, elements=tuple(with_spectra))
    if any(set(option.kinds) - {*capacitors.KINDS, OWN} for option in options if option.passed):
        text = (
            "new equipment has typical values, as docs/reference/mitigation.md lists. "
            "Confirm them with its maker."
        )
        yield Note("assumption", "typical_equipment", text)
    if not any(one.passed for one in options) and scope.out_of_bounds.intersection(
        scope.case.buses
    ):
        text = "no remedy was tried beyond the meter. design.beyond_meter: true allows that."
        yield Note("assumption", "site_side", text)
