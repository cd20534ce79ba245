"""Which columns of a table hold one spectrum: its orders, its sizes and their own angles."""

import re
from typing import NamedTuple

from harmonix.base.channel_names import meant_by, plain_names
from harmonix.base.errors import hint, listed
from harmonix.base.meter_words import HARMONIC, folded
from harmonix.base.quantities import Quantity, Style, quantity_of
from harmonix.base.tabular import Sheet

_ORDER = re.compile(rf"h|n|k|.*(?:{HARMONIC})(?![a-z]).*")
_SIZE = re.compile(r"rms|a|mag|magnitude|amplitude?|betrag")
# What `harmonix measure` gives a case, where that is not the rms over a log.
_FOR_STUDY = "study_pct"


class SpectrumColumn(NamedTuple):
    """What one column of a spectrum's table holds."""

    place: int
    heading: str
    role: str  # "order", "hertz", "percent", "rms", "angle", or ""
    kind: str
    phase: str


class SpectrumColumns(NamedTuple):
    """The columns that were chosen for one spectrum, and their units."""

    numeric: list[int]  # the order, the size, and the angle if there is one
    labels: dict[str, int]  # the columns "channel" and "kind", where the table has them
    in_hertz: bool
    in_percent: bool
    kind: str
    warnings: list[str]


def spectrum_columns(sheet: Sheet, channel: str | None, kind: str | None) -> SpectrumColumns:
    """Return the columns of one spectrum.

    A current goes before a voltage, unless ``kind`` or ``channel`` says otherwise.
    """
    headings = [heading.lower() for heading in sheet.header]
    labels: dict[str, int] = {
        name: headings.index(name) for name in ("channel", "kind") if name in headings
    }
    columns = _described(sheet.header)
    across = _having(columns, "order") or _having(columns, "hertz")
    sizes = _having(columns, "percent") + _having(columns, "rms")
    if not across or not sizes:
        message = (
            'needs a heading "order" or "hz", and one "percent" or "amps". "angle_deg" is optional.'
        )
        raise sheet.refuse(message, sheet.header_line or 1)
    if channel is not None and "channel" not in labels:
        names = [column.heading for column in sizes]
        if not (meant := meant_by(channel, names)):
            close = hint(channel, plain_names(names).values())
            raise sheet.refuse(f'has no channel "{channel}".{close}', sheet.header_line)
        sizes = [column for column in sizes if column.heading in meant]
    sizes = [column for column in sizes if column.kind == (kind or "current")] or sizes
    size = next((column for column in sizes if column.heading == _FOR_STUDY), sizes[0])
    warnings = []
    if others := [c.heading for c in sizes if c.role == size.role and c.phase != size.phase]:
        warnings.append(
            f'"{size.heading}" is taken, and not {listed(others, 3)}. channel chooses another.'
        )
    angles = [
        column
        for column in _having(columns, "angle")
        if column.kind == size.kind and (column.phase == size.phase or not size.phase)
    ]
    # Of several that fit, its own is the next to its right.
    angles.sort(key=lambda column: column.place < size.place)
    return SpectrumColumns(
        [column.place for column in (across[0], size, *angles[:1])],
        labels,
        across[0].role == "hertz",
        size.role == "percent",
        size.kind,
        warnings,
    )


def _having(columns: list[SpectrumColumn], role: str) -> list[SpectrumColumn]:
    return [column for column in columns if column.role == role]


def _described(header: list[str]) -> list[SpectrumColumn]:
    """Return what each column holds.

    A heading such as "Angle" is of the quantity and phase of the nearest size on its left.
    """
    style, columns = Style.of(header), []
    for place, heading in enumerate(header):
        quantity = quantity_of(heading, style)
        # An angle's kind is "other", so the words say whose angle it is.
        named = " ".join(word for word in quantity.words if not quantity_of(word).other)
        kind = quantity_of(named, style).kind if quantity.other else quantity.kind
        phase = "" if heading.lower() in ("a", "n") else quantity.phase
        columns.append(
            SpectrumColumn(place, heading, _role(folded(heading), quantity), kind, phase)
        )
    sizes = [column for column in columns if column.role in ("percent", "rms") and column.kind]
    for place, column in enumerate(columns):
        if not sizes:
            columns[place] = column._replace(kind="")
            continue
        owner = next((size for size in reversed(sizes) if size.place < place), sizes[0])
        is_same_kind = column.kind in ("", owner.kind)
        phase = column.phase or (owner.phase if is_same_kind else "")
        columns[place] = column._replace(kind=column.kind or owner.kind, phase=phase)
    return columns


def _role(heading: str, quantity: Quantity) -> str:
    if quantity.other == "an angle":
        return "angle"
    if quantity.other == "a frequency" or "hertz" in heading:
        return "order" if "order" in heading and "hz" not in heading else "hertz"
    if quantity.other in ("a power", "a limit") or quantity.total or heading == "percentile":
        return ""
    if quantity.unit == "percent" or re.search(r"percent|pct|pourcent|porcent", heading):
        return "percent"
    if quantity.kind in ("voltage", "current") or _SIZE.fullmatch(heading):
        return "rms"
    return "order" if _ORDER.fullmatch(heading) else ""
