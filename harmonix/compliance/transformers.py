"""The heating of transformers by harmonic currents, after IEEE C57.110."""

from collections.abc import Iterator

import numpy as np

from harmonix.base.arrays import Array, rss
from harmonix.base.tables import Table
from harmonix.compliance.gauges import Gauge
from harmonix.compliance.verdicts import ON_THE_LIMIT
from harmonix.elements.transformers.transformer import Transformer
from harmonix.network.network import Network
from harmonix.studies.solution import Penetration

K_RATINGS = (1, 4, 9, 13, 20, 30, 40, 50)
_HARMONIC_LIMIT_PCT = 5  # of rated current: IEEE C57.12.00, as IEEE 519-1992 6.3 quotes it
_COLUMNS = (
    "scenario location rms_loading_pct thermal_loading_pct k_on_fundamental k_factor stray_loss_factor "
    "k_rating_needed max_current_pu simple_derating harmonic_current_pct five_percent_rule"
)


def winding_gauges(network: Network) -> Iterator[tuple[Gauge, float]]:
    """The line currents of each live transformer's second winding, and their rated value."""
    site = network.scenario.site
    for owner, (_, _, one) in enumerate(network.elements):
        if isinstance(one, Transformer) and one.in_service:
            nodes = np.array(network.primitives.nodes(one.to_bus, one.phases_of("to")))
            nodes = nodes[nodes >= 0]
            if network.live[nodes].any():
                terminals = network.terminals_of(owner, nodes)
                yield (
                    Gauge(network.label(owner), "transformer", one.to_bus, terminals, one),
                    one.rated_amps(site),
                )


def thermal_loading(one: Transformer, orders: Array, amps_pu: Array) -> Array:
    """Rms current over the most that it can carry of this spectrum, from [..., phase, order]."""
    eddy = one.eddy_loss_pct / 100
    return np.sqrt((amps_pu**2 @ (1 + eddy * orders**2)).max(axis=-1) / (1 + eddy * one.k_rating))


def transformer_duty(solution: Penetration) -> Table:
    """Each on the phase that heats most."""
    orders, rows = solution.orders, []
    for gauge, rated in winding_gauges(solution.network):
        one, amps_pu = gauge.subject, gauge.sizes(solution) / rated
        eddy = one.eddy_loss_pct / 100
        squares = amps_pu[(amps_pu**2 @ (1 + eddy * orders**2)).argmax()] ** 2
        whole, first = (part if part > 1e-12 else np.nan for part in (squares.sum(), squares[0]))
        k_factor, harmonic_pct = squares @ orders**2 / whole, 100 * rss(amps_pu[:, 1:]).max()
        factors = (squares @ orders**2 / first, k_factor, squares @ orders**0.8 / whole)
        rating = next((float(k) for k in K_RATINGS if k >= round(k_factor, 2)), np.nan)
        deratings = (1 + eddy * one.k_rating) / (1 + eddy * k_factor), 1.15 / (1 + 0.15 * k_factor)
        loadings = 100 * rss(amps_pu).max(), 100 * thermal_loading(one, orders, amps_pu)
        rule = "pass" if harmonic_pct <= _HARMONIC_LIMIT_PCT * ON_THE_LIMIT else "fail"
        derated = np.minimum(np.sqrt(deratings[0]), 1), deratings[1]
        rows.append(
            (
                solution.network.scenario.name,
                gauge.location,
                *loadings,
                *factors,
                rating,
                *derated,
                harmonic_pct,
                rule,
            )
        )
    return Table.from_rows(_COLUMNS, rows)
