"""Whole jobs, beside earlier releases, which are taken from git."""

import compileall
import csv
import re
import subprocess
import tarfile
from collections.abc import Iterator
from pathlib import Path

import yaml

import harmonix
from benchmarks.feeders import feeder, mesh
from benchmarks.measure import ROOT, Row, alternately, command
from benchmarks.studies import JOBS, THIRTEEN

COMMIT, WITHOUT_TRIALS = "7ea32ba", "1da11b9"


def _released(scratch: Path, commit: str = COMMIT) -> Path:
    archive, folder = scratch / "released.tar", scratch / "released"
    subprocess.run(["git", "archive", "-o", archive, commit, "harmonix"], cwd=ROOT, check=True)
    with tarfile.open(archive) as files:
        files.extractall(folder, filter="data")
    compileall.compile_dir(folder, quiet=1)
    return folder


def _faster(work: str, old: Path, arguments: tuple, required: float, rounds: int) -> Row:
    """Each writes its tables to a folder of its own, beside ``old``."""
    ours, theirs, ratio = alternately(
        lambda: command(*arguments, "--out", old.parent / "ours").seconds,
        lambda: command(*arguments, "--out", old.parent / "theirs", folder=old).seconds,
        rounds,
    )
    measured = f"{ratio:.1f} times faster ({ours:.1f} s, {COMMIT} {theirs:.1f} s)"
    return Row(work, measured, f"{required:g} times", ratio >= required)


def _columns(scratch: Path, table: str, column: str) -> Iterator[list[float]]:
    for side in ("ours", "theirs"):
        with (scratch / side / f"{table}.csv").open() as file:
            yield [float(row[column] or "nan") for row in csv.DictReader(file)]


def dense_mesh(scratch: Path) -> Iterator[Row]:
    (path := scratch / "mesh.yaml").write_text(mesh(1700))
    arguments = ("scan", path, "--all-buses", "--step", 0.5)
    row = _faster("`scan --all-buses`, a mesh of 1,700 nodes", _released(scratch), arguments, 4, 1)
    ours, theirs = _columns(scratch, "scan", "z_ohm")
    error = max(abs(new / old - 1) for new, old in zip(ours, theirs, strict=True))
    yield row._replace(
        measured=f"{row.measured}; agree to {error:.0e}", met=row.met and error < 1e-6
    )


def drives(scratch: Path) -> Iterator[Row]:
    old, plant = _released(scratch), JOBS / "water-plant.yaml"
    yield _faster(
        "`check` of the water plant", old, ("check", plant), 1, 5
    )  # it also tries the assumptions
    lacking = r"(?m)^(  \w+: \{bus: MCC, hp: \d+)(?=(, dc_choke_pct: 5)?\}\n(?!loads))"
    (path := scratch / "reactors.yaml").write_text(
        re.sub(lacking, r"\1, line_reactor_pct: 3", plant.read_text())
    )
    work = "the same with `--iterative`, every drive with a reactor"
    yield _faster(work, old, ("check", path, "--iterative"), 5 / 3, 3)


def assumptions(scratch: Path) -> Iterator[Row]:
    """What trying the assumptions adds to a check."""
    old, cases = _released(scratch, WITHOUT_TRIALS), {"13 buses": THIRTEEN}
    cases |= {path.stem: path for path in sorted(JOBS.glob("*.yaml"))}
    scenarios = (f"  s{k}: {{loads: {{process7: {{kw: {1000 + k}}}}}}}\n" for k in range(100))
    cases["100 scenarios"] = scratch / "many.yaml"
    cases["100 scenarios"].write_text(f"{THIRTEEN.read_text()}\nscenarios:\n{''.join(scenarios)}")
    _, large, label = feeder(8500, scratch)
    cases[label] = scratch / "large.yaml"
    text = large.read_text()
    bus = next(iter(yaml.load(text, yaml.CSafeLoader)["sources"].values()))["bus"]
    cases[label].write_text(f"{text}pcc:\n  p: {{bus: {bus}, demand_a: 60}}\n")
    for name, path in cases.items():
        ours, theirs, ratio = alternately(
            lambda path=path: command("check", path).seconds,
            lambda path=path: command("check", path, folder=old).seconds,
            3,
        )
        measured = f"{1 / ratio:.1f} times as long ({ours:.1f} s, {WITHOUT_TRIALS} {theirs:.1f} s)"
        yield Row(f"`check`, {name}", measured, "3 times", 1 / ratio <= 3)


def remedies(scratch: Path) -> Iterator[Row]:
    """The earlier winner is ranked as a quote of the user's, at its own price."""
    old = _released(scratch, WITHOUT_TRIALS)
    for site in ("moulding-plant", "hospital"):
        arguments, saved = (
            ("mitigate", JOBS / f"{site}.yaml", "--jobs", 2),
            scratch / f"{site}.yaml",
        )
        ours = command(*arguments, "--out", scratch / "ours").seconds
        theirs = command(
            *arguments, "--out", scratch / "theirs", "--write", saved, folder=old
        ).seconds
        cost, _ = (costs[0] for costs in _columns(scratch, "options", "cost"))
        _, price = (prices[0] for prices in _columns(scratch, "options", "purchase_cost"))
        quote = [(harmonix.load_case(saved), price)]
        judged = harmonix.mitigate(
            harmonix.load_case(arguments[1]), remedies=["own"], options=quote
        )
        (earlier,) = judged.tables["options"].rows()
        measured = (
            f"{theirs / ours:.1f} times faster ({ours:.0f} s, {WITHOUT_TRIALS} {theirs:.0f} s); cost "
            f"{cost:,.0f} against {earlier['cost']:,.0f} ({earlier['reason'] or 'which passes'})"
        )
        is_no_dearer = cost <= earlier["cost"] or not judged.passed
        yield Row(
            f"`mitigate`, {site}, two cores",
            measured,
            "5 times",
            theirs >= 5 * ours and is_no_dearer,
        )


def placement(scratch: Path) -> Iterator[Row]:
    old = _released(scratch)
    for count, words in ((1, "one site"), (2, "two sites")):
        arguments = ("place-filter", THIRTEEN, "--max-sites", count, "--jobs", 2)
        yield _faster(f"`place-filter`, 13 buses, {words}, two cores", old, arguments, 3, 1)
