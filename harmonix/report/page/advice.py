"""What to do about a verdict."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from harmonix.base.arrays import rss
from harmonix.base.tables import Table
from harmonix.compliance.assessment import Assessment
from harmonix.compliance.gauges import bank_gauges
from harmonix.compliance.verdicts import WORDS, failing, worst_row
from harmonix.studies.harmonics import contributions


def advice(assessment: Assessment, resonances: Table | None) -> Iterator[str]:
    table = assessment.compliance
    if not (failed := failing(table)):
        if not any(one.network.scenario.sections["pcc"] for one in assessment.nominal):
            yield "Add a pcc section, with the bus and the branch that the utility meters."
            return
        worst = worst_row(table)
        room = 100 * (worst["limit"] / worst["value"] - 1) if worst["value"] > 1e-9 else math.inf
        yield "No mitigation is needed" + (
            f": distortion could rise by {room:.0f} % before it reaches a limit."
            if room < 1000
            else "."
        )
        return
    distortion = [row for row in failed if row["quantity"] in WORDS]
    if distortion:
        yield from _causes(assessment, distortion[0], resonances)
        yield (
            "Add or retune a filter, or lower the emission at its source. harmonix "
            "design-filter sizes the cheapest bank that passes."
        )
    overloads = {row["location"]: row for row in reversed(failed) if row["quantity"] not in WORDS}
    for row in sorted(overloads.values(), key=lambda row: row["margin_pct"])[:3]:
        yield f"{row['location']} is overloaded. {_relief(assessment, row)}, or use units of a higher rating."


def _relief(assessment: Assessment, row: dict[str, Any]) -> str:
    solution = assessment.solution_of(row["scenario"])
    gauge = next(one for one in bank_gauges(solution.network) if one.location == row["location"])
    amps = gauge.sizes(solution)
    if rss(amps[:, 1:]).max() < 0.15 * amps[:, 0].max():
        return "The cause is the fundamental voltage, not harmonics: lower it, switch the bank off then"
    return "It takes harmonic current: " + (
        "detune it with a reactor"
        if row["location"].startswith("capacitors.")
        else "give it more kvar"
    )


def _causes(
    assessment: Assessment, worst: dict[str, Any], resonances: Table | None
) -> Iterator[str]:
    yield (
        f"The {WORDS[worst['quantity']]} at {worst['location']} has to fall by "
        f"{100 * (1 - worst['limit'] / worst['value']):.0f} %."
    )
    own = assessment.compliance.where(scenario=worst["scenario"], location=worst["location"])
    own = own.take(
        np.isfinite(own["order"])
        & np.array(
            [q.startswith("v") == worst["quantity"].startswith("v") for q in own["quantity"]]
        )
    )
    if not len(own):
        return
    order = own["order"][own["value"].argmax()] if math.isnan(worst["order"]) else worst["order"]
    solution = assessment.solution_of(worst["scenario"])
    network = solution.network
    pcc = network.scenario.sections["pcc"].get(worst["location"])
    causes, volts = contributions(
        solution, network.phase_nodes(pcc.bus if pcc else worst["location"].partition(".")[2])
    )
    sizes = np.abs(volts[:, :, solution.harmonic_orders.tolist().index(order)]).max(axis=1)
    if sizes.sum() > 1e-9:
        yield (
            f"Order {order:g} matters most. Its largest source is {network.label(causes[sizes.argmax()])}, "
            f"with {100 * sizes.max() / sizes.sum():.0f} % of the contributions by size."
        )
    if resonances is None:
        return
    near = resonances.where(scenario=worst["scenario"], threatens_order=order)
    for row in near.take(np.argsort(-near["z_ohm"])[:1]).rows():
        yield (
            f"A parallel resonance at order {row['order']:.2f} amplifies it. Detuning, "
            "resizing or moving a capacitor shifts that resonance."
        )
