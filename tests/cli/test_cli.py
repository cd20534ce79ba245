import csv
import io
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import harmonix
from tests.support.cases import CASES, ROOT, text_of

PLANT = CASES / "drive-plant.yaml"
VOLTAGES = "scenario bus phase order v_volt angle_deg"


def test_the_failing_plant_is_mended_by_its_designed_filter(cli):
    assert re.search(r"MCC +positive +7\.\d+ .* 7\n", cli("scan", PLANT).out)
    before = cli("check", PLANT)
    assert before.code == 1 and before.out.startswith("FAIL") and "Worst: current TDD" in before.out
    assert cli("design-filter", PLANT, "--write", "new.yaml").code == 0
    after = cli("check", "new.yaml")
    assert after.code == 0 and after.out.startswith("PASS")
    assert Path("new.yaml").read_text("utf-8").startswith(PLANT.read_text("utf-8"))
    assert "already passes" in cli("design-filter", "new.yaml").out


def test_init_writes_a_case_that_passes_and_never_overwrites(cli):
    assert [
        cli(*c).code for c in (["init"], ["validate", "case.yaml"], ["check", "case.yaml"])
    ] == [0] * 3
    Path("case.yaml").write_text("mine")
    assert cli("init").code == 2 and Path("case.yaml").read_text() == "mine"


@pytest.mark.parametrize(
    ("command", "name", "columns"),
    [
        ("loadflow", "bus_voltages", VOLTAGES),
        ("harmonics", "bus_voltages", VOLTAGES),
        ("scan", "scan", "scenario bus sequence order frequency_hz r_ohm x_ohm z_ohm"),
        ("check", "compliance", "scenario location standard quantity order value limit verdict"),
    ],
)
def test_formats_and_files(cli, command, name, columns):
    printed = cli(command, PLANT, "--format", "csv", "--out", "out").out
    assert printed == Path(f"out/{name}.csv").read_text("utf-8")
    rows = list(csv.DictReader(io.StringIO(printed)))
    assert list(rows[0])[: len(columns.split())] == columns.split()
    assert {row["scenario"] for row in rows} == {"base", "night"}
    assert re.search(r"\d\.\d{9}", printed)
    tables = json.loads(cli(command, PLANT, "--format", "json").out)["tables"]
    assert len(tables[name]) == len(rows)
    assert {path.stem for path in Path("out").iterdir()} == set(tables)
    assert f"## {name}\n\n| scenario |" in cli(command, PLANT, "--format", "markdown").out
    assert max(map(len, cli(command, PLANT).out.splitlines())) <= 80


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["check", "absent.yaml"], "cannot read the file"),
        (["check", PLANT, "--scenario", "nigt"], 'Did you mean "night"?'),
        (["scan", PLANT, "--bus", "MC"], 'Did you mean "MCC"?'),
        (["scan", PLANT, "--sequence", "up"], "positive, negative"),
        (["scan", PLANT, "--format", "xml"], "--format"),
        (["scan", PLANT, "--table", "resonance"], 'Did you mean "resonances"?'),
        (["design-filter", PLANT, "--write", PLANT], "never overwritten"),
        (["loadflow", PLANT, "--out", PLANT], "cannot write"),
    ],
)
def test_bad_usage_exits_with_2(cli, arguments, message):
    outcome = cli(*arguments)
    assert (outcome.code, outcome.out) == (2, "") and message in outcome.err


def test_no_solution_exits_with_3(cli):
    Path("heavy.yaml").write_text(text_of(loads={"L": {"bus": "S", "mw": 90, "pf": 1}}))
    outcome = cli("loadflow", "heavy.yaml")
    assert (outcome.code, outcome.out) == (3, "") and 'bus "S"' in outcome.err


def test_schema_is_json(cli):
    assert "z_pct" in json.dumps(json.loads(cli("schema").out))


@pytest.mark.parametrize("flag", ["--version", "--help"])
def test_help_and_version_import_no_numerical_library(flag):
    command = [sys.executable, "-X", "importtime", "-m", "harmonix", flag]
    done = subprocess.run(command, capture_output=True, text=True, cwd=ROOT, check=True)
    assert "harmonix" in done.stdout and "typer" in done.stderr
    assert not re.search("numpy|scipy|matplotlib", done.stderr)


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX pipes")
def test_a_closed_pipe_is_quiet():
    command = [sys.executable, "-m", "harmonix", "scan", PLANT, "--format", "csv", "--step", "0.01"]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, cwd=ROOT
    ) as process:
        process.stdout.readline()
        process.stdout.close()
        assert b"Error" not in process.stderr.read()
    assert process.returncode == 141


def test_the_api_is_what_all_lists_and_its_results_are_immutable():
    assert all(hasattr(harmonix, name) for name in harmonix.__all__)
    result = harmonix.harmonics(harmonix.load_case(PLANT))
    with pytest.raises(ValueError, match="read-only"):
        result.tables["bus_voltages"]["v_volt"][0] = 0
    with pytest.raises(AttributeError):
        result.passed = False


def test_examples_are_reachable(cli):
    assert "ieee-13-node" in cli("init", "--example", "list").out.split()
    assert cli("init", "--example", "drive-plant").code == 0 and cli("check", "case.yaml").code == 1
    assert 'Did you mean "ski-lift"' in cli("init", "b.yaml", "--example", "skilift").err


@pytest.mark.parametrize(
    "typed, offered", [("des", "design-filter"), ("scan --all", "--all-buses")]
)
def test_shell_completion(cli, monkeypatch, typed, offered):
    monkeypatch.setenv("_HARMONIX_COMPLETE", "complete_bash")
    monkeypatch.setenv("COMP_WORDS", f"harmonix {typed}")
    monkeypatch.setenv("COMP_CWORD", str(len(typed.split())))
    assert cli().out.split() == [offered]
