"""Feeders for both tools: the IEEE ones if ../shared is there, and else generated ones of their size."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

import harmonix
from tests.support.cases import SHARED, text_of

ORDERS = list(range(2, 51))
_PUBLISHED = {123: "123Bus/IEEE123Master.dss", 8500: "8500-Node/Master.dss"}


class Feeder(NamedTuple):
    script: Path  # for OpenDSS
    case: Path  # imported from that
    label: str


def generated(nodes: int) -> str:
    """A three-phase trunk with single-phase laterals, service transformers and capacitors."""
    random, trunk = np.random.default_rng(nodes), nodes // 12
    types = {
        "trunk": {"r1_ohm_per_km": 0.1, "x1_ohm_per_km": 0.3, "c1_nf_per_km": 10},
        "lateral": {"r1_ohm_per_km": 0.6, "x1_ohm_per_km": 0.5, "c1_nf_per_km": 6},
    }
    service = {"kva": 50, "z_pct": 2, "x_over_r": 2, "vector_group": "single_phase"}
    buses, lines, units, loads, banks = {"S": {"kv": 12.47}}, {}, {}, {}, {}
    for k in range(trunk):
        parent = f"t{random.integers(k * 9 // 10, k)}" if k else "S"
        buses[f"t{k}"] = {"kv": 12.47}
        lines[f"t{k}"] = {
            "from": parent,
            "to": f"t{k}",
            "type": "trunk",
            "length_m": round(random.uniform(20, 90), 1),
        }
        if k % (trunk // 4) == 2:
            banks[f"c{k}"] = {"bus": f"t{k}", "kvar": 300, "connection": "wye"}
        parent, phase = f"t{k}", "abc"[k % 3]
        for j in range(6):
            buses[bus := f"m{k}_{j}"] = {"kv": 12.47}
            lines[bus] = {
                "from": parent,
                "to": bus,
                "type": "lateral",
                "phases": phase,
                "length_m": round(random.uniform(20, 90), 1),
            }
            parent = bus
            if j % 2:
                buses[low := f"s{k}_{j}"] = {"kv": 0.416}
                size = max(50, round(4000 / trunk))
                units[low] = {
                    "from": bus,
                    "to": low,
                    "from_phases": phase,
                    "to_phases": phase,
                    **service,
                    "kva": size,
                }
                loads[low] = {
                    "bus": low,
                    "phases": phase,
                    "kw": round(1500 / trunk, 3),
                    "pf": 0.95,
                    "spectrum": "every",
                }
    return text_of(
        buses=buses,
        sources={"grid": {"bus": "S", "sc_mva": 200, "x_over_r": 8}},
        line_types={name: fields | {"model": "nominal_pi"} for name, fields in types.items()},
        lines=lines,
        transformers=units,
        loads=loads,
        capacitors=banks,
        spectra={"every": {"orders": {h: [round(10 / h, 4), 0] for h in ORDERS}}},
    )


def mesh(nodes: int) -> str:
    """A square grid of cables with diagonals, as under a city, with loads and some capacitors."""
    random, side = np.random.default_rng(nodes), round((nodes / 3) ** 0.5)
    places = [(row, column) for row in range(side) for column in range(side)]
    names = {place: f"b{place[0]}_{place[1]}" for place in places}
    cable = {
        "r1_ohm_per_km": 0.1,
        "x1_ohm_per_km": 0.12,
        "c1_nf_per_km": 300,
        "model": "nominal_pi",
    }
    lines = {
        f"{name}-{names[far]}": {
            "from": name,
            "to": names[far],
            "type": "cable",
            "length_m": round(random.uniform(100, 400), 1),
        }
        for (row, column), name in names.items()
        for far in ((row + 1, column), (row, column + 1), (row + 1, column + 1))
        if far in names
    }
    buses = list(names.values())
    return text_of(
        buses={name: {"kv": 12.47} for name in buses},
        sources={"grid": {"bus": buses[0], "sc_mva": 500, "x_over_r": 8}},
        line_types={"cable": cable},
        lines=lines,
        loads={name: {"bus": name, "kw": 40, "pf": 0.9} for name in buses},
        capacitors={name: {"bus": name, "kvar": 600} for name in buses[50::100]},
    )


def feeder(size: int, scratch: Path, every_order: bool = True) -> Feeder:
    """With ``every_order``, every load draws all from 2 to 50, and else its own spectrum."""
    master, label = SHARED / "feeders" / _PUBLISHED[size], f"IEEE {size} nodes"
    if not master.exists():
        master, label = scratch / f"generated{size}.dss", f"generated, as large as IEEE {size}"
        master.write_text(harmonix.export_case(harmonix.parse_case(generated(max(size, 276)))).text)
    sizes = [100, *(round(10 / h, 4) for h in ORDERS)]
    spectra = (
        f"new spectrum.all numharm=50 harmonic={[1, *ORDERS]} %mag={sizes} angle={[0] * 50}\n"
        "batchedit load..* spectrum=all\n"
    )
    script = scratch / f"{size}.dss"
    script.write_text(f'redirect "{master}"\n{spectra if every_order else ""}')
    (case := scratch / f"{size}.yaml").write_text(harmonix.import_case(script).text, "utf-8")
    return Feeder(script, case, label)
