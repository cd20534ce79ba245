"""Compares cases with their baselines."""

import os
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from xml.etree import ElementTree

from harmonix.base.errors import HarmonixError, InputError
from harmonix.base.tables import Result, Table, Tables
from harmonix.base.workers import Lost, run_jobs
from harmonix.batch import baseline
from harmonix.batch.baseline import Moved
from harmonix.batch.jobs import INTERNAL_ERROR, Job, Summary, failed, study
from harmonix.batch.paths import named_cases

_MOST_MOVED = 200


def _snapshot(job: Job) -> dict[str, str] | Summary:
    return study(job, lambda studied: baseline.snapshot(studied.tables))


def _compare(folder: Path, files: dict[str, str], tolerance: float) -> tuple[Summary, list[Moved]]:
    if (stored := baseline.load(folder)) is None:
        return Summary("fail", 1, message=f"no baseline in {folder}. Store one with --update."), []
    moved = sorted(
        baseline.differences(stored, files, folder, tolerance), key=lambda one: -one.change_pct
    )
    if not moved:
        return Summary("pass", 0), []
    return Summary("fail", 1, message=f"{len(moved)} values moved"), moved[:_MOST_MOVED]


def regress(
    cases: Iterable[str | os.PathLike[str]],
    baselines: str | os.PathLike[str],
    *,
    update: bool = False,
    tolerance: float = baseline.DEFAULT_TOLERANCE,
    jobs: int | None = 1,
    progress: Callable[[float], None] = lambda _: None,
) -> Result:
    """Compare each case with its folder in ``baselines``, or with ``update`` store it there."""
    if not 0 <= tolerance < 1:
        raise InputError("--tolerance is a fraction: at least 0, and below 1.")
    paths, outcomes = named_cases(cases), dict[str, tuple[Summary, list[Moved]]]()

    def readable() -> Iterator[Job]:
        for name, path in paths.items():
            try:
                yield Job.read(name, path)
            except HarmonixError as error:
                outcomes[name] = failed(error), []

    for job, done in run_jobs(_snapshot, readable(), jobs if len(paths) > 1 else 1):
        folder = Path(baselines, job.name)
        try:
            if isinstance(done, Lost):
                outcomes[job.name] = Summary("error", INTERNAL_ERROR, message=done.reason), []
            elif isinstance(done, Summary):
                outcomes[job.name] = done, []
            elif update:
                baseline.store(folder, done)
                outcomes[job.name] = Summary("stored", 0), []
            else:
                outcomes[job.name] = _compare(folder, done, tolerance)
        except HarmonixError as error:
            outcomes[job.name] = failed(error), []
        progress(len(outcomes) / len(paths))
    rows = [
        (name, s.verdict, s.exit_code, s.message) for name in paths for s in [outcomes[name][0]]
    ]
    table = Table.from_rows("case verdict exit_code message", rows)
    moved = Table.from_rows(
        "case table row baseline now change_pct", [(n, *m) for n in paths for m in outcomes[n][1]]
    )
    bad = int((table["exit_code"] != 0).sum())
    summary = (
        f"FAIL: {bad} of {len(rows)} cases differ or could not be run."
        if bad
        else f"PASS: {len(rows)} cases match."
    )
    if update:
        summary = f"Stored {len(rows) - bad} of {len(rows)} baselines in {baselines}."
    return Result(Tables(regression=table, moved=moved), (), not bad, summary)


def junit_xml(result: Result) -> str:
    cases, moved = result.tables["regression"], result.tables["moved"]
    counts = {
        "tests": len(cases),
        "failures": len(cases.where(verdict="fail")),
        "errors": len(cases.where(verdict="error")),
    }
    suites = ElementTree.Element("testsuites")
    suite = ElementTree.SubElement(
        suites, "testsuite", {"name": "harmonix regress"} | {k: str(n) for k, n in counts.items()}
    )
    for row in cases.rows():
        case = ElementTree.SubElement(
            suite, "testcase", classname="harmonix.regress", name=row["case"]
        )
        if row["exit_code"]:
            message = "".join(c if c.isprintable() else " " for c in row["message"])
            detail = ElementTree.SubElement(
                case, "failure" if row["verdict"] == "fail" else "error", message=message
            )
            lines = (
                f"{m['table']} {m['row']}: {m['baseline']} -> {m['now']}"
                for m in moved.where(case=row["case"]).rows()
            )
            detail.text = "\n".join(lines) or message
    ElementTree.indent(suites)
    return (
        '<?xml version="1.0" encoding="utf-8"?>\n' + ElementTree.tostring(suites, "unicode") + "\n"
    )
