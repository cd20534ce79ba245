"""What a column holds, read from its heading."""

import math
import re
from typing import NamedTuple

_ORDER = re.compile(
    r"(?:harm[a-z]*|order|(?:(?<![a-z])|(?<=\b[viu])|(?<=\b[viu][abcn]))h)[ #.-]*(\d+)(?![\d.])"
    r"|(\d+)(?:st|nd|rd|th)\b",
    re.I,
)
_BARE_ORDER = re.compile(
    r"((?:[viu][abcn]?)?)[ _]?0*(\d+)((?:[ _]*(?:[(\[].*[)\]]|%|pct|a|v))?)", re.I
)
_UNITS = {"v": 1.0, "kv": 1e3, "mv": 1e-3, "a": 1.0, "ka": 1e3, "ma": 1e-3}
_VOLTAGE = re.compile(
    r"[vu]|[vu](l?[123]n?|l?(12|23|31)|[abcn]|[abc][abcn]|4|rms|thd)|thd[vu]|volt.*|spannung|tension"
)
_CURRENT = re.compile(r"i|i(l?[123]|[abcn]|4|rms|thd)|thdi|amp(s|eres?)?|current|strom|courant|tdd")
_OTHER = re.compile(r"angle|deg(rees)?|phi|°|watts?|k?w|k?var|kva|power|hz|inter.*|factor")
_PLAIN = ("avg", "average", "mean", "rms")
_PHASES = {"1": "a", "2": "b", "3": "c", "4": "n", "12": "ab", "23": "bc", "31": "ca"}


class Heading(NamedTuple):
    channel: str  # the heading without its order
    kind: str  # "voltage", "current", "other", or "" where it does not say
    phase: str  # "a", "ab", "n", or ""
    unit: str  # "percent", "rms", or ""
    scale: float  # to volts or amperes
    order: float  # NaN where it has none
    total: str  # "thd", "tdd" or ""
    extreme: bool  # the least or the most of each interval, not its average
    whole: bool  # the rms of the whole wave

    @property
    def about_harmonics(self) -> bool:
        total_current = self.whole and self.kind == "current"
        return self.kind != "other" and (self.order >= 1 or bool(self.total) or total_current)


def log_headings(texts: list[str]) -> list[Heading]:
    """The digit of "I2" is a phase, unless headings such as "I5" show that digits are orders."""
    digits = {int(found[2]) for text in texts if (found := _BARE_ORDER.fullmatch(text))}
    return [understood(text, True, bool(digits - {1, 2, 3, 4, 12, 23, 31})) for text in texts]


def understood(text: str, with_orders: bool = False, bare_orders: bool = False) -> Heading:
    rest, order = text, math.nan
    if bare_orders and (bare := _BARE_ORDER.fullmatch(text)):
        rest, order = f"{bare[1]} {bare[3]}", float(bare[2])
    elif with_orders and (found := _ORDER.search(text.replace("_", " "))):
        rest, order = f"{text[: found.start()]} {text[found.end() :]}", float(found[1] or found[2])
    elif with_orders and re.search(r"fund\w*", text, re.I):
        rest, order = re.sub(r"fund[a-z]*", " ", text, flags=re.I), 1.0
    bracket = re.search(r"[(\[]\s*([km]?[av])(?:rms)?\s*[)\]]", rest, re.I)
    if bracket and bracket[1] == "A" and re.search("volt", rest, re.I):
        bracket = None  # its phase
    symbol = bracket[1].lower() if bracket else ""
    words = re.findall(
        r"[^\W_]+|[%°]", (rest.replace(bracket[0], " ") if bracket else rest).lower()
    )
    named = [
        "voltage" if _VOLTAGE.fullmatch(word) else "current"
        for word in words
        if _VOLTAGE.fullmatch(word) or _CURRENT.fullmatch(word)
    ]
    if words[:2] == ["thd", "a"] and not named:
        named, words = ["current"], ["thd", *words[2:]]
    kind = named[0] if named else ""
    kind = ("voltage" if symbol[-1] == "v" else "current") if symbol else kind
    phase = next(filter(None, map(_phase, words)), "")
    if any(map(_OTHER.fullmatch, words)) or ("phase" in words and not phase):
        kind = "other"
    if not symbol and words and words[-1] in ("kv", "ka", "ma"):
        symbol = words[-1]
    total = next((name for name in ("thd", "tdd") if any(name in word for word in words)), "")
    percent = total or {"%", "pct", "percent"}.intersection(words)
    return Heading(
        " ".join(rest.replace("_", " ").split()) or "channel",
        kind,
        phase,
        "rms" if symbol else "percent" if percent else "",
        _UNITS.get(symbol, 1.0),
        order,
        total,
        not {"min", "max", "minimum", "maximum"}.isdisjoint(words),
        math.isnan(order)
        and not percent
        and all(_CURRENT.fullmatch(w) or _phase(w) or w in _PLAIN for w in words),
    )


def _phase(word: str) -> str:
    found = re.fullmatch(
        r"[viu]?(?:l?([1-4]|12|23|31)n?|([abc])n?|(ab|bc|ca|n)(?:g|eutral)?)", word
    )
    return _PHASES.get(found[1], found[2] or found[3]) if found else ""
