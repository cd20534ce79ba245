"""Reads the case that a command studies."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from harmonix.base.errors import HarmonixError, Note
from harmonix.cli.messages import tell
from harmonix.cli.progress import progress

if TYPE_CHECKING:
    from harmonix.case.model import Case


@contextmanager
def solving(path: Path, label: str = "Solving") -> Iterator[tuple["Case", Callable[[float], None]]]:
    """Yield the case and its progress bar. If the study fails, give the case's warnings too."""
    from harmonix.case.model import warnings_of
    from harmonix.case.reader import load_case

    notes: tuple[Note, ...] = ()
    try:
        with progress(label) as advance:
            case = load_case(path)
            notes = warnings_of(case)
            yield case, advance
    except HarmonixError:
        tell(notes)
        raise


def inputs(case: "Case") -> list[Path]:
    """Return the files that the case was read from, which no output may overwrite."""
    from harmonix.case.model import inputs_of

    return inputs_of(case)
