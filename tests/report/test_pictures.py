import math
import pickle
from itertools import combinations
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

import harmonix
from harmonix.base.tables import Table
from harmonix.case.model import scenarios_of
from harmonix.elements.banks.filter_circuit import PARTS, Circuit
from harmonix.report.page.equipment import typed_keys
from harmonix.report.page.one_line import one_line_sheets
from harmonix.report.plots import canvas, circuits, impedance, network, spectra
from scripts import make_circuits
from tests.support.cases import CASES, INF, case_of, line, transformer

OMEGA = 2 * math.pi * 60


def base_of(case):
    return scenarios_of(case, None)[0]


def labels(figure):
    return [text.get_text() for text in figure.axes[0].texts]


def collisions(figure):
    """List each label that leaves the sheet, or touches another label or a stroke."""
    renderer, (axes,) = FigureCanvasAgg(figure).get_renderer(), figure.axes
    boxes = [(t.get_text(), t.get_window_extent(renderer)) for t in axes.texts if t.get_text()]
    # A PCC's tag is the background of its own label.
    strokes = [
        (patch.get_gid() == "pcc", patch.get_path().transformed(patch.get_transform()))
        for patch in axes.patches
    ]
    found = [(a, b) for (a, first), (b, second) in combinations(boxes, 2) if first.overlaps(second)]
    for words, box in boxes:
        if box.x0 < 0 or box.y0 < 0 or box.x1 > figure.bbox.x1 or box.y1 > figure.bbox.y1:
            found.append((words, "the edge"))
        for is_tag, path in strokes:
            if not (is_tag and words.startswith("PCC")) and path.intersects_bbox(box, filled=False):
                found.append((words, "a stroke"))
    return found


def test_the_collision_probe_sees_a_label_on_a_wire_and_on_a_label():
    figure = circuits.type_circuit("first_order")
    for x in (60, 62):
        figure.axes[0].text(x, 31, "ab")
    assert {("ab", "ab"), ("ab", "a stroke")} <= set(collisions(figure))


# Circuits


@pytest.mark.parametrize("kind", PARTS)
def test_the_drawn_circuit_has_the_impedance_of_the_model(kind):
    orders = np.array([1.0, 4.3, 17.0])
    ohms = {"C": 90.0, "L": 4.0, "R": 7.0, "C2": 11.0, "L2": 0.6, "R2": 30.0}
    laws = {"C": -1j / orders, "L": 1j * orders, "R": 1}
    layout = circuits.LAYOUTS[kind]

    def in_series(parts):
        return sum(ohms[part] * laws[part[0]] for part in parts)

    drawn = in_series(layout.series)
    if layout.legs:
        drawn = drawn + 1 / sum(1 / in_series(leg) for leg in layout.legs)
    fields = {"C": "xc", "L": "xl", "R": "r", "C2": "xc2", "L2": "xl2", "R2": "r2"}
    model = Circuit(kind, **{fields[part]: ohms[part] for part in PARTS[kind]})
    assert drawn == pytest.approx(model.impedance(orders))
    assert set(PARTS[kind]) <= set(labels(circuits.type_circuit(kind)))


def bank_figure(section, **fields):
    scenario = base_of(case_of(**{section: {"b": {"bus": "S"} | fields}}))
    return circuits.bank_circuit(scenario.sections[section]["b"], scenario.site)


def test_a_delta_capacitor_is_valued_per_branch_and_without_its_drift():
    figure = bank_figure("capacitors", kvar=3000, connection="delta", c_drift_pct=10)
    assert {"Delta", f"{1e6 / (100 * OMEGA):.4g} µF"} <= set(labels(figure))  # 10 kV, 1 Mvar
    assert collisions(figure) == []


def test_a_stepped_filter_is_valued_per_step_even_when_all_are_off():
    figure = bank_figure("filters", type="detuned", kvar=4000, detuning_pct=7, steps=4, steps_on=0)
    assert {f"{1e6 / (100 * OMEGA):.4g} µF", f"{7e3 / OMEGA:.4g} mH"} <= set(labels(figure))
    assert "each of 4 equal steps" in " ".join(labels(figure))


def test_a_neutral_reactor_is_drawn_and_a_lossless_branch_has_no_resistor():
    tuning = {"tuned_order": 5, "zero_sequence_order": 2.5, "q": INF}
    figure = bank_figure("filters", type="single_tuned", kvar=1000, connection="wye", **tuning)
    # X_L + 3 X_N = 100 / 2.5², and X_L = 100 / 5², so X_N is 4 ohms as well.
    assert labels(figure).count(f"{4e3 / OMEGA:.4g} mH") == 2
    assert "LN" in labels(figure) and "R" not in labels(figure)
    assert collisions(figure) == []


@pytest.mark.parametrize(
    "fields",
    [
        {"type": "c_type", "kvar": 500, "tuned_order": 3, "q": 2, "phases": "a"},
        {"type": "double_tuned", "kvar": 500, "tuned_order": 5, "second_order": 7, "q": 40},
        {"type": "third_order", "kvar": 0, "tuned_order": 11, "q": 2},
    ],
)
def test_the_labels_of_a_filter_are_clear(fields):
    assert collisions(bank_figure("filters", **fields)) == []


def test_an_active_filter_shows_its_rating():
    scenario = base_of(case_of(active_filters={"f": {"bus": "S", "amps": 100}}))
    figure = circuits.active_filter_circuit(scenario.sections["active_filters"]["f"], scenario.site)
    assert {"100 A rms per phase", "1732 kVA"} <= set(labels(figure))
    assert collisions(figure) == []


def test_a_series_active_filter_shows_its_rating():
    unit = {"from": "S", "to": "B", "gain_ohm": 2, "volt": 150}
    scenario = base_of(case_of(buses={"B": {"kv": 10}}, series_active_filters={"f": unit}))
    figure = circuits.series_active_filter_circuit(scenario.sections["series_active_filters"]["f"])
    assert {"150 V rms in the line", "Gain 2 Ω", "Bus S", "Bus B"} <= set(labels(figure))
    assert collisions(figure) == []


@pytest.mark.thorough
def test_the_manual_has_each_circuit_as_it_is_drawn_today(tmp_path):
    def words(path):
        return " ".join(ElementTree.parse(path).getroot().itertext()).split()

    make_circuits.write_circuits(tmp_path)
    fresh = {path.name: words(path) for path in tmp_path.iterdir()}
    assert fresh == {path.name: words(path) for path in make_circuits.PICTURES.glob("circuit-*")}


# The one-line diagram


def crowded_site(name):
    return case_of(
        buses={name: {"volt": 480}, "far": {"kv": 10}, "dead": {"kv": 10}},
        transformers={name: transformer(to=name)},
        lines={
            "out": {"from": "S", "to": "far", "length_ft": 150, "r1_ohm_per_km": 1, "x1_ohm_per_km": 1},
            "loop": line("S", "far"),
            "open": line("far", "dead", in_service=False),
        },
        loads={f"{name}{k}": {"bus": name, "kw": 5, "pf": 0.9} for k in range(20)},
        capacitors={"bank": {"bus": name, "kvar": 300}},
        pcc={name: {"bus": name, "through": f"transformers.{name}", "demand_a": 40}},
    )  # fmt: skip


@pytest.mark.parametrize("name", ["LV", "W" * 70, r"_$\bad{x}$ <b>&"])
def test_the_labels_of_a_one_line_diagram_are_clear(name):
    (draw,) = one_line_sheets(base_of(crowded_site(name)), {"S": 0.5, "far": 4.5, name: 12.5})
    assert collisions(draw()) == []


def test_a_one_line_diagram_shows_the_site():
    name = "$x$ <b>"
    scenario, thd = base_of(crowded_site(name)), {"S": 0.5, "far": 4.5, name: 12.5}
    (draw,) = one_line_sheets(scenario, thd, typed_keys(crowded_site(name)))
    svg = ElementTree.fromstring(canvas.inline_svg(draw).replace("xlink:", ""))
    readings = {"THD 0.50 %", "◆ THD 4.50 %", "▲ THD 12.50 %", "no voltage"}  # 5 % at 10 kV
    equipment = {"out, 150 ft", "480 V", "to far", "off; to dead", "bank"}
    words = list(svg.itertext())
    assert {f"PCC {name}", *readings, *equipment} <= set(words)
    assert f"{20 - words.count('5 kW')} more" in words  # each load is drawn or counted


def test_a_one_line_diagram_keeps_the_units_that_were_typed():
    loads = {"A": {"bus": "S", "mw": 8, "pf": 0.9}, "B": {"bus": "S", "kw": 7000, "pf": 0.9}}
    case = case_of(loads=loads)
    (draw,) = one_line_sheets(base_of(case), {"S": 1.0}, typed_keys(case))
    assert {"8 MW", "7000 kW"} <= set(labels(draw()))


def fits_a4(figure):
    width, height = figure.get_size_inches()
    return 180 * height / width <= 240  # in millimetres, with room for a caption


def test_sheets_show_every_bus():
    case = harmonix.load_case(CASES / "ieee-34-harmonics.yaml")
    thd = {bus: index / 10 for index, bus in enumerate(case.buses)}
    sheets = [draw() for draw in one_line_sheets(base_of(case), thd)]
    assert set(case.buses) <= {words for sheet in sheets for words in labels(sheet)}
    assert all(map(fits_a4, sheets))
    assert collisions(sheets[-1]) == []


def test_a_big_feeder_keeps_its_pcc_and_its_worst_bus_and_says_what_it_omits():
    count = 300
    case = case_of(
        buses={f"n{k}": {"kv": 10} for k in range(count)},
        lines={f"l{k}": line(f"n{(k - 1) // 2}" if k else "S", f"n{k}") for k in range(count)},
        capacitors={f"c{k}": {"bus": f"n{k}", "kvar": 10} for k in range(150, count, 7)},
        pcc={"u": {"bus": "S", "demand_a": 200}},
    )
    thd = {f"n{k}": k / 100 for k in range(count)}
    sheets = [draw() for draw in one_line_sheets(base_of(case), thd)]
    assert {"PCC u", "n299"} <= {words for sheet in sheets for words in labels(sheet)}
    assert f"of {count + 1} buses" in labels(sheets[0])[-1]
    assert all(fits_a4(sheet) and collisions(sheet) == [] for sheet in sheets)


# R-X loci


def parallel_rlc(r_ohm):
    """The source is 1 ohm per order, so this resonates between grid points, at order 7.0327."""
    branches = {"c": {"from": "S", "xc_ohm": 49.459}}
    if r_ohm < INF:
        branches["r"] = {"from": "S", "r_ohm": r_ohm}
    return case_of(branches=branches)


def drawn_locus(result):
    (locus,) = impedance.scan(result).axes[1].lines
    return locus.get_xdata() + 1j * locus.get_ydata()


@pytest.mark.parametrize("r_ohm, step", [(50, 0.1), (5000, 0.1), (2e5, 0.1), (5000, 7)])
def test_the_locus_of_a_parallel_rlc_is_a_circle(r_ohm, step):
    result = harmonix.scan(parallel_rlc(r_ohm), step=step)
    radii = (drawn_locus(result) - r_ohm / 2) / (r_ohm / 2)
    assert np.abs(radii) == pytest.approx(1, abs=1e-6)
    # Each chord hugs the circle too, and together they go nearly all the way round.
    assert np.abs(radii[1:] + radii[:-1]).min() / 2 > 0.995
    assert np.abs(np.angle(radii[1:] / radii[:-1])).sum() > 1.9 * math.pi
    assert result.tables["scan"]["order"] == pytest.approx(np.arange(1, 50.01, step))


def test_a_lossless_resonance_gives_a_bounded_picture():
    result = harmonix.scan(parallel_rlc(INF))
    ohms = drawn_locus(result)
    assert len(ohms) < 2000 and np.nanmax(np.abs(ohms)) < 1e5
    assert np.nanmax(np.abs(ohms.real)) < 1e-3


def test_a_pickled_scan_keeps_its_tables_and_can_still_be_drawn():
    result = pickle.loads(pickle.dumps(harmonix.scan(parallel_rlc(50))))
    assert len(drawn_locus(result)) == len(result.tables["scan"]) == 491


# Spectra and profiles


def test_rounding_noise_does_not_fill_an_axis():
    _, ((axes,),) = canvas.panels(1)
    spectra.bars(axes, np.array([5.0, 7.0]), {"noise": np.array([1e-13, 3e-14])})
    assert axes.get_ylim() == (0, 0.01)
    noise = Table(phase="a", order=np.array([1.0, 5.0]), i_amp=1e-11, angle_deg=0.0)
    assert np.ptp(spectra.waveforms({"idle": noise}, 60).axes[0].get_ylim()) > 0.09
    case = case_of(buses={"B": {"kv": 10}}, lines={"l": line("S", "B")})
    volts = harmonix.loadflow(case).tables["bus_voltages"]
    assert np.ptp(network.profile(case, volts, "v_pu", "Voltage (pu)").axes[0].get_ylim()) > 0.019


def test_equal_spectra_share_a_panel_and_a_scenario_keeps_its_colour():
    rows = [
        (scenario, location, "voltage_harmonic", 5.0, value, 5.0, 100 - 20 * value)
        for scenario, location, value in [
            ("day", "meter", 4.0),
            ("night", "meter", 3.0),
            ("day", "buses.A", 4.0),
            ("night", "buses.A", 3.0),
            ("night", "buses.B", 2.0),
        ]
    ]
    table = Table.from_rows("scenario location quantity order value limit margin_pct", rows)
    shared, alone = spectra.against_limits(table).axes
    assert shared.get_title() == "Voltage at PCC meter and bus A"
    assert shared.patches[1].get_facecolor() == alone.patches[0].get_facecolor()
