import hashlib
import re
import shutil
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest

import harmonix
from harmonix.report.plots import impedance
from harmonix.report.text import wrapped
from tests.support import browser
from tests.support.cases import CASES, ROOT, SIX_PULSE, case_of, line, text_of, transformer

DRIVE_PLANT = CASES / "drive-plant.yaml"
needs_browser = pytest.mark.skipif(not browser.BROWSER, reason="no Chromium is installed")


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name.endswith(("href", "src"))]

    def handle_data(self, data):
        self.text += data


def test_the_report_opens_with_the_verdict_and_needs_no_network(cli, tmp_path):
    assert cli("report", DRIVE_PLANT, "--no-remedies", "--write", "study.html").code == 1
    page = Page((tmp_path / "study.html").read_text("utf-8"))
    opening = page.text[: page.text.index("One-line diagram")]
    for words in (
        "FAIL (ieee519-2022)",
        "Worst margin: -128 %",
        "loads.drives",
        "resonance at order",
    ):
        assert words in opening
    assert hashlib.sha256(DRIVE_PLANT.read_bytes()).hexdigest() in page.text
    assert "z0_over_z1" in page.text and "tertiary_shift_deg" not in page.text
    assert all(link.startswith(("#", "data:")) for link in page.links) and "script" not in page.tags


def test_before_and_after(cli, tmp_path):
    assert (
        cli("design-filter", DRIVE_PLANT, "--write", "new.yaml", "--plot", "design.svg").code == 0
    )
    assert "tolerance band" in (tmp_path / "design.svg").read_text("utf-8")
    assert cli("report", "new.yaml", "--before", DRIVE_PLANT, "--no-remedies").code == 0
    text = Page((tmp_path / "new.html").read_text("utf-8")).text
    assert "Before: FAIL" in text and "After: PASS" in text and "mH" in text
    assert cli("report", "new.yaml", "--write", "new.yaml").code == 2


def test_a_case_without_a_pcc_is_reported_but_not_judged(cli):
    outcome = cli("report", CASES / "ieee-34-node.yaml")
    assert (
        outcome.out.startswith("NOT JUDGED") and "PASS" not in harmonix.study_report(case_of()).html
    )


def test_before_and_after_curves_are_of_one_scenario(monkeypatch):
    def case(kw):
        loads = {"d": {"bus": "S", "kw": kw, "pf": 1, "spectrum": "ideal_6_pulse"}}
        scenarios = {f"s{k}": {"loads": {"d": {"kw": 100 * k}}} for k in range(1, 6)}
        return case_of(loads=loads, pcc={"u": {"bus": "S", "demand_a": 60}}, scenarios=scenarios)

    drawn, draw = [], impedance.before_and_after
    monkeypatch.setattr(
        impedance, "before_and_after", lambda curves: drawn.extend(curves) or draw(curves)
    )
    harmonix.study_report(case(10), before=case(900), remedies=False)
    assert len(drawn) == 2 and drawn[0]["scenario"][0] == drawn[1]["scenario"][0]


def test_a_percent_sign_stays_on_the_line_of_its_number():
    assert wrapped("x" * 77 + " 10 %.").splitlines()[1] == "  10 %."


def awkward_sections(name):
    return {
        "name": name,
        "buses": {name: {"kv": 0.4}},
        "transformers": {name: transformer(to=name)},
        "loads": {name: {"bus": name, "kw": 500, "pf": 0.8, "spectrum": "s"}},
        "capacitors": {name: {"bus": name, "kvar": 300}},
        "spectra": {"s": SIX_PULSE},
        "pcc": {name: {"bus": "S", "demand_a": 40}},
        "scenarios": {name: {}},
    }


@pytest.mark.parametrize("name", ["<script>&</svg>", r"_$\bad{x}$", "[b]{{7*7}} é"])
def test_names_stay_text(cli, tmp_path, name):
    (tmp_path / "c.yaml").write_text(text_of(**awkward_sections(name)), "utf-8")
    assert cli("report", "c.yaml", "--no-remedies", "--write", "r.html").code == 1
    page = Page((tmp_path / "r.html").read_text("utf-8"))
    assert "script" not in page.tags and f"Bus {name}, positive" in page.text
    assert name in cli("scan", "c.yaml", "--plot", "s.svg").out
    assert name in [
        text.strip() for text in ElementTree.parse(tmp_path / "s.svg").getroot().itertext()
    ]


@pytest.mark.parametrize(
    "command, words",
    [
        (("loadflow", DRIVE_PLANT), ["Voltage (pu)", "phase b"]),
        (("harmonics", DRIVE_PLANT), ["Time (ms)", "% of the fundamental"]),
        (("scan", DRIVE_PLANT), ["Impedance (Ω)", "R-X locus", "injected order", "night", "h="]),
        (("check", DRIVE_PLANT), ["over its limit", "Current (% of demand)"]),
        (("headroom", DRIVE_PLANT), ["Size (kW)"]),
        (
            (
                "headroom",
                ROOT / "tests/faults/verdicts/headroom-window.yaml",
                "--load=a",
                "--load=b",
            ),
            ["Size (% of the present)", "loads.a, loads.b"],
        ),
        (("monte-carlo", DRIVE_PLANT, "--samples", 5), ["median"]),
        (("place-filter", DRIVE_PLANT, "--bus", "MCC"), ["no filter", "MCC (#1)"]),
        (("design-filter", CASES / "ski-lift.yaml", "--method", "stepped"), ["Delivered (kvar)"]),
        (
            ("design-filter", "--kv", 0.4, "--frequency", 50, "--detuning", 7, "--kvar", 50),
            ["the branch"],
        ),
        (("spectra", "ideal_6_pulse"), ["Time (cycles)"]),
    ],
)
def test_each_study_draws(cli, tmp_path, command, words):
    assert cli(*command, "--plot", "p.svg").code in (0, 1)
    text = (tmp_path / "p.svg").read_text("utf-8")
    assert [word for word in words if word not in text] == []


def test_picture_formats(cli, tmp_path):
    for name, mark in (("p.PNG", b"\x89PNG"), ("p.pdf", b"%PDF")):
        assert cli("loadflow", DRIVE_PLANT, "--plot", name).code == 0
        assert (tmp_path / name).read_bytes().startswith(mark)
    assert "must end in .png" in cli("loadflow", DRIVE_PLANT, "--plot", "p.jpg").err


@pytest.mark.parametrize("command", ["loadflow", "harmonics", "scan", "check"])
@pytest.mark.parametrize("case", ["five-bus-plant", "ieee-34-harmonics"])
def test_the_terminal_view_fits_80_columns(cli, command, case):
    out = cli(command, CASES / f"{case}.yaml").out
    assert 40 < max(map(len, out.splitlines())) <= 80
    assert (command == "scan") == ("^ is an injected order" in out)


def test_a_large_feeder_gives_a_small_page():
    count = 1200
    case = case_of(
        buses={f"n{k}": {"kv": 10} for k in range(count)},
        lines={
            f"l{k}": line(f"n{(k - 1) // 2}" if k else "S", f"n{k}", length_km=0.1)
            for k in range(count)
        },
        loads={
            f"d{k}": {"bus": f"n{k}", "kw": 2, "pf": 0.9, "spectrum": "s"} for k in range(count)
        },
        spectra={"s": SIX_PULSE},
        pcc={"u": {"bus": "S", "demand_a": 200}},
    )
    page = harmonix.study_report(case, remedies=False).html
    assert (
        len(page) < 2e6
        and 5 < len(re.findall(r"THD [\d.]+ %</text>", page)) < 40
        and "more lines" in page
    )


@needs_browser
@pytest.mark.parametrize("name", ["drive-plant", "ieee-34-harmonics", "long names"])
def test_nothing_overlaps_or_is_clipped(tmp_path, name):
    case = (
        case_of(**awkward_sections("Main switchboard, building 12 east wing"))
        if " " in name
        else harmonix.load_case(CASES / f"{name}.yaml")
    )
    page = harmonix.study_report(case, remedies=False).html
    assert browser.layout_faults(tmp_path, page) == []
    assert browser.layout_faults(tmp_path, page, printed=True) == []
    if shutil.which("pdftotext"):
        words = list(browser.printed_words(tmp_path, page))
        assert "SHA-256" in [word for word, *_ in words]
        assert [
            w
            for w, (left, top, right, _), width, _ in words
            if left < 40 or right > width - 40 or top < 40
        ] == []


@needs_browser
def test_the_layout_probe_sees_an_overlap(tmp_path):
    page = '<title></title><figure><svg><text x="9" y="20">one</text><text x="9" y="22">two</text></svg></figure>'
    assert browser.layout_faults(tmp_path, page) == ["overlap: two / one"]
