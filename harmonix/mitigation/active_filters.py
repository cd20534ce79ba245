"""Where a shunt active filter could stand, and the frames that it comes in."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from harmonix.base.arrays import SQRT3, rss
from harmonix.case.model import Case, Scenario, entries_of, scenarios_of
from harmonix.case.rewriting import Key, rewritten, unused_name
from harmonix.compliance.metering.gauges import sum_gauge
from harmonix.design.plant import Plant, metered_kva, missed_pf
from harmonix.elements.common.bus import LOW_VOLTAGE_KV
from harmonix.elements.common.primitives import HARMONIC
from harmonix.mitigation.option import Brief, Remedy, Scheme
from harmonix.mitigation.sides import incomers, nonlinear_sides, typed_name
from harmonix.studies.solution import Penetration

# What a good unit cancels of each order, and what it loses of its rating.
CANCELLATION_PCT, _LOSS_PCT = 95.0, 3.0
FRAME_KV = 0.48  # of a unit that needs a transformer
_MOST_SITES, _MOST_BUSES, _MOST_FRAMES = 4, 12, 24
_NOTICEABLE = 0.05
_MOST_PARALLEL_UNITS = 201
# The largest frame, in multiples of what is needed now. Drives draw more from a clean bus.
_HARMONIC_RESERVE, _REACTIVE_RESERVE = 4, 1.2
_SPARE_KVAR_PER_KVA = 0.01


class FrameSize(NamedTuple):
    amps: float  # at its bus
    remedy: Remedy
    kvar: float = 0.0
    reactive_amps: float = 0.0

    @property
    def harmonic_amps(self) -> float:
        return math.sqrt(self.amps**2 - self.reactive_amps**2)


class FilterSite(NamedTuple):
    bus: str
    sensed: tuple[Key, ...]  # the nonlinear equipment on it, and the feeders to more
    has_feeders: bool
    four_wire: bool
    harmonic_kva: float
    frames: list[FrameSize]  # from the smallest


def sites_of(brief: Brief, plant: Plant) -> list[FilterSite]:
    """Return the sites with most to clean, among the buses that draw most and those that supply them.

    One that senses feeders comes after those that it could be feeding.
    """
    case, solutions, kvar = plant.case, plant.direct, _lacking_kvar(plant)
    network, candidates = solutions[0].network, plant.buses_by_need()[: _MOST_BUSES // 2]
    for bus in candidates:  # which grows towards the supply
        ends = (
            end.bus for key in incomers(network, bus) for end in network.ends[network.owner_of[key]]
        )
        room = _MOST_BUSES - len(candidates)
        candidates += [end for end in ends if end not in candidates][:room]
    sites = [site for bus in candidates if (site := _site(brief, case, solutions, bus, kvar))]
    # With one feeder and nothing else, the bus at its far end does as well.
    sites = [site for site in sites if len(site.sensed) > 1 or not site.has_feeders] or sites[:1]
    most_kva = max((site.harmonic_kva for site in sites), default=0)
    sites = [site for site in sites if site.harmonic_kva > _NOTICEABLE * most_kva]
    # A low-voltage unit is far cheaper, so the higher voltages are the first to be left out.
    sites.sort(key=lambda site: entries_of(case, "buses")[site.bus].kv > LOW_VOLTAGE_KV)
    return sorted(sites[:_MOST_SITES], key=lambda site: site.has_feeders)


def _site(
    brief: Brief, case: Case, solutions: Sequence[Penetration], bus: str, kvar: float
) -> FilterSite | None:
    """Return what a filter at a bus would sense and need, or None if it has nothing to clean."""
    live = [solution for solution in solutions if len(solution.network.phase_nodes(bus)) == 3]
    sides = [nonlinear_sides(solution.network, bus) for solution in live]
    supplies = {key for solution in live for key in incomers(solution.network, bus)}
    feeders = [key for side in sides for key in side.feeders if key not in supplies]
    keys = dict.fromkeys([*(key for side in sides for key in side.equipment), *feeders])
    # What only a scenario adds cannot be named in the case itself.
    sensed = tuple(
        (section, name)
        for section, name in keys
        if name in entries_of(case, section) or not feeders
    )
    if not sensed:
        return None
    amps, zero_amps = 0.0, 0.0
    for solution in live:
        gauge = sum_gauge(
            solution.network, bus, [key for key in sensed if key in solution.network.owner_of]
        )
        parts = gauge.read(*solution.parts)[:, 1:]
        amps = max(amps, float(rss(np.abs(parts).sum(axis=-1)).max(initial=0)))
        zero_amps = max(zero_amps, float(rss(np.abs(parts.sum(axis=0)).sum(axis=-1))) / 3)
    is_earthed = not any(
        solution.network.unearthed(HARMONIC)[solution.network.phase_nodes(bus)].any()
        for solution in live
    )
    kv, four_wire = entries_of(case, "buses")[bus].kv, is_earthed and zero_amps > _NOTICEABLE * amps
    reactive_amps = kvar / SQRT3 / kv
    most_amps = math.hypot(_HARMONIC_RESERVE * amps, _REACTIVE_RESERVE * reactive_amps)
    frames = [
        _with_kvar(frame, kvar, reactive_amps)
        for frame in _frames(brief, bus, kv, most_amps, four_wire)
        if frame.amps > reactive_amps
    ]
    return FilterSite(bus, sensed, bool(feeders), four_wire, SQRT3 * kv * amps, frames)


def _lacking_kvar(plant: Plant) -> float:
    """Return the kvar that the target power factor needs, with some to spare for the drives' response."""
    target_pf, flows = plant.settings.target_pf, metered_kva(plant.before).values()
    if not missed_pf(plant.before, target_pf) or target_pf is None:
        return 0.0
    lacking = max(
        kva.imag - kva.real * math.tan(math.acos(target_pf)) + _SPARE_KVAR_PER_KVA * abs(kva)
        for kva in flows
    )
    return float(math.ceil(lacking))


def _with_kvar(frame: FrameSize, kvar: float, reactive_amps: float) -> FrameSize:
    words = frame.remedy.description
    if kvar:
        words += f", delivering {kvar:g} kvar"
    return FrameSize(frame.amps, frame.remedy._replace(description=words), kvar, reactive_amps)


def _frames(
    brief: Brief, bus: str, kv: float, most_amps: float, four_wire: bool
) -> list[FrameSize]:
    """Return ratings up to ``most_amps``, each made of equal units in parallel."""
    prices, sizes = brief.prices, sorted(set(brief.settings.active_filter_amps))
    ratio = kv / FRAME_KV if kv > LOW_VOLTAGE_KV else 1.0
    choices = [(1, size) for size in sizes]
    most_units = min(1 + int(most_amps * ratio / sizes[-1]), _MOST_PARALLEL_UNITS)
    for count in range(2, most_units + 1):
        choices += [(count, size) for size in sizes if count * size > (count - 1) * sizes[-1]]
    enough = (k for k, (count, size) in enumerate(choices) if count * size >= most_amps * ratio)
    last = next(enough, len(choices) - 1)
    frames = []
    for k in np.unique(np.linspace(0, last, _MOST_FRAMES).round().astype(int)):
        count, size = choices[k]
        amps = float(f"{count * size / ratio:.4g}")
        kva, priced_by = SQRT3 * kv * amps, ["per_active_filter", "active_filter_per_amp"]
        purchase = prices.of_active_filter(count, count * size, kva if ratio > 1 else 0.0)
        kind = "four-wire active filter" if four_wire else "active filter"
        words = f"{count} {kind}s of {size:g} A" if count > 1 else f"one {kind} of {size:g} A"
        if ratio > 1:
            words, priced_by = f"{words} behind a transformer", [*priced_by, "transformer_per_kva"]
        loss_kw = _LOSS_PCT / 100 * kva
        frames.append(
            FrameSize(
                amps,
                Remedy("active_filter", f"{words} at {bus}", purchase, loss_kw, tuple(priced_by)),
            )
        )
    return frames


def with_active_filter(scheme: Scheme, site: FilterSite, frame: FrameSize) -> Scheme:
    """Return the scheme with an active filter added at a site.

    It also senses the feeder to any phase-shifting transformer that has been added at its bus.
    """
    (base,) = scenarios_of(scheme.case, "base")
    present = [(section, name) for section, name in site.sensed if name in base.sections[section]]
    sensed = [key for key in present if base.meant_by(".".join(key), site.bus)]
    moved = {
        base.sections[section][name].bus
        for section, name in present
        if (section, name) not in sensed
    }
    feeders = [
        ("transformers", name)
        for name, transformer in base.sections["transformers"].items()
        if transformer.to_bus in moved
    ]
    fields: dict[str, object] = {"bus": site.bus, "amps": frame.amps}
    if site.has_feeders or feeders or _has_input_filter(base, sensed):
        fields["senses"] = [typed_name(base, key, site.bus) for key in [*sensed, *feeders]]
    if frame.kvar:
        fields["kvar"] = frame.kvar
    if site.four_wire:
        fields["four_wire"] = True
    fields |= {"cancellation_pct": CANCELLATION_PCT, "loss_pct": _LOSS_PCT}
    added = {"active_filters": {unused_name(scheme.case, "AF"): fields}}
    return scheme.then(rewritten(scheme.case, {}, added), frame.remedy)


def _has_input_filter(scenario: Scenario, keys: Sequence[Key]) -> bool:
    drives = (scenario.sections[section][name] for section, name in keys if section == "converters")
    return any(drive.filter_circuit(scenario.site) for drive in drives)
