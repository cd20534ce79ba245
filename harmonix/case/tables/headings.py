"""Headings that are read only if their unit is the right one."""

from collections.abc import Mapping

from harmonix.base.errors import listed
from harmonix.base.tabular import Sheet


def heading(names: str, units: str = "") -> str:
    """Return a pattern for one of these names, alone or with one of these units."""
    pattern = rf"(?:{names})(?:[ _]*[(\[/]?(?:in )?(?:{units})[)\]]?)?" if units else names
    return pattern.replace("~", "[ _]")


ORDER = heading("order|h|n|harmonic|harmonic~order")
PERCENT = "pct|%|percent"
RESISTANCE, REACTANCE = (heading(names, "ohms?|Ω|Ω") for names in ("r|resistance", "x|reactance"))


def unread(sheet: Sheet, columns: Mapping[str, int]) -> list[str]:
    """Return a warning, if some column is left out."""
    others = [
        f'"{name}"' for k, name in enumerate(sheet.header) if name and k not in columns.values()
    ]
    return [f"{sheet.file}: column {listed(others)} is not read."] if others else []
