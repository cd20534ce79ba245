"""What the columns of a log mean, and the spectra that a study takes from it."""

import math
import random

import numpy as np
import pytest

import harmonix
from harmonix.measure.headings import log_headings
from tests.support.cases import ROOT, notes_of, text_of, volts
from tests.support.logs import FIFTH_PCT, SEVENTH_PCT, generated_log, log_file

FAULTS = ROOT / "tests/faults/recordings"
LIMITS = {"frequency_hz": 50, "kv": 0.4, "demand_a": 100, "sc_ka": 5}
WEEKLY = "weekly 95th of 10 min"


def measured(path, **options):
    return harmonix.measure_file(path, **LIMITS | options)


def judged(result, **where):
    return result.tables["assessment"].where(statistic=WEEKLY, **where)["value"].tolist()


@pytest.mark.parametrize(
    "heading, expected",
    [
        ("THD V AN Avg", "voltage a thd percent"),
        ("THD A B Max", "current b thd percent maximum"),
        ("THD A N Avg", "current n thd percent"),
        ("Vthd_AB_avg", "voltage ab thd percent"),
        ("Athd_C_avg", "current c thd percent"),
        ("Vrms ph-n AN Avg", "voltage a whole"),
        ("AveUthd1", "voltage a thd percent"),
        ("MaxIthd3", "current c thd percent maximum"),
        ("AveU2(5)", "voltage b 5"),
        ("Ufnd1_Ave[V]", "voltage a 1 rms"),
        ("THDF_U1_Ave[%]", "voltage a thd percent"),
        ("AVTHDAvg[%]", "voltage a thd percent"),
        ("CHB I HG07 Avg [A]", "current b 7 rms"),
        ("5. Harmonische Spannung L2 Mittelwert [%]", "voltage b 5 percent"),
        ("Oberschwingung 7 Strom L3 Höchstwert in A", "current c 7 rms maximum"),
        ("Harmonische Spannung L1-L2 11 [V]", "voltage ab 11 rms"),
        ("Neutralleiterstrom Harmonische 3 [A]", "current n 3 rms"),
        ("Klirrfaktor Spannung L1", "voltage a thd percent"),
        ("Grundschwingung Strom L1 [kA]", "current a 1 rms"),
        ("V1 H5 (%f)", "voltage a 5 percent"),
        ("V1 H5 (% f)", "voltage a 5 percent"),
        ("V1 THDf (%)", "voltage a thd percent"),
        ("A2 H5 (% r)", "current b 5 percent"),
        ("U23 H5 MAX (%)", "voltage bc 5 percent maximum"),
        ("AN H3 (A)", "current n 3 rms"),
        ("AN H3 (V)", "voltage a 3 rms"),
        ("Courant neutre harmonique de rang 3 moy (A)", "current n 3 rms"),
        ("Tension phase-neutre L2 5ème harmonique crête (V)", "voltage b 5 rms maximum"),
        ("TDH tension phase 3", "voltage c thd percent"),
        ("PLANT.MAIN I1 10m Harm 5", "current a 5"),
        ("V1 10 min Harm 5", "voltage a 5"),
        ("Va Harm 10 Min", "voltage a 10 minimum"),
        ("Va H5 min", "voltage a 5 minimum"),
        ("V2 THD High", "voltage b thd percent maximum"),
        ("Low Voltage L1 THD Mean", "voltage a thd percent"),
        ("V1 Total HD", "voltage a thd percent"),
        ("Va H5 95% (V)", "voltage a 5 rms percentile"),
        ("Va 95th percentile H5 (%)", "voltage a 5 percent percentile"),
        ("THD Ub CP95", "voltage b thd percent percentile"),
        ("Va THD (% of fundamental)", "voltage a thd percent"),
        ("Va THD (V)", "voltage a thd rms"),
        ("THD (V)", "voltage thd percent"),
        ("'H5_UL12_[%]'", "voltage ab 5 percent"),
        ("THD_(A)_I1_[A]", "current a thd rms"),
        ("I H 5 L2 avg [A]", "current b 5 rms"),
        ("har05V1_Avg [V]", "voltage a 5 rms"),
        ("Corriente L2 5º armónico máx. (A)", "current b 5 rms maximum"),
        ("Tensión fase S armónico 7 promedio (%)", "voltage b 7 percent"),
        ("Intensidad de neutro Arm. 3 (A)", "current n 3 rms"),
        ("Distorsión armónica total de tensión L3 baja", "voltage c thd percent minimum"),
        ("DHT Ub média", "voltage b thd percent"),
        ("Tensão fase C 5ª harmônica mín (%)", "voltage c 5 percent minimum"),
        ("L1-N Voltage THD(%)", "voltage a thd percent"),
        ("L3-L1 Harmonic 5 (Volts)", "voltage ca 5 rms"),
        ("N-E Harmonic 3 (Volts)", "voltage n 3 rms"),
        ("L2 Current TDD (%)", "current b tdd percent"),
        ("Feeder 4 Voltage H5 %", "voltage 5 percent"),
        ("Power Meter 2 Vb H5 %", "voltage b 5 percent"),
        ("Ih5", "current 5"),
        ("Ia_H5_A", "current a 5 rms"),
    ],
)
def test_the_headings_of_real_meters(heading, expected):
    found = log_headings([heading])[0]
    order = "" if math.isnan(found.order) else f"{found.order:g}"
    whole = "whole" if found.whole else ""
    words = (found.kind, found.phase, order, found.total, found.unit, found.statistic, whole)
    assert " ".join(filter(None, words)) == expected


@pytest.mark.parametrize(
    "heading",
    [
        *("P1 (W)", "S1 H5 (VA)", "Watts Harmonics5 A Avg", "Wirkleistung Harmonische 5 L1"),
        *("Va H5 Phase", "Phasenwinkel H5 UL1", "Ángulo armónico 5 V1", "U1 H5 (°)", "U1Deg(5)"),
        *("IH5_UL1_[%]", "Va Interharmonic 5", "Zwischenharmonische 5 U L1", "Va H5.5 (%)"),
        *("V1 Total Even HD", "THD impair V1", "Va H5 limit (%)", "K-Factor Ia", "Va H0 (V)"),
        *("Ia H5 (% of rated)", "Crest Factor Va", "Pst L1", "Harmonic power H5 L1"),
    ],
)
def test_what_only_looks_like_a_harmonic_is_left_out(heading):
    assert not log_headings([heading])[0].about_harmonics


def test_the_other_headings_say_whether_an_a_is_a_phase():
    def read(*headings):
        return [(found.kind, found.phase, found.unit) for found in log_headings(list(headings))]

    assert read("A1 H3", "AN H3") == [("current", "a", ""), ("current", "n", "")]
    assert read("AN H3", "BN H3") == [("", "a", ""), ("", "b", "")]
    assert read("I H5 (A)", "I H5 (B)") == [("current", "a", ""), ("current", "b", "")]


def test_a_spectrum_takes_the_angles_of_its_own_quantity():
    case = harmonix.load_case(FAULTS / "voltage_angle_first.yaml")
    orders = harmonix.list_spectra(case).tables["orders"]
    assert orders["percent"] == pytest.approx([100, 80, 50])
    assert orders["angle_deg"] == pytest.approx([0, 170, -20])
    spectra = {"s": {"file": "voltage_angle_first.csv", "kind": "voltage"}}
    case = harmonix.parse_case(text_of(spectra=spectra), str(FAULTS / "case.yaml"))
    assert harmonix.list_spectra(case).tables["orders"]["angle_deg"] == pytest.approx([0, 40, -60])


def spectrum_of(folder, table, **fields):
    (folder / "s.csv").write_text(table, "utf-8")
    text = text_of(spectra={"s": {"file": "s.csv"} | fields})
    return harmonix.list_spectra(harmonix.parse_case(text, str(folder / "c.yaml"))).tables["orders"]


@pytest.mark.parametrize(
    "table, fields, angle",
    [
        ("n,V,Angle,I,Angle\n1,230,0,10,0\n3,1,40,8,170\n", {}, 170),
        (
            "Rang;Tension (%);Phase (°);Courant (%);Phase (°)\n1;100;0;100;0\n3;1;40;80;170\n",
            {},
            170,
        ),
        ("Ordnung,Strom (A),Winkel\nDC,-0.01,0\n1,10,0\n3,8,170\nTHD,80,\n", {}, 170),
        ("Order,Volts,Voltage angle,Amps\n1,230,0,10\n3,1,40,8\n", {}, math.nan),
        ("Order,Ia (A),Ia deg,Ib (A),Ib deg\n1,10,0,10,0\n3,1,40,8,170\n", {"channel": "Ib"}, 170),
        ("Order,Phase A Current (A)\n1,10\n3,8\n", {}, math.nan),
    ],
)
def test_tables_with_several_quantities(tmp_path, table, fields, angle):
    third = spectrum_of(tmp_path, table, **fields).where(order=3).rows()[0]
    assert (third["percent"], third["angle_deg"]) == pytest.approx((80, angle), nan_ok=True)


def test_a_dc_row_is_no_order():
    orders = harmonix.list_spectra(harmonix.load_case(FAULTS / "dc_row.yaml")).tables["orders"]
    assert (orders["order"].tolist(), orders["percent"][1]) == ([1, 3], pytest.approx(80))


def test_a_unit_that_decides_the_verdict_is_asked_for():
    path, options = FAULTS / "h1_volts_rest_percent.csv", {"frequency_hz": 60, "kv": 0.48}
    with pytest.raises(harmonix.InputError, match=r"csv:1: V1 10m Harm 5: .* --unit percent"):
        measured(path, **options)
    result = measured(path, unit="percent", **options)
    assert judged(result, order=5) == [6] and not result.passed
    assert result.tables["spectrum"]["rms"] == pytest.approx([277, 16.62, 2.77])
    assert "taken as volts or amperes" in notes_of(harmonix.measure_file(path, frequency_hz=60))


@pytest.mark.parametrize("thd_pct, fifth_pct", [(6.1, 6), (2.2, 600 / 277)])
def test_the_meters_thd_settles_a_unit(tmp_path, thd_pct, fifth_pct):
    path = log_file(tmp_path, {"V1 H1": 277, "V1 H5": 6, "V1 H7": 1, "V1 THD": thd_pct})
    result = measured(path, kv=0.48)
    assert result.tables["spectrum"]["percent"][1] == pytest.approx(fifth_pct)
    assert "add up to the meter's THD" in notes_of(result)


def test_a_neutral_is_not_judged():
    result = measured(FAULTS / "neutral_an.csv")
    assert result.passed and judged(result, order=3) == [6]
    neutral = result.tables["columns"].where(phase="n")
    assert neutral["reason"].tolist() == ["a neutral has no limit"] * 2


def test_a_thd_that_names_only_its_phase_is_judged():
    result = measured(FAULTS / "thd_glued.csv")
    assert max(judged(result, quantity="voltage_thd")) == 9.5 and not result.passed
    assert "taken as the THD of a voltage" in notes_of(result)
    assert "lacks orders that matter" in notes_of(result)


def test_signed_values_are_sizes():
    result = measured(FAULTS / "har05v1.csv", frequency_hz=60, kv=0.38)
    assert judged(result, order=5) == pytest.approx([10.03], abs=0.005) and not result.passed


def test_the_mean_is_judged_and_not_the_maximum(tmp_path):
    assert judged(measured(FAULTS / "high_column.csv")) == [4]
    only_maxima = measured(log_file(tmp_path, {"Va THD High": 9}))
    assert judged(only_maxima) == [] and "apply to averages" in notes_of(only_maxima)


def test_flagged_rows_are_left_out_and_counted(tmp_path):
    result = measured(FAULTS / "flagged.csv")
    assert judged(result, order=5) == [2] and "flagged rows are left out: 1 of 6" in notes_of(
        result
    )
    assert "missing values" not in notes_of(result) and not len(result.tables["gaps"])
    assert judged(measured(FAULTS / "flagged.csv", columns={"Flagging": "ignore"}), order=5) == [
        15.5
    ]
    path = log_file(tmp_path, {"Va H5 %": [2, 20, 2], "Status": [0, 64, 0]})
    assert judged(measured(path, columns={"Status": "flag"}), order=5) == [2]
    with pytest.raises(harmonix.InputError, match=r"log.csv:1: Flag: flags every row"):
        measured(log_file(tmp_path, {"Va H5 %": 2, "Flag": 1}))


COMPLETE = {f"Va H{h} %": 0.0 for h in range(2, 51)} | {"Va H5 %": 3.01, "Va H7 %": 4.0}


@pytest.mark.parametrize(
    "columns",
    [
        {"Va H5 %": 6.1, "Va THD %": 2.7},
        {"Va H1 (V)": 230.2, "Va H5 (V)": 14.1, "Va THD %": 2.7},
        COMPLETE | {"Va THD %": 11.5},
    ],
)
def test_a_thd_that_contradicts_the_orders_is_refused(tmp_path, columns):
    path = log_file(tmp_path, columns)
    with pytest.raises(harmonix.InputError, match=r"log.csv:1: Va THD %: contradicts .* --unit"):
        measured(path)
    assert judged(measured(path, columns={"Va_THD": "ignore"}), order=5)


@pytest.mark.parametrize(
    "columns",
    [
        COMPLETE | {"Va THD %": 5.0},
        {"Va H5 %": 1, "Va H7 %": 1, "Va THD %": 1},  # 0.6 and 0.6 make 0.85
        {"Va H5 %": 2.5, "Va THD %": 7.5},
        {"Va H5 %": 1.5, "Va H47 %": 3.5, "Va THD %": 1.5},
        {"Ia H3 %": 90.1, "Ia H5 %": 80.1, "Ia THD %": 76.9},  # an unmarked THD-R
        {"Bay1 Va H5 %": 6.1, "Bay2 Va H5 %": 2.1, "Bay2 Va THD %": 2.1},
    ],
)
def test_rounding_missing_orders_and_thd_r_are_no_contradiction(tmp_path, columns):
    assert judged(measured(log_file(tmp_path, columns)), order=5)


@pytest.mark.parametrize(
    "columns",
    [
        {"A1 H3 (%r)": 60, "A1 THDr (%)": 60},
        {"A1 H1 (%r)": 80, "A1 H3 (%r)": 60},
        {"A1 H1 (%)": 80, "A1 H3 (%)": 60},
        {"A1 H3 (%f)": 75, "A1 THD-R (%)": 60},
    ],
)
def test_percentages_of_the_rms_become_those_of_the_fundamental(tmp_path, columns):
    third = measured(log_file(tmp_path, columns | {"A1 rms (A)": 50})).tables["spectrum"].rows()[-1]
    assert (third["percent"], third["rms"]) == pytest.approx((75, 30))


def test_totals_in_volts_and_a_currents_thd_are_judged_on_the_right_base(tmp_path):
    result = measured(log_file(tmp_path, {"Va THD (V)": 11.547, "Ia THD %": 75, "Ia (A)": 50}))
    assert judged(result) == pytest.approx([5, 30], 1e-4)


def test_volts_of_another_level_are_not_judged(tmp_path):
    result = measured(log_file(tmp_path, {"Va H1 (V)": 63.5, "Va H5 (V)": 6}), kv=11)
    assert judged(result) == [] and "63.5 V, which does not fit 11 kV" in notes_of(result)


@pytest.mark.parametrize(
    "columns, quantity",
    [
        ({"V1 H1 (% f)": 100, "V1 H5 (% f)": 6}, "voltage_harmonic"),
        ({"V1 rms (V)": 230, "P1 (W)": 900, "V1 THDf (%)": 6}, "voltage_thd"),
        ({"PLANT.MAIN I1 10m Harm 1": 100, "PLANT.MAIN I1 10m Harm 5": 6}, "current_harmonic"),
    ],
)
def test_headings_that_were_merged_from_several_lines(tmp_path, columns, quantity):
    assert judged(measured(log_file(tmp_path, columns)), quantity=quantity) == [6]


def test_every_column_is_accounted_for(tmp_path, cli):
    columns = {"Va H5 [%]": 2, "P1 (W)": 900, "Note": "ok", "Ch9": 1, "Vb H5 [%]": "", "Flag": 0}
    path = log_file(tmp_path, columns)
    table = measured(path).tables["columns"]
    assert table["column"].tolist() == ["timestamp", *columns]
    assert table["use"].tolist() == ["time", "order", *["left out"] * 4, "flag"]
    assert all(table.where(use="left out")["reason"])
    out = cli("measure", path, "--frequency", 50).out
    assert "Left out (it is a power): P1 (W)." in out and "channel: Va}" in out


def test_the_columns_of_waveforms_are_shown(tmp_path, cli):
    seconds = np.arange(1280) / 6400
    wave = np.cos(100 * np.pi * seconds)
    rows = np.column_stack([seconds, wave, wave, wave])
    np.savetxt("w.csv", rows, "%.9g", ",", header="Zeit,Spannung L2 [kV],A1,Ch4", comments="")
    table = harmonix.measure_file("w.csv", frequency_hz=50, columns={"ch4": "ignore"}).tables[
        "columns"
    ]
    assert [(row["use"], row["kind"], row["phase"]) for row in table.rows()] == [
        ("time", "", ""),
        ("waveform", "voltage", "b"),
        ("waveform", "current", "a"),
        ("left out", "", ""),
    ]
    assert "Spannung_L2" in cli("measure", "w.csv", "--frequency", 50).out
    assert "is for a log" in cli("measure", "w.csv", "--frequency", 50, "--percentile", 95).err


RISING = np.linspace(0, 4, 101)  # whose percentile P is 0.04 P


def test_a_spectrum_at_a_percentile(tmp_path):
    amps = np.linspace(100, 200, 101)
    path = log_file(tmp_path, {"Va H5 %": RISING, "Ia H1 (A)": amps, "Ia H5 (A)": RISING})
    usual, median = (
        measured(path, percentile=p).tables["spectrum"].where(order=5) for p in (None, 50)
    )
    rms = [np.sqrt(np.mean(values**2)) for values in (RISING, amps)]
    assert usual["percent"] == pytest.approx([rms[0], 100 * rms[0] / rms[1]])
    assert usual["study_pct"] == pytest.approx([3.8, usual["percent"][1]])
    assert median["percent"] == pytest.approx([2, 200 / 150])
    assert median["study_pct"].tolist() == median["percent"].tolist()
    with pytest.raises(harmonix.InputError, match=r"--percentile: must be from 0 to 100"):
        measured(path, percentile=101)


def case_using(folder, channel, file="m/spectrum.csv", as_background=True):
    spectra = {"m": {"file": file, "channel": channel}}
    user = {"sources": {"grid": {"bus": "S", "sc_mva": 100, "x_over_r": 9, "spectrum": "m"}}}
    if not as_background:
        user = {"loads": {"drive": {"bus": "S", "kw": 100, "pf": 1, "spectrum": "m"}}}
    return harmonix.parse_case(text_of(spectra=spectra, **user), str(folder / "c.yaml"))


def test_a_log_becomes_background_at_its_95th_percentile(tmp_path, cli):
    path = log_file(tmp_path, {"U L1 H5 [%]": RISING, "I L1 H1 [A]": 50, "I L1 H5 [%]": 20})
    assert cli("measure", path, "--frequency", 60, "--out", "m").code == 0
    for channel in ("U_L1", "ul1", "U L1 [%]"):
        result = harmonix.harmonics(case_using(tmp_path, channel))
        assert abs(volts(result, "S", 5) / volts(result, "S")) == pytest.approx([0.038] * 3)
    load = case_using(tmp_path, "I_L1", as_background=False)
    assert harmonix.list_spectra(load).tables["orders"]["percent"] == pytest.approx([100, 20])
    with pytest.raises(
        harmonix.InputError, match=r"c.yaml:\d+: loads.drive.spectrum: .* of a volt"
    ):
        case_using(tmp_path, "U_L1", as_background=False)
    with pytest.raises(
        harmonix.InputError, match=r"c.yaml:\d+: sources.grid.spectrum: .* Name a v"
    ):
        case_using(tmp_path, "I_L1")


def test_a_file_that_does_not_say_its_kind_still_opens(tmp_path):
    (tmp_path / "old.csv").write_text("channel,order,rms,percent,angle_deg\nVa (V),5,9.2,4,\n")
    assert "looks like" not in notes_of(
        harmonix.harmonics(case_using(tmp_path, "Va (V)", "old.csv"))
    )
    load = case_using(tmp_path, "Va (V)", "old.csv", as_background=False)
    assert "looks like a voltage" in notes_of(harmonix.harmonics(load))


def test_a_built_in_current_as_background_opens_with_a_warning():
    source = {"bus": "S", "sc_mva": 100, "x_over_r": 9, "spectrum": "typical_6_pulse"}
    result = harmonix.harmonics(harmonix.parse_case(text_of(sources={"grid": source})))
    assert any("is the spectrum of a current" in note.text for note in result.notes)


@pytest.mark.parametrize(
    "columns",
    [{"Va THD %": 4}, {"Va H1 (V)": 230}, {"Ia H5 (A)": 6}, {"Va H5 Max %": 6}, {"Va H5 %": 0}],
)
def test_an_empty_spectrum_is_not_offered(tmp_path, cli, columns):
    outcome = cli("measure", log_file(tmp_path, columns), "--frequency", 50)
    assert outcome.code == 0 and "spectrum.csv" not in outcome.out
    assert "No channel gives a spectrum" in outcome.out


def assert_generated_logs_are_read(folder, seeds):
    refusals = []
    for seed in seeds:
        path = generated_log(folder, random.Random(seed))
        try:
            result = measured(path)
        except harmonix.InputError as error:
            refusals += error.problems
            continue
        text = path.read_text("utf-8").partition("\n")[0]
        for order, percent in ((5, FIFTH_PCT), (7, SEVENTH_PCT)):
            for kind in ("voltage", "current"):
                values = sorted(judged(result, quantity=f"{kind}_harmonic", order=order))
                assert values == pytest.approx(sorted(percent[kind]), abs=0.005), (seed, text)
        medians = {row["column"]: row["p50"] for row in result.tables["statistics"].rows()}
        for kind in ("voltage", "current"):
            fifths = result.tables["columns"].where(order=5, kind=kind, reason="").rows()
            fifths.sort(key=lambda row: medians[row["column"]])
            assert [row["phase"] for row in fifths] == ["a", "b", "c"], (seed, text)
    assert all(problem.file == str(path) and problem.line for problem in refusals)
    assert len(refusals) <= len(seeds) / 10, refusals[:3]


def test_one_log_in_generated_headings(tmp_path):
    assert_generated_logs_are_read(tmp_path, range(40))


@pytest.mark.thorough
def test_one_log_in_many_generated_headings(tmp_path):
    assert_generated_logs_are_read(tmp_path, range(40, 1000))
