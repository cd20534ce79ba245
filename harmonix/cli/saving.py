"""Saves a case that a command has changed."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from harmonix.cli.loading import Read, writer_for
from harmonix.cli.messages import say
from harmonix.cli.options import Output

if TYPE_CHECKING:
    from harmonix.design.explanation.conclusion import Design


def refuse_early(write: Path | None, *paths: Path) -> None:
    """Refuse to overwrite the case's files before the long work, not after it."""
    from harmonix.case.reader import files_of_cases

    if write is not None:
        writer_for(list(files_of_cases(paths))).check(write)


def saved(design: "Design", write: Path | None, read: Read, output: Output) -> "Design":
    """Write the case if it has passed. A design that was to be written and is not has failed."""
    from harmonix.case.model import file_of
    from harmonix.case.writer import relocated

    if write is None:
        return design
    if design.case is None or design.withheld:
        say(f"{write} is not written, since {design.withheld or 'no design passes.'}")
        return replace(design, passed=False)
    text = relocated(design.text, Path(file_of(design.case)).parent, write.parent)
    output.writer(design, read).write(write, text)
    say(f"Wrote {write}.")
    return design
