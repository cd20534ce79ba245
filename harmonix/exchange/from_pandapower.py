"""Turns a pandapower network into a case."""

import cmath
import math
import re
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from harmonix.base.errors import InputError, Problem
from harmonix.base.extras import require
from harmonix.base.files import read_text
from harmonix.exchange.draft import Converted, Draft, Unsupported

Row = dict[str, Any]

_UNSUPPORTED = (
    "xward", "dcline", "svc", "ssc", "tcsc", "vsc", "vsc_stacked", "vsc_bipolar", "line_dc",
    "asymmetric_load", "asymmetric_sgen",
)  # fmt: skip
_TYPICAL_SUBTRANSIENT_PU = 0.2


def import_pandapower(path: Path, drop_unsupported: bool = False) -> Converted:
    pandapower, text = require("pandapower", "pandapower", "pandapower"), read_text(path)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            net = pandapower.from_json_string(text, convert=True)
        reader = _Reader(net, Draft(str(path), str(net.name or path.stem), float(net.f_hz)))
    except Exception as error:  # pandapower raises many kinds for a file that is not its own
        message = f"pandapower cannot read this file ({error}). Save it with pandapower.to_json."
        raise InputError([Problem(message, str(path))]) from None
    return reader.read().finish(drop_unsupported)._replace(files=(path,))


def _rows(net: Any, table: str) -> Iterator[tuple[int, Row]]:
    """Each row without its empty cells."""
    frame = net.get(table)
    for index, row in () if frame is None else frame.astype(object).iterrows():
        yield index, row.dropna().to_dict()


class _Reader:
    def __init__(self, net: Any, draft: Draft) -> None:
        self.net, self.draft = net, draft
        self.buses = dict(_rows(net, "bus"))
        names = [str(row.get("name", "")).strip() for row in self.buses.values()]
        usable = all(names) and len({name.casefold() for name in names}) == len(names)
        self.names = {
            index: draft.add("buses", name if usable else str(index), {"kv": row["vn_kv"]})
            for (index, row), name in zip(self.buses.items(), names)
        }
        if not usable:
            draft.remark("buses are named by index, since their names are missing or repeat")
        self.opened = {
            (row["et"], row["element"], row["bus"])
            for _, row in _rows(net, "switch")
            if not row["closed"]
        }

    def read(self) -> Draft:
        readers: dict[str, Callable[[str, int, Row], None]] = {
            "ext_grid": self.ext_grid,
            "gen": self.gen,
            "line": self.line,
            "trafo": self.trafo,
            "trafo3w": self.trafo3w,
            "switch": self.switch,
            "impedance": self.impedance,
            **dict.fromkeys(("load", "storage", "ward", "motor"), self.load),
            "sgen": self.sgen,
            "shunt": self.shunt,
        }
        for table in (*readers, *_UNSUPPORTED):
            for index, row in _rows(self.net, table):
                ends = [v for key, v in row.items() if key == "bus" or key.endswith("_bus")]
                row["in_service"] = bool(row.get("in_service", True)) and all(
                    self.buses.get(end, {}).get("in_service") for end in ends
                )
                row["table"] = table
                try:
                    if table not in readers:
                        raise Unsupported("harmonix has no such element")
                    readers[table](f"{table}{index}", index, row)
                except Unsupported as reason:
                    if row["in_service"]:
                        self.draft.unsupported[f"{table} {index}"] = str(reason)
        if len(self.net.get("controller", ())):
            self.draft.remark("controllers are not run: taps and set points are as they were saved")
        self.draft.remark(
            "pandapower has no spectra, so nothing injects harmonics until you add them"
        )
        return self.draft

    def add(self, section: str, name: str, row: Row, fields: Row) -> None:
        at = {"bus": self.names[row["bus"]]} if "bus" in row and section != "switches" else {}
        self.draft.add(section, name, at | fields | {"in_service": row["in_service"]})

    def end(self, kind: str, index: int, bus: int, name: str) -> str:
        """The bus of a branch's end, which is one of its own behind an open switch."""
        if (kind, index, bus) not in self.opened and self.buses[bus]["in_service"]:
            return self.names[bus]
        stub = self.draft.add(
            "buses", f"{name}_at_{self.names[bus]}", {"kv": self.buses[bus]["vn_kv"]}
        )
        self.draft.add("switches", stub, {"from": self.names[bus], "to": stub, "closed": False})
        return stub

    def ext_grid(self, name: str, _: int, row: Row) -> None:
        fields: Row = {"ideal": True}
        if "s_sc_max_mva" in row:
            rx = row.get("rx_max", 0.0)
            fields = {"sc_mva": row["s_sc_max_mva"], "x_over_r": 1 / rx if rx else math.inf}
            fields |= {"z0_over_z1": row.get("x0x_max"), "holds_voltage": True}
        else:
            self.draft.remark("has no short-circuit level, so it is ideal at harmonics too", name)
        self.add(
            "sources",
            name,
            row,
            fields | {"voltage_pu": row["vm_pu"], "angle_deg": row["va_degree"]},
        )

    def gen(self, name: str, _: int, row: Row) -> None:
        mw = row["p_mw"] * row.get("scaling", 1)
        if "sn_mva" not in row or "xdss_pu" not in row:
            self.draft.remark("rating or subtransient reactance (0.2 pu) is assumed", name)
        mva = row.get("sn_mva") or max(abs(mw), abs(row.get("max_p_mw", 0)), 1) / 0.85
        fields = {"mva": mva, "xd_subtransient_pu": row.get("xdss_pu", _TYPICAL_SUBTRANSIENT_PU)}
        fields |= {"control": "slack"} if row.get("slack") else {"control": "pv", "mw": mw}
        if "min_q_mvar" in row or "max_q_mvar" in row:
            self.draft.remark(
                "reactive limits are left out, as pandapower's load flow leaves them", name
            )
        self.add("machines", name, row, fields | {"voltage_pu": row["vm_pu"]})

    def line(self, name: str, index: int, row: Row) -> None:
        ends = {side: self.end("l", index, row[f"{side}_bus"], name) for side in ("from", "to")}
        count, km = row.get("parallel", 1), row["length_km"]
        if min(row["r_ohm_per_km"], row["x_ohm_per_km"], row["c_nf_per_km"]) < 0:
            raise Unsupported("it has a negative R, X or C")
        fields: Row = ends | {"length_km": km, "model": "nominal_pi"}
        for ours, theirs in (("1", ""), ("0", "0")):
            for part, unit, factor in (
                ("r", "ohm", 1 / count),
                ("x", "ohm", 1 / count),
                ("c", "nf", count),
            ):
                if (given := row.get(f"{part}{theirs}_{unit}_per_km")) is not None:
                    fields[f"{part}{ours}_{unit}_per_km"] = given * factor
        self.add("lines", name, row, fields)
        if siemens := 1e-6 * row.get("g_us_per_km", 0) * km * count:
            for side, bus in ends.items():
                self.add(
                    "branches", f"{name}_{side}_leakage", row, {"from": bus, "r_ohm": 2 / siemens}
                )

    def _tap(self, row: Row, side: str) -> complex:
        """The complex factor on one winding's voltage."""
        if row.get("tap_dependency_table") or "tap2_pos" in row or row.get("tap_at_star_point"):
            raise Unsupported("it has a tap table, a second tap changer, or taps at the star point")
        steps = row.get("tap_pos", 0) - row.get("tap_neutral", 0)
        if row.get("tap_side") != side or "tap_changer_type" not in row or "tap_pos" not in row:
            return 1
        size = steps * row.get("tap_step_percent", 0) / 100
        angle = math.radians(row.get("tap_step_degree", 0))
        if row["tap_changer_type"] == "Ideal":
            return cmath.rect(1, steps * angle if angle else 2 * math.asin(size / 2))
        return 1 + cmath.rect(size, angle)

    def _windings(
        self, name: str, index: int, row: Row, sides: dict[str, str], shifts: list[float]
    ) -> Row:
        """Buses, voltages, taps and the vector group, for pandapower's names of the sides."""
        taps = {ours: self._tap(row, theirs) for ours, theirs in sides.items()}
        fields: Row = {}
        for ours, theirs in sides.items():
            fields[ours] = self.end(
                "t" if len(sides) == 2 else "t3", index, row[f"{theirs}_bus"], name
            )
            fields[f"{ours}_kv"] = row[f"vn_{theirs}_kv"]
            fields[f"{ours}_tap_pct".removeprefix("from_")] = round(100 * (abs(taps[ours]) - 1), 10)
        letters = re.findall("yn|zn|y|z|d", str(row.get("vector_group", "")).lower())
        hours = [round(shift / 30) % 12 for shift in shifts]
        if len(letters) != len(sides) or any(
            ((letters[0][0] == "y") != (kind[0] == "y")) != h % 2
            for kind, h in zip(letters[1:], hours)
        ):
            first = "d" if hours[0] % 2 else "yn"
            letters = [first, *("yn" if (first == "d") == h % 2 else "d" for h in hours)]
            self.draft.remark("the winding connections are assumed from the phase shift", name)
        fields["vector_group"] = letters[0].upper() + "".join(
            f"{k}{h}" for k, h in zip(letters[1:], hours)
        )
        for side, shift, h in zip(list(sides)[1:], shifts, hours):
            lag = shift - 30 * h + math.degrees(cmath.phase(taps["from"] / taps[side]))
            fields[f"{side}_shift_deg".removeprefix("to_")] = round((lag + 180) % 360 - 180, 10)
        return fields

    @staticmethod
    def _leakage(prefix: str, vk: float, vkr: float) -> Row:
        if vkr < 0 or vk < vkr:
            raise Unsupported("its leakage impedance is negative")
        return {f"{prefix}r_pct": vkr, f"{prefix}x_pct": math.sqrt(vk**2 - vkr**2)}

    @staticmethod
    def _no_load(row: Row, mva: float) -> Row:
        loss_pct = row.get("pfe_kw", 0) / (10 * mva)
        reactive_pct = math.sqrt(max(row.get("i0_percent", 0) ** 2 - loss_pct**2, 0))
        return {
            "no_load_loss_pct": loss_pct,
            "magnetising_pct": reactive_pct,
            "magnetising_at": "core",
        }

    def trafo(self, name: str, index: int, row: Row) -> None:
        fields = self._windings(name, index, row, {"from": "hv", "to": "lv"}, [row["shift_degree"]])
        fields |= {"mva": row["sn_mva"] * row.get("parallel", 1)} | self._no_load(
            row, row["sn_mva"]
        )
        self.add(
            "transformers",
            name,
            row,
            fields | self._leakage("", row["vk_percent"], row["vkr_percent"]),
        )

    def trafo3w(self, name: str, index: int, row: Row) -> None:
        sides, mva = {"from": "hv", "to": "mv", "tertiary": "lv"}, row["sn_hv_mva"]
        fields = self._windings(
            name, index, row, sides, [row["shift_mv_degree"], row["shift_lv_degree"]]
        )
        for prefix, key, other in (
            ("", "hv", "mv"),
            ("to_tertiary_", "mv", "lv"),
            ("from_tertiary_", "lv", "hv"),
        ):
            base = mva / min(row[f"sn_{key}_mva"], row[f"sn_{other}_mva"])
            fields |= self._leakage(
                prefix, base * row[f"vk_{key}_percent"], base * row[f"vkr_{key}_percent"]
            )
        self.add("transformers", name, row, fields | {"mva": mva} | self._no_load(row, mva))

    def switch(self, name: str, _: int, row: Row) -> None:
        if row["et"] != "b":
            return
        row["in_service"] &= bool(self.buses[row["element"]]["in_service"])
        ends = {"from": self.names[row.pop("bus")], "to": self.names[row["element"]]}
        if row.get("z_ohm", 0) > 0 and row["closed"]:  # pandapower gives it an R/X of 2
            x_ohm = row["z_ohm"] / math.sqrt(5)
            self.add("branches", name, row, ends | {"r_ohm": 2 * x_ohm, "x_ohm": x_ohm})
        else:
            self.add("switches", name, row, ends | {"closed": bool(row["closed"])})

    def impedance(self, name: str, _: int, row: Row) -> None:
        r, x = row["rft_pu"], row["xft_pu"]
        shunted = any(row.get(key) for key in ("gf_pu", "bf_pu", "gt_pu", "bt_pu"))
        if (r, x) != (row["rtf_pu"], row["xtf_pu"]) or min(r, x) < 0 or shunted:
            raise Unsupported("it differs by direction, is negative, or has a shunt part")
        fields = {side: self.names[row[f"{side}_bus"]] for side in ("from", "to")}
        per_unit = {
            "mva": row["sn_mva"],
            "r_pct": 100 * r,
            "x_pct": 100 * x,
            "vector_group": "YNyn0",
        }
        self.add("transformers", name, row, fields | per_unit)

    def load(self, name: str, _: int, row: Row) -> None:
        if row["table"] == "ward":
            fixed = {"mw": row["pz_mw"], "mvar": row["qz_mvar"], "model": "constant_impedance"}
            self.add("loads", f"{name}_impedance", row, fixed)
            row |= {"p_mw": row["ps_mw"], "q_mvar": row["qs_mvar"]}
        elif row["table"] == "motor":
            mw = row["pn_mech_mw"] * row["loading_percent"] / row["efficiency_percent"]
            row |= {"p_mw": mw, "q_mvar": mw * math.tan(math.acos(row["cos_phi"]))}
        scaling = row.get("scaling", 1)
        fields: Row = {"mw": row["p_mw"] * scaling, "mvar": row["q_mvar"] * scaling}
        shares = {
            part: [row.get(f"const_{kind}_{part}_percent", 0) / 100 for kind in "zi"]
            for part in "pq"
        }
        if any(map(any, shares.values())):
            fields |= {"model": "zip"} | {
                f"zip_{part}": [*s, 1 - sum(s)] for part, s in shares.items()
            }
        inert = row["table"] == "storage" or row["p_mw"] < 0
        fields["connection"] = "delta" if row.get("type") == "delta" else "wye"
        self.add("loads", name, row, fields | {"harmonic_model": "none" if inert else None})

    def sgen(self, name: str, _: int, row: Row) -> None:
        scaling = row.get("scaling", 1)
        self.add(
            "generators",
            name,
            row,
            {"mw": row["p_mw"] * scaling, "mvar": row["q_mvar"] * scaling, "balanced": True},
        )

    def shunt(self, name: str, _: int, row: Row) -> None:
        if row.get("step_dependency_table"):
            raise Unsupported("its steps come from a table")
        mw, mvar = row["p_mw"] * row["step"], row["q_mvar"] * row["step"]
        rated = {"rated_kv": row.get("vn_kv"), "connection": "wye"}
        if mvar < 0:
            self.add("capacitors", name, row, rated | {"mvar": -mvar})
        elif mvar > 0:
            self.add("reactors", name, row, rated | {"mvar": mvar, "x_over_r": math.inf})
        if mw:
            losses = {
                "mw": mw,
                "mvar": 0,
                "model": "constant_impedance",
                "harmonic_model": "parallel",
            }
            self.add("loads", name, row, rated | losses)
