"""Random plants with a few drives, and every combination of their remedies judged one by one."""

from itertools import product

import numpy as np

from harmonix.design.appraiser import Appraiser
from harmonix.design.plant import Plant
from harmonix.design.remedies import drives, phase_shift
from harmonix.design.scope import Scope
from harmonix.design.search.choices.slots import Slots
from tests.support.cases import case_of, line, transformer

AT_DRIVES = (*drives.KINDS, phase_shift.KIND)
KINDS = (*AT_DRIVES, "active_filter")


def drive_plant(seed, count):
    """Some have a cable, a capacitor or a second scenario, and each has prices of its own."""
    rng = np.random.default_rng(seed)
    units = {}
    for k in range(count):
        fitted = [{"line_reactor_pct": 3}, {"dc_choke_pct": 4}, {"line_reactor_pct": 1}][
            rng.integers(3)
        ]
        bus = "M" if seed % 2 and k % 2 else "L"
        size = {
            "kw": int(rng.choice([30, 55, 90, 160, 250])),
            "loading_pct": int(rng.choice([70, 100])),
        }
        units[f"D{k}"] = {"bus": bus} | size | fitted
    kw = sum(drive["kw"] * drive["loading_pct"] / 100 for drive in units.values())
    usual = {"broadband_per_kw": 45, "phase_shift_per_kva": 40, "active_filter_per_amp": 150}
    usual |= {"twelve_pulse_per_kw": 70, "per_active_filter": 8000, "active_front_end_per_kw": 130}
    sections = {
        "buses": {"L": {"kv": 0.48, "sensitive": True}, "M": {"kv": 0.48}},
        "transformers": {"T": transformer(kva=round(kw * rng.uniform(2.5, 5)))},
        "lines": {"cable": line("L", "M", length_km=0.05, r1_ohm_per_km=0.1, x1_ohm_per_km=0.08)},
        "converters": units,
        "loads": {"other": {"bus": "L", "kw": round(kw * 0.8), "pf": 0.9}},
        "pcc": {
            "P": {"bus": "L", "through": "T", "demand_a": round(1.2 * kw * rng.uniform(2.2, 4.2))}
        },
        "design": {"prices": {k: round(v * rng.uniform(0.3, 1.5)) for k, v in usual.items()}},
    }
    if seed % 5 == 3:
        sections["capacitors"] = {"C": {"bus": "L", "kvar": round(kw * 0.2), "rated_kv": 0.6}}
    if seed % 3 == 2:
        sections["scenarios"] = {"first off": {"converters": {"D0": {"in_service": False}}}}
    return case_of(**sections)


def cheapest_by_enumeration(case, ceiling):
    """The least cost under a ceiling that passes, or None; and how many combinations were judged."""
    appraiser = Appraiser(Scope(case, kinds=KINDS))
    slots = Slots(Plant(appraiser.scope), appraiser.costs)
    every = np.array(list(product(*(range(len(slot)) for slot in slots.kinds))))
    outlays, judged = slots.equipment_cost(every), 0
    for row in np.argsort(outlays)[: (outlays < ceiling + appraiser.costs.most_saved() / 5).sum()]:
        option, judged = appraiser.unless_it_fails(slots.case(every[row], {})), judged + 1
        if option.passed and option.cost.total < ceiling:
            return option.cost.total, judged
    return None, judged
