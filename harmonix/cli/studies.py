"""Commands that solve a case."""

import shlex
from dataclasses import asdict, replace
from typing import Annotated

import typer

import harmonix
from harmonix.cli.loading import solving
from harmonix.cli.options import (
    CaseFile,
    Output,
    Robust,
    Scenarios,
    SolverOptions,
)


def loadflow(
    *,
    path: CaseFile,
    scenarios: Scenarios = None,
    output: Output,
) -> None:
    """Solve the fundamental: voltages, flows, losses, power factor."""
    from harmonix.report import views

    with solving(path) as (case, _):
        result = harmonix.loadflow(case, scenarios=scenarios)
    output.deliver(result, views.loadflow, case)


def harmonics(
    *,
    path: CaseFile,
    bus: Annotated[
        list[str] | None,
        typer.Option("--bus", metavar="BUS", help="Show each source's share here. Repeatable."),
    ] = None,
    solver: SolverOptions,
    scenarios: Scenarios = None,
    output: Output,
) -> None:
    """Solve every injected order: voltages, currents, THD, contributions."""
    from harmonix.report import views

    with solving(path) as (case, _):
        result = harmonix.harmonics(case, scenarios=scenarios, buses=bus, **asdict(solver))
    output.deliver(result, views.harmonics, case)


def check(
    *,
    path: CaseFile,
    robust: Robust = False,
    solver: SolverOptions,
    scenarios: Scenarios = None,
    output: Output,
) -> None:
    """Judge the case against its limits. Exits with 1 if one is exceeded."""
    from harmonix.report import views

    with solving(path) as (case, _):
        result = harmonix.check(case, scenarios=scenarios, **asdict(solver), robust=robust)
    if not result.passed:
        hint = f"To compare the ways to pass, run: harmonix mitigate {shlex.quote(str(path))}"
        result = replace(result, summary=f"{result.summary}\n{hint}")
    output.deliver(result, views.check, case)


def headroom(
    *,
    path: CaseFile,
    load: Annotated[
        list[str] | None,
        typer.Option(
            "--load",
            metavar="NAME",
            help="Which one, if there are several. Repeat it to scale some together.",
        ),
    ] = None,
    robust: Robust = False,
    solver: SolverOptions,
    scenarios: Scenarios = None,
    output: Output,
) -> None:
    """Find how much more of a nonlinear load the site can take, and which limit binds."""
    from harmonix.report import views

    with solving(path) as (case, _):
        result = harmonix.headroom(
            case,
            load=load,
            scenarios=scenarios,
            **asdict(solver),
            robust=robust,
        )
    output.deliver(result, views.summary, case, code=0)
