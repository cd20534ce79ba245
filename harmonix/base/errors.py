"""Errors that a user can act on, and notes that qualify a result."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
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

    def as_note(self) -> "Note":
        """Return it as a warning, for a fault that does not stop the study."""
        elements = (self.path,) if self.path else ()
        return Note(
            "warning",
            "doubtful_input",
            self.message,
            elements=elements,
            file=self.file,
            line=self.line,
        )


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


@dataclass(frozen=True, slots=True)
class Note:
    """A warning about the input or the result, or an assumption that moves the answer.

    Code that needs to know what a note says reads its ``code``, and never its words.
    """

    kind: Literal["warning", "assumption"]
    code: str
    message: str  # without the place, which ``text`` puts before it
    _: KW_ONLY
    scenario: str = ""  # none, if it is not about one in particular
    elements: tuple[str, ...] = ()  # such as "loads.pump" or "pcc.meter"
    file: str = ""
    line: int = 0
    link: str = ": "  # after the elements; a space where they are the subject of the message
    # The codes of assumptions that a reader then need not be shown.
    stands_for: tuple[str, ...] = ()
    # Its case has other scenarios, so its text names even the base one.
    names_base: bool = field(default=False, compare=False)

    @property
    def element(self) -> str:
        """Return the element that it is about, or several with commas between them."""
        return ", ".join(self.elements)

    @property
    def text(self) -> str:
        """Return the whole sentence."""
        file = f"{self.file}:{self.line}" if self.line else self.file
        elements = listed(self.elements, 4) + self.link if self.elements else ""
        scenario = scenario_prefix(self.scenario, self.names_base)
        return (file and f"{file}: ") + scenario + elements + self.message

    def about(self, element: str, scenario: str = "") -> "Note":
        """Return a copy that names its place, for a note made by code that does not know it."""
        return replace(self, elements=(element,), scenario=scenario)

    def __iter__(self) -> Iterator[str]:
        """Unpack as the pair of kind and text that version 0.2.0 released."""
        return iter((self.kind, self.text))

    def __getitem__(self, index: int) -> str:
        return tuple(self)[index]

    def __str__(self) -> str:
        return f"{self.kind}: {self.text}"


def scenario_prefix(scenario: str, names_base: bool = False) -> str:
    """Return what leads a message about a scenario. The base case usually needs nothing."""
    is_named = scenario and (names_base or scenario != "base")
    return f'scenario "{scenario}": ' if is_named else ""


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
