"""A transformer of 30 degrees, behind which some drives of a bus cancel the 5th and 7th of the others."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from operator import methodcaller

from harmonix.base.errors import listed
from harmonix.case.model import Case, entries_of, settings_of
from harmonix.case.rewriting import Change as Edit
from harmonix.case.rewriting import Key, rewritten, unused_name
from harmonix.design.plant import Plant
from harmonix.design.remedies.drives import Drive, drives_of, fitted_pct, loss_kw_at
from harmonix.design.remedies.equipment import standard_kva
from harmonix.design.remedies.remedy import Change, Purchase, Remedy
from harmonix.elements.common.bus import Site
from harmonix.elements.loads.converter import Converter

KIND = "phase_shift"
_Z_PCT, _KVA_PER_KW, _LOSS_PCT = 4.5, 1.15, 1.2
_TRANSFORMER = {"z_pct": _Z_PCT, "x_over_r": 4.0, "vector_group": "Dyn1", "k_rating": 13.0}


def with_its_impedance(drive: Converter, site: Site) -> Converter:
    """Return a drive with its share of the transformer's impedance, but not its phase shift."""
    return drive.replace(line_reactor_pct=fitted_pct(drive, site)[0] + _Z_PCT / _KVA_PER_KW)


def needed_kva(plant: Plant, drive: Drive) -> float:
    """A drive draws more current at a low voltage, and equipment that is judged must leave the margin."""
    least_pu = min(
        (
            volts_pu
            for operation in plant.scope.operations.values()
            for (bus, _), volts_pu in operation.volts_pu.items()
            if bus == drive.bus
        ),
        default=1.0,
    )
    margin_pct = plant.settings.margin_pct if settings_of(plant.case).judge_equipment else 0
    loading_pu = max(unit.loading_pct for unit, _ in drive.running) / 100
    return _KVA_PER_KW * drive.kw * max(loading_pu / min(least_pu, 1) / (1 - margin_pct / 100), 1)


def purchase(bus: str, kva: float, drives: Sequence[Drive]) -> Purchase:
    names = listed([drive.name for drive in drives], 12)
    loss_kw: dict[str, float] = defaultdict(float)
    for drive in drives:
        for scenario, (unit, site) in drive.states.items():
            loss_kw[scenario] += loss_kw_at(_LOSS_PCT, unit, site)
    words = f"a {kva:g} kVA transformer of 30 degrees at {bus} for {names}"
    return Purchase(KIND, words, {"per_phase_shift": 1, "phase_shift_per_kva": kva}, dict(loss_kw))


def shifted(case: Case, bus: str, needed: Mapping[str, float]) -> Case:
    """Return the case with some drives of a bus behind a transformer. ``needed`` has their kVA."""
    far, name = (unused_name(case, f"{bus}_{end}") for end in ("shifted", "shifter"))
    transformer = {"from": bus, "to": far, "kva": standard_kva(sum(needed.values()))} | _TRANSFORMER
    added = {"buses": {far: {"kv": entries_of(case, "buses")[bus].kv}}}
    moves: dict[Key, Edit] = {
        ("converters", one): methodcaller("replace", bus=far) for one in needed
    }
    return rewritten(case, moves, added | {"transformers": {name: transformer}})


def _bought(change: Change) -> Iterator[Purchase]:
    for name, versions in change.new_in("transformers"):
        old, unit, _ = next(iter(versions.values()))
        if old or unit.to_bus in change.before.buses:
            continue
        if drives := [drive for drive in drives_of(change.after) if drive.bus == unit.to_bus]:
            yield purchase(unit.from_bus, unit.kva, drives)._replace(
                elements=(("transformers", name),)
            )


REMEDY = Remedy((KIND,), _bought)
