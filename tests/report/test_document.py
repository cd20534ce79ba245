"""The report as a document to sign: its summary, its specifications, and its Word file."""

import io
import math
import re
import sys
import zipfile
from datetime import UTC, datetime

import docx
import pytest
from matplotlib.figure import Figure
from pytest import approx

import harmonix
from harmonix.report.page import ratings, remedies, study, web, word
from harmonix.report.page.blocks import Document, Grid, Picture, Section
from harmonix.report.page.changes import changes_of
from tests.report.test_report import Page, awkward_sections
from tests.support.cases import CASES, SIX_PULSE, case_of, line, text_of, transformer

FILTER = {
    "bus": "LV",
    "type": "single_tuned",
    "kvar": 300,
    "rated_kv": 0.48,
    "tuned_order": 4.7,
    "q": 40,
}


@pytest.fixture(autouse=True)
def without_plots(monkeypatch):
    """Drawing takes most of a report's time, and test_report.py covers it."""
    monkeypatch.setattr(web, "inline_svg", lambda draw: "")


def plant(kw=500, **more):
    sections = {
        "buses": {"LV": {"kv": 0.4}},
        "transformers": {"T": transformer(to="LV")},
        "loads": {"drive": {"bus": "LV", "kw": kw, "pf": 0.8, "spectrum": "s"}},
        "spectra": {"s": SIX_PULSE},
        "pcc": {"meter": {"bus": "S", "demand_a": 40}},
    }
    return case_of(**sections | more)


def text_in(report, anchor=None):
    html = report.html
    if anchor:
        html = re.search(f'<section id="{anchor}".*?</section>', html, re.S)[0]
    return " ".join(Page(html).text.split())


def purchases(case, before=None):
    order = ratings.rated(case, ratings.new_keys(case, before))
    return {purchase.key.name: purchase for purchase in order.purchases}


def test_the_specification_has_the_ratings_and_cost_that_design_filter_prints():
    before = plant()
    design = harmonix.design_filter(before, method="stepwise")
    bought, printed = purchases(design.case, before), design.tables
    assert list(bought) == printed["filters"]["name"].tolist()
    for name, purchase in bought.items():
        rows = printed["specification"].where(name=name).rows()
        for row, rating in zip(rows, purchase.worst.parts.values(), strict=True):
            assert rating == approx([row[column] for column in rating._fields], rel=1e-9)
        currents = printed["reactor_currents"].where(name=name)
        assert purchase.worst.amps["L"] == approx(dict(zip(currents["order"], currents["i_amp"])))
    cost = changes_of(design.case, before, before.scenarios).option.cost
    assert cost.total == approx(printed["filters"]["cost"].sum())


@pytest.mark.parametrize("connection", ["delta", "wye_ungrounded"])
def test_a_step_is_rated_in_the_lines_at_its_worst_corner(connection):
    bank = {"bus": "S", "type": "detuned", "detuning_pct": 7, "q": 1e6, "kvar": 40, "steps": 4}
    case = case_of(
        sources={"grid": {"bus": "S", "sc_mva": 1e7, "x_over_r": 10}},
        filters={"B": bank | {"steps_on": 1, "connection": connection}},
        design={"background_allowance_pct": {5: 0}},
    )
    (purchase,) = purchases(case).values()
    xc_ohm = 10e3**2 / 10e3  # one step of 10 kvar at 10 kV, as a wye
    amps = 10e3 / math.sqrt(3) / (xc_ohm / 1.05 - 0.07 * 1.03 * xc_ohm)
    assert purchase.worst.parts["L"].rms_amp == approx(amps, rel=1e-5)
    step = ratings.as_bought(purchase.step)
    assert step.part_ohm("C", purchase.scenario.site) == approx(xc_ohm)


def test_an_active_filter_is_specified_with_its_spectrum_and_priced():
    unit = {"bus": "LV", "amps": 400, "cancellation_pct": 90, "loss_pct": 3}
    case = plant(active_filters={"AF": unit})
    amps = harmonix.harmonics(case).tables["current_distortion"].where(element="drive")
    (purchase,) = purchases(case).values()
    harmonic = math.hypot(*(a for order, a in purchase.worst.amps["line"].items() if order > 1))
    assert harmonic == approx(0.9 * amps["harmonic_amp"].max(), rel=1e-3)
    report = harmonix.study_report(case, before=plant(), remedies=False)
    assert "It costs 76,000 to buy" in text_in(report, "summary")  # two frames, and 150 an ampere
    assert "at least 400 A rms in each phase" in text_in(report)


def test_only_what_is_new_is_specified_with_its_interlocks():
    old = {"F5": FILTER}
    new = old | {"F7": FILTER | {"kvar": 200, "tuned_order": 6.7}}
    night = {"night": {"filters": {"F7": {"in_service": False}}}}
    case = plant(filters=new, scenarios=night)
    text = text_in(harmonix.study_report(case, before=plant(filters=old), remedies=False))
    assert "specification: F7" in text and "specification: F5" not in text
    assert "Close it only after F5" in text and "must be open in scenario night" in text
    assert [key.name for key in ratings.new_keys(case, None)] == ["F5", "F7"]


def test_a_bank_that_is_overloaded_at_a_corner_is_not_to_be_ordered():
    case = plant(filters={"F5": FILTER | {"kvar": 60, "rated_kv": 0.4, "tuned_order": 4.9}})
    report = harmonix.study_report(case, remedies=False)
    assert "Do not order F5 at this rating" in text_in(report, "summary")
    assert "Do not order it at this rating" in text_in(report)


def test_the_advice_fits_the_case():
    def summary(case):
        return text_in(harmonix.study_report(case, remedies=False), "summary")

    assert "No mitigation is needed" in summary(plant(kw=20))
    with_filter = summary(plant(kw=20, filters={"F5": FILTER}))
    assert "No mitigation" not in with_filter and "with F5 in service" in with_filter
    # The cable's capacitance resonates with the supply at the 5th: 100 MVA / 25 is 4 Mvar.
    cable = case_of(
        sources={"grid": {"bus": "S", "sc_mva": 100, "x_over_r": 30}},
        buses={"far": {"kv": 10}},
        lines={"c": line("S", "far", length_km=0.01, c1_uf_per_km=12500)},
        loads={"drive": {"bus": "far", "kw": 500, "pf": 1, "spectrum": "s"}},
        spectra={"s": SIX_PULSE},
        pcc={"meter": {"bus": "S", "demand_a": 40}},
    )
    words = summary(cable)
    assert "A parallel resonance" in words and "capacitor" not in words


def test_a_failing_case_gets_the_cheapest_remedy_and_its_specification(monkeypatch):
    found = []

    def with_active_filters(case, **options):
        found.append(harmonix.mitigate(case, remedies=["active_filter"], **options))
        return found[0]

    monkeypatch.setattr(remedies, "mitigate", with_active_filters)
    report = harmonix.study_report(plant())
    best = found[0].tables["options"].rows()[0]
    assert not report.passed and "Purchase specification: AF" in text_in(report)
    assert f"{best['description']}. It costs {best['purchase_cost']:,.0f}" in text_in(
        report, "summary"
    )
    assert changes_of(found[0].case, plant(), ["base"]).option.cost.total == approx(best["cost"])


def test_the_report_says_why_it_has_no_comparison(monkeypatch):
    def refuse(*_, **__):
        raise harmonix.InputError("no filter lessens flicker.")

    monkeypatch.setattr(remedies, "mitigate", refuse)
    assert "was refused: no filter lessens" in text_in(harmonix.study_report(plant()), "summary")
    monkeypatch.setattr(remedies, "MOST_BUSES", 1)
    assert "over 1 buses. To include it" in text_in(harmonix.study_report(plant()), "summary")
    assert "was refused" in text_in(harmonix.study_report(plant(), remedies=True))


def test_inputs_are_as_typed_and_scenarios_share_a_table():
    riser = {
        "from": "LV",
        "to": "far",
        "length_ft": 150,
        "r1_ohm_per_kft": 0.06,
        "x1_ohm_per_kft": 0.05,
    }
    scenarios = {f"s{k}": {"loads": {"drive": {"kw": k}}} for k in (1, 2)}
    case = plant(
        20,
        buses={"LV": {"kv": 0.4}, "far": {"volt": 400}},
        lines={"riser": riser},
        scenarios=scenarios,
    )
    text = text_in(harmonix.study_report(case))
    assert "length 150 ft, r1 0.06 Ω/kft" in text and "0.04572" not in text
    assert text.count("PCC meter: each order") == 1 and "base, s1, s2" in text


def test_a_standard_without_limits_on_current_gives_no_demand_and_no_folder_is_named(tmp_path):
    machine = {"bus": "S", "kva": 900, "xd_subtransient_pu": 0.2, "control": "slack", "kw": 9}
    sections = {
        "sources": {},
        "machines": {"G": machine},
        "pcc": {"p": {"bus": "S", "through": "G"}},
    }
    loads = {"d": {"bus": "S", "kw": 20, "pf": 1, "spectrum": "ideal_6_pulse"}}
    (path := tmp_path / "c.yaml").write_text(text_of(standard="en50160", loads=loads, **sections))
    text = text_in(harmonix.study_report(harmonix.load_case(path), remedies=False))
    assert "nan" not in text.split() and "Warning: c.yaml:" in text and str(tmp_path) not in text


def test_the_word_file_has_the_content_of_the_page(cli, tmp_path, monkeypatch):
    name, documents = r"<w:p>&_$\bad{x}$ é", []
    project = {
        "client": '"}</style><b>',
        "author": "Study engineer",
        "number": "</style>",
        "date": "2026-03-12",
    }
    (tmp_path / "c\x01.yaml").write_text(
        text_of(**awkward_sections(name), project=project), "utf-8"
    )
    monkeypatch.setattr(study, "as_html", lambda document: documents.append(document) or "")
    monkeypatch.setattr(word, "save", lambda _, path, __: Figure((1, 1)).savefig(path, dpi=10))
    arguments = ("report", "c\x01.yaml", "--no-remedies", "--write", "r.DOCX")
    assert cli(*arguments).code == 1
    file, (document,) = docx.Document(tmp_path / "r.DOCX"), documents
    sections = [document.summary, *document.sections]
    blocks = [block for section in sections for block in section.blocks]
    headings = [p.text for p in file.paragraphs if p.style.name == "Heading 1"]
    assert headings == [section.title for section in sections] and file.paragraphs[1].text == name
    assert len(file.inline_shapes) == len([b for b in blocks if isinstance(b, Picture)]) > 3
    tables = [[tuple(cell.text for cell in row.cells) for row in t.rows] for t in file.tables]
    assert ("Client", project["client"]) in tables[0] and ("Date", "2026-03-12") in tables[0]
    assert ("Prepared by", "Study engineer", "", "") in tables[1]
    bodies = [rows[1:] for rows in tables]
    assert [b.caption for b in blocks if isinstance(b, Grid) and b.rows not in bodies] == []
    html = web.as_html(document)
    assert (
        html.count("</style>") == 1 and project["client"] in Page(html).text and "\x01" not in html
    )


def test_a_tall_picture_fits_its_page_in_word():
    tall = Section("Summary", [Picture("", lambda: Figure((2, 8)))])
    file = docx.Document(io.BytesIO(word.as_docx(Document("x" * 300, "", "", [], tall, []))))
    (picture,), (page,) = file.inline_shapes, file.sections
    assert picture.height < page.page_height - page.top_margin - page.bottom_margin
    assert picture.height / picture.width == approx(4, rel=1e-3)


def test_a_word_file_has_its_own_properties_and_not_those_of_the_template():
    start = datetime.now(UTC).replace(microsecond=0)
    document = Document("Mill", "A. Engineer", "", [], Section("Summary", []), [])
    content = io.BytesIO(word.as_docx(document))
    found = docx.Document(content).core_properties
    assert start <= found.created.replace(tzinfo=UTC) <= datetime.now(UTC)
    assert (found.modified, found.revision, found.comments) == (found.created, 1, "")
    assert (found.title, found.author, found.last_modified_by) == ("Mill", *["A. Engineer"] * 2)
    with zipfile.ZipFile(content) as package:
        assert [name for name in package.namelist() if "docProps" in name] == ["docProps/core.xml"]
        assert package.read("_rels/.rels").count(b"docProps") == 1


def test_without_the_extra_it_says_what_to_install(cli, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "docx", None)
    outcome = cli("report", CASES / "drive-plant.yaml", "--write", "r.docx")
    assert outcome.code == 2 and "python-docx" in outcome.err and not list(tmp_path.iterdir())
