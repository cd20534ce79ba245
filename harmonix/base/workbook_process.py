"""The script that unpacks a workbook, in a process of its own.

calamine fills the whole rectangle around a sheet's cells, and aborts if it cannot. A few bytes can
ask for terabytes, so the work is done where memory is capped and an abort can be reported. The
script imports nothing of harmonix, so that it starts quickly.
"""

import csv
import io
import json
import sys
from contextlib import suppress
from datetime import timedelta
from pathlib import Path
from typing import Any

TOO_LARGE, UNREADABLE = 3, 4  # exit codes


def _cap_memory(most_bytes: int) -> None:
    if sys.platform != "win32":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        with suppress(ValueError, OSError):  # a lower cap is already set, or there can be none
            resource.setrlimit(resource.RLIMIT_AS, (most_bytes, most_bytes))


def _cell_text(cell: object) -> str:
    if isinstance(cell, float):
        return f"{cell:.15g}"
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return " ".join(str(cell).split())


def _sheet_text(sheet: Any, most_characters: int) -> str:
    """Return a line for each row, so that line numbers are row numbers."""
    if sheet.height * sheet.width > most_characters:
        raise MemoryError
    text = io.StringIO()
    text.write("\n" * sheet.start[0])
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    for row in sheet.to_python():
        writer.writerow(map(_cell_text, row))
        if text.tell() > most_characters:
            raise MemoryError
    return text.getvalue()


def _texts(path: Path, named: str, most_characters: int) -> dict[str, str]:
    """Return the text of the named sheet if there is one, and otherwise of every filled sheet."""
    from python_calamine import CalamineWorkbook

    with path.open("rb") as file:
        book = CalamineWorkbook.from_filelike(file)
    texts = {}
    for name in [named] if named in book.sheet_names else book.sheet_names:
        sheet = book.get_sheet_by_name(name)
        if sheet.height:
            texts[name] = _sheet_text(sheet, most_characters)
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
