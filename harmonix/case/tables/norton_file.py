"""A maker's Norton or Thevenin model of one unit."""

import cmath
import math
from functools import lru_cache

from harmonix.base.tabular import Sheet
from harmonix.case.tables.headings import ORDER, PERCENT, REACTANCE, RESISTANCE, heading, unread
from harmonix.elements.supply.norton import NortonModel, NortonRow

_HEADINGS = {
    "power": heading("power|p|bin|power~bin|power~level|output", PERCENT),
    "order": ORDER,
    "sequence": "seq|sequence",
    "amps": heading("amps?|i|ih|current|(?:norton|harmonic)~current", "a|amps?|a~?rms"),
    "volts": heading("volts?|v|vh|u|uh|voltage|(?:thevenin|harmonic)~voltage", "v|volts?|v~?rms"),
    "angle": heading("angle|phase|phase~angle", "deg|degrees|°"),
    "r": RESISTANCE,
    "x": REACTANCE,
}
_SEQUENCES = {
    word: words[0]
    for words in (
        ("positive", "pos", "p", "+", "1", "+1"),
        ("negative", "neg", "n", "-", "2", "-1"),
        ("zero", "z", "0"),
        ("",),
    )
    for word in words
}
_MOST_BINS = 50


@lru_cache(maxsize=16)
def read_norton(text: str, file: str) -> tuple[NortonModel, list[str]]:
    """Return the model, and any warnings."""
    sheet = Sheet(text.splitlines(keepends=True), file)
    columns = sheet.columns_by_role(_HEADINGS)
    if not {"order", "r", "x"} <= columns.keys() or ("amps" in columns) == ("volts" in columns):
        message = (
            'needs the headings "order", "r_ohm", "x_ohm", and either "amps" or "volts", in those '
            'units. "power_pct", "angle_deg" and "sequence" are optional.'
        )
        raise sheet.refuse(message, sheet.header_line or 1)
    roles = [role for role in columns if role != "sequence"]
    lines, texts, numbers = sheet.read(
        [columns[role] for role in roles], [columns["sequence"]] if "sequence" in columns else []
    )
    bins: dict[float, dict[tuple[float, str], NortonRow]] = {}
    power_pct = math.nan if "power" in columns else 100.0
    for k, (line, cells) in enumerate(zip(lines.tolist(), numbers.tolist())):
        values = dict(zip(roles, cells))
        # A merged cell names its bin only in its first row.
        if not math.isnan(values.get("power", math.nan)):
            power_pct = values["power"]
        if "power" in columns:
            values["power"] = power_pct
        for role in (role for role, value in values.items() if math.isnan(value)):
            raise sheet.refuse("has no value. Give one, even if it is 0.", line, columns[role])
        if (sequence := _SEQUENCES.get(texts[0][k].lower() if texts else "")) is None:
            raise sheet.refuse("must be positive, negative or zero.", line, columns["sequence"])
        row, bin_rows = _row(sheet, line, values, sequence), bins.setdefault(power_pct, {})
        if any(
            (row.order, other) in bin_rows for other in ((sequence, "") if sequence else _SEQUENCES)
        ):
            message = (
                f'repeats order {row.order:g}. Tell its rows apart by "power_pct" or "sequence".'
            )
            raise sheet.refuse(message, line)
        bin_rows[row.order, sequence] = row
    largest_pct = max(map(abs, bins))
    if not 1.5 < largest_pct <= 150 or len(bins) > _MOST_BINS:
        message = (
            f"needs up to {_MOST_BINS} bins in percent of rated power, such as 10 and 100, but has "
            f"{len(bins)} that reach {largest_pct:g}."
        )
        raise sheet.refuse(message, sheet.header_line, columns["power"])
    rows = {
        power_pct: tuple(bin_rows[key] for key in sorted(bin_rows))
        for power_pct, bin_rows in bins.items()
    }
    return NortonModel(rows, has_angles="angle" in columns), unread(sheet, columns)


def _row(sheet: Sheet, line: int, values: dict[str, float], sequence: str) -> NortonRow:
    size, ohms = values.get("amps", values.get("volts", 0.0)), complex(values["r"], values["x"])
    if not (0 < values["order"] <= 10_000 and 0 <= size < 1e9 and 1e-12 < abs(ohms) < 1e12):
        message = "needs an order above 0, a size of at least 0, and R and X that are not both 0."
        raise sheet.refuse(message, line)
    source = cmath.rect(size, math.radians(values.get("angle", 0.0)))
    return NortonRow(values["order"], sequence, source if "amps" in values else source / ohms, ohms)
