"""What a command says beside its output, on stderr."""

import sys
from collections.abc import Iterable

from harmonix.base.errors import Note
from harmonix.report.note_lines import note_lines


def say(message: object) -> None:
    print(message, file=sys.stderr)


def tell(notes: Iterable[Note]) -> None:
    """Say the warnings and assumptions, grouped."""
    for line in note_lines(notes):
        say(line)
