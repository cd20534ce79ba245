"""Arguments and options that several commands share, and how a result is delivered."""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from harmonix.base.errors import HarmonixError, InputError, Note, hint
from harmonix.cli.progress import progress
from harmonix.report.note_lines import note_lines

if TYPE_CHECKING:
    from harmonix.base.tables import Result
    from harmonix.case.model import Case


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"
    markdown = "markdown"


CaseFile = Annotated[Path, typer.Argument(metavar="CASE", help="The YAML case.", readable=False)]
Scenarios = Annotated[
    list[str] | None,
    typer.Option("--scenario", metavar="NAME", help="Run only this scenario. Repeatable."),
]
FormatOption = Annotated[
    Format, typer.Option("--format", case_sensitive=False, help="Print data alone, in this form.")
]
TableOption = Annotated[
    str | None, typer.Option("--table", metavar="NAME", help="The table that --format prints.")
]
Out = Annotated[Path | None, typer.Option("--out", metavar="DIR", help="Write every table as CSV.")]


def _picture(path: Path | None) -> Path | None:
    if path is not None and path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"--plot: {path} must end in .png, .svg or .pdf.")
    return path


Plot = Annotated[
    Path | None,
    typer.Option("--plot", metavar="FILE", callback=_picture, help="Draw it, as PNG, SVG or PDF."),
]
Jobs = Annotated[
    int | None, typer.Option("--jobs", metavar="N", help="Processes; one per core by default.")
]
Scheduler = Annotated[
    str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
]
Iterative = Annotated[
    bool, typer.Option("--iterative", help="Let converters respond to their distorted voltage.")
]
Robust = Annotated[
    bool, typer.Option("--robust", help="Judge every switching step and tolerance corner too.")
]
Summation = Annotated[
    str | None,
    typer.Option("--summation", metavar="HOW", help="phasor, arithmetic or iec61000-3-6."),
]


def say(message: object) -> None:
    print(message, file=sys.stderr)


def tell(notes: Iterable[Note]) -> None:
    for line in note_lines(notes):
        say(line)


@contextmanager
def solving(path: Path, label: str = "Solving") -> Iterator[tuple["Case", Callable[[float], None]]]:
    """The case, and its progress bar. If the study fails, the case's warnings may say why."""
    from harmonix.case.model import warnings_of
    from harmonix.case.reader import load_case

    notes: tuple[Note, ...] = ()
    try:
        with progress(label) as advance:
            case = load_case(path)
            notes = warnings_of(case)
            yield case, advance
    except HarmonixError:
        tell(notes)
        raise


def inputs(case: "Case") -> list[Path]:
    from harmonix.case.model import inputs_of

    return inputs_of(case)


def draw(
    result: "Result", plot: Path | None, case: "Case | None" = None, sources: Iterable[Path] = ()
) -> None:
    if plot is None:
        return
    from harmonix.report.plots.canvas import save
    from harmonix.report.plots.choose import figure_of

    if (figure := figure_of(result, case)) is None:
        raise InputError("--plot: this result has nothing to draw. Leave the option out.")
    with progress("Drawing"):
        save(figure, plot, sources if case is None else inputs(case))


def deliver(
    result: "Result",
    view: Callable[["Result"], Iterable[str]],
    form: Format,
    table: str | None,
    out: Path | None,
    sources: Iterable[Path] = (),
    code: int = 1,
) -> None:
    """Write and print a result, and exit with ``code`` if it did not pass."""
    from harmonix.report import data

    if table is not None and table not in result.tables:
        raise InputError(f'--table: there is no table "{table}".{hint(table, result.tables)}')
    with progress("Writing"):
        if out is not None:
            data.write_tables(result.tables, out, sources)
        blocks = list(view(result)) if form == Format.table and table is None else None
    if blocks is not None:
        _show(blocks, result.notes)
    else:
        _print_data(result, form, table)
    if not result.passed:
        raise typer.Exit(int(code))


def _show(blocks: list[str], notes: Iterable[Note]) -> None:
    """Print a view and its notes. The verdict is first in a file, and last on a terminal."""
    from harmonix.report.text import Answer

    answers = [block for block in blocks if isinstance(block, Answer)]
    if sys.stdout.isatty():
        blocks = [block for block in blocks if not isinstance(block, Answer)]
    try:
        if blocks:
            print("\n\n".join(blocks), flush=True)
    finally:
        # A reader that stops early, as head does, must not cost the user a warning.
        if notes and sys.stderr.isatty():
            say("")
        tell(notes)
    for text in answers:
        if sys.stdout.isatty():
            print(f"\n{text}")
        elif sys.stderr.isatty():
            say(f"\n{text}")


def _print_data(result: "Result", form: Format, table: str | None) -> None:
    """Print tables for a program to read. Its notes are as the study gave them, one a line."""
    from harmonix.base.csvtext import csv_chunks
    from harmonix.report import data

    for note in result.notes:
        say(note)
    names = list(result.tables) if table is None else [table]
    if form == Format.csv:
        sys.stdout.writelines(csv_chunks(result.tables[names[0]]))
    elif form == Format.json:
        sys.stdout.write(data.as_json(result, names))
    else:
        print("\n".join(data.as_markdown(name, result.tables[name]) for name in names), end="")
    if form != Format.table and result.summary:
        sys.stdout.flush()
        say(result.summary)
