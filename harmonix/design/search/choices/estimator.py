"""Estimates many combinations of drive treatments and active filters at once, on the reduced plant."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from harmonix.base.arrays import SEQUENCES, SQRT3, Array, rss
from harmonix.base.errors import NoSolutionError
from harmonix.base.orders import whole_orders
from harmonix.case.model import entries_of, settings_of
from harmonix.compliance.findings import by_concern
from harmonix.compliance.metering.layout import Layout
from harmonix.criteria.criterion import ALL_ORDERS
from harmonix.design.accept import Rule, bounds, lacking_kvar
from harmonix.design.cost import CostModel
from harmonix.design.operation import Operation
from harmonix.design.option import Option
from harmonix.design.place import Place, neutral_at
from harmonix.design.remedies.active_filter import CANCELLATION_PCT, LOSS_PCT
from harmonix.design.remedies.phase_shift import with_its_impedance
from harmonix.design.search.choices.slots import Slots
from harmonix.design.search.loop import Limit, aiming_at
from harmonix.design.search.reduced.reduction import natural_sequence
from harmonix.design.search.reduced.states import Condition, ReducedPlant, Share
from harmonix.network.network import Network
from harmonix.network.parts import Parts

_PER_FURTHER_SITE = 0.015  # of near equals, active filters at one bus are the simpler
_STATES_EACH = 2
_VALUES_AT_ONCE = 400_000
_WORTH_WATCHING = 0.7  # of its rating, for equipment that is not judged
_FILTERED_SHARE = 0.3  # of its bus's drives, that one with a broadband filter is taken to be among
_MOST_KVAR_SHARE = 0.95  # of an active filter's rating
# What stands in for a drive that has no solution, and for a level that has no bound.
_UNSOLVED_PU, _UNBOUNDED_USAGE = 1e3, 1e6


class DriveChanges(NamedTuple):
    """How each treatment changes a drive in one state. The treatment is the last axis."""

    slot: int
    place: int
    part: int  # of the solution, in which its current is summed
    amps: Array  # of its source, by order
    siemens: Array
    kva: Array


class ChoiceEstimator:
    def __init__(self, slots: Slots, rule: Rule, costs: CostModel, base: Option) -> None:
        self.slots, self._costs, plant = slots, costs, slots.plant
        buses, network = entries_of(plant.case, "buses"), plant.direct[0].network
        self._buses = list(dict.fromkeys(drive.bus for drive in slots.drives))
        places = [
            Place(
                bus,
                buses[bus].kv,
                0,
                0,
                [],
                through=tuple(("converters", d.name) for d in slots.drives if d.bus == bus),
            )
            for bus in self._buses
        ]
        for site in slots.sites:
            neutral = neutral_at(network, site.bus) if site.four_wire else ""
            places.append(Place(site.bus, site.kv, 0, 0, [], neutral, sensed=site.sensed))
        harmonics = whole_orders(settings_of(plant.case).max_order)[1:]
        of_drives = harmonics[np.isin(harmonics % 6, (1, 5))] if slots.drives else np.zeros(0)
        orders = np.union1d(plant.orders, of_drives)
        self._of_drives = np.isin(orders, of_drives)
        watched = [place[1] for place, usage in rule.loadings.items() if usage > _WORTH_WATCHING]
        self.reduced = reduced = ReducedPlant(plant, rule, places, orders=orders, watched=watched)
        for name in reduced.written:
            own = by_concern(
                finding for finding in base.findings if finding.decides and finding.scenario == name
            )
            reduced.include(reduced.governing(own, _STATES_EACH))
        self._changes = [list(self._drive_changes(condition)) for condition in reduced.conditions]
        self._islands = {
            name: list(_islands(own.reduction.network)) for name, own in reduced.written.items()
        }
        every = {limit: needs for _, needs, limits in self._shares(slots.none) for limit in limits}
        self.limits = list(every)
        self._rows = {limit: row for row, limit in enumerate(self.limits)}
        # The others are near their limits by nature, and count only once they are beyond them.
        self.needs_margin = np.array([*every.values()], dtype=bool)
        self._base_cost = base.cost.total - self._running_cost(slots.none)[0]

    def _drive_changes(self, condition: Condition) -> Iterator[DriveChanges]:
        flow = condition.samples[0].fundamental
        network, orders = flow.network, self.reduced.orders
        site, parts = network.scenario.site, Parts(network, network.primitives.emissions, orders)
        every = np.append(1.0, orders[self._of_drives])
        for slot, (drive, treatments) in enumerate(zip(self.slots.drives, self.slots.treatments)):
            now, nodes = (
                network.scenario.sections["converters"].get(drive.name),
                network.phase_nodes(drive.bus),
            )
            if not (now and now.has_bridge and len(nodes) == 3):
                continue
            volts = flow.volts[nodes, 0] @ SEQUENCES["positive"].conj() / 3
            turn = np.exp(1j * every * (np.angle(volts) + np.radians(now.spectrum_shift_deg)))
            turn *= now.rated_volts(site) / abs(volts) * (now.coincidence if parts.by_law else 1)
            amps, siemens = np.zeros((2, len(orders), len(treatments)), dtype=complex)
            kva, supply_pu = (
                np.zeros(len(treatments), dtype=complex),
                now.supply_pu(network.primitives),
            )
            for k, treatment in enumerate(treatments):
                treated = treatment.applied(now)
                treated = with_its_impedance(treated, site) if treatment.is_shifted else treated
                share = _FILTERED_SHARE if treated.has_broadband and not now.has_broadband else 1
                try:
                    amps_pu = treated.direct(site, share * supply_pu)[0][every.astype(int) - 1]
                except NoSolutionError:
                    amps_pu = np.full(len(every), _UNSOLVED_PU)
                # Thirty degrees reverses the 5th and 7th, the 17th and 19th, and so on.
                shift = np.where(np.isin(every % 12, (5, 7)) & treatment.is_shifted, -1, 1)
                amps[self._of_drives, k] = (amps_pu * turn * shift * treated.rated_amps(site))[1:]
                circuit, fundamental_pu = treated.filter_as_run(site), amps_pu[0]
                if circuit:
                    siemens[:, k] = circuit.admittance_pu(orders) / treated.base_ohm(site)
                    fundamental_pu += treated.has_broadband * circuit.admittance_pu(every[:1])[0]
                kva[k] = (
                    3e-3
                    * treated.rated_volts(site)
                    * treated.rated_amps(site)
                    * np.conj(fundamental_pu)
                )
            part = (
                int(parts.of_owner[network.owner_of["converters", drive.name]][0])
                if parts.by_law
                else 0
            )
            changes = (own - own[..., :1] for own in (amps, siemens, kva))
            yield DriveChanges(slot, self._buses.index(drive.bus), part, *changes)

    def load_flows(self, rows: Array) -> tuple[dict[str, Operation], dict[str, Array]]:
        """Return each scenario's operation, and the kvar of its active filters as [site, combination].

        They share what their PCC lacks in proportion to their ratings.
        """
        slots, operations, delivered = self.slots, {}, {}
        rated_kva, pfs = slots.rated_kva(rows), np.array(slots.pfs)[rows[:, -1]]
        for condition, changes in zip(self.reduced.written.values(), self._changes):
            name, bare = condition.scenario.name, condition.supply.bare
            behind, kva, kvar = slots.plant.scope.sides.fed[name], {}, np.zeros(rated_kva.shape)
            feeds = {
                pcc: np.array([[s.bus in behind.get(pcc, ())] for s in slots.sites]).reshape(-1, 1)
                for pcc in bare.kva
            }
            for pcc in bare.kva:
                own = (one for one in changes if self._buses[one.place] in behind.get(pcc, ()))
                fed_kva = (feeds[pcc] * rated_kva).sum(axis=0)
                kva[pcc] = (
                    bare.kva[pcc]
                    + LOSS_PCT / 100 * fed_kva
                    + sum(one.kva[rows[:, one.slot]] for one in own)
                )
                share = np.minimum(lacking_kvar(kva[pcc], pfs) / (fed_kva + 1e-9), _MOST_KVAR_SHARE)
                kvar = np.maximum(kvar, np.ceil(feeds[pcc] * rated_kva * share))
            kva = {pcc: own - 1j * (feeds[pcc] * kvar).sum(axis=0) for pcc, own in kva.items()}
            # The network's losses go roughly with the square of the power that is drawn.
            was, now = (
                sum(np.abs(own) ** 2 for own in one.values()) + 1e-9 for one in (bare.kva, kva)
            )
            absorbed_pu = self._absorbed_pu(condition, changes, rows)
            operations[name] = Operation(kva, bare.loss_kw * now / was, {}, absorbed_pu)
            delivered[name] = kvar
        return operations, delivered

    def _absorbed_pu(
        self, condition: Condition, changes: list[DriveChanges], rows: Array
    ) -> dict[str, Array]:
        """The slack machines of an island share, by their ratings, the kvar that its drives give up."""
        absorbed_pu = {}
        for buses, rated_kva in self._islands[condition.scenario.name]:
            own = (one for one in changes if self._buses[one.place] in buses)
            kvar = sum((one.kva.imag[rows[:, one.slot]] for one in own), np.zeros(len(rows)))
            for machine in rated_kva:
                absorbed_pu[machine] = condition.supply.bare.absorbed_pu[machine] - kvar / sum(
                    rated_kva.values()
                )
        return absorbed_pu

    def estimate(self, rows: Array) -> tuple[Array, Array]:
        """Return the cost of each combination, and its usage of each limit as [limit, combination]."""
        usage = np.zeros((len(self.limits), len(rows)), dtype=np.float32)
        size = max(one.reduction.open_circuit.size for one in self.reduced.conditions)
        step = max(1, _VALUES_AT_ONCE // max(size, 1))
        for chunk in (slice(start, start + step) for start in range(0, len(rows), step)):
            for values, _, limits in self._shares(rows[chunk]):
                at = [self._rows[limit] for limit in limits]
                usage[at, chunk] = np.maximum(usage[at, chunk], values.T)
        further_sites = np.maximum((self.slots.rated_kva(rows) > 0).sum(axis=0) - 1, 0)
        cost = self.slots.equipment_cost(rows) * (1 + _PER_FURTHER_SITE * further_sites)
        cost += self._base_cost + self._running_cost(rows)
        return cost, np.nan_to_num(usage, nan=_UNBOUNDED_USAGE, posinf=_UNBOUNDED_USAGE)

    def _running_cost(self, rows: Array) -> Array:
        return self._costs.of_change((), self.load_flows(rows)[0]).total + np.zeros(len(rows))

    def _shares(self, rows: Array) -> Iterator[tuple[Array, bool, list[Limit]]]:
        """Yield usages as [combination, limit], whether those limits need a margin, and the limits."""
        reduced, (operations, kvar) = self.reduced, self.load_flows(rows)
        with_margin = aiming_at(reduced.rule, 1)
        for name, after in operations.items():
            for bound in bounds(reduced.rule.settings, reduced.rule.before[name], after):
                share = Share(bound.location, bound.quantity, ALL_ORDERS, bound.usage[:, None])
                yield share.values, False, share.limits(name)
        for condition, changes in zip(reduced.conditions, self._changes):
            if not condition.is_blind:
                name, judges_equipment = (
                    condition.scenario.name,
                    condition.scenario.settings.judge_equipment,
                )
                sizes = self._sizes(condition, changes, rows, kvar[name]).transpose(2, 0, 1)
                for (_, criterion), own in zip(condition.posts, condition.reduction.rows):
                    for share in reduced.shares(condition, criterion, sizes[:, own]):
                        place = name, criterion.location, share.quantity
                        needs_margin = (
                            with_margin.allowed(criterion.kind, judges_equipment, place) < 1
                        )
                        yield share.values, needs_margin, share.limits(name)

    def _sizes(
        self, condition: Condition, changes: list[DriveChanges], rows: Array, kvar: Array
    ) -> Array:
        """Return every row of the reduction as [row, order, combination]."""
        reduction, basis = condition.reduction, np.ones((1, len(rows)), dtype=complex)
        shape = (*reduction.open_circuit.shape[1:3], len(rows))
        is_natural = (reduction.sequence == natural_sequence(reduction.orders))[..., None]
        siemens, drawn = dict[int, Array](), dict[int, Array]()
        for one in (one for one in changes if rows[:, one.slot].any()):
            for port in np.flatnonzero(reduction.port_place == one.place).tolist():
                amps = (one.amps * is_natural[port])[:, rows[:, one.slot]]
                drawn.setdefault(port, np.zeros(shape, dtype=complex))[one.part] += amps
                if (
                    own := (one.siemens * ~reduction.is_zero_sequence[port, :, None])[
                        :, rows[:, one.slot]
                    ]
                ).any():
                    siemens[port] = siemens.get(port, 0) + own
        has_filters = rows[:, len(self.slots.drives) : -1].any() or reduction.locus
        values = reduction.phasors(
            basis,
            siemens,
            drawn,
            slice(None if has_filters else reduction.rows[-1].stop if reduction.rows else 0),
        )
        for k, kva in enumerate(self.slots.rated_kva(rows)):
            if kva.any():
                harmonic_amps = np.sqrt(kva**2 - kvar[k] ** 2) / SQRT3 / self.slots.sites[k].kv
                reduction.draw(values, self._cancelled(condition, values, k, harmonic_amps))
        return reduction.sizes(values, basis)

    def _cancelled(
        self, condition: Condition, values: Array, site: int, most_amps: Array
    ) -> Mapping[int, Array]:
        """Return what one site's active filter draws from its ports."""
        reduction, sensed = condition.reduction, {}
        by_order = np.arange(len(reduction.orders))
        for port in np.flatnonzero(reduction.port_place == len(self._buses) + site).tolist():
            own = values[
                reduction.sensor_rows[site][reduction.sequence[port]], :, by_order
            ].swapaxes(0, 1)
            sensed[port] = own * (
                self.slots.sites[site].four_wire | ~reduction.is_zero_sequence[port, :, None]
            )
        of_sources = np.array([*sensed.values()])[:, : -1 if reduction.locus else None]
        needed_amps = rss(reduction.summed(of_sources).reshape(-1, values.shape[-1]).T) + 1e-300
        share = np.minimum(CANCELLATION_PCT / 100, most_amps / needed_amps)
        return {port: -share * own for port, own in sensed.items()}


def _islands(network: Network) -> Iterator[tuple[set[str], dict[str, float]]]:
    """Yield the buses of each zone that has no utility, and the kVA of its slack machines."""
    layout, sections = Layout(network), network.scenario.sections
    zones = layout.zones(layout.on)
    on_the_grid = {
        zones[source.bus] for source in sections["sources"].values() if source.in_service
    }
    for zone in set(zones.values()) - on_the_grid:
        buses = {bus for bus in zones if zones[bus] == zone}
        running = ((name, unit) for name, unit in sections["machines"].items() if unit.in_service)
        yield (
            buses,
            {
                f"machines.{name}": unit.kva
                for name, unit in running
                if unit.supplies and unit.bus in buses
            },
        )
