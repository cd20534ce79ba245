"""Seeded random networks."""

import numpy as np

from tests.support.cases import line, transformer


def meshed_sections(seed, size=6):
    """A meshed 10 kV network with unbalanced loads, banks and a low-voltage bus."""
    rng = np.random.default_rng(seed)
    names = ["S", *(f"B{k}" for k in range(size))]

    def anywhere():
        return str(rng.choice(names))

    pairs = [(str(rng.choice(names[:k])), names[k]) for k in range(1, len(names))]
    pairs += [tuple(map(str, rng.choice(names, 2, replace=False))) for _ in range(2)]
    group = str(rng.choice(["Dyn1", "Dyn11", "YNyn0", "Yzn5"]))
    return {
        "buses": {name: {"kv": 10} for name in names} | {"L": {"kv": 0.4}},
        "sources": {"grid": {"bus": "S", "sc_mva": rng.uniform(80, 400), "x_over_r": 9}},
        "lines": {
            f"L{k}": line(a, b, length_km=rng.uniform(0.1, 3), c1_nf_per_km=rng.uniform(0, 300))
            for k, (a, b) in enumerate(pairs)
        },
        "transformers": {"T": transformer(group) | {"from": anywhere()}},
        "loads": {
            f"D{k}": {"bus": anywhere(), "kw": rng.uniform(10, 300), "pf": rng.uniform(0.7, 1)}
            | kind
            for k, kind in enumerate(
                [
                    {},
                    {"phases": "b", "spectrum": "s"},
                    {"phases": "ca", "connection": "delta", "model": "constant_current"},
                    {"connection": "delta", "spectrum": "s", "harmonic_model": "parallel"},
                    {"bus": "L", "spectrum": "s"},
                ]
            )
        },
        "capacitors": {"C": {"bus": anywhere(), "kvar": rng.uniform(100, 1500)}},
        "filters": {
            "F": {"bus": anywhere(), "type": "c_type", "kvar": 500, "tuned_order": 5, "q": 2}
        },
        "spectra": {"s": {"orders": {3: [20, 10], 5: [15, 70], 7.5: 2, 11: [5, -100]}}},
    }
