"""Commands that design filters."""

from pathlib import Path
from typing import Annotated

import typer

import harmonix
from harmonix.cli.options import (
    CaseFile,
    Format,
    FormatOption,
    Out,
    Scenarios,
    TableOption,
    deliver,
    say,
)


def design_filter(
    path: CaseFile,
    bus: Annotated[
        str | None, typer.Option("--bus", metavar="BUS", help="Where the bank goes.")
    ] = None,
    write: Annotated[
        Path | None,
        typer.Option("--write", metavar="NEW.yaml", help="Save the case with its new filters."),
    ] = None,
    pf: Annotated[float, typer.Option("--pf", help="Power factor to size for.")] = 0.95,
    scenario: Scenarios = None,
    form: FormatOption = Format.table,
    table: TableOption = None,
    out: Out = None,
) -> None:
    """Design a filter bank that makes the case pass."""
    from harmonix.base.files import refuse_overwrite, write_text
    from harmonix.report import views

    if write is not None:
        refuse_overwrite(write, [path])
    design = harmonix.design_filter(
        harmonix.load_case(path), bus=bus, scenarios=scenario, target_pf=pf
    )
    if write is not None and design.passed:
        write_text(write, design.text, [path])
        say(f"Wrote {write}.")
    deliver(design, views.design, form, table, out, [path])
