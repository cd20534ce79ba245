"""A spectrum from a table: by order or hertz, in percent or amperes, with or without angles."""

from typing import NamedTuple

import numpy as np

from harmonix.base.arrays import Array
from harmonix.base.errors import hint, listed
from harmonix.base.tabular import Sheet

Orders = tuple[tuple[float, tuple[float, ...]], ...]

# In order of preference, where a table has more than one.
_HEADINGS = {
    "channel": r"channel",
    "angle": r".*(angle|phase|deg|°).*",
    "hertz": r".*(freq|hz|hertz).*",
    "percent": r".*(percent|pct|%).*",
    "amps": r"rms|a|i|.*(amp(s|ere|eres)?\b|[(\[_ ]a[)\]]?$|current).*",
    "order": r"h|n|.*(order|harmonic|rang).*",
}

# How far from a whole order a harmonic may be listed, and how far a supply may be from nominal.
_ROUNDING, _USUAL_DRIFT, _MOST_DRIFT = 1e-3, 0.01, 0.05
# Above this, interharmonics fit some nearby supply too easily to show its frequency by themselves.
_LOW_ORDER = 14


class Listed(NamedTuple):
    orders: Orders
    supply_pu: float  # the frequency at which it was measured


def supply_frequency_pu(orders: Array, sizes: Array, resolution_pu: float = 0.0) -> float:
    """The frequency whose harmonics a meter has listed, from its rows as multiples of nominal.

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
    """``resolution_pu`` is the step to which the meter rounded its frequencies."""
    return np.abs(orders - np.round(orders)) < np.maximum(_ROUNDING * orders, 0.999 * resolution_pu)


def _as_orders(listed_pu: Array, supply_pu: float, resolution_pu: float) -> Array:
    """Each whole order goes to the row nearest it: of the supply, or else of the nominal frequency."""
    orders = listed_pu / supply_pu
    placed = np.zeros(len(orders), dtype=bool)
    for reading in (orders.copy(), listed_pu):
        near = np.flatnonzero(_is_whole(reading, resolution_pu) & ~placed)
        for row in near[np.argsort(np.abs(reading - np.round(reading))[near], kind="stable")]:
            if round(reading[row]) not in orders[placed]:
                orders[row], placed[row] = round(reading[row]), True
    return orders


def read_spectrum(text: str, file: str, channel: str | None, frequency_hz: float) -> Listed:
    sheet = Sheet(text.splitlines(keepends=True), file)
    found = sheet.columns_by_role(_HEADINGS)
    across, size = (
        next((r for r in roles if r in found), "")
        for roles in (("order", "hertz"), ("percent", "amps"))
    )
    if not across or not size:
        message = (
            'needs a heading "order" or "hz", and one "percent" or "amps". "angle_deg" is optional.'
        )
        raise sheet.refuse(message, sheet.header_line or 1)
    numeric = [found[role] for role in (across, size, "angle") if role in found]
    lines, texts, numbers = sheet.read(numeric, [found["channel"]] if "channel" in found else [])
    names = list(dict.fromkeys(texts[0])) if texts else []
    if channel is not None and channel not in names:
        raise sheet.refuse(f'has no channel "{channel}".{hint(channel, names)}', sheet.header_line)
    if channel is None and len(names) > 1:
        raise sheet.refuse(
            f"has several channels. Give the spectrum one as its channel: {listed(names)}."
        )
    chosen = ~((numbers[:, 0] == 0) & ~(numbers[:, 1] > 0))
    if channel is not None:
        chosen &= np.array(texts[0]) == channel
    lines, numbers = lines[chosen], numbers[chosen]
    orders = numbers[:, 0] / (frequency_hz if across == "hertz" else 1)
    usable = (orders > 0) & (orders <= 10_000) & (numbers[:, 1] >= 0)
    in_whole_hertz = across == "hertz" and not (numbers[usable, 0] % 1).any()
    resolution_pu = 1 / frequency_hz if in_whole_hertz else 0.0
    supply_pu = supply_frequency_pu(orders[usable], numbers[usable, 1], resolution_pu)
    if across == "hertz" or supply_pu != 1:
        orders[usable] = _as_orders(orders[usable], supply_pu, resolution_pu)
    if usable.any() and 1 not in orders:
        # Some meters list the fundamental as measured, and the harmonics at their nominal hertz.
        largest = np.flatnonzero(usable)[numbers[usable, 1].argmax()]
        if abs(orders[largest] - 1) <= _MOST_DRIFT:
            orders[largest] = 1
    rows: dict[float, tuple[float, ...]] = {}
    for line, order, (_, value, *angle) in zip(lines.tolist(), orders.tolist(), numbers.tolist()):
        if not (0 < order <= 10_000 and 0 <= value < 1e12) or order in rows:
            raise sheet.refuse(
                "needs an order above 0 that no other row has, and a size of at least 0.", line
            )
        rows[round(order, 9)] = (value, *(a for a in angle if not np.isnan(a)))
    if size == "amps":
        if not rows.get(1, (0,))[0]:
            raise sheet.refuse(
                "is in amperes, so it needs a row for the fundamental. Add it.", sheet.header_line
            )
        rows = {order: (100 * row[0] / rows[1][0], *row[1:]) for order, row in rows.items()}
    if not rows:
        raise sheet.refuse("has no harmonic orders. Add them.", sheet.header_line)
    return Listed(tuple(sorted(rows.items())), supply_pu)
