"""The numbers of a recording come out of its file, whatever the layout."""

import random
from itertools import zip_longest

import numpy as np
import pytest
from pytest import approx

import harmonix
from harmonix.base.files import read_text
from harmonix.base.tabular import open_sheet
from harmonix.measure.times import Clock
from tests.support.cases import notes_of
from tests.support.recordings import (
    FAULTS,
    fundamental_and_thd,
    known_wave,
    measured,
    ods_rows,
    write_ods,
    write_xlsx,
)

SECONDS = np.arange(300) / 5000


def saved(folder, text):
    (folder / "record.csv").write_text(text, "utf-8")
    return folder / "record.csv"


def table_of(seconds, values, header="time,i\n", row="{t:.9e},{v:.7g}\n"):
    return header + "".join(
        row.format(k=k, t=t, v=v) for k, (t, v) in enumerate(zip(seconds, values))
    )


def times_of(path):
    sheet = open_sheet(path)
    clock = Clock(sheet, sheet.header, None)
    times = clock.times(sheet.read([*clock.numeric, sheet.width - 1], clock.textual))
    return times.label(times.seconds[0]), np.diff(times.seconds)


@pytest.mark.parametrize(
    "name, channel",
    [
        ("tek_side_header.csv", "CH2 (A)"),
        ("siglent_side_header.csv", "CH1 (Volt)"),
        ("rigol_increment.csv", "CH1 (Volt)"),
        ("ltspice_variable_step.txt", "I(R1)"),
    ],
)
def test_the_waveforms_that_were_refused(name, channel):
    result = measured(FAULTS / name)
    assert fundamental_and_thd(result) == approx((10, 20), 1e-3)
    assert result.tables["channels"]["channel"].tolist() == [channel]


@pytest.mark.parametrize(
    "name, heading, start",
    [
        ("units_percent_f.csv", "V1 H5 (%f)", "08:00:00"),
        ("units_watts.csv", "V1 THDf (%)", "08:00:00"),
        ("multiline_heading.csv", "PLANT.MAIN I1 10m Harm 5", "08:00:00"),
        ("fluke_pm_millis.csv", "THD V AN Avg", "23:30:00"),
        ("date_serial.csv", "Ia H5 (A)", "00:00:00"),
    ],
)
def test_the_logs_that_were_misread(name, heading, start):
    assert heading in open_sheet(FAULTS / name).header
    first, steps = times_of(FAULTS / name)
    assert first == f"2026-03-16 {start}" and steps == approx(600)


@pytest.mark.parametrize(
    "lines, headings",
    [
        ("Time,Ia,Ia\n,H1,H5\n,A,%", ["Time", "Ia H1 (A)", "Ia H5 (%)"]),
        ("Site 4\n,Ia,,Ib,\nTime,H1,H5,H1,H5", ["Time", "Ia H1", "Ia H5", "Ib H1", "Ib H5"]),
        ("Time,Ia H5,,Ib H5,\n,Avg,Max,Avg,Max", ["Time", "Ia H5 Avg", "Ia H5 Max", "Ib H5 Avg", "Ib H5 Max"]),
        ("Time,PF,DPF,Count,Ia H5\n,,,,kA", ["Time", "PF", "DPF", "Count", "Ia H5 (kA)"]),
        ("Time,Ia H5,P\nUnit,mA,kW\n", ["Time", "Ia H5 (mA)", "P (kW)"]),
        ("Site,Max Street\nTime,Ia H5", ["Time", "Ia H5"]),
        ('Site,"3 inch\nTime,Ia H5', ["Time", "Ia H5"]),
        ("Setting,on\n" * 900 + "Time,Ia H5", ["Time", "Ia H5"]),
        (",Report of max demand\nTime,Ia H5", ["Time", "Ia H5"]),
    ],
    ids=range(9),
)  # fmt: skip
def test_headings_over_several_lines(tmp_path, lines, headings):
    rows = "".join(f"\n2026-03-16 08:{k}0" + ",1.5" * (len(headings) - 1) for k in range(4))
    assert open_sheet(saved(tmp_path, lines + rows)).header == headings


def test_an_indented_table_keeps_its_settings_out_of_its_headings(tmp_path):
    text = table_of(SECONDS, known_wave(SECONDS), ",Site,North\n,Time,Ia\n", ",{t:g},{v:g}\n")
    assert measured(saved(tmp_path, text)).tables["channels"]["channel"].tolist() == ["Ia"]


def test_a_fault_below_a_broken_heading_keeps_its_line(tmp_path):
    path = saved(tmp_path, 'Time,"Ia\nH5 (A)"\n08:00,1\n08:10,2\n08:20,2.x\n08:30,1\n')
    with pytest.raises(harmonix.InputError, match=r"record.csv:5: Ia H5 \(A\)"):
        measured(path)


@pytest.mark.parametrize(
    "header, first, second",
    [
        ("Datum;Uhrzeit", "16. März 2026;23:50:00", "17. März 2026;00:00:00"),
        ("Horodatage", "16 mars 2026 23:50", "17 mars 2026 00:00"),
        ("Fecha;Hora", "16/03/2026;11:50:00 p. m.", "17/03/2026;12:00:00 a. m."),
        ("Time", "Mar 16, 2026 11:50:00.000 PM", "Mar 17, 2026 12:00:00.000 AM"),
        ("Data", "46097,993056", "46098,000000"),
        ("Data;Hora", "46097;0,993056", "46098;0"),
        ("Date;Heure", "46097;23:50:00", "46098;00:00:00"),
        ("Datum;Zeit", "16.03.2026;0,993056", "17.03.2026;0"),
        ("Timestamp", "1773705000000", "1773705600000"),
    ],
)
def test_dates_and_times(tmp_path, header, first, second):
    start, steps = times_of(saved(tmp_path, f"{header};Ia H5 (A)\n{first};6\n{second};6\n"))
    assert start == "2026-03-16 23:50:00" and steps == approx([600])


@pytest.mark.parametrize(
    "header, row",
    [
        ("Transient Analysis\n------\nIndex   time    i(v1)\n------\n", "{k}\t{t:e}\t{v:e}\t\n"),
        ("", " {t:e}  {v:e}  {t:e}  {v:e}\n"),
        ("\n", "  {t:.8E}      {v:.8E}\n"),
        ("  Step  Time  BUSA\n", "  {k}  {t:g}  {v:g}\n"),
        ("# Time (s)  Ia (A)\n", "{t:g} {v:g}\n"),
        ("CH1V,t0 =-0.03s, tInc = 2.000000e-04,\n", "{v:e},,\n"),
        ("Sampling rate: 5 kS/s\n", "{v:g}\n"),
        ("Sample Interval,0.0002\n", "{v:g},{v:g}\n"),
        ("Interval (us),200\nNo.,Data\n", "{k},{v:g}\n"),
        ("Model,X\nScale,5,5\nVertical Units,A,A\nLabel,,\nTIME,CH1,CH2\n", "{t:g},{v:g},{v:g}\n"),
    ],
)
def test_simulators_and_stated_steps(tmp_path, header, row):
    result = measured(saved(tmp_path, table_of(SECONDS, known_wave(SECONDS), header, row)))
    assert fundamental_and_thd(result) == approx((10, 20), 1e-4)
    assert len(result.tables["channels"]) == row.count("{v")


def test_settings_beside_each_channel(tmp_path):
    def block(source):
        settings = ['"Record Length",300,"Points"', '"Sample Interval",2e-4,s', f"Source,{source},"]
        samples = table_of(SECONDS, known_wave(SECONDS), "").split()
        return map(",".join, zip_longest(settings, samples, fillvalue=",,"))

    text = "\n".join(map(",,".join, zip(block("CH1"), block("CH3"))))
    channels = measured(saved(tmp_path, text)).tables["channels"]
    assert channels["channel"].tolist() == ["CH1", "CH3"] and channels["thd_pct"] == approx(
        20, 1e-4
    )


@pytest.mark.parametrize(
    "header, words",
    [
        ("Va,Vb\n", ":2: has no column of times"),
        ("Interval,0.0002\nSample rate,4000\nVa,Vb\n", ":2: gives 0.00025 s .* line 1"),
    ],
)
def test_a_time_step_is_never_guessed(tmp_path, header, words):
    with pytest.raises(harmonix.InputError, match=words):
        measured(saved(tmp_path, table_of(SECONDS, known_wave(SECONDS), header, "{v:g},{v:g}\n")))


@pytest.mark.parametrize("least_s, most_s", [(1e-6, 2e-4), (1.9e-4, 2.1e-4)])
def test_uneven_steps_are_resampled(tmp_path, least_s, most_s):
    seconds = np.random.default_rng(1).uniform(least_s, most_s, 600).cumsum()
    result = measured(saved(tmp_path, table_of(seconds, known_wave(seconds))))
    assert fundamental_and_thd(result) == approx((10, 20), 1e-4)
    assert "resampled" in notes_of(result) and "gaps" not in notes_of(result)


def test_a_gap_among_uneven_steps_is_not_bridged(tmp_path):
    seconds = np.random.default_rng(2).uniform(1e-5, 2e-4, 1200).cumsum()
    seconds = seconds[(seconds < 0.03) | (seconds > 0.032)]
    result = measured(saved(tmp_path, table_of(seconds, known_wave(seconds))))
    assert fundamental_and_thd(result) == approx((10, 20), 1e-4)
    assert "gaps or changes its rate, so only 0.032" in notes_of(result)


def test_switching_edges_do_not_ring(tmp_path):
    half = np.array([1e-9, 1e-8, 1e-6, *np.arange(1, 100) * 1e-4, 0.01])
    seconds = np.concatenate([half + 0.01 * k for k in range(24)])
    square = np.repeat([1.0, -1.0] * 12, len(half))
    spectrum = measured(saved(tmp_path, table_of(seconds, square))).tables["spectrum"]
    orders = np.array([1, 3, 11, 25])
    assert spectrum["rms"][orders - 1] == approx(4 / np.pi / 2**0.5 / orders, 1e-3)


def test_a_correction_of_the_clock_is_no_change_of_rate(tmp_path):
    stamps = SECONDS + np.where(SECONDS > 0.03, 1e-5, 0)
    result = measured(saved(tmp_path, table_of(stamps, known_wave(SECONDS))))
    assert fundamental_and_thd(result) == approx((10, 20), 1e-4)
    assert "changes its rate" not in notes_of(result)


def test_times_with_few_digits_are_not_taken_for_uneven(tmp_path):
    seconds = np.arange(1400) / 6400
    result = measured(
        saved(tmp_path, table_of(seconds, known_wave(seconds), row="{t:.4f},{v:g}\n"))
    )
    assert fundamental_and_thd(result) == approx((10, 20), 1e-4)
    assert "resampled" not in notes_of(result)


@pytest.mark.parametrize("hertz, length_s", [(60, 0.028), (60, 0.05), (25, 0.3), (10, 0.3)])
def test_a_fundamental_that_does_not_fit_is_refused(tmp_path, hertz, length_s):
    seconds = np.arange(0, length_s, 2e-4)
    with pytest.raises(harmonix.InputError, match="no fundamental within 10 % of 50 Hz"):
        measured(saved(tmp_path, table_of(seconds, known_wave(seconds, hertz))))


@pytest.mark.parametrize(
    "encoding, heading",
    [
        *(("cp1252", text) for text in ("Durée", "Süd", "t (µs)", "°", "Größe;Tensão;Medição", "Ø ± 5 €")),
        ("cp932", "時間;電流"),
        ("cp932", "日付;時刻;電圧の高調波;データ"),
        ("gbk", "时间;电流"),
        ("gbk", "日期;时间;电压谐波含有率"),
        ("cp1251", "Время;Ток"),
        ("cp1251", "Дата;Время;Напряжение фазы А, В"),
        ("cp1250", "Czas;Prąd;Napięcie międzyfazowe"),
    ],
)  # fmt: skip
def test_code_pages(tmp_path, encoding, heading):
    text = heading + "\n" + "0.001;2.5\n" * 50
    (tmp_path / "table.csv").write_bytes(text.encode(encoding))
    assert read_text(tmp_path / "table.csv").splitlines()[0] == heading


@pytest.mark.parametrize(
    "name, start", [("a.pqd", ""), ("a.csv", "4014114a9fe4cf119900505144494600")]
)
def test_pqdif_is_told_how_to_export(tmp_path, name, start):
    (tmp_path / name).write_bytes(bytes.fromhex(start) + bytes(100))
    with pytest.raises(harmonix.InputError, match=r"is a PQDIF file.*export"):
        measured(tmp_path / name)


TITLES = {
    "utf-8": "Medição 時間",
    "utf-16": "Zähler Süd",
    "cp1252": "Relevé n° 4",
    "cp932": "高調波の測定データ",
    "gbk": "电压谐波记录",
    "cp1251": "Запись напряжения",
}


def generated_rows(draw, title):
    """Return the rows of the known wave in a random layout."""
    step_s = draw.choice([1e-4, 2e-4, 2.5e-4])
    seconds = draw.choice([0, -0.02, 1.5]) + step_s * np.arange(round(0.05 / step_s))
    unit, unit_s = draw.choice([("s", 1), ("ms", 1e-3), ("us", 1e-6)])
    columns = [("Ia", "A", known_wave(seconds)), ("Va", "kV", known_wave(seconds) / 1e3)]
    columns = draw.sample(columns, draw.randint(1, 2))
    settings = [["Model", "X 12"], ["Record Length", len(seconds)], ["Date", "2026-03-16"]]
    settings = draw.sample(settings, draw.randint(0, 3))
    timing = draw.choice(["column", "column", "counter", "none"])
    if timing == "column":
        name = draw.choice(["Time", "Zeit", "Temps", "Tiempo", "Tempo", "t"])
        columns.insert(0, (name, unit, seconds / unit_s))
    else:
        stated = [
            ["Sample Interval", step_s],
            [f"Time step ({unit})", step_s / unit_s],
            ["Abtastrate", f"{1e-3 / step_s:.0f} kHz"],
        ]
        settings.insert(draw.randint(0, len(settings)), draw.choice(stated))
    if timing == "counter":
        columns.insert(0, ("Index", "", np.arange(len(seconds))))
    names, units, values = zip(*columns)
    if draw.random() < 0.5:
        header = [list(names), list(units)]
    else:
        header = [[f"{name} ({unit})" if unit else name for name, unit in zip(names, units)]]
    table = header + np.column_stack(values).tolist()
    place = draw.choice(["above", "above", "left", "right"])
    if place == "above":
        return [[title]] * draw.randint(0, 1) + settings + [[]] * draw.randint(0, 1) + table
    settings += [["Site", title], ["Probe", 10], ["Coupling", "DC"]]
    pairs = zip_longest(settings, table, fillvalue=["", ""])
    return [[*side, "", *row] if place == "left" else [*row, "", *side] for side, row in pairs]


def generated_file(folder, seed):
    draw = random.Random(seed)
    encoding = draw.choice(list(TITLES))
    rows = generated_rows(draw, TITLES[encoding])
    if seed % 40 == 0:
        return write_xlsx(folder / "wave.xlsx", About=[["Made by", "a test"]], Wave=rows)
    if seed % 40 == 1:
        return write_ods(folder / "wave.ods", ods_rows(rows))
    delimiter, mark = draw.choice([",.", ";,", ";.", "\t.", "\t,", "|."])
    form, quote = draw.choice([".8g", ".7e"]), draw.choice(["", '"'])
    ending = draw.choice(["", delimiter]) + draw.choice(["\n", "\r\n"])

    def typed(cell):
        return (
            quote + cell + quote if isinstance(cell, str) else f"{cell:{form}}".replace(".", mark)
        )

    text = "".join(delimiter.join(map(typed, row)) + ending for row in rows)
    (folder / "wave.csv").write_bytes(text.encode(encoding))
    return folder / "wave.csv"


@pytest.mark.parametrize(
    "seeds", [range(80), pytest.param(range(80, 1500), marks=pytest.mark.thorough)]
)
def test_generated_layouts_give_the_known_wave_or_a_located_refusal(tmp_path, seeds):
    refused = {}
    for seed in seeds:
        try:
            channels = measured(generated_file(tmp_path, seed)).tables["channels"]
        except harmonix.InputError as error:
            refused[seed] = error.problems[0]
            continue
        assert channels["fundamental"] == approx(10, 1e-4), seed
        assert channels["thd_pct"] == approx(20, 1e-4), seed
    assert {seed: problem for seed, problem in refused.items() if not problem.line} == {}
    assert len(refused) <= 0.02 * len(seeds), refused
