"""Commands that solve a case."""

import shlex
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import harmonix
from harmonix.base.errors import InputError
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

if TYPE_CHECKING:
    from harmonix.studies.grid_locus import GridLocus

_LOCUS = "Building a locus"


def loadflow(
    path: CaseFile,
    scenario: Scenarios = None,
    form: FormatOption = Format.table,
    table: TableOption = None,
    out: Out = None,
    plot: Plot = None,
) -> None:
    """Solve the fundamental: voltages, flows, losses, power factor."""
    from harmonix.report import views

    with solving(path) as (case, _):
        result = harmonix.loadflow(case, scenarios=scenario)
    draw(result, plot, case)
    deliver(result, views.loadflow, form, table, out, inputs(case))


def harmonics(
    path: CaseFile,
    bus: Annotated[
        list[str] | None,
        typer.Option("--bus", metavar="BUS", help="Show each source's share here. Repeatable."),
    ] = None,
    iterative: Iterative = False,
    summation: Summation = None,
    scenario: Scenarios = None,
    form: FormatOption = Format.table,
    table: TableOption = None,
    out: Out = None,
    plot: Plot = None,
) -> None:
    """Solve every injected order: voltages, currents, THD, contributions."""
    from harmonix.report import views

    with solving(path) as (case, _):
        result = harmonix.harmonics(
            case, scenarios=scenario, buses=bus, iterative=iterative, summation=summation
        )
    draw(result, plot, case)
    deliver(result, views.harmonics, form, table, out, inputs(case))


def scan(
    path: CaseFile,
    bus: Annotated[
        list[str] | None, typer.Option("--bus", metavar="BUS", help="Scan this bus. Repeatable.")
    ] = None,
    all_buses: Annotated[bool, typer.Option("--all-buses", help="Scan every bus.")] = False,
    start: Annotated[float, typer.Option("--from", metavar="H", help="First order.")] = 1.0,
    stop: Annotated[
        float | None,
        typer.Option("--to", metavar="H", help="Last order; the case's max_order by default."),
    ] = None,
    step: Annotated[float, typer.Option("--step", metavar="H", help="Step in order.")] = 0.1,
    sequence: Annotated[
        str, typer.Option("--sequence", help="positive, negative, zero, or a phase: a, b, c.")
    ] = "positive",
    transfer_to: Annotated[
        list[str] | None,
        typer.Option(
            "--transfer-to", metavar="BUS", help="Add the transfer impedance to this bus."
        ),
    ] = None,
    modal: Annotated[
        bool, typer.Option("--modal", help="Add the resonance modes, and the buses in each.")
    ] = False,
    locus: Annotated[
        Path | None,
        typer.Option(
            "--write-locus",
            metavar="FILE",
            help="Write polygons around one bus's impedance, as CSV or YAML.",
            rich_help_panel=_LOCUS,
        ),
    ] = None,
    outages: Annotated[
        bool,
        typer.Option(
            "--outages",
            help="Also lose each source, machine, branch and bank in turn.",
            rich_help_panel=_LOCUS,
        ),
    ] = False,
    band: Annotated[
        list[int] | None,
        typer.Option(
            "--band",
            metavar="H",
            help="Start a polygon for several orders here. Repeatable.",
            rich_help_panel=_LOCUS,
        ),
    ] = None,
    frequency_band: Annotated[
        float,
        typer.Option(
            "--frequency-band",
            metavar="PCT",
            help="Vary each frequency by this.",
            rich_help_panel=_LOCUS,
        ),
    ] = 0.0,
    margin: Annotated[
        float,
        typer.Option(
            "--margin", metavar="PCT", help="Vary each impedance by this.", rich_help_panel=_LOCUS
        ),
    ] = 0.0,
    scenario: Scenarios = None,
    form: FormatOption = Format.table,
    table: TableOption = None,
    out: Out = None,
    plot: Plot = None,
) -> None:
    """Scan impedance against frequency, and list the resonances.

    With no option it scans the PCCs and the buses with sources or capacitors.
    """
    from harmonix.report import views

    if locus is not None:
        others = (
            all_buses,
            transfer_to,
            modal,
            plot,
            (start, step, sequence) != (1, 0.1, "positive"),
        )
        if (
            len(bus or ()) != 1
            or any(others)
            or locus.suffix.lower() not in (".csv", ".yaml", ".yml")
        ):
            raise InputError(
                "--write-locus needs one --bus and a file that ends in .csv or .yaml. Of the options "
                "of a scan, it takes only --to and --scenario."
            )
        with solving(path) as (case, _):
            built = harmonix.build_locus(
                case,
                bus=(bus or [])[0],
                scenarios=scenario,
                outages=outages,
                bands=band or (),
                frequency_band_pct=frequency_band,
                margin_pct=margin,
                stop=stop,
            )
        _write_locus(locus, built, inputs(case))
        return deliver(built, views.summary, form, table, out, inputs(case))
    if outages or band or frequency_band or margin:
        raise InputError(
            "--outages, --band, --frequency-band and --margin need --write-locus FILE."
        )
    with solving(path) as (case, _):
        result = harmonix.scan(
            case,
            scenarios=scenario,
            buses=bus,
            all_buses=all_buses,
            start=start,
            stop=stop,
            step=step,
            sequence=sequence,
            transfer_to=transfer_to,
            modal=modal,
        )
    draw(result, plot, case)
    deliver(result, views.scan, form, table, out, inputs(case))


def _write_locus(path: Path, built: "GridLocus", sources: list[Path]) -> None:
    from harmonix.base.csvtext import csv_chunks
    from harmonix.base.files import write_text

    is_table = path.suffix.lower() == ".csv"
    write_text(
        path, "".join(csv_chunks(built.tables["polygons"])) if is_table else built.yaml, sources
    )
    say(f"Wrote {path}.")


def check(
    path: CaseFile,
    robust: Robust = False,
    iterative: Iterative = False,
    summation: Summation = None,
    scenario: Scenarios = None,
    form: FormatOption = Format.table,
    table: TableOption = None,
    out: Out = None,
    plot: Plot = None,
) -> None:
    """Judge the case against its limits. Exits with 1 if one is exceeded."""
    from harmonix.report import views

    with solving(path) as (case, _):
        result = harmonix.check(
            case, scenarios=scenario, iterative=iterative, summation=summation, robust=robust
        )
    if not result.passed:
        hint = f"To compare the ways to pass, run: harmonix mitigate {shlex.quote(str(path))}"
        result = replace(result, summary=f"{result.summary}\n{hint}")
    draw(result, plot, case)
    deliver(result, views.check, form, table, out, inputs(case))


def headroom(
    path: CaseFile,
    load: Annotated[
        str | None, typer.Option("--load", metavar="NAME", help="Which one, if there are several.")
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
    """Find how much more of a nonlinear load the site can take, and which limit binds."""
    from harmonix.report import views

    with solving(path) as (case, _):
        result = harmonix.headroom(
            case,
            load=load,
            scenarios=scenario,
            iterative=iterative,
            summation=summation,
            robust=robust,
        )
    draw(result, plot, case)
    deliver(result, views.summary, form, table, out, inputs(case), code=0)
