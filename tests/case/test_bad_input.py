"""Files as people save them, files that are wrong, and disks that fail."""

import os
import shutil
import subprocess
import sys
import time

import numpy as np
import pytest

import harmonix
from tests.support.cases import CASES, ROOT, case_of, notes_of, problems, text_of, transformer
from tests.support.mutations import mutated

SAMPLE = ROOT / "tests/frozen/format-1"
PLANT = (SAMPLE / "plant.yaml").read_text("utf-8")
posix = pytest.mark.skipif(os.name != "posix", reason="it sets limits on a process")


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(SAMPLE, tmp_path / "sample")


def verdicts(path):
    return harmonix.check(harmonix.load_case(path), scenarios=["base"]).tables["compliance"]


SAVED_AS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "Windows": lambda text: text.replace("\n", "\r\n\r\n").encode("cp1252"),
    "non-breaking spaces": lambda text: (
        text.replace(": ", ":\u00a0")
        .replace("\n  ", "\n\u00a0\u00a0")
        .replace(",", ",\u00a0")
        .encode()
    ),
    "letter case": lambda text: (
        text.replace("kv:", "kV:")
        .replace("delta", "Delta")
        .replace("buses:", "Buses:")
        .replace("true", "TRUE")
        .replace("order,", "Order,")
        .replace("Dyn1", "DYN1")
        .encode()
    ),
    "numbers": lambda text: text.replace("2000", "2.0e3").replace("28,", "28%,").encode(),
}


@pytest.mark.parametrize("way", SAVED_AS)
def test_a_case_and_its_tables_read_the_same_however_they_are_saved(folder, way):
    for name in ("plant.yaml", "drive.csv", "units.csv"):
        (folder / name).write_bytes(SAVED_AS[way]((SAMPLE / name).read_text("utf-8")))
    case = harmonix.load_case(folder / "plant.yaml")
    clean = harmonix.load_case(SAMPLE / "plant.yaml")
    assert case.buses == clean.buses and "Süd" in case.buses and case._settings == clean._settings
    assert verdicts(folder / "plant.yaml")["value"] == pytest.approx(
        verdicts(SAMPLE / "plant.yaml")["value"]
    )


def test_a_catalogue_from_a_spreadsheet_supplies_the_design(cli, tmp_path):
    (tmp_path / "units.csv").write_bytes(
        "Kondensatoren für Süd\n\nRating (kV);kvar;Phases\n0,55;37,5;3\n;;\n".encode("cp1252")
    )
    (tmp_path / "c.yaml").write_text(
        (CASES / "drive-plant.yaml").read_text() + "design: {catalogue_file: units.csv}\n"
    )
    assert "37.5 kvar, 550 V" in cli("design-filter", "c.yaml", "--write", "new/c.yaml").out
    assert cli("check", "new/c.yaml").code == 0


@pytest.mark.parametrize(
    "old, new, words",
    [
        ("kw: 300, kvar", 'kw: "1,500", kvar', "could mark decimals or thousands"),
        ("kw: 300, kvar", "kw: 1,500, kvar", "splits the number in two"),
        ("{bus: Süd, kvar: 150}", "{bus: Süd, kvar: 150,5}", "splits the number in two"),
        ("  PFC:", "\tPFC:", "a tab indents"),
        ("  Tie: {kv", "  MILL: {kv", "differ only in letter case"),
        (
            "name: Frozen sample",
            "name: !!python/object/apply:os.getcwd []",
            "tags are not supported",
        ),
    ],
)
def test_what_is_ambiguous_is_named_with_its_line(old, new, words):
    line = PLANT[: PLANT.index(old)].count("\n") + 1
    assert any(
        p.startswith(f"plant.yaml:{line}:") and words in p
        for p in problems(PLANT.replace(old, new))
    )


@pytest.mark.parametrize(
    "changes, words",
    [
        ({"buses": {"L": {"kv": 480}}}, "looks like volts"),
        ({"buses": {"L": {"kv": 400}}}, "If that is volts, write 0.4"),
        ({"transformers": {"T": transformer(z_pct=0.0575)}}, "If it is per unit, write 5.75"),
        ({"spectra": {"s": {"orders": {5: 0.2, 7: 0.14}}}}, "multiply them by 100"),
        ({"loads": {"d": {"bus": "L", "kw": 2500, "pf": 1}}}, "far above the 1,000 kVA"),
        (
            {"capacitors": {"C": {"bus": "L", "kvar": 50, "rated_kv": 0.4}}},
            "below the voltage of its bus",
        ),
    ],
)
def test_the_usual_slips_get_a_warning(changes, words):
    usual = {"buses": {"L": {"kv": 0.48}}, "transformers": {"T": transformer()}}
    assert words in notes_of(harmonix.loadflow(case_of(**usual | changes)))
    assert "warning" not in notes_of(harmonix.loadflow(case_of(**usual)))


def test_a_warning_is_shown_beside_the_failure_that_it_explains(cli, tmp_path):
    (tmp_path / "c.yaml").write_text(
        (CASES / "drive-plant.yaml").read_text().replace("kw: 1100", "kw: 1100000")
    )
    outcome = cli("check", "c.yaml")
    assert outcome.code == 3 and "loads.motors: the load here" in outcome.err


def check_mutant(folder, seed):
    texts = [
        PLANT.replace("generate:", "x-generate:"),
        *(
            (CASES / f"{name}.yaml").read_text("utf-8")
            for name in ("drive-plant", "five-bus-plant")
        ),
    ]
    try:
        case = harmonix.parse_case(mutated(texts[seed % 3], seed), str(folder / "plant.yaml"))
    except harmonix.InputError as error:
        assert all(problem.file and problem.line for problem in error.problems)
        return "refused"
    try:
        tables = dict(harmonix.check(case, scenarios=["base"]).tables)
        harmonix.scan(case, scenarios=["base"], start=4, stop=6)
    except harmonix.HarmonixError:
        return "unsolved"
    passed = tables["compliance"].where(verdict="pass")
    assert np.isfinite(passed["value"]).all() and np.isfinite(passed["limit"]).all()
    return "solved"


@pytest.mark.parametrize("first", range(0, 400, 100))
def test_a_damaged_case_gives_a_result_or_a_located_error(first):
    assert {"refused", "solved"} <= {
        check_mutant(SAMPLE, seed) for seed in range(first, first + 100)
    }


TABLES = {
    "drive.csv": (SAMPLE / "drive.csv").read_text(),
    "units.csv": (SAMPLE / "units.csv").read_text(),
    "log.csv": "Date;Time;Va H1 (V);Va H5 (V);Ia H5 %\n"
    + "".join(f"13/03/2026;10:{k}0:00;277,0;{k},5;4\n" for k in range(6)),
    "wave.csv": "t,Va,Ia\n"
    + "".join(f"{k / 960:.6f},{np.cos(k * np.pi / 8):.3f},{k % 16}\n" for k in range(40)),
}


def check_table_mutant(folder, name, seed):
    (folder / name).write_text(mutated(TABLES[name], seed), "utf-8")
    try:
        if name in ("drive.csv", "units.csv"):
            tables = harmonix.list_spectra(
                harmonix.parse_case(
                    text_of(
                        spectra={"s": {"file": "drive.csv"}}, design={"catalogue_file": "units.csv"}
                    ),
                    str(folder / "c.yaml"),
                )
            ).tables
            assert np.isfinite(tables["orders"]["percent"]).all()
        else:
            tables = dict(
                harmonix.measure_file(
                    folder / name, frequency_hz=60, kv=0.48, demand_a=9, sc_ka=1
                ).tables
            )
            assert (
                "assessment" not in tables
                or np.isfinite(tables["assessment"].where(verdict="pass")["value"]).all()
            )
    except harmonix.InputError as error:
        assert name in str(error)
        return "refused"
    return "solved"


@pytest.mark.parametrize("name", TABLES)
def test_a_damaged_table_gives_a_result_or_a_located_error(folder, name):
    assert {check_table_mutant(folder, name, seed) for seed in range(200)} == {"refused", "solved"}


def start(folder, limits, *arguments):
    """The command in a process of its own, under limits on its resources."""
    import resource

    def restrict():
        for name, value in limits.items():
            resource.setrlimit(getattr(resource, name), (value, value))

    command = [sys.executable, "-Bm", "harmonix", *map(str, arguments)]
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    return subprocess.Popen(
        command,
        cwd=folder,
        env=environment,
        preexec_fn=restrict,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
    )


BEYOND = {
    "size": lambda: "#" * 50_000_001,
    "nesting": lambda: "x-a: " + "[" * 1_000_000,
    "aliases": lambda: (
        "x-0: &a0 [1]\n" + "".join(f"x-{k + 1}: &a{k + 1} [{f'*a{k}, ' * 9}]\n" for k in range(15))
    ),
    "includes": lambda: text_of(
        spectra={f"s{k}": {"file": "./" * k + "drive.csv"} for k in range(201)}
    ),
    "scenarios": lambda: text_of(
        capacitors={f"C{k}": {"bus": "S", "kvar": 1} for k in range(60)},
        generate={"on_off": [f"C{k}" for k in range(60)]},
    ),
    "points": text_of,
}


@posix
@pytest.mark.parametrize("what", BEYOND)
def test_beyond_a_limit_comes_a_refusal_within_capped_memory_and_time(folder, what):
    (folder / "c.yaml").write_text(BEYOND[what]())
    child = start(
        folder, {"RLIMIT_DATA": 800_000_000, "RLIMIT_CPU": 20}, "scan", "c.yaml", "--step", 1e-9
    )
    errors = child.communicate()[1]
    assert child.returncode == 2 and ("limit" in errors or "up to 200" in errors)
    assert ("100,000 points" in errors) == (what == "points")


@posix
def test_a_full_disk_leaves_the_earlier_file_whole(tmp_path):
    (tmp_path / "scan.csv").write_text("earlier")
    child = start(
        tmp_path, {"RLIMIT_FSIZE": 4096}, "scan", CASES / "drive-plant.yaml", "--out", "."
    )
    assert "cannot write the file" in child.communicate()[1] and child.returncode == 2
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [
        ("scan.csv", "earlier")
    ]


@posix
def test_a_kill_in_mid_write_leaves_the_earlier_file_whole(tmp_path):
    (tmp_path / "scan.csv").write_text("earlier")
    with start(
        tmp_path, {}, "scan", CASES / "drive-plant.yaml", "--step", 0.0005, "--out", "."
    ) as child:
        while child.poll() is None and not list(tmp_path.glob(".scan.csv*")):
            time.sleep(0.002)
        child.kill()
    assert child.returncode == -9 and (tmp_path / "scan.csv").read_text() == "earlier"


def test_a_folder_that_cannot_be_written_is_a_clear_error(cli, tmp_path):
    (tmp_path / "taken").write_text("earlier")
    outcome = cli("loadflow", CASES / "drive-plant.yaml", "--out", "taken/results")
    assert (
        outcome.code == 2
        and "cannot write" in outcome.err
        and (tmp_path / "taken").read_text() == "earlier"
    )
