"""The command that writes a study's report."""

from pathlib import Path
from typing import Annotated

import typer

import harmonix
from harmonix.cli.options import (
    CaseFile,
    Format,
    FormatOption,
    Iterative,
    Out,
    Plot,
    Robust,
    Scenarios,
    Summation,
    TableOption,
    deliver,
    draw,
    inputs,
    say,
    solving,
)


def report(
    path: CaseFile,
    write: Annotated[
        Path | None,
        typer.Option("--write", metavar="FILE.html", help="The page; the case's name by default."),
    ] = None,
    before: Annotated[
        Path | None,
        typer.Option(
            "--before", metavar="CASE", help="Compare with this earlier case.", readable=False
        ),
    ] = None,
    robust: Robust = False,
    iterative: Iterative = False,
    summation: Summation = None,
    scenario: Scenarios = None,
    form: FormatOption = Format.table,
    table: TableOption = None,
    out: Out = None,
    plot: Plot = None,
) -> None:
    """Write the whole study as one HTML page. Exits with 1 if a limit is exceeded."""
    from harmonix.base.files import write_text
    from harmonix.report import views

    with solving(path) as (case, _):
        earlier = None if before is None else harmonix.load_case(before)
        result = harmonix.study_report(
            case,
            before=earlier,
            scenarios=scenario,
            iterative=iterative,
            summation=summation,
            robust=robust,
        )
    write = write or Path(path.stem + ".html")
    sources = inputs(case) + (inputs(earlier) if earlier else [])
    write_text(write, result.html, sources)
    say(f"Wrote {write}.")
    draw(result, plot, case)
    deliver(result, views.summary, form, table, out, sources)
