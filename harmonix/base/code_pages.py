"""The code page of text that is not Unicode."""

import re

WESTERN = "cp1252"

# What meters and spreadsheets write. A longer list only adds wrong guesses on a short table.
_CODE_PAGES = ("cp1251", "cp932", "gb18030", "cp950", "cp949", "cp1250", "cp1253", WESTERN)
_WESTERN_SIGNS = "\u00a0°µ±²³×·§©®™€£ªº¿¡«»‘’“”„–—…•‰½¼"
_ACCENTED = "À-ÖØ-öø-ÿŒœ"
_NOT_WESTERN = re.compile(
    rf"[^\x00-\x7f{_ACCENTED}{_WESTERN_SIGNS}]"
    # Western accents sit among plain letters, while other scripts fill whole words.
    rf"|[{_ACCENTED}]{{3}}|(?<![A-Za-z])[{_ACCENTED}]{{2}}(?![A-Za-z])"
    rf"|[{_ACCENTED}][±×§©®£¿¡‰½¼µ]|[“”„‘•][A-Za-z][—–•]"
)
_WORD = re.compile(rb"[\x40-\xff]+")
_SAMPLE_BYTES = 4000


def code_page_of(data: bytes) -> str:
    """Return Windows-1252 if the text reads as Western, and otherwise the detector's choice."""
    # The numbers of a table would drown its few words.
    lines = (line for line in data.splitlines() if not line.isascii())
    words: dict[bytes, None] = {}
    for line in lines:
        words.update((word, None) for word in _WORD.findall(line) if not word.isascii())
        if sum(map(len, words)) > _SAMPLE_BYTES:
            break
    sample = b" ".join(words)
    if not _NOT_WESTERN.search(sample.decode(WESTERN, errors="replace")):
        return WESTERN

    from charset_normalizer import from_bytes

    # The detector weighs the language of a text only if it has a few dozen letters.
    repeated = (sample + b" ") * (1 + 200 // len(sample))
    for match in from_bytes(repeated, cp_isolation=list(_CODE_PAGES), preemptive_behaviour=False):
        try:
            data.decode(match.encoding)
        except UnicodeDecodeError:
            continue
        return match.encoding
    return WESTERN
