"""Times functions and whole processes."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from statistics import median
from typing import NamedTuple

ROOT = Path(__file__).parents[1]


class Row(NamedTuple):
    work: str
    measured: str
    required: str
    met: bool


class Run(NamedTuple):
    seconds: float
    megabytes: float  # the peak of its largest process


def process(*arguments: object, codes: Sequence[int] = (0, 1)) -> Run:
    """Run Python with these arguments."""
    started = time.perf_counter()
    command = [sys.executable, *map(str, arguments)]
    with subprocess.Popen(
        command, cwd=ROOT, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE
    ) as child:
        assert child.stderr
        errors = child.stderr.read()
        _, status, usage = os.wait4(child.pid, 0)
        child.returncode = os.waitstatus_to_exitcode(status)
    if child.returncode not in codes or b"Traceback" in errors:
        raise RuntimeError(f"{command} failed: {errors.decode()[-2000:]}")
    return Run(
        time.perf_counter() - started, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    )


def command(*arguments: object) -> Run:
    return process("-m", "harmonix", *arguments)


def seconds(function: Callable[[], object]) -> float:
    started = time.perf_counter()
    function()
    return time.perf_counter() - started


def alternately(
    ours: Callable[[], float], theirs: Callable[[], float], rounds: int
) -> tuple[float, float, float]:
    """The median of our seconds, of theirs, and of the ratio of theirs to ours in each round."""
    pairs = [(ours(), theirs()) for _ in range(rounds)]
    return median(a for a, _ in pairs), median(b for _, b in pairs), median(b / a for a, b in pairs)
