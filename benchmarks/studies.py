"""Design, placement, Monte Carlo and batches, as whole processes."""

from collections.abc import Iterator
from pathlib import Path
from statistics import median

import numpy as np

import harmonix
from benchmarks.measure import Row, alternately, command, small_check_s
from tests.support.cases import CASES, ROOT, case_of, text_of
from tests.support.random_networks import fifteen_bus_sections, plant_sections

THIRTEEN = CASES / "thirteen-bus-plant.yaml"
JOBS = ROOT / "tests/jobs"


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
    savings = []
    for seed in range(20):
        case = case_of(**plant_sections(seed))
        designs = [harmonix.design_filter(case, method=m) for m in ("search", "stepwise")]
        if all(design.passed for design in designs):
            search, stepwise = (design.tables["filters"]["cost"].sum() for design in designs)
            savings.append(100 * (1 - search / stepwise))
    measured = f"median {median(savings):.0f} % on the {len(savings)} that both methods design"
    yield Row("saving over stepwise, 20 random plants", measured, "none dearer", min(savings) >= 0)


def mitigate(scratch: Path) -> Iterator[Row]:
    for site in ("water-plant", "office", "ship", "detuned-pfc"):
        before = small_check_s()
        run = command("mitigate", CASES / f"{site}.yaml", "--jobs", 2)
        ratio = 2 * run.seconds / (before + small_check_s())
        measured = f"{ratio:.0f} times a small check ({run.seconds:.1f} s)"
        yield Row(f"mitigate, {site}, two cores", measured, "100 times", ratio < 100)


def sites(scratch: Path) -> Iterator[Row]:
    for path in sorted(JOBS.glob("*.yaml")):
        before, run = small_check_s(), command("design-filter", path)
        ratio = 2 * run.seconds / (before + small_check_s())
        measured = f"{ratio:.0f} times a small check ({run.seconds:.1f} s)"
        yield Row(f"design-filter, {path.stem}", measured, "60 times", ratio <= 60)


def states(scratch: Path) -> Iterator[Row]:
    """Ten times the scenarios, each of which is one state."""
    text = THIRTEEN.read_text("utf-8")
    for count in (100, 1000):
        scenarios = (
            f"  s{k}: {{loads: {{process7: {{kw: {1000 + k / 2}}}}}}}\n" for k in range(1, count)
        )
        (scratch / f"{count}.yaml").write_text(f"{text}\nscenarios:\n{''.join(scenarios)}")
    for study in ("check", "harmonics"):
        runs = [command(study, scratch / f"{count}.yaml") for count in (100, 1000)]
        (few_s, few_mb), (many_s, many_mb) = runs
        measured = f"time {many_s / few_s:.1f} times ({few_s:.1f} s, {many_s:.1f} s), "
        measured += f"{few_mb:.0f} MB and {many_mb:.0f} MB"
        met = many_s < 13 * few_s and many_mb < 1.25 * few_mb
        yield Row(f"`{study}` of 100 and of 1,000 scenarios", measured, "13 times; flat", met)


def monte_carlo(scratch: Path) -> Iterator[Row]:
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
    two, one_core, ratio = alternately(
        *(
            lambda jobs=jobs: command("batch", scratch / "200", *options, jobs).seconds
            for jobs in (2, 1)
        ),
        3,
    )
    yield Row(
        "200 cases, two cores against one",
        f"{ratio:.2f} times ({two:.1f} s, {one_core:.1f} s)",
        "1.6 times",
        ratio >= 1.6,
    )
    few, many = (
        command("batch", scratch / count, *options, 2).megabytes for count in ("200", "800")
    )
    yield Row(
        "memory for 200 and 800 cases", f"{few:.0f} MB, {many:.0f} MB", "flat", many < 1.1 * few
    )


def log(scratch: Path) -> Iterator[Row]:
    rows, generator = 7 * 28_800, np.random.default_rng(1)
    stamps = np.datetime64("2026-03-02T00:00:00") + np.arange(rows) * np.timedelta64(3, "s")
    headings = [f"Amps Harmonics{h} {phase} Avg" for phase in "ABC" for h in range(1, 51)]
    values = [
        "\t".join(f"{v:.3f}".replace(".", ",") for v in row)
        for row in generator.random((997, 150)) * 9
    ]
    values[5] = "\t".join(["- - -"] * 150)
    with (path := scratch / "week.txt").open("w") as file:
        file.write("Logger 7\n\nDate\tTime\t" + "\t".join(headings) + "\n")
        for k, stamp in enumerate(np.datetime_as_string(stamps)):
            file.write(f"{stamp[:10]}\t{stamp[11:]}\t{values[k % 997]}\n")
    limits = ("--kv", 0.48, "--demand-a", 900, "--sc-ka", 30, "--unit", "rms")
    run = command("measure", path, "--frequency", 60, *limits, "--out", scratch / "tables")
    measured = f"{run.seconds:.1f} s, {run.megabytes:.0f} MB"
    yield Row(
        "a week of 3-second data, 150 columns",
        measured,
        "30 s, 1.5 GB",
        run.seconds < 30 and run.megabytes < 1500,
    )


def report(scratch: Path) -> Iterator[Row]:
    (path := scratch / "fifteen.yaml").write_text(text_of(**fifteen_bus_sections()))
    run = command("report", path, "--no-remedies", "--write", scratch / "study.html")
    yield Row("report, 15 buses, 3 scenarios", f"{run.seconds:.1f} s", "10 s", run.seconds < 10)


def connection(scratch: Path) -> Iterator[Row]:
    """The solar farm, with a table of 10 bins and 99 orders."""
    for path in CASES.glob("solar-farm*"):
        (scratch / path.name).write_bytes(path.read_bytes())
    rows = [
        f"{pct},{h},{60 / h * (1.2 - pct / 500):.4g},0,{0.25 + h * (0.0165 - pct / 7e4):.4g},{0.12 * h:.4g}"
        for pct in range(10, 101, 10)
        for h in range(2, 101)
    ]
    table = "\n".join(["power_pct,order,amps,angle_deg,r_ohm,x_ohm", *rows])
    (scratch / "solar-farm-inverter.csv").write_text(table)
    seconds, small, _ = alternately(
        lambda: command("check", scratch / "solar-farm.yaml").seconds,
        lambda: command("check", CASES / "drive-plant.yaml").seconds,
        3,
    )
    measured = f"{seconds / small:.1f} times a small check ({seconds:.1f} s)"
    yield Row("check, 10 bins and 99 orders", measured, "10 times", seconds < 10 * small)
