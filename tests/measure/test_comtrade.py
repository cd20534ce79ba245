"""COMTRADE recordings of each revision and format."""

import struct

import numpy as np
import pytest
from pytest import approx

import harmonix
from tests.support.cases import notes_of
from tests.support.recordings import FAULTS, fundamental_and_thd, known_wave, measured

COUNTS = np.round(1000 * known_wave(np.arange(800) / 3200)).astype(int).tolist()
CURRENT = "IA,A,,A,0.001,0,0,-32767,32767,1,1,P"


def written(folder, columns, channels=(CURRENT,), year="1999", form="ASCII", rates="1\n3200,800"):
    lines = [
        "Site,1" if year == "1991" else f"Site,1,{year}",
        f"{len(channels) + 1},{len(channels)}A,1D",
        *(f"{k},{channel}" for k, channel in enumerate(channels, 1)),
        *("1,Trip,,,0", "50", rates, *["01/01/2026,00:00:00.000000"] * 2, form, "0.5"),
    ]
    (folder / "r.cfg").write_text("\n".join(lines) + "\n", "utf-8")
    rows = [(k + 1, 625 * k, *values, 0) for k, values in enumerate(zip(*columns))]
    if form == "ASCII":
        data = "".join(",".join(map(str, row)) + "\r\n" for row in rows).encode()
    else:
        code = {"BINARY": "h", "BINARY32": "i", "FLOAT32": "f"}[form] * len(columns)
        data = b"".join(struct.pack(f"<II{code}H", *row) for row in rows)
    (folder / "r.dat").write_bytes(data)
    return folder / "r.cfg"


@pytest.mark.parametrize("columns", [{}, {"Ch3": "current b"}, {"Ch3": "current b (A)"}])
def test_kilo_units(columns):
    channels = measured(FAULTS / "kilo_units.cfg", columns=columns).tables["channels"]
    assert channels["fundamental"] == approx([6350, 400, 400], 1e-3)


@pytest.mark.parametrize(
    "unit, ratio, scale",
    [("mA", "1,1,P", 1e-3), ("MV", "1,1,P", 1e6), ("KV", "1,1,P", 1e3), ("mA", "600,5,S", 0.12)],
)
def test_prefixes_and_ratios(tmp_path, unit, ratio, scale):
    path = written(tmp_path, [COUNTS], [f"X,A,,{unit},0.001,0,0,-32767,32767,{ratio}"])
    assert fundamental_and_thd(measured(path)) == approx((10 * scale, 20), 1e-4)


@pytest.mark.parametrize("name", ["missing_1991.cfg", "missing_2013.cfg"])
def test_the_missing_samples_that_were_misread(name):
    result = measured(FAULTS / name)
    assert result.tables["channels"]["thd_pct"] == approx(5, abs=0.01)
    assert "missing: 1, the first in VA at 0.125 s" in notes_of(result)


@pytest.mark.parametrize(
    "year, form, mark",
    [
        ("1991", "ASCII", ""),
        ("1991", "BINARY", -1),
        ("1999", "ASCII", " 99999"),
        ("1999", "BINARY", -(2**15)),
        ("2013", "ASCII", 99999),
        ("2013", "BINARY32", -(2**31)),
        ("2013", "FLOAT32", float("nan")),
        ("2013", "FLOAT32", -3.4028234663852886e38),
    ],
)
def test_each_mark_of_a_missing_sample(tmp_path, year, form, mark):
    counts = [*COUNTS[:64], mark, mark, mark, *COUNTS[67:]]
    result = measured(written(tmp_path, [counts], year=year, form=form))
    assert fundamental_and_thd(result) == approx((10, 20), 1e-4)
    assert "missing: 3, the first in IA at 0.02 s" in notes_of(result)


def test_a_count_of_minus_one_is_not_missing_in_1991(tmp_path):
    counts = [count - COUNTS[16] - 1 for count in COUNTS]
    result = measured(written(tmp_path, [counts], year="1991", form="BINARY"))
    assert "missing" not in notes_of(result) and "gaps" not in notes_of(result)


def test_several_rates():
    result = measured(FAULTS / "two_rates.cfg")
    assert result.tables["channels"]["frequency_hz"] == approx(50, abs=1e-3)
    assert "changes its rate" in notes_of(result)


def test_timestamps_stand_in_for_a_rate(tmp_path):
    result = measured(written(tmp_path, [COUNTS], rates="0\n0,800"))
    assert fundamental_and_thd(result) == approx((10, 20), 1e-4)


def test_the_stated_frequency():
    with pytest.raises(harmonix.InputError, match="states 60 Hz: give --frequency 60"):
        measured(FAULTS / "sixty_hz.cfg")
    result = measured(FAULTS / "sixty_hz.cfg", frequency_hz=60)
    assert fundamental_and_thd(result)[0] == approx(100, 1e-4)


def test_power_for_each_bay(tmp_path):
    assert measured(FAULTS / "two_bays.cfg").tables["power"]["kw"] == approx([1, 2], 1e-3)
    channels = [
        f"{name},A,,{unit},{gain},0,0,-32767,32767,1,1,P"
        for name, unit, gain in [
            ("West VA", "V", 0.01), ("East VA", "V", 0.02), ("East IA", "A", 0.001), ("Other IA", "A", 0.001)
        ]
    ]  # fmt: skip
    result = measured(written(tmp_path, [COUNTS] * 4, channels))
    assert result.tables["power"]["kw"] == approx([20 * (10**2 + 2**2) / 1e3], 1e-4)
    assert "no power is given for Other IA" in notes_of(result)


def test_spare_channels_are_left_out(tmp_path):
    channels = [",,,,,,,,,,,", CURRENT, "VX,,,V,1,0,0,-32767,32767,1,1,P"]
    result = measured(written(tmp_path, [[0] * 800, COUNTS, [""] * 800], channels))
    assert result.tables["channels"]["channel"].tolist() == ["IA"]
    assert "spare or empty: channel 1, VX" in notes_of(result)
    columns = result.tables["columns"]
    assert columns["column"].tolist() == ["channel 1", "IA", "VX"]
    assert columns["reason"].tolist() == ["it is spare or empty", "", "it is spare or empty"]


def test_a_short_file_is_not_filled_with_zeros(tmp_path):
    result = measured(written(tmp_path, [COUNTS[:500]], form="BINARY"))
    assert fundamental_and_thd(result) == approx((10, 20), 1e-4)
    assert "states 800 samples and holds 500" in notes_of(result)


@pytest.mark.parametrize("form", ["ASCII", "BINARY"])
def test_a_combined_file(tmp_path, form):
    setup = written(tmp_path, [COUNTS], year="2013", form=form).read_bytes()
    heading = f"--- file type: INF ---\r\n--- file type: DAT {form}: 9600 ---\r\n".encode()
    data = (tmp_path / "r.dat").read_bytes()
    (tmp_path / "r.cff").write_bytes(b"--- file type: CFG ---\r\n" + setup + heading + data)
    assert fundamental_and_thd(measured(tmp_path / "r.cff")) == approx((10, 20), 1e-4)


def test_faults_are_located(tmp_path):
    with pytest.raises(harmonix.InputError, match=r"r.dat:3: needs a sample number"):
        measured(written(tmp_path, [[1, 2, "x", 4]]))
    with pytest.raises(harmonix.InputError, match=r'no channel "IAA". Did you mean "IA"'):
        measured(written(tmp_path, [COUNTS]), columns={"IAA": "current a"})
