"""A spectrum from a table: by order or hertz, in percent or amperes, with or without angles."""

import re
from typing import NamedTuple

import numpy as np

from harmonix.base.arrays import Array
from harmonix.base.channel_names import meant_by, plain_names
from harmonix.base.errors import hint, listed
from harmonix.base.tabular import Sheet
from harmonix.spectra.csv_columns import spectrum_columns

Orders = tuple[tuple[float, tuple[float, ...]], ...]

# Rows that a meter lists among the orders, with a word in the place of the number.
_NOT_AN_ORDER = re.compile(r'\s*"?(dc|cc|thd[-\w]*|total|rms)"?\s*[,;\t|]\s*"?[-+.,]?\d', re.I)
_NOTICEABLE_DC_PCT = 1.0

# How far from a whole order a harmonic may be listed, and how far a supply may be from nominal.
_ROUNDING, _USUAL_DRIFT, _MOST_DRIFT = 1e-3, 0.01, 0.05
# Above this, interharmonics fit some nearby supply too easily to show its frequency by themselves.
_LOW_ORDER = 14
_ORDER, _SIZE = 0, 1  # the columns of the numbers that are read; any angle follows them


class Listed(NamedTuple):
    """A spectrum as it was read from a table."""

    orders: Orders
    supply_pu: float  # the frequency at which it was measured
    kind: str  # "voltage" or "current", where the table says
    warnings: list[str]


def supply_frequency_pu(orders: Array, sizes: Array, resolution_pu: float = 0.0) -> float:
    """Return the frequency whose harmonics a meter has listed, from its rows as multiples of nominal.

    It is the frequency that makes the most rows whole orders. The further that is from nominal,
    the more must agree, since any one row could be an interharmonic.
    """
    best, most_agreeing = 1.0, int(_is_whole(orders, resolution_pu).sum())
    for order in orders[orders > 0.5].tolist():
        supply_pu = order / round(order)
        agree = _is_whole(orders / supply_pu, resolution_pu)
        count, drift = int(agree.sum()), abs(supply_pu - 1)
        if round(order) == 1:
            likely = drift <= _MOST_DRIFT and agree[sizes.argmax()]
        elif drift <= _USUAL_DRIFT:
            likely = 2 * count >= len(orders) or (count > 1 and agree[sizes.argmax()])
        else:
            likely = drift <= _MOST_DRIFT and count > 1 and count >= 0.75 * len(orders)
        if round(order) != 1:
            harmonics = orders[agree & (orders > 1.5)]
            lost = _is_whole(orders, 0) & ~agree & (orders > 1.5)
            likely = likely and harmonics.min(initial=np.inf) < _LOW_ORDER and not lost.any()
        if likely and count > most_agreeing:
            best, most_agreeing = supply_pu, count
    return best


def _is_whole(orders: Array, resolution_pu: float) -> Array:
    """Mark the whole orders. ``resolution_pu`` is the step to which the meter rounded its frequencies."""
    return np.abs(orders - np.round(orders)) < np.maximum(_ROUNDING * orders, 0.999 * resolution_pu)


def _as_orders(listed_pu: Array, supply_pu: float, resolution_pu: float) -> Array:
    """Return each row's order.

    A whole order goes to the row nearest that multiple of the supply's frequency, or else of the
    nominal one.
    """
    orders = listed_pu / supply_pu
    placed = np.zeros(len(orders), dtype=bool)
    for reading in (orders.copy(), listed_pu):
        near = np.flatnonzero(_is_whole(reading, resolution_pu) & ~placed)
        for row in near[np.argsort(np.abs(reading - np.round(reading))[near], kind="stable")]:
            if round(reading[row]) not in orders[placed]:
                orders[row], placed[row] = round(reading[row]), True
    return orders


def _rows_of_channel(sheet: Sheet, names: list[str], channel: str | None, numbers: Array) -> Array:
    """Return which rows are the channel's. A channel that has harmonics goes before one without."""
    of_row = np.array(names, dtype=object)
    filled = set(of_row[(numbers[:, _ORDER] > 1) & ~np.isnan(numbers[:, _SIZE])])
    plain = plain_names(names)
    candidates = list(plain) if channel is None else meant_by(channel, plain)
    candidates = [name for name in candidates if name in filled] or candidates
    if channel is not None and not candidates:
        close = hint(channel, plain.values())
        raise sheet.refuse(f'has no channel "{channel}".{close}', sheet.header_line)
    if len(candidates) > 1:
        choices = listed([plain[name] for name in candidates])
        raise sheet.refuse(
            f"has several channels. Give the spectrum one as its channel: {choices}."
        )
    rows = of_row == candidates[0]
    if np.isnan(numbers[rows, _SIZE]).all():
        message = (
            f'the channel "{candidates[0]}" has no percentages, for want of a unit or a fundamental. '
            "Measure it again with --unit, or with its fundamental."
        )
        raise sheet.refuse(message, sheet.header_line)
    return rows


def read_spectrum(
    text: str, file: str, channel: str | None, frequency_hz: float, kind: str | None = None
) -> Listed:
    """Read a spectrum from a table. ``kind`` chooses if it has both a voltage and a current."""
    text_lines = text.splitlines(keepends=True)
    sheet = Sheet(["\n" if _NOT_AN_ORDER.match(line) else line for line in text_lines], file)
    columns = spectrum_columns(sheet, channel, kind)
    lines, texts, numbers = sheet.read(columns.numeric, list(columns.labels.values()))
    labels, warnings = dict(zip(columns.labels, texts)), list(columns.warnings)
    chosen = np.ones(len(lines), dtype=bool)
    if "channel" in labels and len(lines):
        chosen = _rows_of_channel(sheet, labels["channel"], channel, numbers)
    stated = {word.lower() for word, is_own in zip(labels.get("kind", ()), chosen) if is_own}
    found_kind = stated.pop() if stated in ({"voltage"}, {"current"}) else columns.kind
    if kind and found_kind and kind != found_kind:
        message = f"holds a {found_kind}, but the spectrum's kind is {kind}. Correct one of them."
        raise sheet.refuse(message, sheet.header_line)
    is_dc = numbers[:, _ORDER] == 0
    dc = np.abs(np.nan_to_num(numbers[chosen & is_dc, _SIZE])).max(initial=0)
    lines, numbers = lines[chosen & ~is_dc], numbers[chosen & ~is_dc]
    orders = numbers[:, _ORDER] / (frequency_hz if columns.in_hertz else 1)
    usable = (orders > 0) & (orders <= 10_000) & (numbers[:, _SIZE] >= 0)
    in_whole_hertz = columns.in_hertz and not (numbers[usable, _ORDER] % 1).any()
    resolution_pu = 1 / frequency_hz if in_whole_hertz else 0.0
    supply_pu = supply_frequency_pu(orders[usable], numbers[usable, _SIZE], resolution_pu)
    if columns.in_hertz or supply_pu != 1:
        orders[usable] = _as_orders(orders[usable], supply_pu, resolution_pu)
    if usable.any() and 1 not in orders:
        # Some meters list the fundamental as measured, and the harmonics at their nominal hertz.
        largest = np.flatnonzero(usable)[numbers[usable, _SIZE].argmax()]
        if abs(orders[largest] - 1) <= _MOST_DRIFT:
            orders[largest] = 1
    rows: dict[float, tuple[float, ...]] = {}
    for line, order, (_, value, *angle) in zip(lines.tolist(), orders.tolist(), numbers.tolist()):
        if not (0 < order <= 10_000 and 0 <= value < 1e12) or order in rows:
            raise sheet.refuse(
                "needs an order above 0 that no other row has, and a size of at least 0.", line
            )
        rows[round(order, 9)] = (value, *(a for a in angle if not np.isnan(a)))
    if not columns.in_percent:
        fundamental, *_ = rows.get(1, (0,))
        if not fundamental:
            raise sheet.refuse(
                f"is in {'volts' if found_kind == 'voltage' else 'amperes'}, so it needs a row for "
                "the fundamental. Add it.",
                sheet.header_line,
            )
        dc *= 100 / fundamental
        rows = {order: (100 * size / fundamental, *angle) for order, (size, *angle) in rows.items()}
    if not rows:
        raise sheet.refuse("has no harmonic orders. Add them.", sheet.header_line)
    if list(rows) == [1]:
        warnings.append("it has only a fundamental, so it gives no harmonics.")
    if dc >= _NOTICEABLE_DC_PCT:
        warnings.append(f"its DC component, {dc:.3g} % of the fundamental, is left out.")
    return Listed(tuple(sorted(rows.items())), supply_pu, found_kind, warnings)
