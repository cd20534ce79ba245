"""Commands that solve a case."""

from typing import Annotated

import typer

import harmonix
from harmonix.cli.options import (
    CaseFile,
    Format,
    FormatOption,
    Iterative,
    Out,
    Scenarios,
    Summation,
    TableOption,
    deliver,
    inputs,
)


def loadflow(
    path: CaseFile,
    scenario: Scenarios = None,
    form: FormatOption = Format.table,
    table: TableOption = None,
    out: Out = None,
) -> None:
    """Solve the fundamental: voltages, flows, losses, power factor."""
    from harmonix.report import views

    case = harmonix.load_case(path)
    result = harmonix.loadflow(case, scenarios=scenario)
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
) -> None:
    """Solve every injected order: voltages, currents, THD, contributions."""
    from harmonix.report import views

    case = harmonix.load_case(path)
    result = harmonix.harmonics(
        case, scenarios=scenario, buses=bus, iterative=iterative, summation=summation
    )
    deliver(result, views.harmonics, form, table, out, inputs(case))


def scan(
    path: CaseFile,
    bus: Annotated[
        list[str] | None, typer.Option("--bus", metavar="BUS", help="Scan this bus. Repeatable.")
    ] = None,
    all_buses: Annotated[bool, typer.Option("--all-buses", help="Scan every bus.")] = False,
    start: Annotated[float, typer.Option("--from", metavar="H", help="First order.")] = 1.0,
    stop: Annotated[float, typer.Option("--to", metavar="H", help="Last order.")] = 50.0,
    step: Annotated[float, typer.Option("--step", metavar="H", help="Step in order.")] = 0.1,
    sequence: Annotated[
        str,
        typer.Option("--sequence", help="positive, negative, zero, or a phase: a, b, c."),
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
    scenario: Scenarios = None,
    form: FormatOption = Format.table,
    table: TableOption = None,
    out: Out = None,
) -> None:
    """Scan impedance against frequency, and list the resonances.

    With no option it scans the PCCs and the buses with sources or capacitors.
    """
    from harmonix.report import views

    case = harmonix.load_case(path)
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
    deliver(result, views.scan, form, table, out, inputs(case))


def check(
    path: CaseFile,
    iterative: Iterative = False,
    summation: Summation = None,
    scenario: Scenarios = None,
    form: FormatOption = Format.table,
    table: TableOption = None,
    out: Out = None,
) -> None:
    """Judge the case against its limits. Exits with 1 if one is exceeded."""
    from harmonix.report import views

    case = harmonix.load_case(path)
    result = harmonix.check(case, scenarios=scenario, iterative=iterative, summation=summation)
    deliver(result, views.check, form, table, out, inputs(case))
