"""Design, placement, Monte Carlo and batches, as whole processes."""

from collections.abc import Iterator
from pathlib import Path
from statistics import median

import harmonix
from benchmarks.measure import Row, alternately, command
from tests.support.cases import CASES, case_of, text_of
from tests.support.random_networks import fifteen_bus_sections, plant_sections

THIRTEEN = CASES / "thirteen-bus-plant.yaml"


def design(scratch: Path) -> Iterator[Row]:
    (path := scratch / "fifteen.yaml").write_text(text_of(**fifteen_bus_sections()))
    run = command("design-filter", path)
    measured = f"{run.seconds:.1f} s, {run.megabytes:.0f} MB"
    yield Row(
        "design, 15 buses, 3 scenarios",
        measured,
        "10 s, 500 MB",
        run.seconds < 10 and run.megabytes < 500,
    )
    savings, comparable = [], []
    for seed in range(20):
        case = case_of(**plant_sections(seed))
        search, stepwise = (
            harmonix.design_filter(case, method=m).tables for m in ("search", "stepwise")
        )
        savings.append(
            100 * (1 - search["filters"]["cost"].sum() / stepwise["filters"]["cost"].sum())
        )
        if (stepwise["constraints"]["verdict"] == "pass").all():
            comparable.append(savings[-1])
    measured = f"median {median(savings):.0f} %; {median(comparable):.0f} % on the {len(comparable)} where stepwise holds at the corners"
    yield Row(
        "saving over stepwise, 20 random plants", measured, "none dearer", min(comparable) >= 0
    )


def placement(scratch: Path) -> Iterator[Row]:
    run = command("place-filter", THIRTEEN, "--max-sites", 2, "--jobs", 2)
    yield Row(
        "two-site placement, 13 buses, two cores", f"{run.seconds:.0f} s", "60 s", run.seconds < 60
    )
    run = command("monte-carlo", THIRTEEN, "--jobs", 2)
    yield Row(
        "1,000 Monte Carlo samples of it, two cores",
        f"{run.seconds:.1f} s",
        "10 s",
        run.seconds < 10,
    )


def batch(scratch: Path) -> Iterator[Row]:
    for count in (200, 800):
        (folder := scratch / str(count)).mkdir()
        for k in range(count):
            (folder / f"{k}.yaml").write_text(
                THIRTEEN.read_text("utf-8").replace("kw: 900", f"kw: {900 + k / 10}"), "utf-8"
            )
    options = ("--out", scratch / "results", "--force", "--jobs")
    two, one, ratio = alternately(
        *(
            lambda jobs=jobs: command("batch", scratch / "200", *options, jobs).seconds
            for jobs in (2, 1)
        ),
        3,
    )
    yield Row(
        "200 cases, two cores against one",
        f"{ratio:.2f} times ({two:.1f} s, {one:.1f} s)",
        "1.6 times",
        ratio >= 1.6,
    )
    few, many = (
        command("batch", scratch / count, *options, 2).megabytes for count in ("200", "800")
    )
    yield Row(
        "memory for 200 and 800 cases", f"{few:.0f} MB, {many:.0f} MB", "flat", many < 1.1 * few
    )
