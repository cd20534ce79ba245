"""Shunt active filters: where one could stand, the frames that it comes in, and its case."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from harmonix.base.arrays import SQRT3, rss
from harmonix.case.model import Case, design_settings_of, entries_of, scenarios_of
from harmonix.case.rewriting import Key, unused_name, with_added
from harmonix.compliance.metering.gauges import sum_gauge
from harmonix.design.plant import Plant
from harmonix.design.remedies.remedy import Change, Purchase, Remedy
from harmonix.design.remedies.sides import incomers, nonlinear_sides, typed_name
from harmonix.elements.banks.active_filter import ActiveFilter
from harmonix.elements.common.bus import LOW_VOLTAGE_KV
from harmonix.elements.common.primitives import HARMONIC

KIND = "active_filter"
# What a good unit cancels of each order, and what it loses of its rating.
CANCELLATION_PCT, LOSS_PCT = 95.0, 3.0
_FRAME_KV = 0.48  # of a unit that needs a transformer
_MOST_SITES, _MOST_BUSES, _MOST_FRAMES = 4, 12, 24
_NOTICEABLE = 0.05
_MOST_PARALLEL_UNITS = 201
# The largest frame, in multiples of what is needed now. Drives draw more from a clean bus.
_HARMONIC_RESERVE, _REACTIVE_RESERVE = 4, 1.2


class FilterSite(NamedTuple):
    bus: str
    kv: float
    sensed: tuple[Key, ...]  # the nonlinear equipment on it, and the feeders to more
    has_feeders: bool
    four_wire: bool
    harmonic_amps: float

    def unit(self, amps: float) -> ActiveFilter:
        wires = {"four_wire": True} if self.four_wire else {}
        return ActiveFilter(
            bus=self.bus, amps=amps, **wires, cancellation_pct=CANCELLATION_PCT, loss_pct=LOSS_PCT
        )

    def frames(self, sizes: Sequence[float], most_kvar: float) -> list[float]:
        """Return ratings in amperes at its bus, made of equal units in parallel, or of two that differ."""
        reactive_amps, ratio = most_kvar / SQRT3 / self.kv, _ratio(self.kv)
        most_amps = ratio * math.hypot(
            _HARMONIC_RESERVE * self.harmonic_amps, _REACTIVE_RESERVE * reactive_amps
        )
        counts = range(1, min(2 + int(most_amps / max(sizes)), _MOST_PARALLEL_UNITS))
        equal = {n * size for n in counts for size in sizes if n * size > (n - 1) * max(sizes)}
        every = sorted(
            equal | {max(sizes) + size for size in sizes if 2 * size > max(sizes) < most_amps}
        )
        last = min(int(np.searchsorted(every, most_amps)), len(every) - 1)
        chosen = np.unique(np.linspace(0, last, _MOST_FRAMES).round().astype(int))
        return [float(f"{every[k] / ratio:.4g}") for k in chosen]


def _ratio(kv: float) -> float:
    """Return the amperes of the frame for each at the bus."""
    return kv / _FRAME_KV if kv > LOW_VOLTAGE_KV else 1.0


def sites_of(plant: Plant) -> list[FilterSite]:
    """Return the sites with most to clean, among the buses that draw most and those that supply them.

    One that senses feeders comes after those that it could be feeding.
    """
    network, candidates = plant.direct[0].network, plant.buses_by_need()[: _MOST_BUSES // 2]
    for bus in candidates:  # which grows towards the supply
        keys = incomers(network, bus)
        ends = dict.fromkeys(end.bus for key in keys for end in network.ends[network.owner_of[key]])
        new = [
            end for end in ends if end not in candidates and end not in plant.scope.out_of_bounds
        ]
        candidates += new[: _MOST_BUSES - len(candidates)]
    sites = [site for bus in candidates if (site := _site(plant, bus))]
    # With one feeder and nothing else, the bus at its far end does as well.
    sites = [site for site in sites if len(site.sensed) > 1 or not site.has_feeders] or sites[:1]
    most = max((site.kv * site.harmonic_amps for site in sites), default=0)
    sites = [site for site in sites if site.kv * site.harmonic_amps > _NOTICEABLE * most]
    # A low-voltage unit is far cheaper, so the higher voltages are the first to be left out.
    sites.sort(key=lambda site: (site.kv > LOW_VOLTAGE_KV, -round(site.kv * site.harmonic_amps, 3)))
    return sorted(sites[:_MOST_SITES], key=lambda site: (site.has_feeders, len(site.sensed)))


def _site(plant: Plant, bus: str) -> FilterSite | None:
    """Return what a filter at a bus would sense and need, or None if it has nothing to clean."""
    live = [solution for solution in plant.direct if len(solution.network.phase_nodes(bus)) == 3]
    sides = [nonlinear_sides(solution.network, bus) for solution in live]
    supplies = {key for solution in live for key in incomers(solution.network, bus)}
    feeders = [key for side in sides for key in side.feeders if key not in supplies]
    keys = dict.fromkeys([*(key for side in sides for key in side.equipment), *feeders])
    # What only a scenario adds cannot be named in the case itself.
    sensed = tuple(key for key in keys if key[1] in entries_of(plant.case, key[0]) or not feeders)
    if not sensed:
        return None
    amps, zero_amps, is_earthed = 0.0, 0.0, True
    for solution in live:
        network = solution.network
        gauge = sum_gauge(network, bus, [key for key in sensed if key in network.owner_of])
        parts = gauge.read(*solution.parts)[:, 1:]
        amps = max(amps, float(rss(np.abs(parts).sum(axis=-1)).max(initial=0)))
        zero_amps = max(zero_amps, float(rss(np.abs(parts.sum(axis=0)).sum(axis=-1))) / 3)
        is_earthed &= not network.unearthed(HARMONIC)[network.phase_nodes(bus)].any()
    kv, four_wire = entries_of(plant.case, "buses")[bus].kv, zero_amps > _NOTICEABLE * amps
    return FilterSite(bus, kv, sensed, bool(feeders), is_earthed and four_wire, amps)


def with_active_filter(
    case: Case, site: FilterSite, amps: float, kvar: Mapping[str, float]
) -> Case:
    """Return the case with an active filter that delivers so many kvar in each scenario.

    It also senses the feeder to any phase-shifting transformer that has been added at its bus.
    """
    (base,) = scenarios_of(case, "base")
    present = [(section, name) for section, name in site.sensed if name in base.sections[section]]
    sensed = [key for key in present if base.meant_by(".".join(key), site.bus)]
    moved = {base.sections[key[0]][key[1]].bus for key in present if key not in sensed}
    transformers = base.sections["transformers"].items()
    feeders = [("transformers", name) for name, unit in transformers if unit.to_bus in moved]
    drives = (base.sections[section][name] for section, name in sensed if section == "converters")
    unit = site.unit(amps)
    if site.has_feeders or feeders or any(drive.filter_circuit(base.site) for drive in drives):
        unit = unit.replace(senses=[typed_name(base, key, site.bus) for key in [*sensed, *feeders]])
    versions = {"": unit} | {name: unit.replace(kvar=own) for name, own in kvar.items() if own}
    return with_added(case, "active_filters", {unused_name(case, "AF"): versions})


def purchase(
    unit: ActiveFilter, kv: float, sizes: Sequence[float], scenarios: Sequence[str]
) -> Purchase:
    """Return an active filter as frames of some sizes. It runs in these scenarios."""
    frame_amps, kva = unit.amps * _ratio(kv), SQRT3 * kv * unit.amps
    # A saved rating is rounded, which must not call for one more frame.
    count = max(1, math.ceil(round(frame_amps / max(sizes), 2)))
    amounts = {"per_active_filter": count, "active_filter_per_amp": frame_amps}
    kind, size = "four-wire " * unit.four_wire + "active filter", f"{frame_amps / count:.3g} A"
    words = f"{count} {kind}s of {size}" if count > 1 else f"one {kind} of {size}"
    if count == 2 and not np.isclose(frame_amps / 2, sizes, rtol=0.01).any():
        words = f"2 {kind}s of {max(sizes):g} and {frame_amps - max(sizes):.3g} A"
    if kv > LOW_VOLTAGE_KV:
        words += " behind a transformer"
        amounts |= {"per_transformer": 1, "transformer_per_kva": kva}
    loss_kw = dict.fromkeys(scenarios, unit.loss_pct / 100 * kva)
    return Purchase(KIND, f"{words} at {unit.bus}", amounts, loss_kw)


def _bought(change: Change) -> Iterator[Purchase]:
    sizes = design_settings_of(change.before).active_filter_amps
    for name, versions in change.new_in("active_filters"):
        _, unit, site = max(versions.values(), key=lambda version: version.new.amps)
        running = {s: new.kvar for s, (_, new, _) in versions.items() if new.in_service}
        bought = purchase(unit, site.bus(unit.bus).kv, sizes, list(running))
        words, kvar = bought.description, set(running.values())
        if any(kvar):
            follows = "up to {:g} kvar as the load needs" if len(kvar) > 1 else "{:g} kvar"
            words += ", delivering " + follows.format(max(kvar))
        yield bought._replace(description=words, elements=(("active_filters", name),))


REMEDY = Remedy((KIND,), _bought)
