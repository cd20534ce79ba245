"""Import and export, by the kind of file."""

import os
from pathlib import Path

from harmonix.case.model import Case
from harmonix.exchange.draft import Converted
from harmonix.exchange.formats import is_pandapower


def import_case(path: str | os.PathLike[str], *, drop_unsupported: bool = False) -> Converted:
    """Read pandapower JSON (``.json``) or an OpenDSS script."""
    if is_pandapower(Path(path)):
        from harmonix.exchange.from_pandapower import import_pandapower

        return import_pandapower(Path(path), drop_unsupported)
    from harmonix.exchange.from_opendss.process import import_opendss

    return import_opendss(Path(path), drop_unsupported)


def export_case(case: Case, *, scenario: str = "base", approximate: bool = False) -> Converted:
    """Write one scenario as an OpenDSS script."""
    from harmonix.exchange.to_opendss.exporter import export_opendss

    return export_opendss(case, scenario, approximate)
