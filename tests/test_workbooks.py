"""Tables in workbooks, and workbooks that would exhaust the machine."""

import shutil
import zipfile
from datetime import datetime, timedelta
from pathlib import Path

import pytest

import harmonix
from harmonix.base import workbooks
from tests.support.cases import amps, notes_of, text_of
from tests.support.recordings import FAULTS, measured, ods_rows, write_ods, write_xlsx

ABOUT = [["Meter", "X 12"], ["Serial", 4711], ["Ratio", 200]]


def log_rows(fifth_a):
    stamps = (datetime(2026, 3, 16) + timedelta(minutes=10 * k) for k in range(4))
    return [["Time", "Ia H1 (A)", "Ia H5 (A)"], *([stamp, 100, fifth_a] for stamp in stamps)]


def fifth(result):
    return result.tables["statistics"].where(order=5)["mean"][0]


@pytest.mark.parametrize("path", [FAULTS / "log.xlsx", Path(__file__).parent / "support/log.xls"])
def test_a_log_in_a_workbook(path):
    result = measured(path)
    assert fifth(result) == 6 and "600 s apart" in result.summary


def test_the_sheet_is_found_or_named(tmp_path):
    result = measured(write_xlsx(tmp_path / "a.xlsx", About=ABOUT, Log=log_rows(6)))
    assert fifth(result) == 6 and 'sheet "Log" is read' in notes_of(result)
    assert "percent format" not in notes_of(result)
    path = write_xlsx(
        tmp_path / "b.xlsx", About=ABOUT, **{"Bay 1": log_rows(6), "Bay #2": log_rows(7)}
    )
    with pytest.raises(harmonix.InputError, match=r"sheets Bay 1, Bay #2. Name one"):
        measured(path)
    assert fifth(measured(f"{path}#Bay #2")) == 7
    with pytest.raises(harmonix.InputError, match='Did you mean "Bay 1"'):
        measured(f"{path}#Bay1")


def test_the_content_decides_what_is_a_workbook(tmp_path):
    assert fifth(measured(shutil.copy(FAULTS / "date_serial.csv", tmp_path / "text.xls"))) == 6
    assert fifth(measured(shutil.copy(FAULTS / "log.xlsx", tmp_path / "book.csv"))) == 6
    (tmp_path / "cut.xlsx").write_bytes((FAULTS / "log.xlsx").read_bytes()[:2000])
    with pytest.raises(harmonix.InputError, match="is not a workbook that can be read"):
        measured(tmp_path / "cut.xlsx")


def test_a_percent_format_is_reported(tmp_path):
    from openpyxl import load_workbook

    book = load_workbook(write_xlsx(tmp_path / "a.xlsx", Log=log_rows(0.06)))
    book["Log"]["C2"].number_format = "0.0%"
    book.save(tmp_path / "a.xlsx")
    assert "percent format" in notes_of(measured(tmp_path / "a.xlsx"))


def test_a_case_finds_the_sheet_of_its_spectrum(tmp_path):
    write_xlsx(tmp_path / "a.xlsx", About=ABOUT, Drive=[["order", "percent"], [1, 100], [5, 30]])
    source = {"x": {"bus": "S", "amps": 10, "spectrum": "m"}}
    text = text_of(current_sources=source, spectra={"m": {"file": "a.xlsx"}})
    (tmp_path / "c.yaml").write_text(text)
    drawn = amps(harmonix.harmonics(harmonix.load_case(tmp_path / "c.yaml")), "x", "S", 5)[0]
    assert abs(drawn) == pytest.approx(3)


def far_cell(folder):
    from openpyxl import Workbook

    book = Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(folder / "far.xlsx")
    return folder / "far.xlsx"


def repeated_rows(folder):
    row = ods_rows([[1]]).replace("-row>", '-row table:number-rows-repeated="1000000">', 1)
    row = row.replace("-cell ", '-cell table:number-columns-repeated="90" ')
    return write_ods(folder / "repeated.ods", row)


def zip_bomb(folder):
    path = Path(shutil.copy(FAULTS / "log.xlsx", folder / "bomb.xlsx"))
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet9.xml", bytes(11_000_000))
    return path


@pytest.mark.parametrize("make", [far_cell, repeated_rows, zip_bomb])
def test_limits_apply_after_unpacking(tmp_path, monkeypatch, make):
    """The reader's own process has the cap on memory: 415 MB for this limit."""
    monkeypatch.setattr(workbooks, "MAX_UNPACKING_S", 20)
    path = make(tmp_path)
    assert path.stat().st_size < 50_000
    with pytest.raises(harmonix.InputError, match=r"than the limit of 10? MB"):
        workbooks.read_worksheet(path, "", 1_000_000)


def test_unpacking_has_a_time_limit(monkeypatch):
    monkeypatch.setattr(workbooks, "MAX_UNPACKING_S", 0.001)
    with pytest.raises(harmonix.InputError, match="to unpack"):
        measured(FAULTS / "log.xlsx")
