"""A catalogue of capacitor units from a table."""

from harmonix.base.tabular import Sheet
from harmonix.case.design_settings import UnitRating

_HEADINGS = {
    "kvar": r".*kvar.*",
    "kv": r".*\bkv\b.*|.*_kv",
    "volt": r"[vu]|.*volt.*|.*\bv\b.*",
    "phases": r"phases?",
}


def read_catalogue(text: str, file: str) -> tuple[UnitRating, ...]:
    """Read a row for each unit, which is single-phase unless a column says otherwise."""
    sheet = Sheet(text.splitlines(keepends=True), file)
    columns = sheet.columns_by_role(_HEADINGS)
    across = next((role for role in ("volt", "kv") if role in columns), None)
    if across is None or "kvar" not in columns:
        message = 'needs a heading "volt" or "kv", and one "kvar". "phases" is optional.'
        raise sheet.refuse(message, sheet.header_line or 1)
    table = sheet.read([columns[role] for role in (across, "kvar", "phases") if role in columns])
    sizes: dict[tuple[float, str], set[float]] = {}
    for line, (rating, kvar, *phases) in zip(table.lines.tolist(), table.numbers.tolist()):
        if not (0 < rating < 1e7 and 0 < kvar < 1e7) or phases not in ([], [1], [3]):
            raise sheet.refuse("needs a voltage and a kvar above 0, and 1 or 3 phases.", line)
        volt = round(1e3 * rating if across == "kv" else rating, 6)
        sizes.setdefault((volt, "3" if phases == [3] else "1"), set()).add(kvar)
    if len(sizes) > 200 or max(map(len, sizes.values())) > 50:
        raise sheet.refuse(
            "is over the limit of 200 voltages with 50 sizes each. Keep those on offer."
        )
    return tuple(
        UnitRating(volt=volt, kvar=tuple(sorted(kvars)), phases=phases)
        for (volt, phases), kvars in sizes.items()
    )
