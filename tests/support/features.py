"""Seeded small plants that combine the features which a judge has to get right together."""

import cmath
from copy import deepcopy
from itertools import combinations

import numpy as np

from tests.support.cases import transformer

FEATURES = (
    *("locus", "drift", "arithmetic", "iec_summation", "background", "iterative", "active_filter"),
    *("steps", "generated", "neutral", "island", "pccs", "own_limits", "interharmonics"),
)
# A case has one summation law.
PAIRS = [pair for pair in combinations(FEATURES, 2) if pair != ("arithmetic", "iec_summation")]


def is_refused(features):
    return "iterative" in features and not {"arithmetic", "iec_summation"}.isdisjoint(features)


def features_of(seed):
    """Each pair in turn, with up to two more features that do not get it refused."""
    random, pair = np.random.default_rng([12, seed]), PAIRS[seed % len(PAIRS)]
    spare = [name for name in FEATURES if name not in (*pair, "iterative")]
    if not {"iterative", "arithmetic", "iec_summation"}.isdisjoint(pair):
        spare = [name for name in spare if name not in ("arithmetic", "iec_summation")]
    more = set(random.choice(spare, random.integers(3), replace=False).tolist())
    return {*pair, *(more - {"iec_summation"} if "arithmetic" in more else more)}


def covering_sets():
    """A few sets of features that have every pair between them."""
    left, sets = [pair for pair in PAIRS if not is_refused(pair)], []
    while left:
        chosen = set(left[0])
        while len(chosen) < 6:
            allowed = [
                name
                for name in FEATURES
                if name not in chosen
                and not is_refused(chosen | {name})
                and not {"arithmetic", "iec_summation"} <= chosen | {name}
            ]
            gains = {name: sum(set(pair) <= chosen | {name} for pair in left) for name in allowed}
            best = max(gains, key=gains.get)
            if gains[best] == sum(set(pair) <= chosen for pair in left):
                break
            chosen.add(best)
        sets.append(chosen)
        left = [pair for pair in left if not set(pair) <= chosen]
    return sets + [set(pair) for pair in PAIRS if is_refused(pair)]


def plant(features, seed):
    """The sections of a case, sized so that some pass, some need a bank, and some cannot be helped."""
    random = np.random.default_rng([519, seed])

    def between(least, most):
        return float(f"{random.uniform(least, most):.3g}")

    sc_mva, drive_kw = between(40, 120), between(60, 420)
    orders = {5: [between(15, 30), between(0, 360)], 7: [between(5, 11), 0], 11: [between(1, 3), 0]}
    sections = {
        "buses": {"L": {"kv": 0.48}},
        "sources": {"grid": {"bus": "S", "sc_mva": sc_mva, "x_over_r": 10}},
        "transformers": {"T": transformer(kva=1500, z_pct=between(4, 6))},
        "loads": {
            "drive": {"bus": "L", "kw": drive_kw, "pf": 0.93, "connection": "delta", "spectrum": "s"},
            "rest": {"bus": "L", "kw": between(300, 600), "pf": 0.8, "connection": "delta"},
        },
        "current_sources": {"other": {"bus": "L", "amps": between(10, 50), "connection": "delta", "spectrum": "t"}},
        "spectra": {"s": {"orders": orders}, "t": {"orders": {5: [20, between(0, 360)], 11: [4, 90]}}},
        "pcc": {"P": {"bus": "S", "through": "T"} | ({"demand_a": 62} if seed % 3 else {})},
        "design": {"max_branches": 1, "types": ["single_tuned"], "catalogue": [{"volt": 600, "kvar": 50, "phases": 3}]},
        "monte_carlo": dict.fromkeys(("capacitance_pct", "inductance_pct", "load_pct", "angle_deg"), 0),
    }  # fmt: skip
    grid, loads = sections["sources"]["grid"], sections["loads"]
    if "locus" in features:
        x = 500 / sc_mva
        grid["impedance_locus"] = {
            2: [
                {"sector": [0.5 * x, between(1, 2) * x, between(-30, 50), 85]},
                {"circle": [0.6 * x, x, between(0.2, 0.8) * x]},
                {"polygon": [[0.1 * x, 0.3 * x], [x, -0.3 * x], [0.2 * x, between(1.2, 2) * x]]},
            ][seed % 3],
            9: {"circle": [x, 2 * x, 0.8 * x]},
        }
    if "drift" in features:
        sections["frequency_drift_pct"] = between(-3, 3)
    if "arithmetic" in features or "iec_summation" in features:
        sections["summation"] = "arithmetic" if "arithmetic" in features else "iec61000-3-6"
    if "background" in features:
        grid["spectrum"] = "background"
        sections["spectra"]["background"] = {"orders": {5: [between(0.3, 1.2), between(0, 360)], 7: [0.3, 0]}}  # fmt: skip
    if "iterative" in features:
        sections["iterative"] = True
        loads["drive"]["kw"] = drive_kw / 2
        bridge = {"type": "thyristor", "delay_deg": 25, "line_reactor_pct": 8}
        sections["converters"] = {"bridge": {"bus": "L", "kw": between(20, 60)} | bridge}
    if "active_filter" in features:
        sections["active_filters"] = {"A": {"bus": "L", "amps": between(10, 60)}}
    if "steps" in features:
        bank = {"bus": "L", "type": "detuned", "detuning_pct": 7, "q": 50, "rated_kv": 0.6}
        sections["filters"] = {"B": bank | {"kvar": between(150, 400), "steps": 2}}
    elif seed % 2 and "iterative" not in features:
        sections["capacitors"] = {"C": {"bus": "L", "kvar": between(30, 100), "rated_kv": 0.525}}
    if "generated" in features:
        sections["generate"] = {"ranges": {"loads.rest.kw": [between(100, 250)]}, "over": ["base"]}
    if "neutral" in features:
        sections["buses"]["DB"] = {"kv": 0.48, "sensitive": True}
        sections["transformers"]["T"]["to_neutral"] = "n"
        sections["branches"] = {
            "earth": {"from": "L", "phases": "n", "r_ohm": 0.5},
            "riser": {"from": "L", "to": "DB", "phases": "abcn", "r_ohm": 0.02, "x_ohm": 0.01},
        }
        loads["office"] = {"bus": "DB", "phases": "a", "neutral": "n", "kw": between(3, 12), "pf": 1, "spectrum": "u"}  # fmt: skip
        sections["spectra"]["u"] = {"orders": {3: [60, 0], 5: [30, 0]}}
    if "island" in features:
        sections["buses"]["L"]["sensitive"] = True
        genset = {"bus": "L", "kva": between(2000, 4000), "xd_subtransient_pu": 0.12, "r_pu": 0.01}
        sections["machines"] = {"G": genset | {"control": "slack", "in_service": False}}
        off = {
            "transformers": {"T": {"in_service": False}},
            "machines": {"G": {"in_service": True}},
        }
        if "neutral" in features:  # an ungrounded set cannot carry it
            off["loads"] = {"office": {"in_service": False}}
        sections["scenarios"] = {"island": off}
    if "pccs" in features:
        sections["pcc"]["Q"] = {"bus": "L", "through": "T", "standard": "en50160"}
    if "own_limits" in features:
        sections["limits"] = {"thd_pct": between(3, 7), "current_pct": {5: between(5, 11)}}
        sections["pcc"]["P"]["pulses"] = 12 if seed % 2 else 6
    if "interharmonics" in features:
        orders[between(3.3, 3.7)] = [2, 0]
    return sections


def in_two_halves(sections):
    sections = deepcopy(sections)
    whole = sections["transformers"]["T"]
    whole["kva"] /= 2
    sections["transformers"]["T2"] = whole
    for scenario in sections.get("scenarios", {}).values():
        scenario["transformers"]["T2"] = scenario["transformers"]["T"]
    return sections


def on_one_step(sections):
    """With one of the bank's two steps closed, and with a fixed bank of that size."""
    stepped, smaller = deepcopy(sections), deepcopy(sections)
    stepped["filters"]["B"]["steps_on"] = 1
    smaller["filters"]["B"]["kvar"] /= smaller["filters"]["B"].pop("steps")
    return stepped, smaller


def at_one_impedance(sections):
    """With a locus of one point, and with a table that has that point at every order."""
    point, table = deepcopy(sections), deepcopy(sections)
    ohms = cmath.rect(700 / sections["sources"]["grid"]["sc_mva"], 1.1)
    point["sources"]["grid"]["impedance_locus"] = {2: {"circle": [ohms.real, ohms.imag, 0]}}
    del table["sources"]["grid"]["impedance_locus"]
    table["sources"]["grid"]["impedance_by_order"] = {h: [ohms.real, ohms.imag] for h in (1.5, 60)}
    return point, table
