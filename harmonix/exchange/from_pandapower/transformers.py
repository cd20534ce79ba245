"""Transformers of two and three windings."""

import cmath
import math
import re

from harmonix.exchange.draft import Unsupported
from harmonix.exchange.from_pandapower.network import Fields, PandapowerNet, Row
from harmonix.exchange.from_pandapower.series import NEGATIVE_LEAKAGE

_WINDING = r"(yn|zn|y|z|d|a)(?:uto)?(\d*)"
# For each pair of windings: the prefix of its fields, pandapower's name, and the other side.
_PAIRS = (("", "hv", "mv"), ("to_tertiary_", "mv", "lv"), ("from_tertiary_", "lv", "hv"))
_COMMON_COLUMNS = {
    "no_load_loss_pct": "pfe_kw",
    "magnetising_pct": "i0_percent",
    "from": "hv_bus",
    "from_kv": "vn_hv_kv",
    **dict.fromkeys(("tap_pct", "to_tap_pct", "tertiary_tap_pct"), "tap_pos"),
}
_TRAFO_COLUMNS = _COMMON_COLUMNS | {
    "to": "lv_bus",
    "to_kv": "vn_lv_kv",
    "mva": "sn_mva",
    "r_pct": "vkr_percent",
    "x_pct": "vk_percent",
    "r0_pct": "vkr0_percent",
    "x0_pct": "vk0_percent",
    "from_z0_share_pct": "si0_hv_partial",
    "magnetising_r0_pct": "mag0_rx",
    "magnetising_x0_pct": "mag0_percent",
    **{f"{side}_grounding_{p}_ohm": f"{p}n_ohm" for side in ("from", "to") for p in "rx"},
}
_TRAFO3W_COLUMNS = _COMMON_COLUMNS | {
    "to": "mv_bus",
    "to_kv": "vn_mv_kv",
    "tertiary": "lv_bus",
    "tertiary_kv": "vn_lv_kv",
    "mva": "sn_hv_mva",
    **{
        f"{prefix}{part}{sequence}_pct": f"{stem}{sequence}_{side}_percent"
        for prefix, side, _ in _PAIRS
        for part, stem in (("r", "vkr"), ("x", "vk"))
        for sequence in ("", "0")
    },
}


def _tap(net: PandapowerNet, row: Row, changer: str, side: str) -> complex:
    """Return the complex factor that the changer "tap" or "tap2" puts on one winding's voltage."""
    if row.get(f"{changer}_side") != side or f"{changer}_pos" not in row:
        return 1
    if f"{changer}_neutral" not in row:
        net.remark(row, f"{changer}_neutral is empty, so {changer}_pos has no effect")
        return 1
    steps, kind = (
        row[f"{changer}_pos"] - row[f"{changer}_neutral"],
        row.get(f"{changer}_changer_type"),
    )
    size = steps * row.get(f"{changer}_step_percent", 0) / 100
    angle = math.radians(row.get(f"{changer}_step_degree", 0))
    if kind in ("Ratio", "Symmetrical"):
        return 1 + cmath.rect(size, angle)
    if kind == "Ideal":
        if (size and angle) or abs(size) > 2:
            raise Unsupported(f"{changer}_step_percent does not fit an ideal phase shifter")
        return cmath.rect(1, steps * angle if angle else 2 * math.asin(size / 2))
    if steps:
        net.remark(row, f"{changer}_changer_type names no changer, so {changer}_pos has no effect")
    return 1


def _stated_group(net: PandapowerNet, row: Row) -> str:
    """Return its own vector group, or else that of its standard type."""
    types = net.saved.std_types.get(row.table)
    standard = types.get(row.get("std_type")) if isinstance(types, dict) else None
    of_type = standard.get("vector_group") if isinstance(standard, dict) else None
    group = row.get("vector_group", str(of_type or ""))
    if group.lower() == "zd":
        net.remark(row, "Zd is taken for ZNd, since pandapower grounds its zigzag")
        return "ZNd"
    return group


def _connections(net: PandapowerNet, row: Row, shifts: list[float]) -> tuple[list[str], list[int]]:
    """Return the letters of every winding, and the clock numbers of those after the first."""
    hours = [round(shift / 30) % 12 for shift in shifts]
    group = _stated_group(net, row)
    if not group:
        net.remark(row, "the winding connections are assumed from the phase shift")
        if hours[0] % 2:
            return ["d", *("yn" if hour % 2 else "d" for hour in hours)], hours
        return ["yn", *("d" if hour % 2 else "yn" for hour in hours)], hours
    stated = re.fullmatch(_WINDING * (1 + len(shifts)), group.strip().lower())
    if not stated or stated[1] == "a":
        raise Unsupported(f"vector_group {group[:40]!r} does not name its windings, as Dyn does")
    letters = [stated[1] if kind == "a" else kind for kind in stated.groups()[::2]]
    for k, (kind, clock) in enumerate(zip(letters[1:], stated.groups()[3::2])):
        needs_odd = letters[0].startswith("y") != kind.startswith("y")
        fits = bool(hours[k] % 2) == needs_odd
        if not fits or (clock and int(clock) != hours[k]):
            net.remark(
                row,
                "vector_group does not fit the shift in degrees. Both are kept, but the shift "
                "decides how the 5th and 7th add across it, so check it",
            )
        if not fits:
            hours[k] = (hours[k] + 1) % 12
    return letters, hours


def _windings(
    net: PandapowerNet, row: Row, sides: dict[str, str], shifts: list[float], changers: list[str]
) -> tuple[Fields, list[str]]:
    """Return the voltages, taps and vector group, and the letters of each winding."""
    taps = {
        ours: math.prod(_tap(net, row, changer, theirs) for changer in changers)
        for ours, theirs in sides.items()
    }
    for changer in changers:
        moved = row.get(f"{changer}_pos", 0) != row.get(f"{changer}_neutral", 0)
        if moved and f"{changer}_pos" in row and row.get(f"{changer}_side") not in sides.values():
            net.remark(row, f"{changer}_side names no winding, so {changer}_pos has no effect")
    fields: Fields = {}
    for ours, theirs in sides.items():
        fields[f"{ours}_kv"] = row[f"vn_{theirs}_kv"]
        fields[f"{ours}_tap_pct".removeprefix("from_")] = round(100 * (abs(taps[ours]) - 1), 10)
    letters, hours = _connections(net, row, shifts)
    clocks = "".join(f"{kind}{hour}" for kind, hour in zip(letters[1:], hours))
    fields["vector_group"] = letters[0].upper() + clocks
    for side, shift, hour in zip(list(sides)[1:], shifts, hours):
        lag = shift - 30 * hour + math.degrees(cmath.phase(taps["from"] / taps[side]))
        fields[f"{side}_shift_deg".removeprefix("to_")] = round((lag + 180) % 360 - 180, 10)
    return fields, letters


def _percent(row: Row, size_column: str, real_column: str) -> complex:
    """Return R + jX from a short-circuit voltage, whose sign is that of X, and its real part."""
    size, real = row[size_column], row[real_column]
    if abs(real) > abs(size):
        raise Unsupported(f"{real_column} ({real:g}) is larger than {size_column} ({size:g})")
    return complex(real, math.copysign(math.sqrt(size**2 - real**2), size))


def _zero_percent(row: Row, side: str = "") -> complex:
    """A zero-sequence value that is empty or 0 stands for the positive-sequence one."""
    size, real = f"vk0_{side}percent", f"vkr0_{side}percent"
    return _percent(
        row,
        size if row.get(size) else f"vk_{side}percent",
        real if row.get(real) else f"vkr_{side}percent",
    )


def _parts(pattern: str, percent: complex) -> Fields:
    """Return the fields for R and X, whose names are the pattern with that letter."""
    return {pattern.format("r"): percent.real, pattern.format("x"): percent.imag}


def _no_load(row: Row, mva: float) -> Fields:
    loss_pct = row.get("pfe_kw", 0) / (10 * mva)
    reactive_pct = math.sqrt(max(row.get("i0_percent", 0) ** 2 - loss_pct**2, 0))
    return {"no_load_loss_pct": loss_pct, "magnetising_pct": reactive_pct, "magnetising_at": "core"}


def _zero_magnetising(row: Row, z0: complex) -> complex | None:
    if not row.get("mag0_percent"):
        return None
    rx = row.get("mag0_rx", 0)
    return abs(z0) * row["mag0_percent"] / 100 * complex(rx, 1) / math.hypot(rx, 1)


def _zero_sequence(net: PandapowerNet, row: Row, letters: list[str], z1: complex) -> Fields:
    """Return the zero-sequence circuit of two windings, as pandapower has it for their connections."""
    z0, (high, low) = _zero_percent(row), letters
    lone_neutral = sorted(letters) == ["y", "yn"]
    if lone_neutral and "mag0_percent" not in row:
        net.remark(row, "mag0_percent is empty, so its neutral carries almost no zero sequence")
    if "vk0_percent" not in row:
        if not (row.get("vkr0_percent") or row.get("mag0_percent")):
            return {}
        net.remark(row, "vk0_percent is empty, and is taken to be vk_percent")
    magnetising, share = _zero_magnetising(row, z0), row.get("si0_hv_partial", 0.5)
    if high == "zn":  # the zigzag has its own share alone, and a wye has the rest
        if magnetising is not None:
            magnetising += (1 - share) * z0
        z0, share = z0 * row.positive("si0_hv_partial", 1), 1
    elif "yn" not in letters or "z" in high + low:
        magnetising = None
        if low == "zn":
            net.remark(row, "vk0_percent is taken as the whole impedance of the zigzag")
    elif "y" in letters:  # all of the leakage is in series with the magnetising impedance
        share = 1 if high == "yn" else 0
        if lone_neutral and row.get("mag0_percent") == 0:
            net.remark(
                row, "mag0_percent is 0, so its neutral has vk0_percent alone, as in calc_sc"
            )
            z0 = magnetising = z0 / 2  # a case needs some impedance in each
    elif "d" in letters and magnetising is not None:
        if net.unbalanced:
            net.remark(row, "mag0_percent lowers its zero-sequence impedance, as in runpp_3ph")
        else:
            net.remark(row, "vk0_percent is its zero-sequence impedance, as in calc_sc")
            magnetising = None
    if magnetising is None:
        if z1 and cmath.isclose(z0 / z1, abs(z0 / z1)):
            return {"z0_over_z1": abs(z0 / z1)}
        return _parts("{}0_pct", z0)
    fields = _parts("{}0_pct", z0) | _parts("magnetising_{}0_pct", magnetising)
    return fields | {"from_z0_share_pct": 100 * share}


def _grounding(net: PandapowerNet, row: Row, letters: list[str]) -> Fields:
    ohms = complex(row.get("rn_ohm", 0), row.get("xn_ohm", 0))
    grounded = [side for side, kind in zip(("from", "to"), letters) if kind.endswith("n")]
    if not ohms or not grounded:
        return {}
    if len(grounded) == 2:
        net.remark(row, "rn_ohm and xn_ohm are put in the high-voltage neutral")
    return _parts(grounded[0] + "_grounding_{}_ohm", ohms)


def _add(
    net: PandapowerNet, row: Row, sides: dict[str, str], fields: Fields, columns: Fields
) -> None:
    if any(re.search("(^|y_)[rx]0?_pct", key) and value < 0 for key, value in fields.items()):
        fields = fields | {"equivalent": True}
        net.remark(row, NEGATIVE_LEAKAGE)
    ends = {ours: net.end(row, f"{theirs}_bus") for ours, theirs in sides.items()}
    net.add("transformers", row, ends | fields, columns)


def trafo(net: PandapowerNet, row: Row) -> None:
    sides, mva = {"from": "hv", "to": "lv"}, row.positive("sn_mva")
    fields, letters = _windings(net, row, sides, [row.get("shift_degree", 0)], ["tap", "tap2"])
    z1 = _percent(row, "vk_percent", "vkr_percent")
    fields |= {"mva": mva * row.positive("parallel", 1)} | _parts("{}_pct", z1) | _no_load(row, mva)
    fields |= _zero_sequence(net, row, letters, z1) | _grounding(net, row, letters)
    _add(net, row, sides, fields, _TRAFO_COLUMNS)


def trafo3w(net: PandapowerNet, row: Row) -> None:
    sides, mva = {"from": "hv", "to": "mv", "tertiary": "lv"}, row.positive("sn_hv_mva")
    shifts = [row.get("shift_mv_degree", 0), row.get("shift_lv_degree", 0)]
    fields, _ = _windings(net, row, sides, shifts, ["tap"])
    if row.get("tap_at_star_point") and any(_tap(net, row, "tap", s) != 1 for s in sides.values()):
        raise Unsupported("tap_at_star_point is True, which is supported only at tap_neutral")
    has_zero = any(f"vk{r}0_{side}_percent" in row for side in sides.values() for r in ("", "r"))
    for prefix, side, other in _PAIRS:
        base = mva / min(row.positive(f"sn_{side}_mva"), row.positive(f"sn_{other}_mva"))
        z1 = _percent(row, f"vk_{side}_percent", f"vkr_{side}_percent")
        fields |= _parts(prefix + "{}_pct", base * z1)
        if has_zero:
            fields |= _parts(prefix + "{}0_pct", base * _zero_percent(row, f"{side}_"))
    if row.get("pfe_kw") or row.get("i0_percent"):
        net.remark(row, "the magnetising branch is at the star point, not inside one winding")
    _add(net, row, sides, fields | {"mva": mva} | _no_load(row, mva), _TRAFO3W_COLUMNS)
