"""The manual's commands and examples run, and say what the product says."""

import re

import pytest

from scripts.make_docs import PAGE, case_reference
from scripts.manual_examples import PAGES, ROOT, ExampleError, is_slow, quotation, refreshed

STALE = "run: python -m scripts.make_guides"
WITH_EXAMPLES = [page for page in PAGES if re.search("(?m)^```[a-z]", page.read_text("utf-8"))]
WITH_SLOW_COMMANDS = [page for page in PAGES if is_slow(page.read_text("utf-8"))]
by_name = {"ids": lambda page: page.name}


def prose(page):
    return re.sub(r"(?ms)^```.*?^```", "", page.read_text("utf-8"))


def links(page):
    """Return the file and the anchor of each link and picture."""
    targets = re.findall(r"\]\(([^)]+)", prose(page))
    parts = [target.partition("#") for target in targets if "://" not in target]
    return [((page.parent / name).resolve() if name else page, anchor) for name, _, anchor in parts]


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", prose(page))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_the_case_reference_is_current():
    assert PAGE.read_text("utf-8") == case_reference(), "run: python -m scripts.make_docs"


@pytest.mark.parametrize("page", WITH_EXAMPLES, **by_name)
def test_examples_run_and_print_what_is_quoted(page, tmp_path):
    assert refreshed(page, tmp_path, slow=False) == page.read_text("utf-8"), STALE


@pytest.mark.thorough
@pytest.mark.parametrize("page", WITH_SLOW_COMMANDS, **by_name)
def test_slow_examples_run_and_print_what_is_quoted(page, tmp_path):
    assert refreshed(page, tmp_path) == page.read_text("utf-8"), STALE


def test_links_lead_to_files_and_headings():
    found = [(page.name, *link) for page in PAGES for link in links(page)]
    assert [(name, file) for name, file, _ in found if not file.exists()] == []
    assert [
        (name, file.name, anchor)
        for name, file, anchor in found
        if anchor and anchor not in anchors(file)
    ] == []


def test_the_readme_links_to_every_page():
    readme = ROOT / "README.md"
    assert set(PAGES) - {file for file, _ in links(readme)} == {readme}


@pytest.mark.parametrize(
    ("short", "long"),
    [
        ("THD", r"total\s+harmonic\s+distortion"),
        ("TDD", r"total\s+demand\s+distortion"),
        ("PCC", r"points?\s+of\s+common\s+coupling"),
    ],
)
def test_a_page_spells_out_the_abbreviations_that_it_uses(short, long):
    manual = [page for page in PAGES if page.parent.name in ("guides", "reference")]
    using = [page for page in manual if re.search(rf"\b{short}s?\b", prose(page))]
    assert [page.name for page in using if not re.search(long, prose(page), re.I)] == []


def test_a_marker_chooses_lines_or_a_table():
    printed = ["FAIL: one", "  limit.", "Worst: the 5th.", "", "Buses", "A  1", "B  2", "", "End"]
    assert quotation('quote lines "FAIL" "End"', printed) == "FAIL: one\n  limit.\nEnd\n"
    assert quotation('quote table "Buses"', printed) == "Buses\nA  1\nB  2\n"
    assert quotation('quote table "Buses" 2', printed) == "Buses\nA  1\n"
    with pytest.raises(ExampleError, match='no line starts with "PASS"'):
        quotation('quote lines "PASS"', printed)
