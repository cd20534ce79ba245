"""Long runs of one-line entries, such as ``L7: {from: a, to: b, length_km: 0.2}``.

A large feeder is little else, and splitting them is over twice as quick as the YAML parser's events.
Only text with no other reading is taken: words, numbers and lists of them, spaced as in the example.
A marker stands in for each run, so that the parser still decides where in the document it belongs.
"""

import re
from collections.abc import Iterator
from typing import Any

_FEWEST_ROWS = 20
_WORD = r'(?:-?\w[\w.+-]{0,100}+|"[\w.+/-]{1,100}+")'
_FIELD = rf"{_WORD}: (?:{_WORD}|\[{_WORD}(?:, {_WORD})*+\])"
_ROW = rf"{_WORD}: \{{{_FIELD}(?:, {_FIELD})*+\}}\r?\n"
_LIST = re.compile(r"\[([^\]]*)\]")
_RUN = re.compile(rf"\n( ++){_ROW}(?:\1{_ROW})*+", re.ASCII)

# Leads the key of each marker. It is a character for private use.
MARK = "\ue000"


def with_markers(text: str) -> tuple[str, dict[str, str]]:
    """Return the text with a marker and blank lines for each run, and the runs by their markers' keys."""
    runs: dict[str, str] = {}

    def marker(run: re.Match[str]) -> str:
        rows, indent = run[0][1:], run[1]
        if (count := rows.count("\n")) < _FEWEST_ROWS:
            return run[0]
        runs[key := f"{MARK}{len(runs)}"] = rows
        return f"\n{indent}{key}: {{}}" + "\n" * count

    return (text, {}) if MARK in text else (_RUN.sub(marker, text), runs)


def rows_of(run: str) -> Iterator[tuple[str, list[str], list[Any]]]:
    """Yield each row's name, its keys and their values."""
    # Spaces are left between the words, and a comma before each item of a list.
    run = _LIST.sub(lambda items: "," + items[1].replace(" ", ""), run)
    for separator in (": {", ": ", ", "):
        run = run.replace(separator, " ")
    for row in run.replace('"', "").replace("}", "").splitlines():
        words = row.split()
        values: list[Any] = words[2::2]
        if "," in row:
            values = [value.split(",")[1:] if "," in value else value for value in values]
        yield words[0], words[1::2], values
