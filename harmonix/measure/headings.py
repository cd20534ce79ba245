"""What a column holds, read from its heading."""

import math
import re
from typing import NamedTuple

from harmonix.base import meter_words as vocabulary
from harmonix.base.meter_words import FUNDAMENTAL, HARMONIC, folded, kind_of, words_of
from harmonix.base.quantities import UNKNOWN_STYLE, Style, conductor_of, quantity_of

_NUMBER = r"(\d{1,4})(?!\d|[.,]\d)"
_ALONE = r"(?<![a-z\d.,])"
_LETTER_H = r"(?:(?<![a-z])|(?<=\b[viu])|(?<=\b[viu][abcn])|(?<=\b[abc][vi]))hg?"
# The surest form comes first: "U1(5)", "5th", "5. Harmonische" and "H5".
_ORDERS = [
    re.compile(pattern)
    for pattern in (
        r"(?<=\d)\((\d{1,3})\)",
        rf"{_ALONE}(\d{{1,4}})(?:st|nd|rd|th)\b",
        rf"{_ALONE}(\d{{1,4}})(?:\.?[oa°]|\.|e|eme|er)\s*(?:{HARMONIC})(?![a-z]|[ #.-]*\d+\b(?! ?min))",
        rf"(?:{HARMONIC}|{_LETTER_H})(?:[ #.:-]*(?:n[o°r]\.? ?)?{_NUMBER}| ?[\[(](\d+)[\])])",
    )
]
_LONE_NUMBER = re.compile(rf"{_ALONE}(?<!phase )(?<!fase ){_NUMBER}\.?(?![a-z])")
_BARE_ORDER = re.compile(
    r"(?P<symbol>(?:[viu][abcn]?)?)[ _]?0*(?P<order>\d+)(?P<unit>(?:[ _]*(?:[(\[].*[)\]]|%|pct|a|v))?)",
    re.I,
)
_PERCENTILE = re.compile(
    rf"(?:{_ALONE}\d+(?:st|nd|rd|th|e|o|\.)? ?%? ?)?(?:per[cz]entile?|quantile?|centile)(?: ?9\d)?"
    r"|\bc?p ?(?:05|50|9\d)\b"
)
_SHARE_OF_TIME = re.compile(rf"{_ALONE}\d+(?:[.,]\d)? ?%")
_INTERVAL = re.compile(
    rf"{_ALONE}(?:(?:5|10|15|30|60)[ -]min(?:ut[a-z]*)?|\d+(?:min|m|s|ms|sec))(?![a-z])"
)
_PERCENT_OF = re.compile(
    r"(?<=%) ?(?:of |de la |del? |d[aou] |der |von )?"
    rf"(?:(?P<rms>r|rms|eff)|(?P<rated>nom[a-z]*|rated|[uvi]n|il|demand|fs)|f|h0?1|{FUNDAMENTAL})\b"
)
# Elsewhere in a heading, PU may be the name of a pump.
PER_UNIT = re.compile(r"[(\[ ](?:p\.? ?u\.?|per[- ]unit)(?:[)\]]| *$)")
_PER_MILLE = re.compile(r"‰|(?:per|pro) ?mille")


_CONDUCTOR_NUMBERS = {1, 2, 3, 4, 12, 23, 31}


class Heading(NamedTuple):
    channel: str  # the heading without its order
    kind: str  # "voltage", "current", "other", or "" where it does not say
    phase: str  # "a", "ab", "n", "ll" for any pair of lines, or ""
    unit: str  # "percent", "rms", or ""
    scale: float  # to volts, amperes or percent
    order: float  # NaN where it has none
    total: str  # "thd", "tdd" or ""
    extreme: bool  # the least, the most or a percentile of each interval, not its average
    whole: bool  # the rms of the whole wave
    statistic: str = ""  # "minimum", "maximum" or "percentile", where it is extreme
    of_rms: bool = False  # its percentages are of the whole wave, as in THD-R
    other: str = ""  # what it holds, if its kind is "other"

    @property
    def about_harmonics(self) -> bool:
        is_rms = self.whole and bool(self.kind)
        return self.kind != "other" and (self.order >= 1 or bool(self.total) or is_rms)


def log_headings(texts: list[str]) -> list[Heading]:
    """Return what each column of a log holds.

    The digit of "I2" is a phase, unless headings such as "I5" show that digits are orders.
    """
    digits = {int(bare["order"]) for text in texts if (bare := _BARE_ORDER.fullmatch(text))}
    bare_orders, style = bool(digits - _CONDUCTOR_NUMBERS), Style.of(texts)
    return [
        understood(text, with_orders=True, bare_orders=bare_orders, style=style) for text in texts
    ]


def understood(
    text: str, with_orders: bool = False, bare_orders: bool = False, style: Style = UNKNOWN_STYLE
) -> Heading:
    """Return what a heading says. Orders are looked for only ``with_orders`` or ``bare_orders``."""
    text = text.strip().strip("'\"")
    if bare_orders and (bare := _BARE_ORDER.fullmatch(text)):
        text, order = f"{bare['symbol']} {bare['unit']}", float(bare["order"])
        taken = ""
    elif with_orders and (located := _order_in(folded(text))):
        order, start, end = located
        text, taken = f"{text[:start]} {text[end:]}", folded(text)[max(start - 2, 0) : end]
    else:
        order, taken = math.nan, ""
    plain = folded(text)
    percent_of = _PERCENT_OF.search(plain)
    is_percentile = bool(_PERCENTILE.search(plain) or _SHARE_OF_TIME.search(plain))
    quantity = quantity_of(
        _blanked(text, _PERCENT_OF, _PERCENTILE, _SHARE_OF_TIME, _INTERVAL), style
    )
    words, other = quantity.words, quantity.other
    # "Ih5" is a current's 5th, but "Va IH5" is the interharmonic next to it.
    is_second_symbol = (
        re.match(r"\W?ih", taken) and len([word for word in words if kind_of(word)]) > 1
    )
    if is_second_symbol:
        other = "an interharmonic"
    elif percent_of and percent_of["rated"] and quantity.kind == "current" and order >= 1:
        other = "a percentage of a rated current that the file does not give"
    statistic = "percentile" if is_percentile else _extreme_in(words)
    unit, scale = quantity.unit, quantity.scale
    if (order >= 1 or quantity.total) and unit != "rms" and "%" not in words:
        if PER_UNIT.search(plain):
            unit, scale = "percent", 100.0
        elif _PER_MILLE.search(plain):
            unit, scale = "percent", 0.1
    return Heading(
        channel=" ".join(text.replace("_", " ").split()) or "channel",
        kind="other" if other else quantity.kind,
        phase=quantity.phase,
        unit=unit,
        scale=scale,
        order=order,
        total="" if order >= 1 else quantity.total,
        extreme=bool(statistic),
        whole=math.isnan(order) and quantity.unit != "percent" and all(map(_fits_an_rms, words)),
        statistic=statistic,
        of_rms="thdr" in words or bool(percent_of and percent_of["rms"]),
        other=other,
    )


def is_flag(text: str) -> bool:
    """Return whether a column marks the rows that a dip, a swell or an interruption has disturbed."""
    return any(map(vocabulary.FLAG.fullmatch, words_of(text)))


def _blanked(text: str, *patterns: re.Pattern[str]) -> str:
    """Put spaces in the place of what the patterns find, so that nothing else moves."""
    for pattern in patterns:
        for match in pattern.finditer(folded(text)):
            text = text[: match.start()] + " " * len(match[0]) + text[match.end() :]
    return text


def _order_in(plain: str) -> tuple[float, int, int] | None:
    """Return the order, and where the words that give it start and end."""
    plain = _blanked(plain, _PERCENT_OF, _PERCENTILE)
    if re.search(r"inter-?h?arm|zwischen", plain):
        return None
    for pattern in _ORDERS:
        if match := pattern.search(plain):
            return float(match[match.lastindex or 1]), *match.span()
    if "thd" in plain or "dist" in plain or "total" in plain:
        return None
    if match := re.search(FUNDAMENTAL, plain):
        return 1.0, *match.span()
    numbers = list(_LONE_NUMBER.finditer(_blanked(plain, _INTERVAL)))
    if len(numbers) == 1 and re.search(rf"(?:{HARMONIC})\b", plain):
        return float(numbers[0][1]), *numbers[0].span()
    return None


def _extreme_in(words: list[str]) -> str:
    def has(pattern: re.Pattern[str]) -> bool:
        return any(map(pattern.fullmatch, words))

    if has(vocabulary.MINIMUM) or (has(vocabulary.LOW) and not has(vocabulary.AVERAGE)):
        return "minimum"
    if has(vocabulary.MAXIMUM) or (has(vocabulary.HIGH) and not has(vocabulary.AVERAGE)):
        return "maximum"
    return ""


def _fits_an_rms(word: str) -> bool:
    plain = (vocabulary.AVERAGE, vocabulary.RMS, vocabulary.PHASE, vocabulary.FILLER)
    return word != "tdd" and bool(
        kind_of(word) or conductor_of(word) or any(pattern.fullmatch(word) for pattern in plain)
    )
