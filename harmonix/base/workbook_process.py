"""The script that unpacks a workbook, in a process of its own.

calamine fills the whole rectangle around a sheet's cells, and aborts if it cannot. A few bytes can
ask for terabytes, so the work is done where memory is capped and an abort can be reported. The
script imports nothing of harmonix, so that it starts quickly.

calamine gives 0.06 for a cell that shows 6 %, and of all formats it tells only times from numbers.
So it also reads a copy in which the percent formats are times, and the cells that change are those.
"""

import csv
import io
import json
import re
import shutil
import struct
import sys
import zipfile
from contextlib import suppress
from datetime import timedelta
from pathlib import Path
from typing import Any

TOO_LARGE, UNREADABLE = 3, 4  # exit codes

_PERCENT_FORMATS, _DURATION_FORMAT = (9, 10), 46  # among Excel's built-in formats
_LITERAL = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]')
_XLS_FORMAT = re.compile(rb"(?s)\x1e\x04(?=(.{6}[\0\1]))")
_XLS_STYLE = rb"(?s)(\xe0\0[\x10\x14]\0..)(?:%b)"  # its record, as far as the number of its format
_ODS_PERCENT = re.compile(rb'<table:table-cell [^<>]*office:value-type="percentage"[^<>]*>')
_WITH_COMMA = re.compile(r"[+-]?\d+,\d+ ?%?")
_WITH_POINT = re.compile(r"[+-]?\d+\.\d+(,\d+)? ?%?")
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3} ?%?")


def _cap_memory(most_bytes: int) -> None:
    if sys.platform != "win32":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        with suppress(ValueError, OSError):  # a lower cap is already set, or there can be none
            resource.setrlimit(resource.RLIMIT_AS, (most_bytes, most_bytes))


def _is_percent(format_code: str) -> bool:
    """Return whether a format shows percent. A quoted percent sign is only a label."""
    return "%" in _LITERAL.sub("", format_code)


def _marked_xlsx_styles(styles: bytes) -> bytes:
    from xml.etree import ElementTree

    percent = {str(number) for number in _PERCENT_FORMATS}
    for element in ElementTree.fromstring(styles).iterfind("{*}numFmts/{*}numFmt"):
        percent.discard(number := element.get("numFmtId", ""))
        if _is_percent(element.get("formatCode", "")):
            percent.add(number)

    def marked(style: re.Match[bytes]) -> bytes:
        return b"%b%d" % (style[1], _DURATION_FORMAT) if style[2].decode() in percent else style[0]

    named, tag, of_cells = styles.partition(b"cellXfs")
    return named + tag + re.sub(rb"(xf\s[^<>]*numFmtId=.)(\d+)", marked, of_cells)


def _marked_ods_cells(content: bytes) -> bytes:
    return _ODS_PERCENT.sub(
        lambda cell: re.sub(rb'office:value="[^"]*"', b'office:time-value="PT1H"', cell[0]), content
    )


def _marked_xls(content: bytes) -> bytes:
    percent = set(_PERCENT_FORMATS)
    for record in _XLS_FORMAT.finditer(content):
        size, number, letters, is_wide = struct.unpack("<HHH?", record[1])
        code = (
            content[record.end(1) : record.end(1) + size - 5]
            if size - 5 in (letters, 2 * letters)
            else b""
        )
        if _is_percent(code.decode("utf-16-le" if is_wide else "latin-1", "replace")):
            percent.add(number)
    numbers = b"|".join(re.escape(struct.pack("<H", number)) for number in percent)
    duration = struct.pack("<H", _DURATION_FORMAT)
    return re.sub(_XLS_STYLE % numbers, lambda style: style[1] + duration, content)


def _with_percent_as_times(content: bytes) -> bytes:
    """Return a copy of a workbook, which is the same if it has no percent formats."""
    if not content.startswith(b"PK"):
        return _marked_xls(content)
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        markers = {"xl/styles.xml": _marked_xlsx_styles, "content.xml": _marked_ods_cells}
        name = next((name for name in archive.namelist() if name.lower() in markers), None)
        if name is None:
            return content
        original = archive.read(name)
        if (marked := markers[name.lower()](original)) == original:
            return content
        copy = io.BytesIO()
        with zipfile.ZipFile(copy, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as written:
            for part in dict.fromkeys(archive.namelist()):
                with written.open(part, "w") as target:
                    source = io.BytesIO(marked) if part == name else archive.open(part)
                    shutil.copyfileobj(source, target)
    return copy.getvalue()


def _show_percent(rows: list[list[Any]], marked_sheet: Any) -> None:
    for row, marked_row in zip(rows, marked_sheet.to_python(), strict=True):
        for k, (cell, marked) in enumerate(zip(row, marked_row, strict=True)):
            if isinstance(cell, int | float) and not isinstance(marked, int | float):
                row[k] = f"{100 * cell:.15g}%"


def _convert_decimal_commas(rows: list[list[Any]]) -> None:
    """Give a point to the numbers that are stored as text, as the others will have one."""
    texts = {cell for row in rows for cell in row if isinstance(cell, str)}
    with_comma = set(filter(_WITH_COMMA.fullmatch, texts))
    if all(map(_THOUSANDS.fullmatch, with_comma)) or any(map(_WITH_POINT.fullmatch, texts)):
        return
    if any(isinstance(cell, float) and cell % 1 for row in rows for cell in row):
        for row in rows:
            row[:] = (cell.replace(",", ".") if cell in with_comma else cell for cell in row)


def _cell_text(cell: object) -> str:
    if isinstance(cell, float):
        return f"{cell:.15g}"
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return " ".join(str(cell).split())


def _sheet_text(sheet: Any, marked_sheet: Any, most_characters: int) -> str:
    """Return a line for each row, so that line numbers are row numbers."""
    if sheet.height * sheet.width > most_characters:
        raise MemoryError
    rows = sheet.to_python()
    _convert_decimal_commas(rows)
    if marked_sheet is not None:
        _show_percent(rows, marked_sheet)
    text = io.StringIO()
    text.write("\n" * sheet.start[0])
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    for row in rows:
        writer.writerow(map(_cell_text, row))
        if text.tell() > most_characters:
            raise MemoryError
    return text.getvalue()


def _texts(path: Path, named: str, most_characters: int) -> dict[str, str]:
    """Return the text of the named sheet if there is one, and otherwise of every filled sheet."""
    from python_calamine import CalamineWorkbook

    content = path.read_bytes()
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    marked = _with_percent_as_times(content)
    marked_book = None if marked == content else CalamineWorkbook.from_filelike(io.BytesIO(marked))
    texts = {}
    for name in [named] if named in book.sheet_names else book.sheet_names:
        sheet = book.get_sheet_by_name(name)
        if sheet.height:
            marked_sheet = marked_book and marked_book.get_sheet_by_name(name)
            texts[name] = _sheet_text(sheet, marked_sheet, most_characters)
            most_characters -= len(texts[name])
    return texts


def main() -> None:
    """Answer the request on standard input with the sheets' texts, both in JSON."""
    from python_calamine import CalamineError

    request = json.load(sys.stdin)
    _cap_memory(request["memory_bytes"])
    try:
        json.dump(
            _texts(Path(request["path"]), request["sheet"], request["characters"]), sys.stdout
        )
    except MemoryError:
        sys.exit(TOO_LARGE)
    except CalamineError as error:
        print(error, file=sys.stderr)
        sys.exit(UNREADABLE)


if __name__ == "__main__":
    main()
