"""The pandapower importer, against pandapower's own results."""

import copy
import inspect
import json
import pickle
import re
import sys
from pathlib import Path

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from pandapower import networks, shortcircuit

import harmonix
from harmonix.base.errors import InputError
from harmonix.exchange.from_pandapower import marks
from tests.support import validation
from tests.support.cases import case_of, ohms, problems, text_of, transformer

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::DeprecationWarning")

UNIT = {"sn_mva": 0.4, "vn_hv_kv": 20, "vn_lv_kv": 0.4, "vkr_percent": 1, "vk_percent": 6}
ZERO = {
    "vk0_percent": 3,
    "vkr0_percent": 0.8,
    "mag0_percent": 100,
    "mag0_rx": 0.2,
    "si0_hv_partial": 0.9,
}
TAP = {"tap_side": "hv", "tap_pos": -2, "tap_step_percent": 2.5, "tap_changer_type": "Ratio"}


@pytest.fixture(scope="module")
def grid():
    net = pp.create_empty_network()
    pp.create_bus(net, 20)
    levels = {"s_sc_max_mva": 100, "rx_max": 0.1, "x0x_max": 2, "r0x0_max": 0.3}
    pp.create_ext_grid(net, 0, **levels)
    return net


@pytest.fixture
def net(grid):
    """A 20 kV grid on bus 0."""
    return copy.deepcopy(grid)


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def add_unit(net, start=0, **columns):
    low = pp.create_bus(net, 0.4)
    usual = UNIT | {"pfe_kw": 0, "i0_percent": 0}
    pp.create_transformer_from_parameters(net, start, low, **usual | columns)
    return low


def add_line(net, r=0.2, x=0.4, c=10, **columns):
    far = pp.create_bus(net, 20)
    pp.create_line_from_parameters(net, 0, far, 2, r, x, c, 0.3, **columns)
    return far


def document_of(net):
    """The network as pandapower saves it, without the empty tables, which are slow to write."""
    lean = copy.copy(net)
    for table, value in net.items():
        if isinstance(value, pd.DataFrame) and value.empty:
            del lean[table]
    return json.loads(pp.to_json(lean))


def opened(document, **options):
    Path("net.json").write_text(json.dumps(document), "utf-8")
    return harmonix.import_case("net.json", **options)


def imported(net, **options):
    return opened(document_of(net), **options)


def notes(converted):
    return "\n".join(note.text for note in converted.notes)


def voltages(case, net, phase="a"):
    table = harmonix.loadflow(case).tables["bus_voltages"].where(scenario="base", phase=phase)
    return (table["v_pu"] * np.exp(1j * np.radians(table["angle_deg"])))[: len(net.bus)]


def assert_load_flow(net):
    converted = imported(net)
    pp.runpp(net, numba=False)
    theirs = net.res_bus.fillna(0)
    expected = (theirs.vm_pu * np.exp(1j * np.radians(theirs.va_degree))).to_numpy()
    assert voltages(converted.case, net) == pytest.approx(expected, abs=1e-6)
    return converted


def test_zero_sequence_impedances_are_those_of_calc_sc(net):
    # At X = 7.5 %, the correction factor of IEC 60909 is 1.
    unit = ZERO | {"vk_percent": np.hypot(7.5, 1)}
    add_unit(net, vector_group="Dyn", shift_degree=150, **unit)
    add_unit(net, vector_group="Dyn", xn_ohm=0.01, rn_ohm=0.02, parallel=2, **unit)
    add_unit(net, vector_group="Yyn", **unit)
    add_unit(net, vector_group="YNyn", **unit)
    add_unit(net, vector_group="ZNyn", shift_degree=330, xn_ohm=5, **unit)
    add_unit(
        net, vector_group="dyn", shift_degree=30, **unit | {"vk0_percent": 0, "vkr0_percent": 0}
    )
    floating = [
        add_unit(net, vector_group="YNd", shift_degree=150, xn_ohm=8, **unit),
        add_unit(net, vector_group="YNy", **unit),
    ]
    add_line(net, c=0, r0_ohm_per_km=0.5, x0_ohm_per_km=1.1, c0_nf_per_km=0)
    zero = {f"{part}0_pu": 0.0 for part in ("gf", "bf", "gt", "bt")}
    pp.create_impedance(
        net, 0, pp.create_bus(net, 20), 0.01, 0.05, 10, rft0_pu=0.04, xft0_pu=0.1, **zero
    )
    case = imported(net).case
    shortcircuit.calc_sc(net, fault="1ph")
    theirs = (net.res_bus_sc.rk0_ohm + 1j * net.res_bus_sc.xk0_ohm).drop(floating)
    ours = [ohms(case, str(bus), 1, sequence="zero") for bus in theirs.index]
    assert ours == pytest.approx(theirs.to_numpy(), rel=1e-6)


@pytest.mark.thorough
def test_three_windings_have_the_zero_sequence_of_calc_sc(net):
    mid, low = pp.create_bus(net, 10), pp.create_bus(net, 6)
    sizes = {
        f"vk{s}_{side}_percent": np.hypot(7.5, r)
        for side in ("hv", "mv", "lv")
        for s, r in (("", 0.3), ("0", 2))
    }
    sizes |= {
        f"vkr{s}_{side}_percent": r for side in ("hv", "mv", "lv") for s, r in (("", 0.3), ("0", 2))
    }
    pp.create_transformer3w_from_parameters(
        net, 0, mid, low, 20, 10, 6, 40, 25, 15, pfe_kw=0, i0_percent=0, shift_lv_degree=150, vector_group="YNynd", **sizes
    )  # fmt: skip
    case = imported(net).case
    shortcircuit.calc_sc(net, fault="1ph")
    theirs = (net.res_bus_sc.rk0_ohm + 1j * net.res_bus_sc.xk0_ohm).to_numpy()[:2]
    assert [ohms(case, bus, 1, sequence="zero") for bus in "01"] == pytest.approx(theirs, rel=1e-6)


def test_a_zigzag_has_its_stated_impedance_and_a_stated_delta_stays(net):
    zigzag = add_unit(net, vector_group="Yzn", shift_degree=150, vk0_percent=0.6, vkr0_percent=0.36)
    delta = add_unit(net, vector_group="Dyn")
    pp.create_load(net, delta, 0.2, 0.05)
    converted = assert_load_flow(net)
    assert "trafo 1: vector_group does not fit the shift" in notes(converted)
    base_ohm = 0.4**2 / 0.4
    assert ohms(converted.case, str(zigzag), 3, sequence="zero") == pytest.approx(
        base_ohm * complex(0.0036, 3 * 0.0048)
    )
    # The grid sees no path to ground through either, and so has its own impedance alone.
    x0_ohm = 2 * 1.1 * 20**2 / 100 / np.hypot(1, 0.1)
    assert ohms(converted.case, "0", 3, sequence="zero") == pytest.approx(x0_ohm * (0.3 + 3j))


def test_fault_levels_motors_and_induction_generators_are_those_of_calc_sc(net):
    net.ext_grid[["s_sc_min_mva", "rx_min"]] = 60, 0.25
    converted = imported(net)
    assert "s_sc_max_mva, with c = 1.1" in notes(converted)
    weak = harmonix.scan(converted.case, buses=["0"], start=1, stop=1).tables["scan"]
    weak = weak.where(scenario="minimum_fault_level")
    shortcircuit.calc_sc(net, case="min")
    assert (weak["r_ohm"][0], weak["x_ohm"][0]) == pytest.approx(
        net.res_bus_sc.loc[0, ["rk_ohm", "xk_ohm"]].to_list()
    )

    rated = {"lrc_pu": 5, "rx": 0.15, "vn_kv": 21, "cos_phi_n": 0.88, "efficiency_n_percent": 96}
    pp.create_motor(net, 0, 2, 0.8, efficiency_percent=90, loading_percent=70, **rated)
    induction = {"sn_mva": 2, "rx": 0.1, "current_source": False}
    pp.create_sgen(net, add_line(net, c=0), 1, generator_type="async", lrc_pu=4, **induction)
    pp.create_sgen(
        net,
        add_line(net, c=0),
        1,
        generator_type="async_doubly_fed",
        max_ik_ka=0.4,
        kappa=1.7,
        **induction,
    )
    case = assert_load_flow(net).case
    shortcircuit.calc_sc(net)
    theirs = (net.res_bus_sc.rk_ohm + 1j * net.res_bus_sc.xk_ohm).to_numpy()
    assert [ohms(case, bus, 1) for bus in "012"] == pytest.approx(theirs, rel=1e-6)


def test_asymmetric_elements_match_runpp_3ph(net):
    net.ext_grid["s_sc_max_mva"] = 1e7  # so that its bus is balanced in runpp_3ph too
    for group, shift, kind in (("Dyn", 150, "wye"), ("YNyn", 0, "wye"), ("Dyn", 30, "delta")):
        low = add_unit(net, vector_group=group, shift_degree=shift, **ZERO)
        pp.create_asymmetric_load(
            net, low, 0.08, 0.02, 0, 0.01, 0.02, 0.005, scaling=0.9, type=kind
        )
        pp.create_asymmetric_sgen(net, low, 0, 0.01, 0.03, type=kind)
        pp.create_sgen(net, low, 0.05, type="wye")
    case = imported(net).case
    pp.runpp_3ph(net, numba=False)
    for phase in "abc":
        expected = net.res_bus_3ph[f"vm_{phase}_pu"].to_numpy()
        assert abs(voltages(case, net, phase)) == pytest.approx(expected, abs=1e-5)


def test_taps_shunts_equivalents_and_dead_ends_match_runpp(net):
    second = {
        "tap2_side": "lv",
        "tap2_pos": 1,
        "tap2_neutral": 0,
        "tap2_step_percent": 2,
        "tap2_changer_type": "Ratio",
    }
    for columns in (TAP, TAP | {"tap_neutral": 1} | second, {"vk_percent": -4, "vkr_percent": -1}):
        pp.create_load(net, add_unit(net, **columns), 0.2, 0.1)
    net.trafo.loc[0, "tap_pos"] = -2
    ends = [
        add_line(net, *rxc)
        for rxc in ((0.2, -0.4, 0), (-0.2, 0.4, 50), (0.2, 0.4, -900), (-0.1, -0.3, 0))
    ]
    for bus in ends:
        pp.create_load(net, bus, 2, 1)
    pp.create_shunt(net, ends[0], -1, step=0)
    pp.create_xward(net, ends[1], 1, 0.5, 0.4, 0.2, r_ohm=1, x_ohm=9, vm_pu=1.02)
    pp.create_impedance(
        net, ends[2], ends[3], 0.01, -0.05, 10, gf_pu=0.01, bf_pu=0.02, gt_pu=-0.01, bt_pu=-0.03
    )
    dead = pp.create_bus(net, 20, in_service=False)
    pp.create_line_from_parameters(net, ends[0], dead, 9, 0.1, 0.1, 400, 1)
    converted = assert_load_flow(net)
    for said in (
        "trafo 0: tap_neutral is empty",
        "trafo 2: at harmonics its negative R",
        "line 0, impedance 0: its negative X is taken for a series capacitor",
        "line 1, line 3: its negative R stays",
        "line 2, impedance 0: its negative C",
        "line 3: its negative X grows",
        "shunt 0: is at step 0",
    ):
        assert said in notes(converted)
    assert re.search("shunt0: .*mvar: 1, in_service: false", converted.text)


def test_an_equivalent_does_at_harmonics_what_its_note_says(net):
    net.ext_grid["s_sc_max_mva"] = np.nan
    add_line(net, 0.2, -0.4, 0), add_line(net, -0.2, -0.4, 0)
    pp.create_xward(net, inner := add_line(net, 0, 4.5, 0), 0, 0, 0, 0, r_ohm=0, x_ohm=9, vm_pu=1)
    case = imported(net).case
    assert ohms(case, "1", 5) == pytest.approx(0.4 - 0.8j / 5)
    assert ohms(case, "2", 5) == pytest.approx(-0.4 - 0.8j * 5)
    assert ohms(case, str(inner), 5) == pytest.approx(4.5j * 5, rel=1e-5)


def test_saved_options_are_honoured(net):
    far = add_line(net, alpha=0.004, temperature_degree_celsius=80)
    pp.create_gen(net, far, 3, vm_pu=1.05, min_q_mvar=-1, max_q_mvar=1, min_p_mw=0, max_p_mw=2)
    tie = pp.create_bus(net, 20)
    pp.create_switch(net, far, tie, "b", z_ohm=1)
    pp.create_load(net, tie, 8, 3, const_z_p_percent=100)
    pp.create_sgen(net, tie, 2, 2, min_q_mvar=0, max_q_mvar=1, min_p_mw=0, max_p_mw=1)
    options = {"enforce_q_lims": True, "enforce_p_lims": True, "consider_line_temperature": True}
    pp.set_user_pf_options(net, voltage_depend_loads=False, switch_rx_ratio=0.5, **options)
    assert_load_flow(net)
    assert net.res_gen.q_mvar[0] == pytest.approx(1)


def test_what_is_refused_is_named_as_the_user_knows_it(net):
    add_unit(net, name="T A", tap_dependency_table=True)
    add_unit(net, name="spare", tap_dependency_table=True, in_service=False)
    add_unit(net, vkr_percent=7)
    add_line(net, r=np.nan, name="Feeder A")
    pp.create_load(net, 0, 1)
    net.load["bus"] = 99
    net["flywheel"] = pd.DataFrame({"bus": [0, 0], "in_service": [False, True]})
    net.user_pf_options = {"distributed_slack": True}
    with pytest.raises(InputError) as caught:
        imported(net)
    assert [problem.message for problem in caught.value.problems][:-1] == [
        "user_pf_options distributed_slack: distributed_slack is True, and only False is supported.",
        'line 0 "Feeder A": r_ohm_per_km is empty, and needs a value.',
        'trafo 0 "T A": tap_dependency_table is True, and only False is supported.',
        "trafo 2: vkr_percent (7) is larger than vk_percent (6).",
        "load 0: bus is 99, and there is no such bus.",
        "flywheel 1: harmonix has no such element.",
    ]
    assert notes(harmonix.import_case("net.json", drop_unsupported=True)).count("dropped") == 6


def test_a_value_out_of_range_is_named_by_its_own_column(net):
    add_unit(net, name="T: A", i0_percent=150)
    pp.create_gen(net, 0, 1, sn_mva=2, xdss_pu=0)
    pp.create_load(net, 0, 1)
    with pytest.raises(InputError) as caught:
        imported(net)
    assert {problem.path for problem in caught.value.problems} == {
        'trafo 0 "T: A": i0_percent',
        "gen 0: xdss_pu",
    }


def test_sparse_zero_sequence_data_is_used_or_reported(net):
    add_unit(net, vector_group="Yyn", **ZERO | {"mag0_percent": 0})
    add_unit(net, vector_group="Yyn", mag0_percent=500, mag0_rx=0)
    add_unit(net, vector_group="Dyn", shift_degree=30, vkr0_percent=3.6)
    add_unit(net, vector_group="Yyn", **TAP | {"tap_side": None, "tap_neutral": 0})
    add_unit(net, vector_group="Zd", **ZERO)
    far = add_line(net, c=0, r0_ohm_per_km=0, x0_ohm_per_km=0, c0_nf_per_km=1e-6)
    net.bus.loc[far, "vn_kv"] = 21
    converted = imported(net)
    z0_pct = complex(0.8, np.sqrt(3**2 - 0.8**2))
    expected_pct = np.array([z0_pct, complex(1, np.sqrt(35) + 30), 3.6 + 4.8j])
    ours = [ohms(converted.case, bus, 1, sequence="zero") for bus in "123"]
    assert ours == pytest.approx(expected_pct / 100 * 0.4**2 / 0.4)
    grid_ohm = 2 * 1.1 * 20**2 / 100 / np.hypot(1, 0.1) * (0.3 + 1j)
    zigzag_ohm = 0.9 * z0_pct / 100 * 20**2 / 0.4
    assert ohms(converted.case, "0", 1, sequence="zero") == pytest.approx(
        1 / (1 / grid_ohm + 1 / zigzag_ohm)
    )
    assert "c0_nf_per_km" in converted.text
    for said in (
        "trafo 1, trafo 2: vk0_percent is empty",
        "trafo 3: mag0_percent is empty",
        "trafo 3: tap_side names no winding",
        "line 0: joins buses of different vn_kv",
    ):
        assert said in notes(converted)


def test_grids_on_one_busbar_are_in_parallel(net):
    pp.create_switch(net, 0, pp.create_bus(net, 20), "b")
    pp.create_ext_grid(net, 1, s_sc_max_mva=50, rx_max=0.1)
    case = imported(net).case
    assert voltages(case, net) == pytest.approx([1, 1])
    assert abs(ohms(case, "0", 1)) == pytest.approx(1.1 * 20**2 / 150)
    net.ext_grid.loc[1, "vm_pu"] = 1.02
    with pytest.raises(InputError, match="ext_grid 1: vm_pu differs from that of ext_grid 0"):
        imported(net)


def test_a_slack_generator_beside_a_grid_at_an_angle_is_reported(net):
    net.ext_grid["va_degree"] = 20.0
    pp.create_gen(net, add_line(net), 1, slack=True)
    assert "gen 0: is a slack at 0°" in notes(imported(net))


def test_a_tap_at_a_star_point_is_refused_only_off_neutral(net):
    buses = 0, pp.create_bus(net, 10), pp.create_bus(net, 6)
    sizes = 20, 10, 6, 40, 25, 15, 10, 11, 12, 0.3, 0.3, 0.3, 0, 0
    pp.create_transformer3w_from_parameters(
        net, *buses, *sizes, tap_at_star_point=True, tap_neutral=-2, **TAP
    )
    assert abs(voltages(imported(net).case, net)) == pytest.approx([1, 1, 1])
    net.trafo3w["tap_pos"] = 0
    with pytest.raises(InputError, match="trafo3w 0: tap_at_star_point"):
        imported(net)


def test_what_is_not_applied_is_reported(net):
    add_unit(net, leakage_reactance_ratio_hv=0.9, colour="red")
    net["owners"] = pd.DataFrame({"share": [1]})
    net.user_pf_options = {"trafo_model": "pi", "new_idea": 1, "numba": False}
    said = notes(imported(net))
    for text in (
        "trafo 0: leakage_reactance_ratio_hv is not",
        "trafo.colour",
        "owners",
        "trafo_model",
        "new_idea",
    ):
        assert text in said
    assert "numba" not in said


def test_all_that_pandapower_has_is_marked(grid):
    tables = {name for name, value in grid.items() if isinstance(value, pd.DataFrame)}
    tables -= {*marks.COLUMNS, *marks.REFUSED_TABLES, *marks.REPORTED_TABLES}
    assert not [table for table in tables if not marks.is_irrelevant(table)]

    found = {(table, column) for table in marks.COLUMNS for column in grid[table].columns}
    # The arguments that are no column, and the plural forms of those that are.
    no_column = {"net", "kwargs", "index", "nr_buses", "geodata", "mode", "loss_factor"}
    converted = {
        "cos_phi": ("load", "sgen"),
        **dict.fromkeys(("r_ohm", "x_ohm", "r0_ohm", "x0_ohm"), ("impedance",)),
    }
    makers = {name: maker for name, maker in vars(pp.create).items() if name.startswith("create_")}
    for name, maker in makers.items():
        stem = re.sub("^create_(series_reactor_as_)?|_from_.*|_as_capacitor", "", name)
        stem = (
            re.sub("transformers?", "trafo", stem).replace("buses", "bus").replace("lines", "line")
        )
        known = {*marks.COLUMNS, *marks.REFUSED_TABLES, *marks.IRRELEVANT_TABLES, "empty_network"}
        (table,) = {stem, stem.removesuffix("s"), stem.removesuffix("es")} & known
        for argument in inspect.signature(maker).parameters.keys() - no_column:
            if table in marks.COLUMNS and table not in converted.get(argument, ()):
                found.add((table, argument.replace("buses", "bus").replace("elements", "element")))
    for table in marks.COLUMNS:  # these schemas are read as text, since they need pandera
        source = (
            Path(pp.__file__).with_name("network_schema").joinpath(f"{table}.py").read_text("utf-8")
        )
        inputs = re.split(r"\n_?res_\w+ = ", source)[0]
        found |= {(table, column) for column in re.findall(r'"(\w+)": pa\.Column', inputs)}
    found -= {("trafo3w", "vk0_x"), ("trafo3w", "vkr0_x")}  # the schema's shorthand for each side
    assert len(found) > 300
    assert not [
        (table, column) for table, column in found if column not in marks.COLUMNS[table].names
    ]

    options = inspect.signature(pp.runpp).parameters.keys() - {"net", "kwargs"}
    options |= set(
        re.findall(r"kwargs.get\(.(\w+)", inspect.getsource(pp.auxiliary._init_runpp_options))
    )
    standard = re.search(
        r"standard_parameters = \[(.*?)\]", inspect.getsource(pp.set_user_pf_options), re.S
    )
    assert not (options | set(re.findall(r"\w+", standard[1]))) - marks.OPTIONS.names


def test_no_column_has_two_marks():
    for marked in (*marks.COLUMNS.values(), marks.OPTIONS):
        kinds = (marked.used, marked.irrelevant, marked.reported, marked.refused)
        assert sum(map(len, kinds)) == len(marked.names)


def frame(**cells):
    content = {"columns": list(cells), "index": [0], "data": [list(cells.values())]}
    return {
        "_module": "pandas.core.frame",
        "_class": "DataFrame",
        "_object": json.dumps(content),
        "orient": "split",
    }


@pytest.mark.parametrize("name", ["Marker", "function", "DataFrame"])
def test_a_file_cannot_import_or_call_anything(net, tmp_path, monkeypatch, name):
    Path("harmless.py").write_text("open('imported', 'w').close()\ndef Marker(*_): pass\n")
    monkeypatch.syspath_prepend(tmp_path)
    thing = {"_module": "harmless", "_class": name, "_object": "Marker"}
    document = document_of(net)

    def with_entries(**entries):
        return document | {"_object": document["_object"] | entries}

    left_out = with_entries(
        controller=frame(object=thing, in_service=True), extra=[{"deep": frame(cell=[thing])}]
    )
    for wrapped in (left_out, left_out | {"_object": json.dumps(left_out["_object"])}):
        said = notes(opened(wrapped))
        assert "controllers are not run" in said
        assert re.search(r"left out: harmless\.\w+ in \w+, harmless\.\w+ in \w+", said)
    for entries, place in (
        ({"name": thing}, "name"),
        ({"load": thing}, "load"),
        ({"user_pf_options": {"init": thing}}, "user_pf_options"),
        ({"load": frame(bus=0, p_mw=thing)}, "load 0: p_mw"),
    ):
        with pytest.raises(InputError, match=f'{place}: holds the Python object "harmless'):
            opened(with_entries(**entries))
    with pytest.raises(InputError, match=r"pandapower\.to_json"):
        opened(thing)
    assert not Path("imported").exists() and "harmless" not in sys.modules


@pytest.mark.parametrize("cell", [[0], "x", 1e200])
def test_a_cell_that_is_no_usable_number_is_located(net, cell):
    document = document_of(net)
    document["_object"]["load"] = frame(bus=cell, p_mw=1, q_mvar=0)
    with pytest.raises(InputError, match=r"load 0: bus is .*, where a number is needed"):
        opened(document)


def test_a_table_cannot_name_another_file(net):
    Path("other.json").write_text(frame(bus=0, p_mw=1, q_mvar=0)["_object"])
    document = document_of(net)
    document["_object"]["load"] = frame() | {"_object": str(Path("other.json").resolve())}
    with pytest.raises(InputError, match="cannot be read"):
        opened(document)


def test_a_pickle_is_told_how_to_convert():
    Path("net.p").write_bytes(pickle.dumps({"bus": []}))
    with pytest.raises(InputError, match="from_pickle"):
        harmonix.import_case("net.p")


def test_a_file_of_version_1_opens_with_its_own_units_and_signs():
    def columns(*rows):
        return {key: {str(k): row[key] for k, row in enumerate(rows)} for key in rows[0]}

    on = {"name": None, "in_service": True}
    document = {
        "version": 1.4,
        "f_hz": 50,
        "gen": {"p_kw": {}},
        "bus": columns(on | {"vn_kv": 20}),
        "ext_grid": columns(on | {"bus": 0, "vm_pu": 1, "va_degree": 0}),
        "load": columns(on | {"bus": 0, "p_kw": 500, "q_kvar": 100, "scaling": 1}),
        "sgen": columns(on | {"bus": 0, "p_kw": -200, "q_kvar": 0, "scaling": 1, "type": None}),
    }
    text = opened(document).text
    assert re.search("load0: .*mw: 0.5, mvar: 0.1", text) and re.search("sgen0: .*mw: 0.2,", text)


def test_a_transformer_is_negative_only_as_an_equivalent():
    unit = {"from": "S", "to": "L", "kva": 1000, "r_pct": 1, "x_pct": -5, "vector_group": "Dyn1"}
    buses = {"L": {"kv": 1}}
    assert "equivalent: true" in problems(text_of(buses=buses, transformers={"T": unit}))[0]
    case = case_of(buses=buses, transformers={"T": unit | {"equivalent": True}})
    assert ohms(case, "L", 5) == pytest.approx(0.01 + 5j * (0.01 - 0.05))


@pytest.mark.parametrize("at", ["to", "core"])
def test_a_three_limb_core_passes_zero_sequence_without_a_delta(at):
    zero = {"r0_pct": 1, "x0_pct": 4, "from_z0_share_pct": 25, "magnetising_x0_pct": 60}
    unit = transformer("Yyn0", **zero, magnetising_pct=1e-5, magnetising_at=at)
    case = case_of(buses={"L": {"kv": 1}}, transformers={"T": unit})
    assert ohms(case, "L", 3, sequence="zero") == pytest.approx(0.0075 + 3j * 0.63, rel=1e-5)


@pytest.mark.thorough
@pytest.mark.parametrize("name", ["case145", "case300", "iceland", "example_multivoltage"])
def test_published_networks_with_equivalents_match_runpp(name):
    assert validation.pandapower_error(getattr(networks, name)()) < 1e-6


@pytest.mark.thorough
def test_the_european_feeder_matches_runpp_3ph():
    net = networks.ieee_european_lv_asymmetric()
    case = imported(net).case
    pp.runpp_3ph(net, numba=False)
    for phase in "abc":
        expected = net.res_bus_3ph[f"vm_{phase}_pu"].to_numpy()
        assert abs(voltages(case, net, phase)) == pytest.approx(expected, abs=1e-5)
