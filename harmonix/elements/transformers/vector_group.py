"""Transformer vector groups, in IEC clock notation or by name."""

import re
from functools import cache
from typing import Any

from harmonix.base.errors import hint
from harmonix.base.values import Invalid, ValueKind, any_spelling, fold, scalar, text_schema

# Banks made of single-phase units.
NAMED = ("single_phase", "centre_tapped", "open_wye_open_delta", "open_delta_open_delta")
_ALIASES = {"center_tapped": "centre_tapped", "ii0": "single_phase"}
_WINDING = "(yn|zn|y|z|d)"
_AUTO = re.compile(r"^(yn?)a(?:uto)?0?")


@cache
def clocks(group: str) -> tuple[tuple[str, int], ...]:
    """Return each winding's letters (y, yn, d, z or zn) and clock number. An auto winding is as the first."""
    letters = _AUTO.sub(r"\g<1>\g<1>0", group.lower())
    return tuple((kind, int(n or 0)) for kind, n in re.findall(_WINDING + r"(\d*)", letters))


def is_auto(group: str) -> bool:
    return bool(_AUTO.match(group.lower()))


class VectorGroup(ValueKind):
    """A vector group, which is read into its usual spelling, such as Dyn1."""

    def read(self, raw: Any) -> str:
        word = fold(scalar(raw, "a vector group such as Dyn1"))
        word = _ALIASES.get(word, word)
        if word in NAMED:
            return word
        if not re.fullmatch(
            rf"{_WINDING}({_WINDING}(1[01]|0?[0-9])){{1,2}}", _AUTO.sub(r"\g<1>\g<1>0", word)
        ):
            close = hint(word, NAMED)
            raise Invalid(
                f'"{raw}" is not a vector group. Give the windings and the clock number, such as '
                f"Dyn1, Dyn11, YNyn0, YNyn0d1 or YNa0d1, or a named bank.{close}"
            )
        (first, _), *others = clocks(word)
        for kind, clock in others:
            odd = first.startswith("y") != kind.startswith("y")
            if (clock % 2 == 1) != odd:
                raise Invalid(
                    f'"{raw}" cannot be wound: {first.upper()} to {kind} needs an '
                    f"{'odd' if odd else 'even'} clock number. For other angles, add shift_deg."
                )
        if is_auto(word):
            others[0] = ("a", 0)
        return first.upper() + "".join(f"{kind}{clock}" for kind, clock in others)

    def schema(self) -> dict[str, Any]:
        winding, hours = any_spelling(["yn", "zn", "y", "z", "d"]), "[0-9]{1,2}"
        auto = any_spelling(["a", "auto"]) + "0?"
        clock = f"{winding}({auto}|{winding}{hours})({winding}{hours})?"
        named = any_spelling([*NAMED, *_ALIASES])
        return {"anyOf": [{"enum": list(NAMED)}, text_schema(f"{clock}|{named}")]}
