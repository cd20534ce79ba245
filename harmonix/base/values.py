"""The kinds of value that a field can hold: how each is read from text, and its JSON Schema."""

import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

from harmonix.base.errors import InputError, hint, nearest

LARGEST = 1e12
SMALLEST = 1e-15
GROUND = "ground"

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_WITH_COMMA = re.compile(r"[+-]?\d*([.,]\d+)*,\d+(\.\d+)?\s*%?")


class Invalid(Exception):
    """A value that its field cannot take. ``key`` names the entry of a mapping that is at fault."""

    def __init__(self, message: str, key: str | None = None) -> None:
        super().__init__(message)
        self.key = key


def scalar(raw: Any, wanted: str) -> str:
    if not isinstance(raw, str):
        shape = "a list" if isinstance(raw, list) else "a mapping"
        raise Invalid(f"found {shape}, but {wanted} is needed.")
    if not raw.strip():
        raise Invalid(f"has no value. Give {wanted}, or remove it.")
    return raw


def fold(word: str) -> str:
    """Return the spelling of a key or option that ignores letter case and the choice of separator."""
    return word.strip().lower().replace("-", "_").replace(" ", "_")


def any_spelling(words: Iterable[str]) -> str:
    """Return a pattern for all that folds to one of these words. JSON Schema cannot ignore letter case."""

    def either_case(character: str) -> str:
        if character.isalpha():
            return f"[{character}{character.upper()}]"
        return "[-_ ]" if character == "_" else re.escape(character)

    return "(" + "|".join("".join(map(either_case, fold(word))) for word in words) + ")"


def text_schema(pattern: str) -> dict[str, Any]:
    """Return the schema of text that is this pattern, with any space around it."""
    return {"type": "string", "pattern": rf"^\s*({pattern})\s*$"}


class ValueKind:
    """Reads one value. ``raw`` is text, or lists and mappings of text."""

    def read(self, raw: Any) -> Any:
        raise NotImplementedError

    def schema(self) -> dict[str, Any]:
        """Accept all that ``read`` does, as a YAML reader that knows numbers and null gives it."""
        raise NotImplementedError


class Number(ValueKind):
    """A number within bounds. It may be allowed a percent sign, or to be infinite."""

    def __init__(
        self,
        *,
        above: float | None = None,
        least: float | None = None,
        most: float | None = None,
        infinite: bool = False,
        percent: bool = False,
        whole: bool = False,
    ) -> None:
        self.above, self.least, self.most = above, least, most
        self.infinite, self.percent, self.whole = infinite, percent, whole

    def read(self, raw: Any) -> float:
        text = scalar(raw, "a number").strip()
        if not _NUMBER.fullmatch(text):
            if self.infinite and text.lower().lstrip("+.") in ("inf", "infinity"):
                return math.inf
            text = self._tidied(text)
        value = float(text)
        if abs(value) > LARGEST or 0 < abs(value) < SMALLEST:
            raise Invalid(f"{text} is out of range. Use 0, or {SMALLEST:g} to {LARGEST:g} in size.")
        if self.above is not None and value <= self.above:
            raise Invalid(f"must be greater than {self.above:g}, but is {text}.")
        if self.least is not None and value < self.least:
            raise Invalid(f"must be at least {self.least:g}, but is {text}.")
        if self.most is not None and value > self.most:
            raise Invalid(f"must be at most {self.most:g}, but is {text}.")
        if self.whole and not value.is_integer():
            raise Invalid(f"must be a whole number, but is {text}.")
        return int(value) if self.whole else value

    def _tidied(self, typed: str) -> str:
        text = typed.replace("−", "-").replace("_", "")
        if self.percent:
            text = text.removesuffix("%").rstrip()
        if _NUMBER.fullmatch(text):
            return text
        if _WITH_COMMA.fullmatch(text):
            raise Invalid(
                f'the comma in "{typed}" could mark decimals or thousands. '
                "Write a decimal point and no separator."
            )
        raise Invalid(f'"{typed[:40]}" is not a number. Give digits alone: the unit is in the key.')

    def schema(self) -> dict[str, Any]:
        bounds = {"exclusiveMinimum": self.above, "minimum": self.least, "maximum": self.most}
        # A number arrives as text if it is quoted, or is one such as 1e3 that YAML 1.1 lacks.
        pattern = r"_*[-+−]?[_.]*[0-9][0-9_.]*([eE]_*[-+−]?[0-9_]+)?"
        if self.percent:
            pattern += r"\s*%?_*"
        if self.infinite:
            pattern += "|[+.]*" + any_spelling(["inf", "infinity"])
        return (
            text_schema(pattern)
            | {"type": ["integer" if self.whole else "number", "string"]}
            | {key: bound for key, bound in bounds.items() if bound is not None}
        )


class Flag(ValueKind):
    """True or false, in any of YAML's usual words."""

    _TRUE, _FALSE = ("true", "yes", "on"), ("false", "no", "off")

    def read(self, raw: Any) -> bool:
        word = fold(scalar(raw, "true or false"))
        if word not in self._TRUE + self._FALSE:
            raise Invalid(f'must be true or false, but is "{raw}".')
        return word in self._TRUE

    def schema(self) -> dict[str, Any]:
        return text_schema(any_spelling(self._TRUE + self._FALSE)) | {"type": ["boolean", "string"]}


class Text(ValueKind):
    """A name or other text with no control characters."""

    def read(self, raw: Any) -> str:
        if _CONTROL.search(text := scalar(raw, "a name")):
            raise Invalid(f"{text[:40]!r} has a control character. Remove it.")
        return text

    def schema(self) -> dict[str, Any]:
        return {"type": ["string", "number", "boolean", "null"]}  # "null" is a name like any other


class Reference(Text):
    """The name of an entry in another section of the case."""

    def __init__(self, section: str) -> None:
        self.section = section


class Choice(ValueKind):
    """One of some words, in any letter case."""

    def __init__(self, *options: str, aliases: Mapping[str, str] | None = None) -> None:
        self.options = options
        self._folded = {fold(option): option for option in options} | dict(aliases or {})

    def read(self, raw: Any) -> str:
        word = fold(scalar(raw, "one of " + ", ".join(self.options)))
        if word not in self._folded:
            close = hint(word, self.options) if nearest(word, self.options) else ""
            raise Invalid(f'"{raw}" is not one of: {", ".join(self.options)}.{close}')
        return self._folded[word]

    def schema(self) -> dict[str, Any]:
        numbers = [int(word) for word in self._folded if word.isdigit()]
        # Editors offer the first list, and accept the other spellings.
        return {
            "anyOf": [{"enum": [*self.options, *numbers]}, text_schema(any_spelling(self._folded))]
        }


class Node(ValueKind):
    """A conductor of a bus: a, b, c, n, a number, or ground. As in OpenDSS, 1 to 3 are a to c."""

    def read(self, raw: Any) -> str:
        word = fold(scalar(raw, "a conductor such as a, n or 4"))
        word = {"0": GROUND, "1": "a", "2": "b", "3": "c"}.get(word, word)
        if word in ("a", "b", "c", "n", GROUND) or re.fullmatch("[1-9][0-9]{0,5}", word):
            return word
        raise Invalid(f'"{raw}" is not a conductor. Use a, b, c, n, a number, or ground.')

    def schema(self) -> dict[str, Any]:
        return text_schema(f"[abcnABCN]|{any_spelling([GROUND])}|[0-9]+") | {
            "type": ["string", "integer"]
        }


class Phases(ValueKind):
    """Conductors in order: letters run together (``abc``), or a list (``[a, b, 4]``)."""

    def read(self, raw: Any) -> tuple[str, ...]:
        if isinstance(raw, list) and 0 < len(raw) <= 64:
            return tuple(map(Node().read, raw))
        word = fold(scalar(raw, "1 to 64 phases, such as abc or [a, n],"))
        if not re.fullmatch("[abcn]+", word) or len(set(word)) < len(word):
            raise Invalid(
                f'"{raw}" does not name phases. Use each of a, b, c, n at most once (abc, a, bc), '
                "or a list such as [a, 4]."
            )
        return tuple(word)

    def schema(self) -> dict[str, Any]:
        letters = text_schema("[abcnABCN]{1,4}")
        return {"anyOf": [letters, {"type": "array", "items": Node().schema()}]}


class ListOf(ValueKind):
    """A list of values. A single value stands for a list of one."""

    def __init__(self, item: ValueKind, least: int = 1, most: int = 10_000) -> None:
        self.item, self.least, self.most = item, least, most

    def read(self, raw: Any) -> tuple[Any, ...]:
        items = raw if isinstance(raw, list) else [raw]
        if not self.least <= len(items) <= self.most:
            count = self.least if self.least == self.most else f"{self.least} to {self.most}"
            raise Invalid(f"needs a list of {count} values, but has {len(items)}.")
        return tuple(map(self.item.read, items))

    def schema(self) -> dict[str, Any]:
        item = self.item.schema()
        many = {"type": "array", "items": item, "minItems": self.least, "maxItems": self.most}
        return {"anyOf": [many, item]} if self.least <= 1 else many


class Matrix(ValueKind):
    """A symmetric matrix, given whole or as its lower triangle."""

    _ROWS = ListOf(ListOf(Number(), most=64), most=64)

    def read(self, raw: Any) -> tuple[tuple[float, ...], ...]:
        rows = self._ROWS.read(raw)
        size, lengths = len(rows), [len(row) for row in rows]
        if lengths not in ([size] * size, list(range(1, size + 1))):
            raise Invalid("needs a square matrix or its lower triangle, such as [[1], [0.3, 1]].")
        full = tuple(tuple(rows[max(i, j)][min(i, j)] for j in range(size)) for i in range(size))
        if any(
            not math.isclose(a, b) for given, row in zip(rows, full) for a, b in zip(given, row)
        ):
            raise Invalid("is not symmetric. Correct it, or give its lower triangle alone.")
        return full

    def schema(self) -> dict[str, Any]:
        return self._ROWS.schema()


class ByOrder(ValueKind):
    """A mapping from harmonic order to a value, read as (order, value) pairs in rising order."""

    _ORDER = Number(above=0, most=10_000)

    def __init__(self, item: ValueKind) -> None:
        self.item = item

    def read(self, raw: Any) -> tuple[tuple[float, Any], ...]:
        if not isinstance(raw, dict) or not raw:
            raise Invalid("needs a mapping from order to value, such as {5: ..., 7: ...}.")
        table: dict[float, Any] = {}
        faults = []
        for key, value in raw.items():
            try:
                order = self._ORDER.read(key)
                if order in table:
                    raise Invalid("is given twice. Keep one.")
                table[order] = self.item.read(value)
            except* Invalid as group:
                faults += [Invalid(f"order {key}: {error}", key) for error in group.exceptions]
        if faults:
            raise ExceptionGroup("invalid orders", faults)
        return tuple(sorted(table.items()))

    def schema(self) -> dict[str, Any]:
        return {"type": "object", "minProperties": 1, "additionalProperties": self.item.schema()}


class ByName(ValueKind):
    """A mapping from a name to a value, read as (name, value) pairs."""

    def __init__(self, item: ValueKind) -> None:
        self.item = item

    def read(self, raw: Any) -> tuple[tuple[str, Any], ...]:
        if not isinstance(raw, dict) or not raw:
            raise Invalid("needs a mapping from name to value, such as {base: ...}.")
        pairs = []
        for name, value in raw.items():
            try:
                pairs.append((name, self.item.read(value)))
            except Invalid as error:
                raise Invalid(f"{name}: {error}", name) from None
        return tuple(pairs)

    def schema(self) -> dict[str, Any]:
        return {"type": "object", "minProperties": 1, "additionalProperties": self.item.schema()}


ANY = Number()
POSITIVE = Number(above=0)
NOT_NEGATIVE = Number(least=0)
X_OVER_R = Number(least=0, infinite=True)
ANGLE = Number(least=-360, most=360)


def option_of(name: str, value: str, *allowed: str) -> str:
    """Return the allowed word that an argument spells in any letter case, or raise ``InputError``."""
    try:
        return Choice(*allowed).read(value)
    except Invalid as error:
        raise InputError(f"{name}: {error}") from None
