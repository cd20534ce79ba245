"""Units, marks and layouts that could give a plausible wrong answer."""

import numpy as np
import pytest

import harmonix
from harmonix.measure.headings import understood
from tests.support.cases import notes_of
from tests.support.logs import log_file
from tests.support.recordings import fundamental_and_thd, known_wave, measured

SECONDS = np.arange(200) * 2e-4
YOKOGAWA = (
    '"Model","DL850"\n"TraceName","CH1","CH2"\n"BlockSize",200,200\n"VUnit","kV","A"\n'
    '"HResolution",2.0E-04,2.0E-04\n"HOffset",-1.0E-01,-1.0E-01\n"HUnit","s","s"\n'
)
SIGLENT = (
    "Record Length,Analog:200\nVertical Units,CH1:kV CH2:A\nSource,CH1,CH2\nSecond,Value,Value\n"
)


def judged(path):
    table = measured(path, kv=0.4, demand_a=100, sc_ka=5).tables["assessment"]
    return table["value"].max()


@pytest.mark.parametrize(
    "columns",
    [
        {"Va THD (p.u.)": 0.09},
        {"Va H5 (pu)": 0.09},
        {"Va H1 (pu)": 1, "Va H5 (pu)": 0.09, "Va THD (pu)": 0.09},
        {"Ia H1 [pu]": 0.5, "Ia H5 [pu]": 0.045},
        {"Va H5 (‰)": 90},
        {"Va H1": 230.9, "Va H5": "9.0 %"},
        {"Va THD (pu)": "9%"},
        {"PU 1 Va THD": 9},
    ],
)
def test_relative_units_become_percent(tmp_path, columns):
    assert judged(log_file(tmp_path, columns)) == pytest.approx(9, 1e-3)


def test_decibels_are_refused(tmp_path):
    with pytest.raises(harmonix.InputError, match=r"1: Va H1 \(dBV\): is in decibels"):
        measured(log_file(tmp_path, {"Va H1 (dBV)": 47.2, "Va H5 (dBV)": 27.2}))


@pytest.mark.parametrize("mark", [9.9e37, -9999])
def test_a_mark_of_no_reading_is_no_value(tmp_path, mark):
    path = log_file(tmp_path, {"Va rms (V)": [231, mark, 231, 231], "Va H5 %": [2, mark, 2, 2]})
    result = measured(path)
    assert result.tables["statistics"]["max"].tolist() == [231, 2]
    assert "marks of no reading" in notes_of(result)


@pytest.mark.parametrize("phases", [("L1", "L2", "L3"), ("1", "2")])
def test_a_row_for_each_phase_is_refused(tmp_path, phases):
    rows = (f"2026-03-16 08:{k}0,{phase},3\n" for k in range(6) for phase in phases)
    (tmp_path / "a.csv").write_text("Time,Phase,Voltage H5 (%)\n" + "".join(rows))
    with pytest.raises(harmonix.InputError, match="1: Phase: gives each time several rows"):
        measured(tmp_path / "a.csv")


@pytest.mark.parametrize(
    "line, added, note",
    [
        (1, ["Min,230,1", "Max,230,9"], "left out: 2, from line 2"),
        (7, ["", "Mittelwert,230,9"], "left out: 1, from line 9"),
        (7, ["End of data", "", "Rows: 6"], "the table ends before line 8"),
    ],
)
def test_summaries_and_footers_are_left_out(tmp_path, line, added, note):
    path = log_file(tmp_path, {"Va H1 (V)": 230, "Va H5 (%)": 2})
    lines = path.read_text().splitlines()
    path.write_text("\n".join([*lines[:line], *added, *lines[line:]]))
    result = measured(path)
    row = result.tables["statistics"].where(order=5).rows()[0]
    assert (row["count"], row["max"]) == (6, 2) and note in notes_of(result)


@pytest.mark.parametrize(
    "above, has_times",
    [
        (YOKOGAWA, True),
        (YOKOGAWA + '"Time","10:11:12.123","10:11:12.123"\n', False),
        (SIGLENT, True),
    ],
)
def test_settings_give_each_channel_its_unit(tmp_path, above, has_times):
    times = [f"{t:.4f}" if has_times else "" for t in SECONDS]
    rows = (f"{t},{v:.5f},{v:.5f}\n" for t, v in zip(times, known_wave(SECONDS)))
    (tmp_path / "a.csv").write_text(above + "".join(rows))
    result = measured(tmp_path / "a.csv")
    assert result.tables["channels"]["kind"].tolist() == ["voltage", "current"]
    assert fundamental_and_thd(result, 0) == pytest.approx((10_000, 20), 1e-4)
    assert fundamental_and_thd(result, 1) == pytest.approx((10, 20), 1e-4)


@pytest.mark.parametrize(
    "text, kind, phase",
    [("Ix(U1:A)", "current", ""), ("V(a,b)", "voltage", "ab"), ("V(out)*I(R1)", "other", "")],
)
def test_the_names_of_a_circuit_simulator(text, kind, phase):
    assert (understood(text).kind, understood(text).phase) == (kind, phase)
