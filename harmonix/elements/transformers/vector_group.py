"""Transformer vector groups, in IEC clock notation or by name."""

import re
from functools import cache
from typing import Any

from harmonix.base.errors import hint
from harmonix.base.values import Invalid, Kind, fold, scalar

# Banks made of single-phase units.
NAMED = ("single_phase", "centre_tapped", "open_wye_open_delta", "open_delta_open_delta")
_ALIASES = {"center_tapped": "centre_tapped", "ii0": "single_phase"}
_WINDING = "(yn|zn|y|z|d)"


@cache
def clocks(group: str) -> tuple[tuple[str, int], ...]:
    """Each winding's letters (y, yn, d, z or zn) and clock number."""
    return tuple((kind, int(n or 0)) for kind, n in re.findall(_WINDING + r"(\d*)", group.lower()))


class VectorGroup(Kind):
    def read(self, raw: Any) -> str:
        word = fold(scalar(raw, "a vector group such as Dyn1"))
        word = _ALIASES.get(word, word)
        if word in NAMED:
            return word
        if not re.fullmatch(rf"{_WINDING}({_WINDING}(1[01]|0?[0-9])){{1,2}}", word):
            close = hint(word, NAMED)
            raise Invalid(
                f'"{raw}" is not a vector group. Give the windings and the clock number, such as '
                f"Dyn1, Dyn11, YNyn0 or YNyn0d1, or a named bank.{close}"
            )
        (first, _), *others = clocks(word)
        for kind, clock in others:
            odd = (first[0] == "y") != (kind[0] == "y")
            if clock % 2 != odd:
                raise Invalid(
                    f'"{raw}" cannot be wound: {first.upper()} to {kind} needs an '
                    f"{'odd' if odd else 'even'} clock number. For other angles, add shift_deg."
                )
        return first.upper() + "".join(f"{kind}{clock}" for kind, clock in others)

    def schema(self) -> dict[str, Any]:
        clock = {"type": "string", "pattern": "^[YZD]N?([yzd]n?[0-9]{1,2}){1,2}$"}
        return {"anyOf": [clock, {"enum": list(NAMED)}]}
