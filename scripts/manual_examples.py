"""Runs the examples of one page of the manual, and refreshes the output that the page quotes.

The code blocks of a page run in order, in a folder that has a copy of `cases`.

- A `yaml` block that starts with `harmonix:` is saved as plant.yaml, and solved.
- A `python` block is executed.
- In an `sh` block, each `harmonix` command runs. Its comment can say `exit 1`, `not run` or `slow`.

An HTML comment on the line above a block says what else to do with it. Each pattern is a regular
expression for the start of a line that the last `sh` block printed.

    <!-- quote lines "FAIL" "Worst" -->    those lines, each with its indented continuation
    <!-- quote table "Machines" -->        from that line to the next empty one
    <!-- quote table "Machines" 6 -->      at most the first six lines of that
    <!-- append to plant.yaml -->          the block is added to the end of that file
"""

import io
import os
import re
import shlex
import shutil
from contextlib import chdir, redirect_stderr, redirect_stdout
from itertools import takewhile
from pathlib import Path
from unittest import mock

import harmonix
from harmonix.cli.main import run
from scripts.make_meter_log import write_log

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
TERMINAL_COLUMNS = 96
BLOCK = re.compile(
    r"^(?:<!-- (?P<marker>[^\n]*) -->\n)?```(?P<language>\w+)\n(?P<body>.*?)^```", re.S | re.M
)


class ExampleError(Exception):
    """An example did not do what its page says."""


def _find(pattern: str, printed: list[str]) -> int:
    for number, line in enumerate(printed):
        if re.match(pattern, line):
            return number
    raise ExampleError(f'no line starts with "{pattern}" in:\n' + "\n".join(printed))


def quotation(marker: str, printed: list[str]) -> str:
    """Return the part of the printed lines that a `quote` marker asks for."""
    lines: list[str] = []
    match shlex.split(marker):
        case ["quote", "lines", *patterns]:
            for pattern in patterns:
                first = _find(pattern, printed)
                lines.append(printed[first])
                lines += takewhile(lambda line: line.startswith("  "), printed[first + 1 :])
        case ["quote", "table", pattern]:
            lines += takewhile(str.strip, printed[_find(pattern, printed) :])
        case ["quote", "table", pattern, most]:
            lines += takewhile(str.strip, printed[_find(pattern, printed) :][: int(most)])
        case _:
            raise ExampleError(f"unknown marker: {marker}")
    return "".join(line.rstrip() + "\n" for line in lines)


def _run_commands(block: str) -> list[str]:
    """Run the commands of an `sh` block, and return the lines that they printed."""
    printed: list[str] = []
    for line in block.replace("\\\n", " ").splitlines():
        comment = line.partition(" # ")[2]
        match shlex.split(line, comments=True):
            case [_, "-m", "scripts.make_meter_log", name]:
                write_log(Path(name))
            case ["harmonix" | "scripts/harmonix", *arguments] if "not run" not in comment:
                with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err:
                    code = run(arguments)
                if code != (1 if "exit 1" in comment else 0):
                    raise ExampleError(f"{line}\nexited with {code}:\n{err.getvalue()}")
                printed += [*out.getvalue().splitlines(), "", *err.getvalue().splitlines(), ""]
    return printed


def is_slow(commands: str) -> bool:
    """Return whether any command in the text has the comment `slow`."""
    return re.search(r"(?m)^harmonix .* # .*\bslow\b", commands) is not None


def refreshed(page: Path, folder: Path, *, slow: bool = True) -> str:
    """Run a page's examples in an empty folder, and return its text with fresh quotations.

    Without `slow`, the page is followed only as far as its first slow command.
    """
    text = page.read_text("utf-8")
    shutil.copytree(ROOT / "cases", folder / "cases")
    printed: list[str] = []
    pieces, copied_to = [], 0
    with chdir(folder), mock.patch.dict(os.environ, COLUMNS=str(TERMINAL_COLUMNS)):
        for block in BLOCK.finditer(text):
            marker, language, body = block["marker"] or "", block["language"], block["body"]
            if marker.startswith("append to "):
                with Path(marker.removeprefix("append to ")).open("a", encoding="utf-8") as file:
                    file.write(body)
            elif marker:
                pieces += [text[copied_to : block.start("body")], quotation(marker, printed)]
                copied_to = block.end("body")
            elif language == "text" and printed:
                raise ExampleError(f"this output has no `quote` marker:\n{body}")
            elif language == "yaml" and body.startswith("harmonix:"):
                Path("plant.yaml").write_text(body, "utf-8")
                harmonix.harmonics(harmonix.load_case("plant.yaml"))
            elif language == "python":
                exec(body, {})
            elif language == "sh":
                if is_slow(body) and not slow:
                    break
                printed = _run_commands(body)
    return "".join(pieces) + text[copied_to:]
