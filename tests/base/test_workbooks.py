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


@pytest.mark.parametrize(
    "path", [FAULTS / "log.xlsx", Path(__file__).parents[1] / "support/log.xls"]
)
def test_a_log_in_a_workbook(path):
    result = measured(path)
    assert fifth(result) == 6 and "600 s apart" in result.summary


def test_the_sheet_is_found_or_named(tmp_path):
    result = measured(write_xlsx(tmp_path / "a.xlsx", About=ABOUT, Log=log_rows(6)))
    assert fifth(result) == 6 and 'sheet "Log" is read' in notes_of(result)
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


def percent_xlsx(folder):
    from openpyxl import load_workbook

    rows = [[*row, 0.03, 2] for row in log_rows(0.06)]
    rows[0] = ["Time", "Va H1 (V)", "Va H5", "Va H7 (%)", "Va H11 (%)"]
    book = load_workbook(write_xlsx(folder / "a.xlsx", Log=rows))
    for column, code in {"C": "0.0%", "D": "0%", "E": '0.0"%"'}.items():
        for cell in book["Log"][column]:
            cell.number_format = code
    book.save(folder / "a.xlsx")
    return folder / "a.xlsx"


def percent_ods(folder):
    header = ["Time", "Va H1 (V)", "Va H5", "Va H7 (%)", "Va H11 (%)"]
    rows = ods_rows([header, *([600 * k, 100, 0.06, 0.03, 2] for k in range(4))])
    rows = rows.replace('"float" office:value="0.0', '"percentage" office:value="0.0')
    return write_ods(folder / "a.ods", rows)


def percent_xls(folder):
    """It has the cells and the formats of percent_xlsx."""
    return Path(__file__).parents[1] / "support/percent.xls"


@pytest.mark.parametrize("make", [percent_xlsx, percent_ods, percent_xls])
def test_a_cell_in_a_percent_format_is_read_as_it_is_shown(tmp_path, make):
    table = measured(make(tmp_path)).tables["statistics"]
    assert table["mean"] == pytest.approx([100, 6, 3, 2])
    assert table["unit"].tolist() == ["rms", "percent", "percent", "percent"]


def test_text_with_a_decimal_comma_among_numbers(tmp_path):
    rows = log_rows("6,5")
    rows[1][1] = 100.5
    assert fifth(measured(write_xlsx(tmp_path / "a.xlsx", Log=rows))) == 6.5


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
