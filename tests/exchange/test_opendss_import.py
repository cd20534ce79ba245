"""Scripts as people write them. Expected values are OpenDSS's, or a closed form where it errs."""

import math
from pathlib import Path

import pytest

import harmonix
from harmonix.exchange.from_opendss import importer
from harmonix.exchange.from_opendss.properties import MARKS
from tests.support import opendss, validation
from tests.support.cases import CASES, ROOT, case_of, line, notes_of, voltage_map
from tests.support.importing import imported, round_trip_error
from tests.support.random_networks import meshed_sections

FAULTS = ROOT / "tests/faults/networks"
GRID = """new circuit.c basekv=345 bus1=s mvasc3=8000 mvasc1=7000
new spectrum.d numharm=4 harmonic=[1 3 5 7] %mag=[100 10 20 14] angle=[0 10 20 30]
"""
UNBALANCED = "new load.u bus1=x.1 phases=1 kv=93 kw=20000 pf=0.9 spectrum=d\n"
ON_TERTIARY = "new load.t bus1=t.1.2 phases=1 conn=delta kv=13.8 kw=9000 spectrum=d\n"
AUTO = "windings=3 xhx=7.2 xht=24 xxt=28 %rs=[.05 .05 .4] %imag=.3 %noloadloss=.05"
AT_SOURCE = "new load.u bus1=s.1 phases=1 kv=199 kw=200000 pf=0.9 spectrum=d\n"


@pytest.fixture
def script(tmp_path):
    def written(text):
        (tmp_path / "c.dss").write_text(text)
        return tmp_path / "c.dss"

    return written


def volts_of(path):
    return voltage_map(harmonix.harmonics(imported(path).case))


@pytest.mark.parametrize(
    ("name", "bus", "phase", "order", "volts"),
    [
        ("delta_filter_xl", "b", "a", 5, 38.65),
        ("delta_filter_xl", "b", "a", 7, 68.69),
        ("fault_not_yet_on", "b", "a", 1, 6278),
        ("isource_island", "e", "a", 1, 230.95),
        ("closed_switch", "e", "a", 1, 88083),
        ("short_busbar", "e", "b", 1, 238.51),
        ("source_only_mvasc3", "e", "a", 1, 226.43),
        ("cable_name_brackets", "e", "a", 1, 11495.7),
    ],
)
def test_faults_have_their_published_value(name, bus, phase, order, volts):
    assert abs(volts_of(FAULTS / f"{name}.dss")[bus, phase, order]) == pytest.approx(
        volts, rel=2e-4
    )


@pytest.mark.parametrize(
    "name", ["generator_off", "reactor_curve", "csv_in_brackets", "shift_jis_comment"]
)
def test_faults_agree_with_opendss_and_the_case_says_so(name):
    converted = imported(FAULTS / f"{name}.dss")
    assert "every voltage is within 0.1 % of OpenDSS's" in converted.text.splitlines()[0]
    ours = voltage_map(harmonix.harmonics(converted.case))
    assert validation.error_against(FAULTS / f"{name}.dss", ours) < 1e-4


def test_the_data_path_is_where_the_next_file_is_found():
    converted = imported(FAULTS / "datapath.dss")
    assert [path.name for path in converted.files] == ["datapath.dss", "loads.dss"]
    assert "  l: {bus: b," in converted.text


def test_each_step_of_a_delta_bank_counts_once(script):
    bank = GRID + AT_SOURCE + "new capacitor.f bus1=s conn=delta kv=345 "
    stepped = imported(script(bank + "numsteps=2 kvar=[9000 9000]"))
    assert "counts the earlier steps again" in notes_of(stepped)
    ours = voltage_map(harmonix.harmonics(stepped.case))
    assert validation.error_against(script(bank + "kvar=18000"), ours) < 1e-4


@pytest.mark.parametrize(
    ("name", "reason", "mended"),
    [
        ("open_load", "OpenDSS goes on drawing its current", "disable load.e"),
        ("base_frequency", "its basefreq is not the circuit's", "edit load.d basefreq=50"),
        ("long_line", "OpenDSS adds it afterwards", "edit line.l rg=0 xg=0"),
        ("source_open_zero_sequence", "loses z1 in rounding", "edit vsource.g x0=1e8"),
        ("wye_load_on_delta", "a grounded wye in an ungrounded zone", "edit load.l model=2"),
    ],
)
def test_a_difference_from_opendss_is_reported_with_its_cause(script, name, reason, mended):
    notes = notes_of(imported(FAULTS / f"{name}.dss"))
    assert "the case differs from OpenDSS" in notes and reason in notes
    without_cause = script((FAULTS / f"{name}.dss").read_text() + mended + "\n")
    assert validation.error_against(without_cause, volts_of(without_cause)) < 1e-4


def test_a_source_with_an_open_zero_sequence_is_as_one_with_a_very_large_one(script):
    path = FAULTS / "source_open_zero_sequence.dss"
    ours = volts_of(path)
    assert validation.error_against(script(path.read_text().replace("1e99", "1e8")), ours) < 1e-5
    assert abs(ours["s", "a", 1]) == pytest.approx(6323.6, rel=1e-3)


@pytest.mark.parametrize(
    "text",
    [
        f"new autotrans.a {AUTO} buses=[s x t] kvs=[345 161 13.8] kvas=[330000 330000 72000] "
        "conns=[series wye delta] taps=[1.03 0.98 1.01] leadlag=lead\n" + UNBALANCED + ON_TERTIARY,
        "new autotrans.a xhx=7 buses=[s x] kvs=[345 161] kvas=[330000 330000] taps=[1 1.05]\n"
        + UNBALANCED,
        "".join(
            f"new autotrans.a{k} phases=1 {AUTO} buses=[s.{k} x.{k} t.{k}.{k % 3 + 1}] conns=[s w d] "
            "kvs=[199 93 13.8] kvas=[110000 110000 24000]\n"
            for k in (1, 2, 3)
        )
        + UNBALANCED
        + ON_TERTIARY,
        "edit vsource.source z1=[2 20] z2=[1 9] z0=[1 5]\n" + AT_SOURCE,
        "new xycurve.r npts=2 xarray=[120 240] yarray=[2 3]\nnew xycurve.l npts=3 xarray=[60 200 300] "
        "yarray=[1 .9 .85]\nnew reactor.r bus1=s bus2=x r=3 x=20 rp=900 rcurve=r lcurve=l\n"
        + AT_SOURCE.replace("=s.1", "=x.1"),
        "new capacitor.f bus1=s.1.2 phases=1 conn=delta kv=345 kvar=9000 harm=4.7 r=9\n"
        "new reactor.z bus1=s.2 phases=1 z1=[30 9000]\n" + AT_SOURCE,
        "new generator.g bus1=s kv=345 kw=9e4 kva=1e5 dispmode=price dispvalue=30\n"
        "new generator.h like=g bus1=s dispvalue=20\n" + AT_SOURCE,
        "new vsource.v phases=1 bus1=x.1 basekv=93 isc3=9000 isc1=5000\n" + UNBALANCED,
        "new line.t bus1=s bus2=x\nnew capacitor.c bus1=x kv=345 conn=delta kvar=9e4\n"
        "new load.l bus1=x kv=345 conn=delta kw=9e4 model=2 spectrum=linear\nopen line.t 2 2\n"
        + AT_SOURCE,
    ],
    ids=[
        *("auto with tertiary", "auto", "auto bank", "z2", "curves", "one phase", "dispatch"),
        *("one-phase source", "delta with a lost phase"),
    ],
)
def test_other_equipment_agrees_with_opendss(script, text):
    path = script(GRID + text)
    ours = {key: volts for key, volts in volts_of(path).items() if key[1] in "abc"}
    assert validation.error_against(path, ours, only_ours=True) < 2e-4


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (
            "new line.a bus1=s bus2=x length=5 units=m\nnew line.b like=a\n~ bus1=x bus2=y",
            "line.b: OpenDSS's like=",
        ),
        ("set loadmodel=admittance", "OpenDSS injects none"),
        (
            "new line.a bus1=s bus2=x r1=1e-12 x1=0 r0=1e-12 x0=0 rg=0 xg=0 c1=0 c0=0\nnew load.v bus1=x kv=345",
            "lines.a: of so little impedance",
        ),
    ],
)
def test_a_trap_of_opendss_is_named(script, text, note):
    assert note in notes_of(imported(script(GRID + AT_SOURCE + text)))


def test_tiny_branches_are_exported_as_opendss_can_solve_them():
    tiny = {"from": "B", "to": "C", "length_km": 1, "r1_ohm_per_km": 1e-14, "x1_ohm_per_km": 1e-14}
    case = case_of(
        buses={name: {"kv": 10} for name in "BCD"},
        lines={"L": line("S", "B"), "bar": tiny},
        branches={"link": {"from": "C", "to": "D", "r_ohm": 1e-15}},
        loads={"D": {"bus": "D", "kw": 900, "pf": 0.9, "spectrum": "ideal_6_pulse"}},
    )
    assert validation.export_error(case) < 1e-4


@pytest.mark.parametrize(
    "options", ["", "kw=-800", "slipoption=fixed slip=0.004", "kw=2500 maxslip=0.01"]
)
def test_an_induction_machine_has_the_load_flow_of_opendss(script, options):
    path = script(
        "new circuit.c basekv=12.47 bus1=s mvasc3=100 mvasc1=90\n"
        f"new load.u bus1=s.1 phases=1 kv=7.2 kw=2000 spectrum=linear\nnew indmach012.m bus1=s {options}\n"
    )
    assert validation.error_against(path, volts_of(path)) < 1e-6


def test_each_sequence_of_a_source_is_an_inductance():
    source = {"bus": "S", "r1_ohm": 0.1, "x1_ohm": 2, "r2_ohm": 0.3, "x2_ohm": 1}
    case = case_of(
        sources={"grid": source},
        spectra={"s": {"orders": {5: 20, 7: 10}}},
        current_sources={"I": {"bus": "S", "amps": 100, "spectrum": "s"}},
    )
    volts = voltage_map(harmonix.harmonics(case))
    assert abs(volts["s", "a", 5]) == pytest.approx(20 * math.hypot(0.3, 5))
    assert abs(volts["s", "a", 7]) == pytest.approx(10 * math.hypot(0.1, 14))


@pytest.mark.parametrize("ohms", [1e-6, 1e-8, 4e-9, 1e-9, 1e-14])
@pytest.mark.parametrize("section", ["lines", "branches", "series_reactors"])
def test_two_tiny_branches_in_parallel_solve_like_a_switch(section, ohms):
    tiny = {
        "lines": {"length_km": 1, "r1_ohm_per_km": ohms, "x1_ohm_per_km": ohms},
        "branches": {"r_ohm": ohms},
        "series_reactors": {"x_ohm": ohms, "x_over_r": 5},
    }[section]
    plant = {
        "buses": {"B": {"kv": 10}, "C": {"kv": 10}},
        "loads": {"D": {"bus": "C", "kw": 900, "pf": 0.9, "spectrum": "ideal_6_pulse"}},
    }
    feeder, ends = {"L": line("S", "B")}, {"from": "B", "to": "C"}
    switched = case_of(**plant, lines=feeder, switches={"X": ends})
    sections = {"lines": dict(feeder)}
    sections.setdefault(section, {}).update(X=ends | tiny, Y=ends | tiny)
    result, expected = (
        harmonix.harmonics(case_of(**plant, **sections)),
        harmonix.harmonics(switched),
    )
    assert opendss.worst_error(voltage_map(result), voltage_map(expected))[0] < 1e-5
    half, whole = (
        r.tables["branch_currents"].where(element="X")["i_amp"] for r in (result, expected)
    )
    assert half == pytest.approx(whole / 2, rel=1e-4)


@pytest.mark.parametrize("kind", MARKS)
def test_every_property_of_the_installed_engine_is_marked_once(kind):
    dss = opendss.context()
    dss.Text.Command("new circuit.c")
    dss.Text.Command(f"new {kind}.x")
    dss.Circuit.SetActiveClass(kind)
    dss.ActiveClass.Name("x")
    used, irrelevant, refused = MARKS[kind]
    marked = [*used.split(), *irrelevant.split(), *refused]
    assert sorted(marked) == sorted(name.lower() for name in dss.Element.AllPropertyNames())


def test_every_imported_class_has_marks():
    assert {*importer._NETWORK, *importer._AT_BUSES} <= MARKS.keys()


def test_a_crash_of_the_engine_is_a_located_refusal(cli):
    outcome = cli("import", FAULTS / "delta_cmatrix.dss", "--write", "case.yaml")
    assert outcome.code == 2 and "delta_cmatrix.dss:5: capacitor.c: cmatrix" in outcome.err


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("new load.v bus1=s kv=345 vminpu=1.2\n", "c.dss:3: load.v: vmaxpu: must be above vminpu"),
        ("new line.l bus1=s bus2=b r1=-1\n", "c.dss:3: line.l: r1: must be at least 0"),
        ("new pvsystem.p bus1=s kv=345 controlmode=gfm\n", "c.dss:3: pvsystem.p: controlmode"),
        (
            "set allowduplicates=yes\nnew load.v bus1=s\nnew load.v bus1=s\n",
            "load.v more than once",
        ),
        ("set year=1\n", "c.dss:3: sets a year"),
        ("estimate\n", 'c.dss:3: "estimate" changes the circuit'),
    ],
)
def test_a_refusal_is_in_the_scripts_own_terms(script, text, message):
    with pytest.raises(harmonix.InputError, match=message):
        imported(script(GRID + text))


@pytest.mark.parametrize("encoding", ["shift_jis", "gbk", "cp1251", "utf-8-sig", "utf-16"])
def test_comments_in_any_code_page_are_skipped(tmp_path, encoding):
    comment = "Нагрузка … new load.never bus1=s"
    text = f"! {comment}\r\n{GRID}/* {comment}\n*/\nnew load.d bus1=s kv=345 // {comment}\n"
    (tmp_path / "c.dss").write_bytes(text.encode(encoding))
    loads = (
        harmonix.loadflow(imported(tmp_path / "c.dss").case).tables["power"].where(section="loads")
    )
    assert list(loads["element"]) == ["d"]


@pytest.mark.parametrize(
    ("name", "text", "remedy"),
    [
        ("case9.m", "function mpc = case9\nmpc.baseMVA = 100;", "from_mpc"),
        ("case9.txt", "% data\nmpc.baseMVA = 100;", "MATPOWER"),
        ("net.txt", "0,   100.00, 33, 0, 1, 60.00     / PSS(R)E-33.5\n", "psse2mpc"),
        ("net.json", '{"network": {"caseid": {"fields": []}}}', "PSS/E"),
        ("EQ.xml", '<?xml version="1.0"?><rdf:RDF xmlns:cim="x">', "from_cim"),
        ("grid.txt", "$$General;ID(a:40)\n", "PowerFactory"),
        ("grid.pfd", "\x01\x02", "PowerFactory"),
    ],
)
def test_another_tools_file_is_told_how_to_convert(cli, name, text, remedy):
    Path(name).write_text(text)
    outcome = cli("import", name, "--write", "case.yaml")
    assert outcome.code == 2 and remedy in outcome.err and "pandapower.to_json" in outcome.err


@pytest.mark.parametrize(
    "path",
    [
        *(CASES / f"{name}.yaml" for name in ("drive-plant", "ship", "ieee-14-bus-harmonics")),
        *(
            ROOT / f"tests/faults/verdicts/{name}.yaml"
            for name in ("tertiary-heating", "neutral-voltage")
        ),
        ROOT / "tests/frozen/format-1/plant.yaml",
    ],
    ids=lambda path: path.stem,
)
def test_what_is_exported_imports_back_to_the_same_voltages(path):
    assert round_trip_error(harmonix.load_case(path)) < 1e-3  # as a line's sections allow


@pytest.mark.parametrize("growth", [{}, {"resistance_model": "constant_xr"}])
def test_an_unbalanced_island_survives_the_round_trip(growth):
    machine = {
        "bus": "S",
        "kva": 2000,
        "xd_subtransient_pu": 0.15,
        "r_pu": 0.01,
        "control": "slack",
    }
    load = {"bus": "S", "kw": 200, "pf": 0.9, "spectrum": "ideal_6_pulse", "connection": "delta"}
    case = case_of(
        sources={"grid": {"bus": "S", "ideal": True, "in_service": False}},
        machines={"G": machine | growth},
        loads={"D": load, "E": load | {"phases": "ab"}},
    )
    assert round_trip_error(case) < 1e-4
    assert validation.export_error(case) < 1e-4


def test_a_meshed_network_survives_the_round_trip():
    assert round_trip_error(case_of(**meshed_sections(1))) < 1e-4
