"""The words in meters' headings: English, German, French, Spanish and Portuguese.

Every pattern is for lower-case text without accents.
"""

import re

from harmonix.base.channel_names import unaccented

HARMONIC = (
    r"harm[a-z]*|armon[a-z]*|oberschwingung[a-z]*|oberwelle[a-z]*|order|ordnung|orde[nm]|ordre"
    r"|(?<![a-z])(?:rang|har|arm|hrm|hg|hd|os)"
)
FUNDAMENTAL = r"fund[a-z]*|fondament[a-z]*|grund(?:schwingung|welle)[a-z]*|fnd"

VOLTAGE = re.compile(r"volt.*|.*spannung.*|tension(e?s)?|tensao|tensoes")
CURRENT = re.compile(
    r"amp(s|eres?|erios?)?|currents?|strom.*|.*strom|courants?|corr?i?entes?|intensi(te|dad|dade)"
)
NEUTRAL = re.compile(r"neutr.*|nullleiter.*|nulleiter.*")
PHASE = re.compile(r"phases?|fases?|ph|leiter|line|ligne|linea|linha")
AVERAGE = re.compile(
    r"avg|ave|average|mean|mittel.*|durchschnitt.*|moy|moyen(ne)?|med|medi[ao]|prom|promedio"
)
RMS = re.compile(r"t?rms|eff|effektiv.*|efficace|eficaz")
MINIMUM = re.compile(r"min|mini|minim.*|mn|lowest|kleinst.*|tiefst.*")
MAXIMUM = re.compile(r"max|maxi|maxim.*|mx|highest|hoe?chst.*|peak|pk|spitze.*|crete|pointe|pico")
# These also name a voltage level, so a word for the average overrules them.
LOW = re.compile(r"low?|niedrig|tief|bas|basse|baj[ao]|baix[ao]")
HIGH = re.compile(r"hi|high|hoch|haute?|alt[ao]")
FILLER = re.compile(r"de|du|da|do|la|en|of|value|wert|valeur|valor")
FLAG = re.compile(
    r"flag(s|ged|ging)?|marked|markier.*|(ge)?kennzeich.*|geflaggt|marqu(e|ee|age|eur)|drapeau"
    r"|marca(d[ao]|cao)?|bande(ra|ira)|sinaliza.*|senaliza.*|expurg.*"
)
NOT_FLAGGED = re.compile(
    r"[-–0.,\s]*|0x0+|n|no|non|nein|nao|false|falsch|faux|falso|ok|none|good|valid|normal"
    r"|(un|not )flagged"
)
ANGLE = re.compile(
    r"ang|angles?|deg(rees?|res?)?|phi|°|.*winkel|angulo|grad(os)?|graus?|rad|dephasage|desfase"
)
PARTIAL = re.compile(r"even|odd|(un)?gerade.*|(im)?paire?s?|(im)?par(es)?|triplens?")

# What a column holds when it is neither a voltage nor a current.
OTHER_QUANTITIES = {
    "an angle": ANGLE,
    "an interharmonic": re.compile(r"inter|interh.*|interarm.*|zwischen.*|zh\d*|ihg|tid"),
    "a factor": re.compile(r"d?pf|fp|cos.*|.*fa[ck]?t(o|eu)r|crest|kf|cf|pwhd|tif"),
    "a power": re.compile(
        r"watts?|[km]?(wh?|varh?)|[km]vah?|power|.*leistung|puissance|potencia|energ.*"
    ),
    "a frequency": re.compile(r"hz|freq.*|frecuencia"),
    "a limit": re.compile(r"limite?s?|grenzwert|threshold|seuil"),
    "an unbalance": re.compile(r"(un|im)bal.*|unsym.*|deseq.*|seq|sequence"),
    "flicker": re.compile(r"pst|plt|flicker"),
}

# A letter for the quantity and a conductor, either of which may be absent: "ul1", "ia", "v", "l12".
SYMBOL = re.compile(
    r"(?P<letter>[viu]?)"
    r"(?:l?(?P<pair>12|21|23|32|31|13)|(?P<letters>ab|ba|bc|cb|ca|ll)"
    r"|(?:l?(?P<number>[1-4])|(?P<single>[abc]))(?:n|g|e|pe)?|(?P<neutral>n)(?:g|e|pe)?|ln)?"
)

_PHRASES = [
    (re.compile(pattern), meaning)
    for pattern, meaning in {
        r"total demand distortion": " tdd ",
        r"total (harm[a-z]* dist[a-z]*|hd)|(gesamt)?(klirr|verzerrungs)faktor|gesamtverzerrung"
        r"|gesamtoberschwingungsgehalt|distortion factor|(fac?t(o|eu)r|taux) de distor[a-z]*"
        r"|distor[a-z]* (h?armoni[a-z]* )?(total|global)e?|\b(tdh|dht|dtt)(?=[viufr]?\b)": " thd",
        r"thd[-(]([fr])\b": r"thd\1",
        r"power (meter|quality|analy[sz]er|logger)|\b(par|per|por|three|3)[- ](ph|f)ase": " ",
        r"(?<![a-z\d])\d+ ?hz": " ",
        r"\b(line|phase|fase|ph|l)(-|[- ]to[- ]| a )(neutr[a-z]*|n)\b|\bline neutral": " ",
        r"\b(line|phase|fase|ph|l)[- ]+(to[- ]|a )?\1\b": " ll ",
        r"l([123])[- /]?l([123])|(?<!\d)([123])-([123])(?!\d)": r"l\1\2\3\4",
        r"\ba-c\b": "ca",
        # SPICE's names for the current at a pin, and for the voltage between two lines.
        r"^i[xdgse]\(.*\)$": "i",
        r"^v\(([abc]),([abc])\)$": r"v\1\2",
        r"\b([viu]?[abc])-([abcn])\b": r"\1\2",
        r"(\b[viu]?l?[123])-(n|e|pe|g)\b": r"\1",
        r"\b(phase|fase) r\b|\bcha\b": " l1 ",
        r"\b(phase|fase) s\b|\bchb\b": " l2 ",
        r"\b(phase|fase) t\b|\bchc\b": " l3 ",
        r"\bchd\b": " l4 ",
        r"\b([abc])([vi])(?=rms|thd|harm)|^([abc])([vi])\b": r"\2\1\4\3 ",
    }.items()
]
_GLUED = re.compile(r"(thd(?:f|r(?!ms))?|tdd|rms|avg|ave|max|min|harm|deg|pct)")
_AMPS_SYMBOL = re.compile(r"a[1-4]")


def folded(text: str) -> str:
    """Return the text in lower case without accents, with every character still in its place."""
    return "".join(letter.lower()[0] for letter in unaccented(text)).replace("_", " ")


def words_of(text: str) -> list[str]:
    """Return the words of a heading, with those that a meter has run together set apart."""
    text = " ".join(folded(text).split())
    for phrase, meaning in _PHRASES:
        text = phrase.sub(meaning, text)
    return [part for word in re.findall(r"[^\W_]+|[%°]", text) for part in _unglued(word)]


def _unglued(word: str) -> list[str]:
    """Split "aveuthd1" and "voltage2", but not "terminal"."""
    parts = [part for part in _GLUED.split(word) if part]
    if all(_GLUED.fullmatch(p) or SYMBOL.fullmatch(p) or is_amps_symbol(p) for p in parts):
        return parts
    numbered = re.fullmatch(r"([a-z]{4,}?)(l?\d+)", word)
    return list(numbered.groups()) if numbered else [word]


def is_amps_symbol(word: str) -> bool:
    """Return whether it is one of A1 to A4, as French meters name their currents."""
    return bool(_AMPS_SYMBOL.fullmatch(word))


def kind_of(word: str) -> str:
    """Return "voltage" or "current" if the word names one of them, and otherwise ""."""
    symbol = SYMBOL.fullmatch(word)
    letter = symbol["letter"] if symbol else ""
    if letter in ("v", "u") or VOLTAGE.fullmatch(word):
        return "voltage"
    return "current" if letter == "i" or word == "tdd" or CURRENT.fullmatch(word) else ""
