"""Zigzag traps, for the buses that have triplens."""

from collections.abc import Iterator
from functools import partial

from harmonix.base.arrays import SQRT3
from harmonix.base.errors import HarmonixError
from harmonix.base.values import GROUND
from harmonix.case.model import entries_of
from harmonix.case.rewriting import rewritten, unused_name
from harmonix.design.plant import Plant
from harmonix.design.remedies.remedy import Change, Purchase, Remedy, Variant
from harmonix.elements.common.bus import LOW_VOLTAGE_KV
from harmonix.elements.transformers.zigzag_trap import ZigzagTrap

KIND = "zigzag"
_NEUTRAL_AMPS = (60.0, 100.0, 150.0, 200.0, 300.0, 450.0, 600.0, 900.0, 1200.0, 1800.0)
_CORE_LOSS_PCT = 0.5
_MOST_BUSES = 2


def _variants(plant: Plant) -> Iterator[Variant]:
    """A trap at a higher voltage would change how the system is grounded, so none is offered there."""
    buses, name = entries_of(plant.case, "buses"), unused_name(plant.case, "ZZ")
    low_voltage = [bus for bus in plant.buses_by_need(3) if buses[bus].kv <= LOW_VOLTAGE_KV]
    for bus in low_voltage[:_MOST_BUSES]:
        try:
            place = plant.place(bus)
        except HarmonixError:
            continue
        neutral = {} if place.neutral == GROUND else {"neutral": place.neutral}
        for amps in _NEUTRAL_AMPS if place.zero_sequence_orders else ():
            trap = ZigzagTrap(bus=bus, neutral_amps=amps, z_pct=ZigzagTrap.z_pct, **neutral)
            case = partial(rewritten, plant.case, {}, {"zigzag_traps": {name: trap}})
            yield Variant(KIND, bus, "add a trap at", case)


def _bought(change: Change) -> Iterator[Purchase]:
    for name, versions in change.new_in("zigzag_traps"):
        _, trap, site = next(iter(versions.values()))
        amps = trap.neutral_amps
        copper_kw = trap.zero_sequence_ohm(site).real * amps**2 / 3e3
        core_kw = _CORE_LOSS_PCT / 100 * site.bus(trap.bus).kv * amps / SQRT3
        yield Purchase(
            KIND,
            f"a zigzag trap at {trap.bus} for {amps:g} A in its neutral",
            {"per_zigzag": 1, "zigzag_per_amp": amps},
            {s: one.new.in_service * (copper_kw + core_kw) for s, one in versions.items()},
            (("zigzag_traps", name),),
        )


REMEDY = Remedy((KIND,), _bought, _variants)
