"""Saves a case that a command has changed."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from harmonix.cli.loading import inputs
from harmonix.cli.messages import say

if TYPE_CHECKING:
    from harmonix.design.proposal import Design


def refuse_early(write: Path | None, path: Path) -> None:
    """Refuse to overwrite the case before the long work, not after it."""
    from harmonix.base.files import refuse_overwrite

    if write is not None:
        refuse_overwrite(write, [path])


def saved(design: "Design", write: Path | None, path: Path) -> "Design":
    """Write the case if it has passed. A design that was to be written and is not has failed."""
    from harmonix.base.files import write_text
    from harmonix.case.writer import relocated

    if write is None:
        return design
    if design.case is None or design.withheld:
        say(f"{write} is not written, since {design.withheld or 'no design passes.'}")
        return replace(design, passed=False)
    write_text(write, relocated(design.text, path.parent, write.parent), inputs(design.case))
    say(f"Wrote {write}.")
    return design
