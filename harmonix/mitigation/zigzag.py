"""Zigzag traps, for the buses that have triplens."""

from collections.abc import Iterator

from harmonix.base.arrays import SQRT3
from harmonix.base.errors import HarmonixError
from harmonix.base.values import GROUND
from harmonix.case.model import entries_of
from harmonix.case.rewriting import rewritten, unused_name
from harmonix.design.plant import Plant
from harmonix.elements.common.bus import LOW_VOLTAGE_KV
from harmonix.elements.transformers.zigzag_trap import ZigzagTrap
from harmonix.mitigation.option import Brief, Remedy, Scheme

_NEUTRAL_AMPS = (60.0, 100.0, 150.0, 200.0, 300.0, 450.0, 600.0, 900.0, 1200.0, 1800.0)
_CORE_LOSS_PCT = 0.5
_MOST_BUSES = 2


def traps(brief: Brief, base: Scheme, plant: Plant) -> Iterator[Scheme]:
    """Yield a scheme for each size of trap at the low-voltage buses that need one most.

    A trap at a higher voltage would change how the system is grounded, so none is offered.
    """
    prices, buses = brief.prices, entries_of(base.case, "buses")
    low_voltage = [bus for bus in plant.buses_by_need(3) if buses[bus].kv <= LOW_VOLTAGE_KV]
    for bus in low_voltage[:_MOST_BUSES]:
        try:
            place = plant.place(bus)
        except HarmonixError:
            continue
        if not place.zero_sequence_orders:
            continue
        for amps in _NEUTRAL_AMPS:
            neutral = {} if place.neutral == GROUND else {"neutral": place.neutral}
            trap = ZigzagTrap(bus=bus, neutral_amps=amps, z_pct=ZigzagTrap.z_pct, **neutral)
            copper_kw = (
                trap.zero_sequence_ohm(plant.direct[0].network.scenario.site).real * amps**2 / 3e3
            )
            remedy = Remedy(
                "zigzag",
                f"a zigzag trap at {bus} for {amps:g} A in its neutral",
                prices.per_zigzag + prices.zigzag_per_amp * amps,
                copper_kw + _CORE_LOSS_PCT / 100 * buses[bus].kv * amps / SQRT3,
                ("per_zigzag", "zigzag_per_amp"),
            )
            added = {"zigzag_traps": {unused_name(base.case, "ZZ"): trap}}
            yield base.then(rewritten(base.case, {}, added), remedy)
