"""Errors that a user can act on, and notes that qualify a result."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from typing import Literal, NamedTuple

# Matching is quadratic in length, and thousands of bad names can meet thousands of good ones.
_MOST_COMPARED = 500


class HarmonixError(Exception):
    """Base of every error that harmonix raises on purpose."""

    exit_code = 2


class Problem(NamedTuple):
    """One fault in an input, located as closely as is known."""

    message: str
    file: str = ""
    line: int = 0
    path: str = ""

    def __str__(self) -> str:
        place = f"{self.file}:{self.line}" if self.line else self.file
        return ": ".join(part for part in (place, self.path, self.message) if part)


class InputError(HarmonixError):
    """Bad input or usage. ``problems`` holds every fault found."""

    def __init__(self, problems: str | Iterable[Problem]) -> None:
        if isinstance(problems, str):
            problems = [Problem(problems)]
        distinct = dict.fromkeys(problems)
        self.problems = tuple(sorted(distinct, key=lambda problem: (problem.file, problem.line)))
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


class NoSolutionError(HarmonixError):
    """The network's equations have no solution, or none that can be trusted."""

    exit_code = 3


class Note(NamedTuple):
    """A warning about the input or the result, or an assumption that moves the answer."""

    kind: Literal["warning", "assumption"]
    text: str

    def __str__(self) -> str:
        return f"{self.kind}: {self.text}"


def listed(names: Sequence[str], most: int = 6) -> str:
    """Join names for a message, cutting a long list short."""
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def nearest(word: str, choices: Iterable[str]) -> str | None:
    """Return the choice that a misspelt word was probably meant to be, if there is one."""
    folded = {choice.casefold(): choice for choice in choices}
    pool = list(folded)
    if len(pool) > _MOST_COMPARED:
        pool = [choice for choice in pool if choice[:3] == word[:3].lower()]
    close = get_close_matches(word.casefold()[:80], pool[:_MOST_COMPARED], n=1, cutoff=0.6)
    return folded[close[0]] if close else None


def hint(word: str, choices: Iterable[str], most: int = 12) -> str:
    """Return the sentence that follows an unknown name: the nearest spelling, or what is allowed."""
    distinct = list({choice.casefold(): choice for choice in choices}.values())
    if (meant := nearest(word, distinct)) is not None:
        return f' Did you mean "{meant}"?'
    return f" Choose from: {listed(distinct, most)}." if distinct else ""
