"""Power-system harmonic studies. The public API is the names in ``__all__``."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.3.0"

if TYPE_CHECKING:
    from harmonix.base.errors import HarmonixError, InputError, NoSolutionError
    from harmonix.base.tables import Result, Table
    from harmonix.batch.montecarlo import monte_carlo
    from harmonix.batch.regress import regress
    from harmonix.batch.run import run_batch
    from harmonix.case.model import Case
    from harmonix.case.reader import load_case, parse_case
    from harmonix.compliance.check import check
    from harmonix.compliance.headroom import headroom
    from harmonix.design.commands.design_filter import design_filter
    from harmonix.design.commands.mitigate import mitigate
    from harmonix.design.commands.place_filter import place_filter
    from harmonix.design.commands.sizing import size_filter
    from harmonix.design.commands.stepped.study import stepped_bank
    from harmonix.exchange.convert import export_case, import_case
    from harmonix.measure.study import measure_file
    from harmonix.report.page.study import study_report
    from harmonix.studies.grid_locus import build_locus
    from harmonix.studies.harmonics import harmonics
    from harmonix.studies.loadflow import loadflow
    from harmonix.studies.scan import scan
    from harmonix.studies.spectrum_list import list_spectra

__all__ = [
    "Case",
    "HarmonixError",
    "InputError",
    "NoSolutionError",
    "Result",
    "Table",
    "build_locus",
    "check",
    "design_filter",
    "export_case",
    "harmonics",
    "headroom",
    "import_case",
    "list_spectra",
    "load_case",
    "loadflow",
    "measure_file",
    "mitigate",
    "monte_carlo",
    "parse_case",
    "place_filter",
    "regress",
    "run_batch",
    "scan",
    "size_filter",
    "stepped_bank",
    "study_report",
]

# Imported on first use, so that `harmonix --help` loads no numerical library.
_MODULES = {
    "study_report": "report.page.study",
    "headroom": "compliance.headroom",
    "list_spectra": "studies.spectrum_list",
    "measure_file": "measure.study",
    "Case": "case.model",
    "HarmonixError": "base.errors",
    "InputError": "base.errors",
    "NoSolutionError": "base.errors",
    "Result": "base.tables",
    "Table": "base.tables",
    "build_locus": "studies.grid_locus",
    "check": "compliance.check",
    "design_filter": "design.commands.design_filter",
    "export_case": "exchange.convert",
    "import_case": "exchange.convert",
    "harmonics": "studies.harmonics",
    "load_case": "case.reader",
    "loadflow": "studies.loadflow",
    "parse_case": "case.reader",
    "mitigate": "design.commands.mitigate",
    "monte_carlo": "batch.montecarlo",
    "place_filter": "design.commands.place_filter",
    "regress": "batch.regress",
    "run_batch": "batch.run",
    "scan": "studies.scan",
    "size_filter": "design.commands.sizing",
    "stepped_bank": "design.commands.stepped.study",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'harmonix' has no attribute {name!r}")
    return getattr(import_module(f"harmonix.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
