import jsonschema
import pytest
import yaml
from pytest import approx

import harmonix
from harmonix.case.schema import case_schema
from harmonix.case.writer import add_entries
from tests.support.cases import CASES, case_of, line, problems, text_of, transformer, voltage_map

BROKEN = """\
harmonix: 1
frequency_hz: 60
buses:
  PCC: {kv: 13.8}
  MCC: {kv: 0.48}
  MCC: {kv: 0.6}
sources:
  grid: {bus: PCC, sc_mva: -80, x_over_r: 10}
transformers:
  T1:
    from: PCC
    to: MCC
    kva: 2500
    z_ptc: 5.75
    x_over_r: 7
    vector_group: Dyn0
loads:
  drives: {bus: MC, kw: 800, kvar: 250, pf: 0.9, spectrum: vfd}
spectra:
  vfd:
    orders:
      5: 31
      0: 2
capacitor: {}
scenarios:
  night: {loads: {drivs: {kw: 1}}}
"""


def test_every_problem_comes_at_once_with_its_line_and_a_hint():
    expected = [
        '6: buses: "MCC" is given twice (first on line 5)',
        "8: sources.grid.sc_mva: must be greater than 0",
        '14: transformers.T1: unknown field "z_ptc". Did you mean "z_pct"?',
        '16: transformers.T1.vector_group: "Dyn0" cannot be wound',
        '18: loads.drives.bus: no bus named "MC". Did you mean "MCC"?',
        "18: loads.drives.pf: cannot be given together with",
        "23: spectra.vfd.orders: order 0: must be greater than 0",
        '24: unknown key "capacitor". Did you mean "capacitors"?',
        '26: scenarios.night.loads.drivs: no load named "drivs". Did you mean "drives"?',
    ]
    found = problems(BROKEN)
    assert len(found) == len(expected), found
    for problem, start in zip(found, expected):
        assert problem.startswith("plant.yaml:" + start)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (text_of(harmonix=2), "newer than this harmonix"),
        (text_of().replace("frequency_hz: 60\n", ""), 'missing field "frequency_hz"'),
        ("", "not a harmonix case"),
        ("- 1\n", "not a harmonix case"),
        ("buses: {a: [1}\n", "not valid YAML"),
        (text_of(loads={"L": {"bus": "S", "kw": 1}}), 'Give "kvar", or "pf"'),
        (text_of(loads={"L": {"bus": "S", "kw": "nan", "pf": 1}}), "is not a number"),
        (text_of(loads={"L": {"bus": "S", "kw": 1, "hp": 2, "pf": 1}}), 'same value as "kw"'),
        (text_of(loads={"L": {"bus": "S", "kw": 1, "pf": 1.2}}), "at most 1"),
        (text_of(loads={"L": {"bus": "S", "kw": 1, "pf": 1, "connection": "star"}}), "wye, wye_un"),
        (text_of(loads=[1]), "needs a mapping"),
        (text_of(pcc={"P": {"bus": "S", "through": "gird"}}), 'Did you mean "grid"?'),
        (text_of(scenarios={"base": {}}), "is the case itself"),
        (
            text_of(scenarios={"s": {"sources": {"grid": {"bus": "X"}}}}),
            "scenarios.s.sources.grid.bus",
        ),
    ],
)
def test_refusals(text, message):
    assert message in "\n".join(problems(text))


def test_names_are_text_exactly_as_typed():
    names = ["010", "NO", "4.160", "1:30", "null", "Süd 1"]
    text = "harmonix: 1\nfrequency_hz: 50\nbuses:\n" + "".join(f"  {n}: {{kv: 1}}\n" for n in names)
    case = harmonix.parse_case(text + "sources:\n  on: {bus: 010, ideal: true}\n")
    assert case.buses == tuple(names)


def test_anchors_merges_and_comments():
    text = (
        text_of()
        + "loads:  # two alike\n  A: &a {bus: S, kw: 100, pf: 1}\n  B: {<<: *a, kw: 50}\n  C: *a\n"
    )
    power = harmonix.loadflow(harmonix.parse_case(text)).tables["power"]
    assert power.where(section="loads")["kw"] == approx([100, 50, 100])


def test_other_units_give_the_same_network():
    def solved(source, length, load, bank):
        case = case_of(
            buses={"B": {"kv": 10}},
            sources={"grid": {"bus": "S", "x_over_r": 5} | source},
            lines={"L": {"from": "S", "to": "B"} | length},
            loads={"M": {"bus": "B", "pf": 0.8} | load},
            capacitors={"C": {"bus": "B"} | bank},
        )
        return voltage_map(harmonix.loadflow(case))

    metric = {"length_km": 1.609344, "r1_ohm_per_km": 0.2, "x1_ohm_per_km": 0.4}
    imperial = {"length_ft": 5280, "r1_ohm_per_mi": 0.3218688, "x1_ohm_per_kft": 0.12192}
    assert solved(
        {"sc_mva": 173.2050808}, metric, {"kw": 745.699872}, {"kvar": 376.9911184}
    ) == approx(solved({"sc_ka": 10}, imperial, {"hp": 1000}, {"c_uf": 10}), rel=1e-9)


def test_a_scenario_changes_only_what_it_names_and_may_switch_forms():
    case = case_of(
        loads={"L": {"bus": "S", "kw": 400, "kvar": 100}},
        scenarios={
            "light": {"loads": {"L": {"kw": 200}}},
            "poor": {"loads": {"L": {"pf": 0.8}}},
            "more": {"loads": {"N": {"bus": "S", "kw": 1, "kvar": 2}}},
        },
    )
    totals = harmonix.loadflow(case).tables["totals"]
    assert totals["supply_kw"] == approx([400, 200, 400, 401])
    assert totals["supply_kvar"] == approx([100, 100, 300, 102])


def test_a_name_in_two_sections_needs_its_section():
    sections = {
        "buses": {"L": {"kv": 0.4}, "B": {"kv": 10}},
        "transformers": {"1": transformer()},
        "lines": {"1": line("S", "B")},
    }
    assert (
        '"transformers.1" or "lines.1"'
        in problems(text_of(pcc={"P": {"bus": "S", "through": "1"}}, **sections))[0]
    )
    case_of(pcc={"P": {"bus": "S", "through": "lines.1"}}, **sections)


@pytest.mark.parametrize("path", sorted(CASES.glob("*.yaml")), ids=lambda path: path.name)
def test_the_schema_accepts_the_shipped_cases(path):
    def text_keys(node):
        return {str(k): text_keys(v) for k, v in node.items()} if isinstance(node, dict) else node

    document = text_keys(yaml.safe_load(path.read_text("utf-8")))
    errors = jsonschema.Draft202012Validator(case_schema()).iter_errors(document)
    assert [error.message for error in errors] == []


def test_the_schema_rejects_an_unknown_field():
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(yaml.safe_load(text_of(buses={"B": {"kv": 1, "kw": 2}})), case_schema())


@pytest.mark.parametrize(
    "tail",
    [
        "",
        "# the end",
        "...\n",
        "capacitors:\n",
        "capacitors: {}\nname: x\n",
        "capacitors: {A: {bus: S, kvar: 1}}  # inline\n",
        "Capacitors:\n    A:\n        bus: S\n        kvar: 1  # é\n\n# about the name\nname: x\n",
        "capacitors:\n  A: {bus: S, kvar: 1}",
    ],
)
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_adding_an_entry_keeps_every_character_of_the_text(tail, newline):
    text = (text_of() + tail).replace("\n", newline)
    written = add_entries(text, "capacitors", {"010": {"bus": "S", "kvar": 300}})
    remaining = iter(written)
    assert all(character in remaining for character in text)
    power = harmonix.loadflow(harmonix.parse_case(written)).tables["power"]
    assert power.where(element="010")["kvar"] == approx([-300], rel=0.01)
