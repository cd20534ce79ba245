"""What a branch costs: its parts, a fixed sum, and its losses."""

import numpy as np

from harmonix.base.arrays import Array
from harmonix.case.design_settings import Prices
from harmonix.design.parts.candidates import Candidates

ITEMS = ("capacitors", "reactors", "resistors", "fixed", "losses")

# At the fundamental, of a reactor whose resistance is not the branch's q.
REACTOR_X_OVER_R = 60


def branch_costs(
    banks: Candidates, prices: Prices, orders: Array, amps: Array, converted: int
) -> Array:
    """Return [item, branch, candidate], from currents as [scenario, order, branch, candidate].

    Each part is priced for its worst scenario.
    """
    ohms = banks.shapes.duties(orders).take(banks.shape, axis=2)
    duties = np.einsum("phbc,shbc->spbc", ohms, amps**2).max(axis=0)
    first_kvar, resistor_kw, capacitor_kvar, second_kvar = duties * (
        1e-3 * banks.legs * banks.xc_ohm
    )
    reactor_kvar = first_kvar + second_kvar
    capacitor_kvar[converted:] += banks.kvar[converted:]
    # In a tuned branch the resistor is the reactor's own resistance.
    is_tuned = banks.shapes.is_tuned[banks.shape]
    reactor_kw = np.where(is_tuned, 0, reactor_kvar / REACTOR_X_OVER_R)
    return np.array(
        [
            prices.capacitor_per_kvar * capacitor_kvar,
            prices.reactor_per_kvar * reactor_kvar,
            prices.resistor_per_kw * np.where(is_tuned, 0, resistor_kw),
            np.full(banks.shape.shape, prices.per_branch),
            prices.loss_per_kw * (resistor_kw + reactor_kw),
        ]
    )


def neutral_reactor_costs(banks: Candidates, prices: Prices, orders: Array, amps: Array) -> Array:
    """Return the same as ``branch_costs``, from the currents in the neutrals."""
    costs = np.zeros((len(ITEMS), *banks.shape.shape))
    ohms = banks.shapes.neutral_ohms()[banks.shape] * banks.xc_ohm
    kvar = 1e-3 * ohms.imag * (amps**2 * orders[:, None, None]).sum(axis=1).max(axis=0)
    kw = 1e-3 * ohms.real * (amps**2).sum(axis=1).max(axis=0)
    costs[ITEMS.index("reactors")] = prices.reactor_per_kvar * kvar
    costs[ITEMS.index("losses")] = prices.loss_per_kw * kw
    return costs
