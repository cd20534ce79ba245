"""The quantity, conductor and unit that a heading names."""

import re
from enum import IntEnum
from typing import NamedTuple

from harmonix.base import meter_words as vocabulary
from harmonix.base.channel_names import unaccented
from harmonix.base.meter_words import SYMBOL, is_amps_symbol, kind_of, words_of

_SCALES = {"v": 1.0, "kv": 1e3, "mv": 1e-3, "a": 1.0, "ka": 1e3, "ma": 1e-3}
_UNIT = re.compile(
    r"[(\[]\s*([km]?[av])(?:olts?|mps?|mperes?)?[ _]?(?:rms|eff|ac)?\s*[)\]]"
    r"|(?<=\w) (?-i:in|en|em) ([km]?[av])$",
    re.I,
)
_PHASES = {"1": "a", "2": "b", "3": "c", "4": "n"}
_PAIRS = {"12": "ab", "23": "bc", "13": "ca", "ab": "ab", "bc": "bc", "ac": "ca", "ll": "ll"}


class Style(NamedTuple):
    """How a table names its phases. It decides whether an A is a phase or amperes."""

    lettered: bool = False  # B or BN is among the words
    bracketed: bool = False  # there is a "(B)"
    amps_numbered: bool = False  # the currents are A1, A2 and A3

    @classmethod
    def of(cls, headings: list[str]) -> "Style":
        words = set(re.findall(r"[^\W_]+", " ".join(headings).lower()))
        return cls(
            not words.isdisjoint(("b", "bn")),
            any("(B)" in heading or "[B]" in heading for heading in headings),
            any(map(is_amps_symbol, words)),
        )


UNKNOWN_STYLE = Style()


class Quantity(NamedTuple):
    """What a heading says that its column holds."""

    kind: str  # "voltage", "current", "other", or "" where it does not say
    phase: str  # "a", "ab", "n", "ll" for any pair of lines, or ""
    unit: str  # "percent", "rms", or ""
    scale: float  # to volts or amperes
    total: str  # "thd", "tdd" or ""
    other: str  # what it holds, if its kind is "other"
    words: list[str]


def quantity_of(text: str, style: Style = UNKNOWN_STYLE) -> Quantity:
    """Read a heading that has no harmonic order in it."""
    text = re.sub(r"(?<=\S) in (?=%|percent|prozent)", " ", unaccented(text).replace("_", " "))
    symbol, without_unit = "", text
    if units := list(_UNIT.finditer(text)):
        unit = units[-1]
        symbol = (unit[1] or unit[2]).lower()
        without_unit = f"{text[: unit.start()]} {text[unit.end() :]}"
    words = words_of(without_unit)
    total = next((word[:3] for word in words if word[:3] in ("thd", "tdd")), "")
    is_percent = not {"%", "pct", "percent", "prozent"}.isdisjoint(words)
    kind = next(filter(None, map(kind_of, words)), "")
    if symbol == "a" and not _phase_of(words, kind):
        is_voltage = any(map(vocabulary.VOLTAGE.fullmatch, words))
        if is_voltage or style.bracketed or (kind and (total or is_percent)):
            symbol, words = "", [*words, "a"]
    if not symbol and _ends_in_unit(words):
        symbol, words = words[-1], words[:-1]
    if not kind and symbol in ("", "a", "ka", "ma"):
        kind, words = _current_by_letter(words, bool(symbol), style)
    # "THD (V)" is the THD of a voltage, while "Va THD (V)" is in volts.
    is_rms = bool(symbol) and not is_percent and (bool(kind) or not total)
    if symbol:
        kind = "voltage" if symbol.endswith("v") else "current"
    phase, other = _phase_of(words, kind), _other_quantity(text, words, kind, total)
    return Quantity(
        "other" if other else kind,
        phase,
        "rms" if is_rms else "percent" if is_percent or total else "",
        _SCALES[symbol] if is_rms else 1.0,
        total,
        other,
        words,
    )


def _ends_in_unit(words: list[str]) -> bool:
    """Return whether the last word is a unit. A V or an A is one only after a quantity and a phase."""
    if not words or words[-1] not in _SCALES:
        return False
    kind = next(filter(None, map(kind_of, words[:-1])), "")
    if words[-1] == "a":
        return kind == "current" and bool(_phase_of(words[:-1], kind))
    if words[-1] == "v":
        return kind == "voltage" and not any(word.startswith("thd") for word in words)
    return words[-1] != "mv" or kind == "voltage"


def _current_by_letter(words: list[str], in_amps: bool, style: Style) -> tuple[str, list[str]]:
    """Return the kind and the words, with an I for an A that means current, as in "A1" and "THD A L1"."""
    for k, word in enumerate(words):
        others = words[:k] + words[k + 1 :]
        has_phase = bool(_phase_of(others, "current"))
        is_neutral = word == "an" and (in_amps or style.amps_numbered) and not style.lettered
        is_of_thd = words[0].startswith("thd") and k == 1 and not style.lettered
        if (
            (is_amps_symbol(word) and not has_phase)
            or (is_neutral and not has_phase)
            or (word == "a" and (has_phase or is_of_thd) and not in_amps)
        ):
            return "current", [*words[:k], "i" + word[1:], *words[k + 1 :]]
    return "", words


def conductor_of(word: str) -> str:
    """Return the phase, the pair of phases or the neutral that one word names."""
    if vocabulary.NEUTRAL.fullmatch(word):
        return "n"
    if not (symbol := SYMBOL.fullmatch(word)):
        return ""
    if pair := symbol["pair"] or symbol["letters"]:
        return _PAIRS["".join(sorted(pair))]
    return _PHASES.get(symbol["number"]) or symbol["single"] or symbol["neutral"] or ""


class _Doubt(IntEnum):
    """How far a word that names a conductor could mean something else."""

    NONE = 0
    BARE_NUMBER = 1
    NEUTRAL_OF_CURRENT = 2
    AMBIGUOUS_LETTERS = 3
    NEUTRAL_OF_VOLTAGE = 4


def _phase_of(words: list[str], kind: str) -> str:
    """Return the conductor that the words name. A doubtful word, such as A, counts only if it is alone."""
    first_by_doubt: dict[_Doubt, str] = {}
    for before, word in zip(["", *words], words):
        if not (conductor := conductor_of(word)):
            continue
        if word.isdigit():
            if before and not _takes_a_number(before):
                continue
            doubt = _Doubt.BARE_NUMBER
        elif conductor == "n":
            doubt = _Doubt.NEUTRAL_OF_CURRENT if kind == "current" else _Doubt.NEUTRAL_OF_VOLTAGE
        elif word in ("a", "ca") or conductor == "ll":
            doubt = _Doubt.AMBIGUOUS_LETTERS
        else:
            doubt = _Doubt.NONE
        first_by_doubt.setdefault(doubt, conductor)
    return first_by_doubt[min(first_by_doubt)] if first_by_doubt else ""


def _takes_a_number(word: str) -> bool:
    """Return whether a number after this word is a phase, as in "Voltage 2" but not in "Feeder 2"."""
    is_glued = word[:3] in ("thd", "tdd", "rms", "har") or word == "l"
    return is_glued or bool(kind_of(word) or vocabulary.PHASE.fullmatch(word))


def _other_quantity(text: str, words: list[str], kind: str, total: str) -> str:
    for name, pattern in vocabulary.OTHER_QUANTITIES.items():
        if any(map(pattern.fullmatch, words)):
            return name
    if re.search(r"[(\[]VA[)\]]|^V\(.*\*I[a-z]?\(", text) or (
        not kind and any(re.fullmatch(r"[pq]|[pqs]l?[123]", word) for word in words)
    ):
        return "a power"
    if total and any(map(vocabulary.PARTIAL.fullmatch, words)):
        return "the distortion of only some orders"
    for before, word, after in zip(["", *words], words, [*words[1:], ""]):
        if word in ("phase", "fase") and before not in ("de", "a", "b", "c"):
            names_phase = conductor_of(after) and not kind_of(after)
            if not (names_phase or (kind_of(after) and not SYMBOL.fullmatch(after))):
                return "an angle"
    return ""
