import sys
import warnings
from pathlib import Path

import pytest

import harmonix
from tests.support import opendss, validation
from tests.support.cases import CASES, ROOT, case_of, line, transformer, voltage_map
from tests.support.importing import imported
from tests.support.random_networks import meshed_sections

HEAD = "new circuit.c basekv=12.47\nnew line.l bus1=sourcebus bus2=b\nnew load.d bus1=b kw=500\n"


def test_an_imported_case_runs_without_opendss(cli, monkeypatch):
    script = ROOT / "tests/validation/opendss-utility/circuit.dss"
    assert cli("import", script, "--write", "case.yaml").code == 0
    monkeypatch.setitem(sys.modules, "opendssdirect", None)
    assert cli("harmonics", "case.yaml").code == 0
    outcome = cli("import", script, "--write", "again.yaml")
    assert outcome.code == 2 and "pip install OpenDSSDirect.py" in outcome.err
    assert outcome.err.count("\n") == 1


def test_import_runs_nothing_and_leaves_nothing_beside_the_circuit(cli, tmp_path):
    folder = tmp_path / "circuit"
    (folder / "Data").mkdir(parents=True)
    (folder / "Data" / "Shape.CSV").write_text("1\n0.5\n")
    (folder / "Data" / "More.dss").write_text(
        "new loadshape.s npts=2 mult=(file=shape.csv)\nnew load.e bus1=b\n"
    )
    (folder / "master.dss").write_text(
        HEAD + "/* new load.never bus1=b\n*/\nredirect data\\more.DSS ! as Windows finds it\n"
        f'set datapath="{folder}" recorder=yes\nsolve\ndoscmd touch ran\nshow voltages\nplot profile\n'
        f'expo voltages "{folder / "v.csv"}"\nsave circuit\nsolve mode=harmonics\n'
    )
    before = set(tmp_path.rglob("*"))
    assert cli("import", folder / "master.dss", "--write", "case.yaml").code == 0
    assert set(tmp_path.rglob("*")) - before == {tmp_path / "case.yaml"}
    assert set(harmonix.load_case("case.yaml")._sections["loads"]) == {"d", "e"}
    assert cli("import", folder / "master.dss", "--write", folder / "Data" / "More.dss").code == 2


def test_what_cannot_be_represented_is_named_and_refused_unless_dropped(cli):
    Path("c.dss").write_text(
        HEAD + "new gicline.fan bus1=b bus2=c\nnew vccs.off bus1=b enabled=no\n"
    )
    refused = cli("import", "c.dss", "--write", "case.yaml")
    assert refused.code == 2 and "c.dss:4: gicline.fan" in refused.err and "vccs" not in refused.err
    assert not Path("case.yaml").exists()
    assert cli("import", "c.dss", "--write", "case.yaml", "--drop-unsupported").code == 0
    assert "dropped gicline.fan" in Path("case.yaml").read_text("utf-8")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEAD + "new line.x bus1=b bus2=c lenght=3\n", "c.dss:4:"),
        (HEAD + "redirect absent.dss\n", "c.dss:4: cannot find absent.dss"),
        (HEAD + "new generator.g bus1=b usermodel=mine.dll\n", "would load a program"),
        ("redirect c.dss\n", "Look for a loop"),
        ("! nothing\n", "defines no circuit"),
    ],
)
def test_a_bad_script_gets_a_located_error(tmp_path, text, message):
    (tmp_path / "c.dss").write_text(text)
    with pytest.raises(harmonix.InputError, match=message):
        imported(tmp_path / "c.dss")


def test_a_50_hz_circuit_with_a_single_phase_source(tmp_path):
    script = tmp_path / "c.dss"
    script.write_text(
        "set defaultbasefrequency=50\nnew circuit.c phases=1 bus1=s.2 basekv=6.35 angle=-110 r1=0.4 x1=2 r0=0.4 x0=2\n"
        "new line.l phases=1 bus1=s.2 bus2=b.2 length=3 units=km\nnew load.d phases=1 bus1=b.2 kv=6.35 kw=200\n"
    )
    assert imported(script).case.frequency_hz == 50
    assert validation.import_error(script) < 1e-6


@pytest.mark.parametrize(
    "name", ["drive-plant", "ieee519-example-2", "ieee-13-node", "ieee-14-bus-harmonics"]
)
def test_exported_cases_give_the_same_voltages_in_opendss(name):
    case = harmonix.load_case(CASES / f"{name}.yaml")
    assert validation.export_error(case, case.scenarios[-1]) < 1e-3


def test_an_imported_circuit_survives_export():
    case = imported(ROOT / "tests/validation/opendss-utility/circuit.dss").case
    assert validation.export_error(case) < 1e-4


@pytest.mark.parametrize("seed", range(4))
def test_random_networks_with_other_windings_and_models_survive_export(seed):
    sections = meshed_sections(seed)
    group = ["Dyn5", "YNyn6", "Dyn11", "Dyn7"][seed]
    sections["transformers"]["T"] |= {"vector_group": group, "to_grounding_r_ohm": 0.01}
    sections["loads"]["D0"]["harmonic_model"] = ["cigre", "parallel_skin"][seed % 2]
    assert validation.export_error(case_of(**sections)) < 1e-3


def test_export_refuses_what_opendss_lacks_and_keeps_names_as_text():
    lossy = case_of(
        buses={"B 1.a": {"kv": 10}},
        lines={"x=1 !": line("S", "B 1.a", resistance_model="constant_xr")},
    )
    with pytest.raises(harmonix.InputError, match="--approximate"):
        harmonix.export_case(lossy)
    exported = harmonix.export_case(lossy, approximate=True)
    assert "new line.x_1__ " in exported.text and "B 1.a as B_1_a" in str(exported.notes)
    with pytest.raises(harmonix.InputError, match="zigzag"):
        harmonix.export_case(
            case_of(buses={"L": {"kv": 0.4}}, transformers={"T": transformer("Dzn0")}),
            approximate=True,
        )


def test_pandapower_three_windings_taps_and_other_elements():
    import pandapower as pp

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        net = pp.create_empty_network()
        high, mid, low, far, tie = (pp.create_bus(net, kv) for kv in (110, 20, 10, 20, 20))
        pp.create_ext_grid(net, high, s_sc_max_mva=2000, rx_max=0.1, vm_pu=1.02)
        pp.create_transformer3w_from_parameters(
            net,
            high,
            mid,
            low,
            110,
            20,
            10,
            40,
            25,
            15,
            10,
            11,
            12,
            0.3,
            0.3,
            0.3,
            0,
            0,
            shift_lv_degree=150,
        )
        pp.create_impedance(net, mid, far, 0.01, 0.05, 10)
        pp.create_switch(net, far, tie, "b")
        pp.create_load(net, tie, 5, 2, const_z_p_percent=30, const_i_q_percent=50)
        pp.create_ward(net, low, 1, 0.5, 1, 0.2)
        pp.create_motor(net, low, 1, 0.9)
        pp.create_shunt(net, mid, -2, 0.01, step=2, max_step=2)
    assert validation.pandapower_error(net) < 1e-8


def test_a_file_that_is_not_pandapowers_is_refused(cli):
    Path("n.json").write_text("[1, 2]")
    outcome = cli("import", "n.json", "--write", "case.yaml")
    assert outcome.code == 2 and "pandapower.to_json" in outcome.err


@pytest.mark.parametrize("name", ["drive-plant", "ski-lift", "ieee-13-node"])
def test_an_exported_case_comes_back_with_its_nominal_voltages(name, tmp_path):
    case = harmonix.load_case(CASES / f"{name}.yaml")
    (tmp_path / "c.dss").write_text(harmonix.export_case(case).text)
    first, second = (
        harmonix.loadflow(solved, scenarios=["base"]).tables["bus_voltages"].where(phase="a")
        for solved in (case, imported(tmp_path / "c.dss").case)
    )
    back = dict(zip(second["bus"], second["v_pu"]))
    assert [back[bus.lower()] for bus in first["bus"]] == pytest.approx(first["v_pu"], rel=1e-6)


def test_imported_current_sources_keep_the_angles_of_their_interharmonics(tmp_path):
    (script := tmp_path / "c.dss").write_text(
        "new circuit.c basekv=11\nnew spectrum.s numharm=3 harmonic=[1 2.5 7.3] %mag=[100 9 5] angle=[0 20 50]\n"
        "new line.l bus1=sourcebus bus2=far\nnew isource.i bus1=far amps=10 spectrum=s\n"
    )
    found = voltage_map(harmonix.harmonics(imported(script).case))
    assert opendss.worst_error(found, opendss.voltages(script, [2.5, 7.3]))[0] < 1e-5
