"""The options of the filter designers, and which of them each way to run design-filter takes."""

from dataclasses import asdict, dataclass, fields
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from harmonix.base.errors import InputError
from harmonix.cli.groups import OptionGroup
from harmonix.cli.help_sections import HelpSection


class DesignMethod(StrEnum):
    search = "search"
    stepwise = "stepwise"
    stepped = "stepped"


def number(flag: str, text: str) -> Any:
    return typer.Option(flag, metavar="X", help=text)


Write = Annotated[
    Path | None,
    typer.Option("--write", metavar="NEW.yaml", help="Save the case with its new filters."),
]


@dataclass(frozen=True)
class BankOptions(OptionGroup):
    """What a search may put in a bank, and the power factor that it must reach."""

    types: Annotated[
        list[str] | None,
        typer.Option(
            "--type",
            metavar="TYPE",
            help="A type of branch, such as single-tuned. Repeatable for a case.",
        ),
    ] = None
    max_branches: Annotated[
        int | None, typer.Option("--max-branches", metavar="N", help="The most branches in all.")
    ] = None
    target_pf: Annotated[float | None, number("--target-pf", "The least lagging power factor.")] = (
        None
    )


@dataclass(frozen=True)
class RatingOptions(OptionGroup):
    """The ratings of a stepped bank, or of one branch."""

    kvar: Annotated[float | None, number("--kvar", "The capacitor's nameplate kvar.")] = None
    detuning_pct: Annotated[
        list[float] | None, number("--detuning", "p, which is X_L in percent of X_C.")
    ] = None
    rated_kv: Annotated[float | None, number("--rated-kv", "The capacitors' rated voltage.")] = None


@dataclass(frozen=True)
class SizingOptions(OptionGroup):
    """What only the sizing of one branch takes. Most are named as ``size_filter`` names them."""

    kv: Annotated[float | None, number("--kv", "The bus's voltage, line to line. Required.")] = None
    frequency_hz: Annotated[
        float | None, number("--frequency", "The system's hertz. Required.")
    ] = None
    xc_ohm: Annotated[
        float | None, number("--xc-ohm", "X_C at the fundamental, in place of --kvar.")
    ] = None
    c_uf: Annotated[float | None, number("--c-uf", "The capacitance, in place of --kvar.")] = None
    tuned_order: Annotated[float | None, number("--order", "The tuned order.")] = None
    second_order: Annotated[
        float | None, number("--second-order", "The other order of a double-tuned.")
    ] = None
    xl_ohm: Annotated[
        float | None, number("--xl-ohm", "X_L at the fundamental, in place of --order or --kvar.")
    ] = None
    l_mh: Annotated[
        float | None, number("--l-mh", "The inductance, in place of --order or --kvar.")
    ] = None
    q: Annotated[float | None, number("--q", "The quality factor at the tuned order.")] = None
    r_ohm: Annotated[
        float | None, number("--r-ohm", "The resistor, in place of --q. Needs --xl-ohm or --l-mh.")
    ] = None
    parts: Annotated[
        list[str] | None,
        typer.Option(
            "--part",
            metavar="FIELD=X",
            help="Any other field of a filter, such as connection=delta.",
        ),
    ] = None
    sc_mva: Annotated[
        float | None, number("--sc-mva", "The supply's strength, to find the parallel resonance.")
    ] = None
    kw: Annotated[float | None, number("--kw", "The load to correct, in place of --kvar.")] = None
    pf: Annotated[float | None, number("--pf", "That load's power factor now.")] = None
    harmonic_amps: Annotated[
        float | None,
        number("--harmonic-amps", "The current at its order, for the minimum-cost size."),
    ] = None
    capacitor_price: Annotated[
        float | None, number("--capacitor-price", "Per kvar, for that size.")
    ] = None
    reactor_price: Annotated[
        float | None, number("--reactor-price", "Per kvar, for that size.")
    ] = None
    c_drift_pct: Annotated[
        float | None, number("--c-drift-pct", "The drift of the capacitance.")
    ] = None
    l_drift_pct: Annotated[
        float | None, number("--l-drift-pct", "The drift of the inductance.")
    ] = None
    frequency_drift_pct: Annotated[
        float | None, number("--frequency-drift-pct", "The drift of the system's frequency.")
    ] = None

    def arguments(self) -> dict[str, Any]:
        """Return those that are given, as arguments of ``size_filter``."""
        given = {name: value for name, value in asdict(self).items() if value is not None}
        prices = {
            f"{part}_per_kvar": given.pop(f"{part}_price")
            for part in ("capacitor", "reactor")
            if f"{part}_price" in given
        }
        given.pop("parts", None)
        return given | {"prices": prices}

    def part_fields(self) -> dict[str, str]:
        """Return the fields that --part gives."""
        found = {}
        for text in self.parts or ():
            name, equals, value = text.partition("=")
            if not equals:
                raise InputError(f'--part: "{text}" has no value. Write it as FIELD=X.')
            found[name] = value
        return found


_OF_ANY_CASE = ("target_pf", "bus", "write", "scenarios", "iterative", "summation")

SEARCH = HelpSection(
    "Designing a filter bank for a CASE",
    ("method", "types", "max_branches", "convert", *_OF_ANY_CASE),
)
STEPPED = HelpSection(
    "Designing a stepped bank for a CASE",
    ("method", "step_kvar", "kvar", "detuning_pct", "rated_kv", *_OF_ANY_CASE),
    {
        "method": "Give stepped.",
        "kvar": "What all the sections deliver together.",
        "detuning_pct": "p in percent. Give it twice for two kinds of section.",
    },
)
SIZING = HelpSection(
    "Sizing one branch, with no CASE",
    (
        "types",
        *(option.name for option in fields(RatingOptions)),
        *(option.name for option in fields(SizingOptions)),
        "target_pf",
    ),
    {
        "types": "The type of branch, such as single-tuned.",
        "target_pf": "The power factor to reach, with --kw and --pf.",
    },
)
SECTIONS = (SEARCH, STEPPED, SIZING)


def refuse_idle_options(context: typer.Context, used: HelpSection, reason: str) -> None:
    """Refuse an option that belongs only to other ways of running the command."""
    idle = {name for section in SECTIONS for name in section.options} - set(used.options)
    flags = [
        option.opts[0]
        for option in context.command.params
        if option.name in idle and _is_given(context.params[option.name])
    ]
    if flags:
        raise InputError(f"{min(flags)} {reason}. See harmonix design-filter --help.")


def _is_given(value: Any) -> bool:
    # A number that is 0 equals False, and is given all the same.
    return value is not False and value not in (None, (), [])
