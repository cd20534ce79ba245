import compileall
import os
import sys
import tempfile
from pathlib import Path

# As the command line does. OpenDSS has one thread too.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from benchmarks import released, solvers, studies
from benchmarks.measure import ROOT

BENCHMARKS = {
    run.__name__: run
    for run in (
        *(solvers.penetration, solvers.process_8500, solvers.scan, solvers.all_buses),
        *(solvers.candidates, solvers.start, solvers.scale),
        *(released.dense_mesh, released.drives, released.placement, released.assumptions),
        released.remedies,
        *(studies.design, studies.sites, studies.mitigate, studies.connection, studies.states),
        *(studies.monte_carlo, studies.batch, studies.log, studies.report),
    )
}


def main(names: list[str]) -> int:
    if unknown := set(names) - BENCHMARKS.keys():
        sys.exit(f"no benchmark named {min(unknown)}. Choose from: {', '.join(BENCHMARKS)}")
    compileall.compile_dir(ROOT / "harmonix", quiet=1)  # as installing does
    print("| Work | Measured | Required | Met |\n|---|---|---|---|")
    missed = False
    for name in names or BENCHMARKS:
        with tempfile.TemporaryDirectory() as scratch:
            for work, measured, required, met in BENCHMARKS[name](Path(scratch)):
                print(
                    f"| {work} | {measured} | {required} | {'yes' if met else 'NO'} |", flush=True
                )
                missed |= not met
    return int(missed)


sys.exit(main(sys.argv[1:]))
