"""Some candidate banks on the reduced plant, against every constraint."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from harmonix.base.arrays import Array
from harmonix.compliance.metering.demand import demand_amps
from harmonix.criteria.criterion import ALL_ORDERS
from harmonix.criteria.distortion import WORDS, CurrentDistortion
from harmonix.design.accept import bounds
from harmonix.design.remedies.banks import NEW_BANK, branch_amounts, branch_loss_kw
from harmonix.design.remedies.remedy import Purchase
from harmonix.design.search.banks.branches import (
    Admittances,
    PlaceVolts,
    by_place,
    duty_shares,
    nameplate_usage,
    proportion_usage,
)
from harmonix.design.search.banks.candidates import Candidates
from harmonix.design.search.loop import Limit, corrected
from harmonix.design.search.reduced.reduction import Reduction
from harmonix.design.search.reduced.resonance_guard import ResonanceGuard
from harmonix.design.search.reduced.sampling import polynomials
from harmonix.design.search.reduced.states import Condition, ReducedPlant, Share

if TYPE_CHECKING:
    from harmonix.design.search.banks.estimator import Estimator

# The corners of the new bank at which each condition is estimated, both by their number.
Corners = Mapping[int, Sequence[int]]
# I_L with each candidate, by PCC and by whether load is transferred to it.
DemandAmps = Mapping[tuple[str, bool], Array]
_PF_ROOM = 0.002  # for the error of interpolating the load flow


class Constraint(NamedTuple):
    location: str | int  # a number is a new branch's place in the bank
    quantity: str
    condition: int
    is_of_the_plant: bool  # it is what a bank is bought to meet, and no bound on what can be built

    @property
    def is_distortion(self) -> bool:
        return self.quantity in WORDS


class ByCorner(NamedTuple):
    """The usage of one condition's constraints, as [constraint, corner, candidate]."""

    values: Array
    corners: Sequence[int]


class Estimate(NamedTuple):
    cost: Array  # over its life, above the estimator's best_running_cost
    usage: Array  # [constraint, candidate], per unit of what is allowed, at its worst corner
    others: Array  # the same shape: the excess of the orders other than the worst, summed
    constraints: list[Constraint]
    parts: list[list[ByCorner]]  # for each run of candidates, and in it each condition

    @property
    def worst(self) -> Array:
        return self.usage.max(axis=0)

    @property
    def excess(self) -> Array:
        """Every order that is over its limit counts, so that a branch for any of them shows a gain."""
        return np.where(self.usage > 1, self.usage - 1 + self.others, 0).sum(axis=0)

    def beyond(self, usage: float) -> list[Constraint]:
        """Return the constraints of which the first candidate uses more than this."""
        return [own for own, used in zip(self.constraints, self.usage[:, 0]) if used > usage]

    def worst_corners(self, candidate: int = 0) -> Array:
        """Return the number of the worst corner for each constraint."""
        part, column = divmod(candidate, self.parts[0][0].values.shape[2])
        each = self.parts[part]
        return np.concatenate([np.array(at)[own[:, :, column].argmax(axis=1)] for own, at in each])


class _Solved(NamedTuple):
    """One condition with each candidate at some corners. A bank is one candidate at one corner."""

    condition: Condition
    corners: Sequence[int]
    branches: Admittances
    on: Array | None  # the share of each branch that is closed; all when absent
    shares: Array  # [place, bank], of the largest bank that was sampled
    basis: Array
    sizes: Array  # [row, order, corner, candidate]
    amps: Array  # [row, order, branch, corner, candidate]
    background: Array | None  # as sizes, of the allowance for background alone


def purchase_of(
    reduced: ReducedPlant,
    banks: Candidates,
    orders: Array,
    amps: Mapping[str, Array],
    on: Mapping[str, Array],
    neutral_amps: Sequence[Array] = (),
) -> Purchase:
    """Return the candidates as one purchase, from currents by scenario as [order, branch, candidate].

    The currents are those of whole branches, and ``on`` has the shares that are closed.
    """
    per_amp = banks.shapes.duties(orders).take(banks.shape, axis=2) * (
        1e-3 * banks.legs * banks.xc_ohm
    )
    duties = np.einsum("phbc,shbc->psbc", per_amp, np.array([*amps.values()]) ** 2)
    first_kvar, resistance_kw, capacitor_kvar, second_kvar = duties
    reactor_kvar, tuned = first_kvar + second_kvar, banks.shapes.is_tuned[banks.shape]
    loss_kw = branch_loss_kw(tuned, reactor_kvar, resistance_kw)
    if neutral_amps:
        ohms = 1e-3 * banks.shapes.neutral_ohms()[banks.shape] * banks.xc_ohm
        squares = np.array(neutral_amps) ** 2
        reactor_kvar += ohms.imag * (squares * orders[:, None, None]).sum(axis=1)
        loss_kw += ohms.real * squares.sum(axis=1)
    closed = np.array([on.get(scenario, np.ones(banks.shape.shape)) for scenario in amps])
    steps = (np.diff(np.sort(closed, axis=0), axis=0, prepend=0) > 0).sum(axis=0)
    new_kvar, largest = banks.kvar.copy(), np.ones((len(banks.kvar), 1))
    for k, sizes in enumerate(reduced.converted_sizes):  # reactors are bought for every section
        new_kvar[k], largest[k] = 0, max(1, *sizes.values())
    most = (
        own.max(axis=0)
        for own in (capacitor_kvar + new_kvar, reactor_kvar * largest, resistance_kw)
    )
    amounts = {name: own.sum(axis=0) for name, own in branch_amounts(tuned, steps, *most).items()}
    return Purchase(NEW_BANK, "", amounts, dict(zip(amps, (loss_kw * closed).sum(axis=1))))


class Trial:
    def __init__(
        self,
        estimator: "Estimator",
        banks: Candidates,
        drift: Array,
        corners: Corners,
        in_full: bool,
    ) -> None:
        """Unless it is ``in_full``, it leaves out the background, the resonances and the costs."""
        self.estimator, self.banks, self.drift, self.in_full = estimator, banks, drift, in_full
        self.reduced, plant = estimator.reduced, estimator.plant
        # The fundamental and the plant's orders, and then those that only the background has.
        others = [order for order in plant.allowance if order not in plant.orders]
        self._orders, self._studied = np.array([1.0, *plant.orders, *others]), 1 + len(plant.orders)
        self._of_background = [self._orders.tolist().index(order) for order in plant.allowance]
        self._known: dict[tuple[object, ...], Admittances] = {}
        self._solved = {number: self._solve(number, own) for number, own in corners.items()}
        self._demands = self._demand_amps()

    def estimate(self, numbers: Iterable[int]) -> Estimate:
        """Estimate the conditions that have these numbers."""
        constraints, by_corner, others = list[Constraint](), list[ByCorner](), list[Array]()
        count, none = len(self.banks), np.zeros(len(self.banks))
        for number in numbers:
            solved, rows = self._solved[number], []
            of_limits = list(self._limit_shares(solved))
            for k, share in enumerate([*of_limits, *self._design_shares(solved)]):
                location, quantity = share.location, share.quantity
                is_of_the_plant = (
                    isinstance(location, str) if k < len(of_limits) else quantity == "target_pf"
                )
                constraints.append(Constraint(location, quantity, number, is_of_the_plant))
                values = self._corrected(solved.condition.scenario.name, share)
                worst, beside = values[:, 0], none
                if values.shape[1] > 1:
                    worst = values.max(axis=1)
                    beside = np.maximum(values, 1).sum(axis=1) - np.maximum(worst, 1)
                    beside = (beside - values.shape[1] + 1).reshape(-1, count).max(axis=0)
                rows.append(np.broadcast_to(worst.reshape(-1, count), (len(solved.corners), count)))
                others.append(beside)
            if rows:
                by_corner.append(ByCorner(np.array(rows), solved.corners))
        worst = np.concatenate([own.values.max(axis=1) for own in by_corner])
        cost = self._cost() if self.in_full else none
        return Estimate(cost, worst, np.array(others), constraints, [by_corner])

    def _corrected(self, scenario: str, share: Share) -> Array:
        if not (known := self.estimator.corrections):
            return share.values
        factors = [known.get(limit, 1.0) for limit in share.limits(scenario)]
        return corrected(share.values, np.array(factors))

    def by_limit(self) -> dict[Limit, float]:
        usage: dict[Limit, float] = {}
        for solved in self._solved.values():
            for share in (*self._limit_shares(solved), *self._design_shares(solved)):
                limits = share.limits(solved.condition.scenario.name)
                for limit, value in zip(limits, share.values.max(axis=0).tolist()):
                    usage[limit] = max(value, usage.get(limit, 0))
        return usage

    def _admittances(self, orders: Array, corners: Sequence[int]) -> Admittances:
        if (key := (orders.tobytes(), *corners)) not in self._known:
            self._known[key] = Admittances(self.banks, orders, self.drift[corners])
        return self._known[key]

    def _solve(self, number: int, corners: Sequence[int]) -> _Solved:
        condition, count = self.reduced.conditions[number], len(self.reduced.places)
        on = self.estimator.switching.shares(self.reduced, self.banks, condition.scenario.name)
        branches = self._admittances(self._orders * condition.scenario.site.frequency_pu, corners)
        shape = count, len(self._orders), -1
        whole, zero = branches.of_places(False, on, count).reshape(shape), None
        if branches.zero is not None:
            zero = branches.of_places(True, on, count).reshape(shape)
        fundamental = whole[:, 0] * [[p.kvar_per_siemens / p.most_kvar] for p in condition.places]
        shares, losses = fundamental.imag, fundamental.real
        sampled = np.minimum(np.maximum(shares, -0.05), 1.05)
        basis = polynomials(sampled)
        # Losses act on the fundamental as kvar would, if turned by a right angle.
        as_complex, with_losses = (
            basis.astype(complex),
            polynomials(sampled - 1j * np.minimum(losses, 0.05)),
        )

        def sizes_of(reduction: Reduction, orders: slice | list[int]) -> Array:
            """Three-wire banks save the zero sequence's ports, and the rows to the neutral."""
            siemens = {}
            for port in (
                reduction.three_wire_ports if zero is None else range(len(reduction.port_place))
            ):
                place, is_zero = (
                    reduction.port_place[port],
                    reduction.is_zero_sequence[port, :, None],
                )
                siemens[port] = whole[place, orders]
                if is_zero.any():
                    siemens[port] = np.where(
                        is_zero, 0 if zero is None else zero[place, orders], siemens[port]
                    )
            rows = reduction.three_wire_rows if zero is None else slice(None)
            sizes = reduction.sizes(reduction.phasors(as_complex, siemens, {}, rows), with_losses)
            return sizes.reshape(*sizes.shape[:2], len(corners), -1)

        sizes, background = sizes_of(condition.reduction, slice(1, self._studied)), None
        if self.in_full and condition.background:
            background = sizes_of(condition.background, self._of_background)
        volts = PlaceVolts(sizes, condition.reduction.place_rows)
        amps = branches.amps(volts, slice(self._studied), on)
        return _Solved(condition, corners, branches, on, shares, basis, sizes, amps, background)

    def _demand_amps(self) -> DemandAmps:
        """Return I_L with each candidate at its nominal values, where a PCC gives none."""
        before = {pcc: own for pcc, own in self.estimator.plant.before.demands.items() if own}
        metered = {}
        for solved in self._solved.values() if before else ():
            state = solved.condition.state
            for (_, criterion), rows in zip(
                solved.condition.posts, solved.condition.reduction.rows
            ):
                if state.is_written and isinstance(criterion, CurrentDistortion):
                    key = criterion.location, state.parent.name, state.bins
                    metered[key] = solved.sizes[rows, 0, 0].max(axis=0)
        found = {}
        for pcc, demands in before.items():
            moved = [
                one._replace(
                    metered_amps=metered.get((pcc, one.scenario, one.bins), one.metered_amps)
                )
                for one in demands
            ]
            for is_transferred in (False, True):
                amps = np.minimum(*(demand_amps(own, is_transferred) for own in (moved, demands)))
                found[pcc, is_transferred] = amps * np.ones(len(self.banks))
        return found

    def _limit_shares(self, solved: _Solved) -> Iterator[Share]:
        """Yield the judge's limits, on the plant and on the new branches."""
        condition = solved.condition
        if condition.is_blind:
            return
        meters = {meter.name: meter for meter in condition.meters}
        sizes = solved.sizes.reshape(*solved.sizes.shape[:2], -1).transpose(2, 0, 1)
        for (_, criterion), rows in zip(condition.posts, condition.reduction.rows):
            if (
                isinstance(criterion, CurrentDistortion)
                and not meters[criterion.location].pcc.demand_a
            ):
                amps = self._demands[
                    criterion.location, meters[criterion.location].intake.is_transferred
                ]
                criterion = criterion.with_demand(np.tile(amps, len(solved.corners)))
            yield from self.reduced.shares(condition, criterion, sizes[:, rows])
        amps, drift = self._rated_amps(solved), self.drift[solved.corners]
        orders, converted = self._orders[: amps.shape[1]], len(self.reduced.converted)
        yield from duty_shares(condition.scenario, orders, self.banks, drift, amps, converted)

    def _rated_amps(self, solved: _Solved) -> Array:
        """Return the branches' currents, with the allowance for background added in size."""
        if solved.background is None or (reduction := solved.condition.background) is None:
            return solved.amps
        amps = np.zeros((len(solved.amps), len(self._orders), *solved.amps.shape[2:]))
        amps[:, : self._studied] = solved.amps
        volts = PlaceVolts(solved.background[:, 1:], reduction.place_rows)
        drawn = solved.branches.amps(volts, self._of_background, solved.on)
        if reduction.place_readings != solved.condition.reduction.place_readings:
            drawn = drawn.max(axis=0)
        amps[:, self._of_background] += drawn
        return amps

    def _design_shares(self, solved: _Solved) -> Iterator[Share]:
        """Yield the bounds of the rule of acceptance, and what the search itself asks of a bank."""
        estimator, condition, found = self.estimator, solved.condition, []
        if not condition.is_written:
            return
        before = estimator.plant.scope.operations[condition.scenario.name]
        after = condition.supply.operation(solved.basis)
        after = after._replace(kva={pcc: after.kva[pcc] for pcc in sorted(condition.supply.moved)})
        for location, quantity, usage, _ in bounds(estimator.settings, before, after):
            found.append((location, quantity, usage + _PF_ROOM * (location in after.kva)))
        found.append(("", "bank_size", solved.shares.max(axis=0)))
        for guard in condition.guards if self.in_full else ():
            found.append(("", "resonance", self._resonance_usage(solved, guard)))
        for location, quantity, usage in found:
            # An open bank is not to blame for what it leaves as it was.
            if solved.on is not None and quantity != "target_pf":
                usage = usage.reshape(-1, len(self.banks)) * solved.on.any(axis=0)
            yield Share(location, quantity, ALL_ORDERS, usage.reshape(-1, 1))
        asked = self.banks, self.reduced.places, len(self.reduced.converted)
        if condition is self.reduced.conditions[0] and estimator.in_proportion:
            yield Share("", "branch_size", ALL_ORDERS, proportion_usage(*asked)[:, None])
        if condition is self.reduced.conditions[0] and estimator.is_modest:
            yield Share("", "nameplate", ALL_ORDERS, nameplate_usage(*asked)[:, None])

    def _resonance_usage(self, solved: _Solved, guard: ResonanceGuard) -> Array:
        if not len(guard.orders) or (guard.zero_sequence and not self.banks.four_wire.any()):
            return np.full(len(self.banks), guard.unloaded)
        branches, count = self._admittances(guard.sampled, solved.corners), len(self.reduced.places)
        is_inductive = branches.closed(guard.zero_sequence, solved.on).imag < 0
        return guard.usage(
            branches.of_places(guard.zero_sequence, solved.on, count),
            by_place(self.banks, is_inductive, count).astype(np.int8),
        )

    def _cost(self) -> Array:
        """Return it from the written scenarios, at nominal values."""
        every = self._solved.values()
        written = {one.condition.scenario.name: one for one in every if one.condition.is_written}
        amps = {name: one.amps[:, :, :, 0].max(axis=0) for name, one in written.items()}
        on = {name: one.on for name, one in written.items() if one.on is not None}
        neutral = [
            self._neutral_amps(one)
            for one in written.values()
            if self.banks.has_neutral_reactor.any()
        ]
        orders = (
            self._orders[: self._studied] * self.reduced.conditions[0].scenario.site.frequency_pu
        )
        purchase = purchase_of(self.reduced, self.banks, orders, amps, on, neutral)
        after = {
            name: one.condition.supply.operation(one.basis[:, : len(self.banks)])
            for name, one in written.items()
        }
        cost = self.estimator.costs.of_change([purchase], after)
        return cost.outlay + self.estimator.running_above_best(cost)

    def _neutral_amps(self, solved: _Solved) -> Array:
        volts = PlaceVolts(solved.sizes, solved.condition.reduction.place_rows)
        amps = solved.branches.zero_sequence_amps(volts, slice(self._studied), solved.on)
        return 3 * amps[0, :, :, 0]
