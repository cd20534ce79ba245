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
_FRAME_KV = 0.48  # of a unit that needs a transformer
_MOST_SITES, _MOST_BUSES, _MOST_FRAMES = 4, 12, 24
_NOTICEABLE = 0.05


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
    """Those with the most to clean, among the buses that draw most and those that supply them.

    One that senses feeders comes after those that it could be feeding.
    """
    case, solutions, kvar = plant.case, plant.direct, _lacking_kvar(plant)
    network, candidates = solutions[0].network, plant.buses_by_need()[: _MOST_BUSES // 2]
    for bus in candidates:  # which grows towards the supply
        ends = (
            end.bus for key in incomers(network, bus) for end in network.ends[network.owner_of[key]]
        )
        candidates += [end for end in ends if end not in candidates][
            : _MOST_BUSES - len(candidates)
        ]
    found = [site for bus in candidates if (site := _site(brief, case, solutions, bus, kvar))]
    # With one feeder and nothing else, the bus at its far end does as well.
    found = [site for site in found if len(site.sensed) > site.has_feeders] or found[:1]
    most_kva = max((site.harmonic_kva for site in found), default=0)
    found = [site for site in found if site.harmonic_kva > _NOTICEABLE * most_kva]
    # A low-voltage unit is far cheaper, so the higher voltages are the first to be left out.
    found.sort(key=lambda site: entries_of(case, "buses")[site.bus].kv > LOW_VOLTAGE_KV)
    return sorted(found[:_MOST_SITES], key=lambda site: site.has_feeders)


def _site(
    brief: Brief, case: Case, solutions: Sequence[Penetration], bus: str, kvar: float
) -> FilterSite | None:
    live = [one for one in solutions if len(one.network.phase_nodes(bus)) == 3]
    sides = [nonlinear_sides(one.network, bus) for one in live]
    supplies = {key for one in live for key in incomers(one.network, bus)}
    feeders = [key for _, own in sides for key in own if key not in supplies]
    keys = dict.fromkeys([*(key for own, _ in sides for key in own), *feeders])
    # What only a scenario adds cannot be named in the case itself.
    sensed = tuple(key for key in keys if key[1] in entries_of(case, key[0]) or not feeders)
    if not sensed:
        return None
    amps, zero_amps = 0.0, 0.0
    for one in live:
        gauge = sum_gauge(one.network, bus, [key for key in sensed if key in one.network.owner_of])
        parts = gauge.read(*one.parts)[:, 1:]
        amps = max(amps, float(rss(np.abs(parts).sum(axis=-1)).max(initial=0)))
        zero_amps = max(zero_amps, float(rss(np.abs(parts.sum(axis=0)).sum(axis=-1))) / 3)
    is_earthed = not any(
        s.network.unearthed(HARMONIC)[s.network.phase_nodes(bus)].any() for s in live
    )
    kv, four_wire = entries_of(case, "buses")[bus].kv, is_earthed and zero_amps > _NOTICEABLE * amps
    reactive_amps = kvar / SQRT3 / kv
    # Drives draw more from a bus that has been cleaned.
    frames = _frames(brief, bus, kv, math.hypot(4 * amps, 1.2 * reactive_amps), four_wire)
    frames = [_with_kvar(one, kvar, reactive_amps) for one in frames if one.amps > reactive_amps]
    return FilterSite(bus, sensed, bool(feeders), four_wire, SQRT3 * kv * amps, frames)


def _lacking_kvar(plant: Plant) -> float:
    """What the target power factor needs, with some to spare for the drives' response."""
    target_pf, flows = plant.settings.target_pf, metered_kva(plant.before).values()
    if not missed_pf(plant.before, target_pf) or target_pf is None:
        return 0.0
    lacking = max(
        kva.imag - kva.real * math.tan(math.acos(target_pf)) + 0.01 * abs(kva) for kva in flows
    )
    return float(math.ceil(lacking))


def _with_kvar(frame: FrameSize, kvar: float, reactive_amps: float) -> FrameSize:
    words = frame.remedy.description + f", delivering {kvar:g} kvar" * bool(kvar)
    return FrameSize(frame.amps, frame.remedy._replace(description=words), kvar, reactive_amps)


def _frames(
    brief: Brief, bus: str, kv: float, most_amps: float, four_wire: bool
) -> list[FrameSize]:
    prices, sizes = brief.prices, sorted(set(brief.settings.active_filter_amps))
    ratio = kv / _FRAME_KV if kv > LOW_VOLTAGE_KV else 1.0
    banks = [(1, size) for size in sizes]
    for count in range(2, 2 + min(int(most_amps * ratio / sizes[-1]), 200)):
        banks += [(count, size) for size in sizes if count * size > (count - 1) * sizes[-1]]
    enough = next(
        (k for k, (n, size) in enumerate(banks) if n * size >= most_amps * ratio), len(banks)
    )
    frames, last = [], min(enough, len(banks) - 1)
    for count, size in (
        banks[k] for k in np.unique(np.linspace(0, last, _MOST_FRAMES).round().astype(int))
    ):
        amps = float(f"{count * size / ratio:.4g}")
        kva, priced_by = SQRT3 * kv * amps, ["per_active_filter", "active_filter_per_amp"]
        purchase = count * (prices.per_active_filter + prices.active_filter_per_amp * size)
        kind = "four-wire " * four_wire + "active filter"
        words = f"{count} {kind}s of {size:g} A" if count > 1 else f"one {kind} of {size:g} A"
        if ratio > 1:
            purchase += prices.per_transformer + prices.transformer_per_kva * kva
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
    """It also senses the feeder to any phase-shifting transformer that has been added at its bus."""
    (base,) = scenarios_of(scheme.case, "base")
    present = [key for key in site.sensed if key[1] in base.sections[key[0]]]
    sensed = [key for key in present if base.meant_by(".".join(key), site.bus)]
    moved = {
        base.sections[section][name].bus
        for section, name in present
        if (section, name) not in sensed
    }
    feeders = [
        ("transformers", name)
        for name, one in base.sections["transformers"].items()
        if one.to_bus in moved
    ]
    fields: dict[str, object] = {"bus": site.bus, "amps": frame.amps}
    if site.has_feeders or feeders or _has_input_filter(base, sensed):
        fields["senses"] = [typed_name(base, key, site.bus) for key in [*sensed, *feeders]]
    fields |= {"kvar": frame.kvar} if frame.kvar else {}
    fields |= {"four_wire": True} if site.four_wire else {}
    fields |= {"cancellation_pct": CANCELLATION_PCT, "loss_pct": _LOSS_PCT}
    added = {"active_filters": {unused_name(scheme.case, "AF"): fields}}
    return scheme.then(rewritten(scheme.case, {}, added), frame.remedy)


def _has_input_filter(scenario: Scenario, keys: Sequence[Key]) -> bool:
    drives = (scenario.sections[section][name] for section, name in keys if section == "converters")
    return any(one.filter_circuit(scenario.site) for one in drives)
