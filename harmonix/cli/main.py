"""The command line. Commands import the numerical code only when they run."""

import gc
import io
import os
import sys
from collections.abc import Callable
from typing import Annotated

import typer

from harmonix import __version__
from harmonix.base.errors import HarmonixError
from harmonix.cli import (
    cases,
    exchange,
    filter_options,
    filters,
    many,
    mitigation,
    report,
    scanning,
    sources,
    studies,
)
from harmonix.cli.groups import expanded
from harmonix.cli.help_sections import with_sections
from harmonix.cli.messages import say
from harmonix.cli.start import import_numpy, tune_process

COMMANDS: dict[str, Callable[..., None]] = {
    "init": cases.init,
    "validate": cases.validate,
    "schema": cases.schema,
    "loadflow": studies.loadflow,
    "harmonics": studies.harmonics,
    "scan": scanning.scan,
    "check": studies.check,
    "headroom": studies.headroom,
    "report": report.report,
    "mitigate": mitigation.mitigate,
    "design-filter": filters.design_filter,
    "place-filter": filters.place_filter,
    "monte-carlo": many.monte_carlo,
    "batch": many.batch,
    "regress": many.regress,
    "spectra": sources.spectra,
    "measure": sources.measure,
    "import": exchange.import_,
    "export": exchange.export,
}
_HELP_SECTIONS = {"scan": scanning.SECTIONS, "design-filter": filter_options.SECTIONS}


def _version(wanted: bool) -> None:
    if wanted:
        print(f"harmonix {__version__}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


def application(first: str = "") -> typer.Typer:
    """Build the program. If ``first`` names a command, build only that, which starts sooner."""
    app = typer.Typer(
        help="Power-system harmonic studies from a YAML case. Start with: harmonix init",
        epilog="Exit codes: 0 done and passing; 1 a limit is exceeded or no design exists; "
        "2 bad input or usage; 3 the network has no solution.",
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_options)
    for name in [first] if first in COMMANDS else COMMANDS:
        summary = (COMMANDS[name].__doc__ or "").partition("\n")[0]
        layout = with_sections(_HELP_SECTIONS[name]) if name in _HELP_SECTIONS else None
        app.command(name, cls=layout, short_help=summary)(expanded(COMMANDS[name]))
    return app


def run(arguments: list[str]) -> int:
    """Run one command and return its exit code."""
    try:
        application(*arguments[:1])(arguments, prog_name="harmonix")
    except HarmonixError as error:
        say(error)
        return error.exit_code
    except SystemExit as stop:
        # Typer turns a closed pipe into exit code 1, which here would mean a failed study.
        if isinstance(stop.__context__, BrokenPipeError):
            raise stop.__context__ from None
        return int(stop.code or 0)
    return 0


def main() -> None:
    tune_process()
    if len(sys.argv) > 1 and sys.argv[1] in COMMANDS:
        import_numpy()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="replace")
    try:
        code = run(sys.argv[1:])
        sys.stdout.flush()
    except KeyboardInterrupt:
        code = 130
    except OSError as error:
        # Python flushes once more at exit, and would fail again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(error, BrokenPipeError):
            code = 141
        else:
            say(f"{error.filename or 'output'}: {error.strerror or error}.")
            code = 2
    except MemoryError:
        say("out of memory. Study fewer buses, orders or scenarios at once.")
        code = 2
    except Exception as error:
        if os.environ.get("HARMONIX_DEBUG"):
            raise
        # Python's own exit code, 1, would read as a finished study that failed its limits.
        say(f"internal error: {error!r}. Set HARMONIX_DEBUG=1 for the details, and report them.")
        code = 70
    gc.freeze()  # spares a last collection
    sys.exit(code)
