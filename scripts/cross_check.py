"""Checks that the commands agree on many generated cases, each of which combines some features.

.venv/bin/python -m scripts.cross_check --count 2000
"""

import argparse
import os
import sys
import tempfile
import traceback
from collections import Counter

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from harmonix.base.workers import Lost, run_jobs
from tests.support.agreement import cross_check
from tests.support.features import features_of

DISAGREES = "DISAGREES"


def outcome(seed: int) -> tuple[str, str]:
    try:
        with tempfile.TemporaryDirectory() as folder:
            return cross_check(features_of(seed), seed, folder)
    except Exception:
        return DISAGREES, traceback.format_exc(limit=-3)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--count", type=int, default=90, help="90 take each pair once")
    parser.add_argument("--jobs", type=int, help="processes; one per core by default")
    options, counts = parser.parse_args(), Counter[str]()
    seeds = range(options.first, options.first + options.count)
    for seed, found in run_jobs(outcome, seeds, options.jobs):
        verdict, detail = (DISAGREES, found.reason) if isinstance(found, Lost) else found
        print(f"{seed} {' '.join(sorted(features_of(seed)))}: {verdict}, {detail}", flush=True)
        counts[verdict if verdict == DISAGREES else f"{verdict}, {detail}"] += 1
    print(f"{options.count} cases:", "; ".join(f"{n} {what}" for what, n in sorted(counts.items())))
    return int(DISAGREES in counts)


if __name__ == "__main__":
    sys.exit(main())
