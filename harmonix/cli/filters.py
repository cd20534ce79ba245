"""Commands that design filters."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

import harmonix
from harmonix.base.errors import InputError
from harmonix.cli.options import (
    CaseFile,
    Format,
    FormatOption,
    Iterative,
    Jobs,
    Out,
    Plot,
    Scenarios,
    Scheduler,
    Summation,
    TableOption,
    deliver,
    draw,
    inputs,
    solving,
)
from harmonix.cli.saving import refuse_early, saved


class DesignMethod(StrEnum):
    search = "search"
    stepwise = "stepwise"
    stepped = "stepped"


def _number(flag: str, text: str) -> Any:
    return typer.Option(flag, metavar="X", help=text)


Write = Annotated[
    Path | None,
    typer.Option("--write", metavar="NEW.yaml", help="Save the case with its new filters."),
]
Types = Annotated[
    list[str] | None,
    typer.Option(
        "--type",
        metavar="TYPE",
        help="A type of branch, such as single-tuned. Repeatable for a case.",
    ),
]
MaxBranches = Annotated[
    int | None, typer.Option("--max-branches", metavar="N", help="The most branches in all.")
]
TargetPf = Annotated[float | None, _number("--target-pf", "The least lagging power factor.")]

# The options that each way of running takes, beyond those of output.
_WITH_A_CASE = {"bus", "write", "scenario", "method", "target_pf", "iterative", "summation"}
_SEARCH = _WITH_A_CASE | {"type", "max_branches", "convert"}
_STEPPED = _WITH_A_CASE | {"step_kvar", "kvar", "detuning", "rated_kv"}
_CASE_ONLY = (_SEARCH | _STEPPED) - {"type", "target_pf", "kvar", "detuning", "rated_kv"}


def design_filter(
    context: typer.Context,
    path: Annotated[
        Path | None,
        typer.Argument(metavar="[CASE]", help="The YAML case. Without one, it sizes a branch."),
    ] = None,
    bus: Annotated[
        str | None, typer.Option("--bus", metavar="BUS", help="Where the bank goes.")
    ] = None,
    write: Write = None,
    method: Annotated[
        DesignMethod | None,
        typer.Option("--method", case_sensitive=False, help="search by default."),
    ] = None,
    type: Types = None,
    convert: Annotated[
        list[str] | None,
        typer.Option("--convert", metavar="NAME", help="Make this capacitor a filter."),
    ] = None,
    max_branches: MaxBranches = None,
    target_pf: TargetPf = None,
    step_kvar: Annotated[
        float | None, _number("--step-kvar", "Stepped: what each section delivers.")
    ] = None,
    kvar: Annotated[
        float | None, _number("--kvar", "Sizing: nameplate. Stepped: delivered in all.")
    ] = None,
    detuning: Annotated[
        list[float] | None, _number("--detuning", "p in percent. Stepped takes two.")
    ] = None,
    rated_kv: Annotated[
        float | None, _number("--rated-kv", "The capacitors' rated voltage.")
    ] = None,
    kv: Annotated[float | None, _number("--kv", "Sizing: the bus's voltage.")] = None,
    frequency: Annotated[
        float | None, _number("--frequency", "Sizing: the system's hertz.")
    ] = None,
    order: Annotated[float | None, _number("--order", "Sizing: the tuned order.")] = None,
    second_order: Annotated[
        float | None, _number("--second-order", "Sizing: of a double-tuned.")
    ] = None,
    q: Annotated[float | None, _number("--q", "Sizing: the quality factor.")] = None,
    part: Annotated[
        list[str] | None,
        typer.Option(
            "--part", metavar="FIELD=X", help="Sizing: a filter's field, such as l_mh=0.78."
        ),
    ] = None,
    sc_mva: Annotated[
        float | None, _number("--sc-mva", "Sizing: find the parallel resonance.")
    ] = None,
    kw: Annotated[float | None, _number("--kw", "Sizing: the load to correct.")] = None,
    pf: Annotated[float | None, _number("--pf", "Sizing: its power factor now.")] = None,
    harmonic_amps: Annotated[
        float | None, _number("--harmonic-amps", "Sizing: for the minimum-cost size.")
    ] = None,
    capacitor_price: Annotated[
        float | None, _number("--capacitor-price", "Sizing: per kvar.")
    ] = None,
    reactor_price: Annotated[float | None, _number("--reactor-price", "Sizing: per kvar.")] = None,
    c_drift_pct: Annotated[
        float | None, _number("--c-drift-pct", "Sizing: of capacitance.")
    ] = None,
    l_drift_pct: Annotated[float | None, _number("--l-drift-pct", "Sizing: of inductance.")] = None,
    frequency_drift_pct: Annotated[
        float | None, _number("--frequency-drift-pct", "Sizing: of the system.")
    ] = None,
    iterative: Iterative = False,
    summation: Summation = None,
    scenario: Scenarios = None,
    form: FormatOption = Format.table,
    table: TableOption = None,
    out: Out = None,
    plot: Plot = None,
) -> None:
    """Design the cheapest filter bank that makes a case pass, or size one branch.

    Example: design-filter --type single-tuned --kv 33 --kvar 6200 --order 11 --q 60 --frequency 50
    """
    from harmonix.report import design_views as views

    _refuse_idle_options(context, path, method)
    if path is None:
        if kv is None or frequency is None or len(type or ()) > 1 or len(detuning or ()) > 1:
            raise InputError(
                "give a CASE, or size one branch with --kv, --frequency and one --type."
            )
        prices = {"capacitor_per_kvar": capacitor_price, "reactor_per_kvar": reactor_price}
        same = "kv kvar rated_kv second_order q sc_mva kw pf target_pf harmonic_amps c_drift_pct l_drift_pct"
        options = {name: context.params[name] for name in (*same.split(), "frequency_drift_pct")}
        options |= {
            "frequency_hz": frequency,
            "tuned_order": order,
            "detuning_pct": detuning[0] if detuning else None,
        }
        options["type"] = type[0] if type else "detuned" if detuning else None
        options["prices"] = {key: price for key, price in prices.items() if price is not None}
        options |= dict(text.partition("=")[::2] for text in part or ())
        sized = harmonix.size_filter(**options)
        draw(sized, plot)
        deliver(sized, views.sizing, form, table, out)
        return
    refuse_early(write, path)
    common: dict[str, Any] = {"bus": bus, "scenarios": scenario, "target_pf": target_pf}
    common |= {"iterative": iterative, "summation": summation}
    with solving(path, "Designing") as (case, advance):
        if method == DesignMethod.stepped:
            design = harmonix.stepped_bank(
                case,
                step_kvar=step_kvar,
                kvar=kvar,
                detuning_pct=detuning,
                rated_kv=rated_kv,
                **common,
            )
        else:
            common |= {"method": method or "search", "convert": convert, "types": type}
            design = harmonix.design_filter(
                case, max_branches=max_branches, progress=advance, **common
            )
    design = saved(design, write, path)
    draw(design, plot, case)
    deliver(
        design,
        views.stepped if method == DesignMethod.stepped else views.design,
        form,
        table,
        out,
        inputs(case),
    )


class Rank(StrEnum):
    cost = "cost"
    distortion = "distortion"


def place_filter(
    path: CaseFile,
    bus: Annotated[
        list[str] | None,
        typer.Option(
            "--bus", metavar="BUS", help="A candidate, in place of screening. Repeatable."
        ),
    ] = None,
    write: Write = None,
    max_sites: Annotated[
        int, typer.Option("--max-sites", metavar="N", help="Buses with a bank.")
    ] = 1,
    rank: Annotated[
        Rank, typer.Option("--rank", case_sensitive=False, help="What to minimise.")
    ] = Rank.cost,
    sensitive: Annotated[
        list[str] | None,
        typer.Option("--sensitive", metavar="BUS", help="Hold this bus to the limits too."),
    ] = None,
    prune: Annotated[
        bool, typer.Option("--prune", help="If there are too many, try the most promising.")
    ] = False,
    max_combinations: Annotated[
        int, typer.Option("--max-combinations", metavar="N", help="What is too many.")
    ] = 200,
    type: Types = None,
    max_branches: MaxBranches = None,
    target_pf: TargetPf = None,
    iterative: Iterative = False,
    summation: Summation = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    scenario: Scenarios = None,
    form: FormatOption = Format.table,
    table: TableOption = None,
    out: Out = None,
    plot: Plot = None,
) -> None:
    """Find where filter banks should go."""
    from harmonix.report import design_views as views

    refuse_early(write, path)
    with solving(path, "Placing") as (case, advance):
        design = harmonix.place_filter(
            case,
            buses=bus,
            scenarios=scenario,
            max_sites=max_sites,
            rank=rank,
            sensitive=sensitive,
            prune=prune,
            max_combinations=max_combinations,
            types=type,
            target_pf=target_pf,
            max_branches=max_branches,
            iterative=iterative,
            summation=summation,
            jobs=jobs,
            scheduler=scheduler,
            progress=advance,
        )
    design = saved(design, write, path)
    draw(design, plot, case)
    deliver(design, views.placement, form, table, out, inputs(case))


def _refuse_idle_options(
    context: typer.Context, path: Path | None, method: DesignMethod | None
) -> None:
    given = {
        name
        for name, value in context.params.items()
        if value not in (None, (), []) and value is not False
    }
    given -= {"path", "form", "table", "out", "plot"}
    if path is None:
        idle, needs = given & _CASE_ONLY, "needs a CASE"
    else:
        idle = given - (_STEPPED if method == DesignMethod.stepped else _SEARCH)
        needs = f"has no effect on a case with --method {method or 'search'}"
    if idle:
        raise InputError(
            f"--{min(idle).replace('_', '-')} {needs}. See harmonix design-filter --help."
        )
