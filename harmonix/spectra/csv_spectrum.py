"""A spectrum from a table: by order or hertz, in percent or amperes, with or without angles."""

import numpy as np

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


def read_spectrum(text: str, file: str, channel: str | None, frequency_hz: float) -> Orders:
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
    rows: dict[float, tuple[float, ...]] = {}
    for k, (line, (place, value, *angle)) in enumerate(zip(lines.tolist(), numbers.tolist())):
        if (channel is not None and texts[0][k] != channel) or (place == 0 and not value > 0):
            continue
        order = place / frequency_hz if across == "hertz" else place
        # A meter gives the frequency that it measured, which is a little off the nominal one.
        order = (
            float(round(order))
            if across == "hertz" and 0.5 < order < 1e6 and abs(order / round(order) - 1) < 1e-3
            else order
        )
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
    return tuple(sorted(rows.items()))
