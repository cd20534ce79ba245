"""The settings that an instrument saves above or beside its samples."""

import re
from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

from harmonix.base.layout import VALUE, Line, Row, is_data, is_word

_TRACE_NAMES = r"(?:trace|signal|channel)[ _]?names?"

_TAIL_ROWS = 8  # settings beside a table have ended before this many of its rows
_STEP = (
    r"sampl(?:e|ing)[ _]?(?:interval|period|time)|(?:[xt]|time)?[ _]?inc(?:r|rement)?|time[ _]?step"
    r"|delta[ _]?[tx]|dt|hresolution|interval(?:le|o)?|abtast(?:intervall|zeit|periode)"
    r"|(?:période|pas|intervalle) d.échantillonnage|(?:intervalo|per[ií]odo) de (?:muestreo|amostragem)"
)
_RATE = (
    r"sampl(?:e|ing)[ _]?(?:rate|freq(?:uency)?)|fs|abtast(?:rate|frequenz)"
    r"|fréquence d.échantillonnage|(?:frecuencia|tasa|taxa|frequência) de (?:muestreo|amostragem)"
)
_TIMING = re.compile(
    rf"(?:^|[,;|])[#%*\" ]*(?:(?P<step>{_STEP})|{_RATE})[ _]*(?:[(\[](?P<bracket>[^)\]]*)[)\]])?"
    r"[\s,;:=|\"]+(?:[a-z]+\d:)?(?P<number>\+?\d*[.,]?\d+(?:e[+-]?\d+)?)[\s,;\"]*(?P<unit>[a-zµμ/]*)",
    re.I,
)
_STEP_UNIT = re.compile(r"([mµμunp]?)(?:s|secs?|seconds?)?|(min)\w*", re.I)
_RATE_UNIT = re.compile(r"([kmg]?)(?:hz|sa?/s|sps|samples/s)?", re.I)
_STEP_S = {"": 1.0, "m": 1e-3, "µ": 1e-6, "μ": 1e-6, "u": 1e-6, "n": 1e-9, "p": 1e-12, "min": 60.0}
_RATE_HZ = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9}


class TimeStep(NamedTuple):
    """A stated time between samples, and the line that states it."""

    line: int
    seconds: float


class InstrumentSettings:
    """Each setting is a line number and a text, with tabs between its name and its values."""

    def __init__(self) -> None:
        self._lines: list[Line] = []

    def add(self, line: int, cells: Sequence[str], delimiter: str = "\t") -> None:
        if any(cells):
            gap = " " if delimiter == " " else "\t"
            self._lines.append((line, gap.join(filter(None, cells))[:1000]))

    def steps(self) -> list[TimeStep]:
        """Return each stated time between samples, whether as a step or as a rate."""
        steps = []
        for line, text in self._lines:
            for setting in _TIMING.finditer(text):
                number = float(setting["number"].replace(",", "."))
                typed = setting["bracket"] or setting["unit"]
                unit = (_STEP_UNIT if setting["step"] else _RATE_UNIT).fullmatch(typed)
                if unit and 1e-15 < number < 1e15:
                    prefix = "".join(unit.groups("")).lower()
                    step_s = (
                        number * _STEP_S[prefix]
                        if setting["step"]
                        else 1 / number / _RATE_HZ[prefix]
                    )
                    steps.append(TimeStep(line, step_s))
        return steps

    def values(self, name: str) -> list[str]:
        """Return the values of the settings whose name fits a pattern, without any "CH1:"."""
        rows = (text.split("\t") for _, text in self._lines)
        return [
            part.rpartition(":")[2]
            for label, *values in rows
            if re.fullmatch(rf"(?:{name}):?", label, re.I)
            for value in values
            for part in re.split(r" +(?=\w+:)", value)
        ]

    def completed(self, headings: Row, width: int) -> Row:
        """Add the channels' names and units, where the settings give them and the headings do not."""
        headings = [*headings, *[""] * (width - len(headings))]
        sources = self.values("source") or self.values(_TRACE_NAMES)
        for k, name in zip(_channel_columns(len(sources), width), sources):
            headings[k] = headings[k] or name
        units = self.values(r"(?:vertical|y|v)[ _]?units?")
        for k, unit in zip(_channel_columns(len(units), width), units):
            if not re.search(r"[(\[]", headings[k]):
                headings[k] = f"{headings[k] or f'column {k + 1}'} ({unit})"
        return headings


def states_step(row: Row, delimiter: str) -> bool:
    """Return whether a line is a setting that gives the time between samples."""
    settings = InstrumentSettings()
    settings.add(0, row, delimiter)
    return bool(settings.steps())


def is_all_settings(above: Sequence[Row]) -> bool:
    """Return whether the channels are named among the settings, and no line of headings follows."""
    filled = [row for row in above if any(row)]
    if not any(re.fullmatch(_TRACE_NAMES, row[0], re.I) for row in filled[:-1]):
        return False
    label, *values = filled[-1]
    if not label or not values:
        return False
    return bool(re.fullmatch(r"[hx][ _]?units?", label, re.I)) or not any(map(is_word, values))


def _channel_columns(channels: int, width: int) -> range:
    """Return the channels' columns. They stand alone, after one column of times, or each after its own."""
    if width - channels in (0, 1):
        return range(width - channels, width)
    return range(1, width, 2) if width == 2 * channels else range(0)


def side_blocks(rows: Sequence[Row]) -> list[range]:
    """Return the columns of each list of settings that stands beside the samples.

    Such a list has names in one column and values in the next, and ends long before the samples do.
    """
    tail = [row for row in rows if row][-_TAIL_ROWS:]
    used = {k for row in tail for k, cell in enumerate(row) if cell}
    if len(tail) < _TAIL_ROWS or not used or not all(map(is_data, tail)):
        return []
    beside = [row for row in rows if all(k < len(row) and VALUE.fullmatch(row[k]) for k in used)]
    blocks = []
    for is_used, group in groupby(range(max(map(len, beside), default=0)), used.__contains__):
        columns = list(group)
        filled = [k for k in columns if any(any(row[k : k + 1]) for row in beside)]
        # A column of flags or comments adjoins the table, and has no second column of values.
        if is_used or len(filled) < 2 or 0 < filled[0] == columns[0]:
            continue
        names = [row[filled[0]] for row in beside if any(row[filled[0] : filled[0] + 1])]
        starts_at_top = any(beside[0][filled[0] : filled[0] + 1])
        if starts_at_top and all(is_word(name) and len(name) > 1 for name in names):
            blocks.append(range(columns[0], columns[-1] + 1))
    return blocks


def take_trailing_settings(above: list[Row], width: int) -> list[Row]:
    """Remove and return the settings that follow the headings, on the last lines above a table.

    A setting is either "name = value" in one cell, or a name with its value in the line below.
    """
    filled = [row for row in above if row][-2:]
    if len(filled) == 2:
        names, values = (row[width:] for row in filled)
        if values and len(names) == len(values) and all(map(VALUE.fullmatch, values)):
            for row in filled:
                del row[width:]
            return [list(pair) for pair in zip(names, values)]
    if filled and len(filled[-1]) > width and all("=" in cell for cell in filled[-1][width:]):
        settings = [[cell] for cell in filled[-1][width:]]
        del filled[-1][width:]
        return settings
    return []
