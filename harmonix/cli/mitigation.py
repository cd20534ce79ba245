"""The command that compares remedies."""

import re
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

import harmonix
from harmonix.base.errors import InputError
from harmonix.cli.loading import solving
from harmonix.cli.options import (
    CaseFile,
    Output,
    Scenarios,
    SolverOptions,
    WorkerOptions,
)
from harmonix.cli.saving import refuse_early, saved

_PRICE = re.compile(r"\d+(\.\d\d?)?")  # 25.000 may mean thousands


def mitigate(
    *,
    path: CaseFile,
    write: Annotated[
        Path | None,
        typer.Option("--write", metavar="NEW.yaml", help="Save the case with its remedy."),
    ] = None,
    choose: Annotated[
        int,
        typer.Option(
            "--choose", metavar="RANK", help="The option to save, in place of the cheapest."
        ),
    ] = 1,
    remedy: Annotated[
        list[str] | None,
        typer.Option(
            "--remedy", metavar="KIND", help="Use only this kind, such as broadband. Repeatable."
        ),
    ] = None,
    option: Annotated[
        list[str] | None,
        typer.Option(
            "--option",
            metavar="CASE=PRICE",
            help="Rank your own changed case too, at its price. Repeatable.",
        ),
    ] = None,
    time_limit: Annotated[
        float | None,
        typer.Option(
            "--time-limit", metavar="SECONDS", help="Then give the best so far, as Ctrl-C does."
        ),
    ] = None,
    solver: SolverOptions,
    workers: WorkerOptions,
    scenarios: Scenarios = None,
    output: Output,
) -> None:
    """Compare the ways to make a case pass, by whole-life cost. Exits with 1 if none does."""
    from harmonix.report import design_views as views

    quotes = [_quote(typed) for typed in option or ()]
    refuse_early(write, path, *(file for file, _ in quotes))
    with solving(path, "Comparing") as (case, advance):
        own = [(harmonix.load_case(file), price) for file, price in quotes]
        result = harmonix.mitigate(
            case,
            scenarios=scenarios,
            remedies=remedy,
            choose=choose,
            options=own,
            time_limit=time_limit,
            **asdict(solver),
            **asdict(workers),
            progress=advance,
        )
    read = [case, *(other for other, _ in own)]
    output.deliver(saved(result, write, read, output), views.mitigation, read)


def _quote(typed: str) -> tuple[Path, float]:
    file, _, price = typed.rpartition("=")
    if not (file and _PRICE.fullmatch(price)):
        raise InputError(
            f'--option: "{typed}" is not a case and its price. Write the price with no currency and '
            "no separator of thousands, as in quote.yaml=25000."
        )
    return Path(file), float(price)
