"""One case's studies as a job that needs no disk, so that it can run anywhere."""

import gc
import hashlib
import math
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np

from harmonix import __version__
from harmonix.base.errors import HarmonixError
from harmonix.base.files import read_text
from harmonix.base.tables import Result, Table
from harmonix.case.model import Case
from harmonix.case.reader import MAX_CASE_BYTES, CaseReader, parse_case
from harmonix.compliance.assessment import Assessment, has_pcc
from harmonix.compliance.verdicts import describe, worst_row
from harmonix.studies.envelope import of_phases
from harmonix.studies.harmonics import harmonics, penetration_result
from harmonix.studies.loadflow import loadflow
from harmonix.studies.scan import scan

Done = TypeVar("Done")

STUDIES = ("check", "harmonics", "loadflow", "scan")
INTERNAL_ERROR = 70


class Job(NamedTuple):
    name: str
    file: str
    text: str
    studies: tuple[str, ...] = STUDIES[:2]
    included: Mapping[str, str] | None = None

    @classmethod
    def read(cls, name: str, path: Path, studies: tuple[str, ...] = STUDIES[:2]) -> "Job":
        text = read_text(path, MAX_CASE_BYTES)
        # Only a case that may name files is parsed here, since that holds up the workers.
        included = (
            parse_case(text, str(path))._included if re.search(r"file\W*:", text, re.I) else None
        )
        return cls(name, str(path), text, studies, included)

    @property
    def fingerprint(self) -> str:
        return hashlib.sha256(
            repr((__version__, self.studies, self.text, self.included)).encode()
        ).hexdigest()

    def case(self) -> Case:
        return CaseReader(self.file, self.included).case(self.text)


class Summary(NamedTuple):
    verdict: str  # pass, fail, not judged, or error
    exit_code: int
    worst_thd_pct: float = math.nan
    margin_pct: float = math.nan
    message: str = ""


class Studied(NamedTuple):
    summary: Summary
    tables: Mapping[str, Table]
    notes: tuple[str, ...] = ()


def failed(error: Exception) -> Summary:
    if isinstance(error, HarmonixError):
        return Summary("error", error.exit_code, message=str(error))
    return Summary("error", INTERNAL_ERROR, message=f"internal error: {error!r}")


def study(job: Job, then: Callable[[Studied], Done]) -> Done | Summary:
    """What ``then`` makes of a job's results. Whatever goes wrong stays within this case."""
    try:
        return then(_study(job))
    except Exception as error:
        return failed(error)
    finally:
        gc.collect(0)  # its tables refer to each other, and would pile up over a long batch


def _study(job: Job) -> Studied:
    case, summary = job.case(), Summary("not judged", 0)
    results: dict[str, Result] = {}
    if "check" in job.studies and has_pcc(case):
        assessment = Assessment(case)
        results["check"], worst = assessment.result(), worst_row(assessment.compliance)
        verdict = ("pass", 0) if assessment.passed else ("fail", 1)
        summary = Summary(*verdict, margin_pct=worst["margin_pct"], message=describe(worst))
        if "harmonics" in job.studies:
            results["harmonics"] = penetration_result(case, assessment.nominal, [])
    elif "check" in job.studies:
        summary = summary._replace(message="the case has no PCC")
    for name, run in (("harmonics", harmonics), ("loadflow", loadflow), ("scan", scan)):
        if name in job.studies and name not in results:
            results[name] = run(case)
    tables: dict[str, Table] = {}
    for name, result in results.items():
        for key, table in result.tables.items():
            # Apart from the envelopes, tables of one name hold the same, or the first holds more.
            tables.setdefault(f"{name}_{key}" if key == "envelope" else key, table)
    if "voltage_distortion" in tables:
        thd_pct = np.nan_to_num(of_phases(tables["voltage_distortion"])["thd_pct"]).max(initial=0)
        summary = summary._replace(worst_thd_pct=float(thd_pct))
    notes = dict.fromkeys(str(note) for result in results.values() for note in result.notes)
    return Studied(summary, tables, tuple(notes))
