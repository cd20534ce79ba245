"""Names of channels and columns that need no quotes, in a case or in a shell."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable

_UNIT = re.compile(r"[(\[]\s*(%[^)\]]*|[kmµu]?[av](rms)?|volts?|amps?)\s*[)\]]|%", re.I)


def unaccented(text: str) -> str:
    """Return the text without accents, with every character still in its place."""
    if text.isascii():
        return text
    return "".join(unicodedata.normalize("NFKD", letter)[0] for letter in text)


def _with_unit(name: str) -> str:
    return "_".join(re.findall(r"[^\W_]+", unaccented(name).replace("%", " pct ")))


def _without_unit(name: str) -> str:
    return _with_unit(_UNIT.sub(" ", name)) or _with_unit(name)


def _key(name: str) -> str:
    return name.replace("_", "").casefold()


def plain_names(names: Iterable[str]) -> dict[str, str]:
    """Return a plain name for each: U_L1 for "U L1 [%]". Its unit stays if that tells two apart."""
    plain = {name: name for name in names}
    for shortened in (_with_unit, _without_unit):
        short = {name: shortened(name) for name in plain}
        counts = Counter(map(_key, short.values()))
        plain |= {name: text for name, text in short.items() if text and counts[_key(text)] == 1}
    return plain


def meant_by(typed: str, names: Iterable[str]) -> list[str]:
    """Return the names that fit best, if need be without letter case, marks, accents or unit."""
    known, wanted = list(dict.fromkeys(names)), _key(_with_unit(typed))
    if typed in known:
        return [typed]
    in_full = [name for name in known if _key(_with_unit(name)) == wanted]
    return in_full or [name for name in known if _key(_without_unit(name)) == wanted]
