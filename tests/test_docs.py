"""The manual's commands and examples run, and say what the product says."""

import re
import shlex
import shutil

import pytest

import harmonix
from scripts.make_docs import PAGE, case_reference
from tests.support.cases import CASES, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text("utf-8"), re.S | re.M)


def test_the_case_reference_is_current():
    assert PAGE.read_text("utf-8") == case_reference(), "run: python -m scripts.make_docs"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run_and_links_lead_somewhere(page, cli, tmp_path):
    """A whole case is saved as plant.yaml; text after commands is part of what they printed."""
    shutil.copytree(CASES, tmp_path / "cases")
    printed = None
    for language, text in blocks(page):
        if language == "yaml" and text.startswith("harmonix:"):
            (tmp_path / "plant.yaml").write_text(text, "utf-8")
            assert len(harmonix.harmonics(harmonix.load_case("plant.yaml")).tables["bus_voltages"])
        elif language == "python":
            exec(text, {})
        elif language == "sh":
            printed = ""
            for line in text.replace("\\\n", " ").splitlines():
                words = shlex.split(line, comments=True)
                if words[:1] in (["harmonix"], ["scripts/harmonix"]) and "# not run" not in line:
                    outcome = cli(*words[1:])
                    assert outcome.code == int("# exit 1" in line), (line, outcome.err)
                    printed += outcome.out + outcome.err
        elif language == "text" and printed:
            assert [line for line in text.splitlines() if line not in printed] == []
    for target in re.findall(r"\]\(([^)#]+)[^)]*\)", page.read_text("utf-8")):
        assert (page.parent / target).exists(), target
