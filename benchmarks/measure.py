"""Times functions and whole processes."""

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


# A child starts with its parent's peak memory, so a small process launches and times it.
_LAUNCHER = """
import os, subprocess, sys, time
started = time.perf_counter()
child = subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL)
_, status, usage = os.wait4(child.pid, 0)
print(os.waitstatus_to_exitcode(status), time.perf_counter() - started, usage.ru_maxrss)
"""


def process(*arguments: object, codes: Sequence[int] = (0, 1), folder: Path = ROOT) -> Run:
    """Run Python with these arguments."""
    command = [sys.executable, "-Sc", _LAUNCHER, sys.executable, *map(str, arguments)]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True)
    code, elapsed, peak = map(float, done.stdout.split())
    if code not in codes or "Traceback" in done.stderr:
        raise RuntimeError(f"{arguments} failed: {done.stderr[-2000:]}")
    return Run(elapsed, peak / (1e6 if sys.platform == "darwin" else 1e3))


def command(*arguments: object, folder: Path = ROOT) -> Run:
    """Run the harmonix that is in ``folder``."""
    return process("-m", "harmonix", *arguments, folder=folder)


def small_check_s() -> float:
    """The yardstick for whole jobs, which makes their figures alike on any machine."""
    return median(command("check", ROOT / "cases/drive-plant.yaml").seconds for _ in range(3))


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
