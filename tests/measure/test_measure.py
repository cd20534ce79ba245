"""Recordings whose content is known because it was synthesised."""

import numpy as np
import pytest

import harmonix
from harmonix.measure.headings import log_headings
from tests.support.cases import SHARED, amps, needs_shared, notes_of, text_of

CONTENT = {
    1: (100, 0),
    2: (1, 40),
    5: (20, 170),
    7: (11, -95),
    23: (2, 10),
    49: (0.8, 60),
    50: (0.5, 0),
}


def wave(seconds, hertz, content=CONTENT, lag_deg=0):
    turn = 2 * np.pi * hertz * seconds - np.radians(lag_deg)
    return sum(
        2**0.5 * size * np.cos(h * turn + np.radians(angle)) for h, (size, angle) in content.items()
    )


def saved(folder, header, *columns):
    np.savetxt(
        folder / "wave.csv", np.column_stack(columns), "%.9g", ",", header=header, comments=""
    )
    return folder / "wave.csv"


@pytest.mark.parametrize(
    "hertz, nominal, rate, length_s",
    [
        (49.87, 50, 6400, 1),
        (49.87, 50, 10_000, 0.13),
        (60.9, 60, 15_360, 0.5),
        (47.2, 50, 25_600, 0.05),
    ],
)
def test_an_off_nominal_wave_gives_its_spectrum(tmp_path, hertz, nominal, rate, length_s):
    seconds = np.arange(0, length_s, 1 / rate)
    result = harmonix.measure_file(
        saved(tmp_path, "time,i", seconds, 3 + wave(seconds, hertz, lag_deg=25)),
        frequency_hz=nominal,
    )
    table, channel = result.tables["spectrum"], result.tables["channels"].rows()[0]
    assert table["percent"] == pytest.approx(
        [CONTENT.get(h, (0,))[0] for h in range(1, 51)], abs=0.01
    )
    assert table["angle_deg"][[4, 6, 48]] == pytest.approx([170, -95, 60], abs=0.2)
    assert channel["frequency_hz"] == pytest.approx(hertz, abs=1e-3)
    squares = {h: size**2 for h, (size, _) in CONTENT.items()}
    assert channel["k_factor"] == pytest.approx(
        sum(h * h * s for h, s in squares.items()) / sum(squares.values()), 1e-3
    )
    assert ("whole cycles" in notes_of(result)) == (length_s < 0.2)


def test_a_drifting_frequency_is_tracked(tmp_path):
    seconds = np.arange(0, 4, 1 / 6400)
    path = saved(tmp_path, "t,v", seconds, wave(seconds * (1 + 0.0005 * seconds), 49.87))
    tables = harmonix.measure_file(path, frequency_hz=50).tables
    assert tables["windows"]["frequency_hz"] == pytest.approx(
        49.87 * (1 + 0.001 * (tables["windows"]["start_s"] + 0.1)), abs=2e-3
    )
    assert tables["spectrum"]["percent"][48] == pytest.approx(0.8, abs=0.01)


def test_a_subgroup_takes_in_the_next_line_but_not_the_one_after(tmp_path):
    seconds = np.arange(0, 1, 1 / 12_800)
    content = {1: (100, 0), 5: (4, 0), 5.1: (3, 0), 7: (4, 0), 7.2: (3, 0)}
    table = harmonix.measure_file(
        saved(tmp_path, "t,i", seconds, wave(seconds, 50, content)), frequency_hz=50
    ).tables["spectrum"]
    assert table["rms"][[4, 6]] == pytest.approx([5, 4], abs=1e-3)


def test_power_factor_tdd_and_use_in_a_case(tmp_path, cli):
    seconds = np.arange(0, 0.4, 1 / 12_000)
    current = wave(seconds, 60, {1: (100, 0), 5: (30, 50), 7: (40, 0)}, 30)
    path = saved(
        tmp_path,
        "Time (ms),Va (kV),Ia (A)",
        1e3 * seconds,
        wave(seconds, 60, {1: (0.277, 0)}),
        current,
    )
    tables = harmonix.measure_file(path, frequency_hz=60, demand_a=200).tables
    power = tables["power"].rows()[0]
    assert (power["kw"], power["kvar"], power["pf"]) == pytest.approx(
        (27.7 * 0.75**0.5, 13.85, 0.6**0.5), 1e-5
    )
    assert tables["channels"]["tdd_pct"][1] == pytest.approx(25)
    assert cli("measure", path, "--frequency", 60, "--out", tmp_path / "m").code == 0
    source = {"x": {"bus": "S", "amps": 10, "spectrum": "m"}}
    (tmp_path / "c.yaml").write_text(
        text_of(
            current_sources=source, spectra={"m": {"file": "m/spectrum.csv", "channel": "Ia (A)"}}
        )
    )
    drawn = amps(harmonix.harmonics(harmonix.load_case(tmp_path / "c.yaml")), "x", "S", 5)[0]
    assert drawn == pytest.approx(3 * np.exp(1j * np.radians(50)), 1e-5)


def test_gaps_slow_sampling_and_a_wrong_frequency_are_told(tmp_path):
    seconds = np.delete(np.arange(0, 1, 1 / 2000), np.s_[300:320])
    path = saved(tmp_path, "t,i", seconds, wave(seconds, 50, {1: (10, 0), 5: (1, 0)}))
    result = harmonix.measure_file(path, frequency_hz=50)
    assert "gaps" in notes_of(result) and "orders to 19 only" in notes_of(result)
    assert result.tables["spectrum"]["percent"][4] == pytest.approx(10)
    with pytest.raises(harmonix.InputError, match="no fundamental within 10 % of 60 Hz"):
        harmonix.measure_file(path, frequency_hz=60)


def test_comtrade_is_scaled_to_the_primary(tmp_path):
    counts = np.round(100 * wave(np.arange(1280) / 6400, 50)).astype(int)
    setup = "s,d,1999\n1,1A,0D\n1,IA,A,,A,0.001,0,0,-32767,32767,600,5,S\n50\n1\n6400,1280\n"
    (tmp_path / "r.cfg").write_text(setup + "01/01/2026,00:00:00.000000\n" * 2 + "ASCII\n1\n")
    (tmp_path / "r.dat").write_text("".join(f"{k + 1},0,{v}\n" for k, v in enumerate(counts)))
    table = harmonix.measure_file(tmp_path / "r.dat", frequency_hz=50).tables["spectrum"]
    assert table["rms"][[0, 4]] == pytest.approx([1200, 240], 1e-4)


@needs_shared
def test_the_shared_recordings_agree_with_a_plain_transform():
    folder = SHARED / "recordings"
    table = harmonix.measure_file(folder / "three-phase-50khz.csv", frequency_hz=60).tables[
        "spectrum"
    ]
    samples = np.loadtxt(folder / "three-phase-50khz.csv", delimiter=",", skiprows=1, usecols=1)
    lines = np.abs(np.fft.rfft(samples[:7505]))
    assert table.where(channel="MODAQ_Va_V")["percent"][4] == pytest.approx(
        100 * lines[45] / lines[9], abs=0.01
    )
    table = harmonix.measure_file(folder / "keating_1999.CFG", frequency_hz=60).tables["spectrum"]
    lines = np.abs(
        np.fft.rfft(
            np.loadtxt(folder / "keating_1999.DAT", delimiter=",", usecols=2, max_rows=2048)
        )
    )
    assert table.where(channel="I1")["percent"][4] == pytest.approx(
        100 * lines[20] / lines[4], abs=0.02
    )


@pytest.mark.parametrize(
    "heading, expected",
    [
        ("Amps Harmonics5 A Avg", ("current", "a", "", 5)),
        ("Volts Harmonics13 BN Max", ("voltage", "b", "", 13)),
        ("H5 Harmonic Amplitude (A)", ("current", "", "rms", 5)),
        ("H5 Harmonic Phase (deg)", ("other", "", "", 5)),
        ("U12_H07 [%]", ("voltage", "ab", "percent", 7)),
        ("IL2H11", ("current", "b", "", 11)),
        ("Vah5", ("voltage", "a", "", 5)),
        ("I7", ("current", "", "", 7)),
        ("Voltage (A) 5th %", ("voltage", "a", "percent", 5)),
    ],
)
def test_headings(heading, expected):
    found = log_headings([heading])[0]
    assert (found.kind, found.phase, found.unit, found.order) == expected


def test_the_currents_of_three_phases_are_not_taken_for_orders():
    assert all(np.isnan(found.order) for found in log_headings(["I1", "I2", "I3", "U12"]))


def log_file(folder, step_s, columns, start="2026-03-10"):
    stamps = np.datetime64(start) + np.arange(len(next(iter(columns.values())))) * np.timedelta64(
        step_s, "s"
    )
    rows = (",".join(map(str, row)) for row in zip(stamps, *columns.values()))
    (folder / "log.csv").write_text("\n".join([",".join(["timestamp", *columns]), *rows]), "utf-8")
    return folder / "log.csv"


@pytest.mark.parametrize("high_rows, verdict", [(45, "pass"), (55, "fail")])
def test_the_weekly_95th_percentile(tmp_path, high_rows, verdict):
    fifth = np.where(np.arange(1008) < high_rows, 4.0, 2.0)
    result = harmonix.measure_file(
        log_file(tmp_path, 600, {"Va H5 %": fifth}), frequency_hz=60, kv=13.8
    )
    row = result.tables["assessment"].where(order=5).rows()[0]
    assert (row["limit"], row["verdict"], result.passed) == (3, verdict, verdict == "pass")
    assert "short" not in notes_of(result) and "3-second criterion is not assessed" in notes_of(
        result
    )
    assert result.tables["histogram"]["count"][[0, -1]].tolist() == [1008 - high_rows, high_rows]
    assert result.tables["duration"]["value"][[0, 4, 6, 100]].tolist() == [4, 4, 2, 2]


def test_short_bursts_fail_the_daily_criterion_and_are_averaged_by_rms(tmp_path):
    percent = np.where(np.arange(28_800) % 50 == 0, 30.0, 2.0)
    path = log_file(tmp_path, 3, {"Ia H1 (A)": np.full(28_800, 50), "Ia H5 %": percent})
    result = harmonix.measure_file(path, frequency_hz=60, kv=0.48, demand_a=100, sc_ka=3)
    rows = result.tables["assessment"].where(order=5)
    assert rows["limit"].tolist() == [14, 10.5, 7] and rows["verdict"].tolist() == [
        "fail",
        "pass",
        "pass",
    ]
    assert rows["value"] == pytest.approx([15, *[(0.02 * 15**2 + 0.98) ** 0.5] * 2])
    assert "the log is short" in notes_of(result)


EXPORT = """Zähler Süd\tNr. 12
Exported\t14/03/2026

Date\tTime\tAmps Harmonics5 A Avg\tAmps Harmonics7 A Avg\tStatus\tCh9
03/04/2026\t11:50:00 PM\t1,500\t,010\tok\t4
03/04/2026\t11:55:00 PM\t- - -\t,020\tok\t4

04/04/2026\t12:00:00 AM\t2,500\t,030\tok\t4
04/04/2026\t12:30:00 AM\t2,000\t,040\tok\t4
"""


@pytest.mark.parametrize(
    "encoding, delimiter", [("cp1252", "\t"), ("utf-16", ";"), ("utf-8-sig", ";")]
)
def test_a_real_export(tmp_path, cli, encoding, delimiter):
    (path := tmp_path / "export.txt").write_bytes(
        EXPORT.replace("\t", delimiter).replace("\n", "\r\n").encode(encoding)
    )
    with pytest.raises(
        harmonix.InputError, match=r'export.txt:5: Date: "03/04/2026" could .* --date-order'
    ):
        harmonix.measure_file(path, frequency_hz=50)
    result = harmonix.measure_file(
        path, frequency_hz=50, date_order="dmy", columns={"Ch9": "current b H11 (A)"}
    )
    table = result.tables["statistics"]
    assert table["mean"] == pytest.approx([2, 0.025, 4]) and table["order"].tolist() == [5, 7, 11]
    assert result.tables["gaps"].rows() == [
        {"after": "2026-04-04 00:00:00", "before": "2026-04-04 00:30:00", "missing_s": 1500}
    ]
    assert "not assessed" in notes_of(
        result
    ) and "missing values are left out: 1 of 12" in notes_of(result)
    assert "Statistics" in cli("measure", path, "--frequency", 50, "--date-order", "DMY").out


def test_a_thousands_separator_beside_a_decimal_mark(tmp_path):
    path = log_file(tmp_path, 600, {"Ia H5 (A)": ['"1,204.25"', "3.5"]})
    assert harmonix.measure_file(path, frequency_hz=60).tables["statistics"]["max"][0] == 1204.25


def test_mapped_percentages_take_their_fundamental_from_the_rms(tmp_path):
    columns = {
        "Current A Avg": [125] * 3,
        "PF": ["0.9 ind"] * 3,
        "Prúd5": [60] * 3,
        "Prúd7": [45] * 3,
        "Volts Harmonics3 NG Avg": [900] * 3,
    }
    options = {
        "kv": 0.4,
        "demand_a": 200,
        "sc_ka": 3,
        "unit": "percent",
        "columns": {"Prúd*": "current a H*"},
    }
    result = harmonix.measure_file(log_file(tmp_path, 600, columns), frequency_hz=50, **options)
    assert result.tables["assessment"].where(statistic="weekly 95th of 10 min")[
        "value"
    ] == pytest.approx([30, 22.5, 37.5])


def test_a_header_of_bare_orders(tmp_path):
    path = log_file(tmp_path, 600, {"3": [1, 1], "5": [4, 6], "7": [2, 2]})
    assert (
        harmonix.measure_file(path, frequency_hz=50).tables["statistics"].where(order=5)["mean"][0]
        == 5
    )


def test_a_bad_cell_is_located(tmp_path):
    path = log_file(tmp_path, 600, {"Va H5 %": [1, 2, "2.x", 3]})
    with pytest.raises(harmonix.InputError, match=r'log.csv:4: Va H5 %: "2.x" is not a number'):
        harmonix.measure_file(path, frequency_hz=60)
