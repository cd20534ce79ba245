"""Judges candidate banks in every scenario and at tolerance corners, on the reduced networks."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from harmonix.base.arrays import Array
from harmonix.case.model import Scenario, scenarios_of
from harmonix.compliance.duty import DUTIES, DUTY_LIMITS, bank_duties, capacitor_duty_pct
from harmonix.compliance.gauges import Gauge
from harmonix.compliance.meters import short_circuit_amps
from harmonix.compliance.rules import limits_at, limits_current, ratio_steps
from harmonix.compliance.values import QUANTITIES
from harmonix.design.batch import Batch
from harmonix.design.costs import branch_costs
from harmonix.design.plant import Place, Plant
from harmonix.design.reduction import Reduction, Watcher
from harmonix.design.resonance_guard import ResonanceGuard

# Room for the error of interpolating the load flow.
_DUTY_MARGIN = 0.999
_VALUES_AT_ONCE = 150_000


class Constraint(NamedTuple):
    location: str | int  # a number is a new branch's place in the bank
    quantity: str
    scenario: str
    frequency_pu: float


class Judged(NamedTuple):
    costs: Array  # [item, candidate, branch]
    usage: Array  # [candidate, corner, constraint], per unit of what is allowed
    constraints: list[Constraint]

    @property
    def cost(self) -> Array:
        return self.costs.sum(axis=(0, 2))

    @property
    def worst(self) -> Array:
        return self.usage.max(axis=(1, 2))

    @property
    def excess(self) -> Array:
        return np.maximum(self.usage.max(axis=1) - 1, 0).sum(axis=1)


class _Limits(NamedTuple):
    """A gauge's limits, for each row of Isc/IL. Infinite where there is none."""

    steps: Array  # of 1/IL, at which each row starts
    each: Array  # [row, order]
    multipulse: Array | None  # the same, to be met instead
    totals: Array
    counted: Array
    of_fundamental: bool


class _State(NamedTuple):
    """A scenario at one system frequency."""

    reduction: Reduction
    converted_on: list[bool]
    guard: ResonanceGuard | None
    limits: dict[int, _Limits]  # by gauge


class Evaluator:
    def __init__(
        self,
        plant: Plant,
        places: Sequence[Place],
        converted: Sequence[str] = (),
        watch: Watcher | None = None,
    ) -> None:
        """``converted`` names the capacitors that the first branches of every bank replace."""
        self.plant, self.places, self.converted, self._watch = plant, places, converted, watch
        settings = plant.settings
        self.margin = 1 - settings.margin_pct / 100
        self.orders = np.concatenate([[1.0], plant.orders])
        drift = settings.frequency_tolerance_pct / 100
        self.frequencies = sorted({1.0, 1 - drift, 1 + drift}, key=lambda pu: abs(pu - 1))
        width = drift + settings.resonance_margin_pct / 100
        self._sampled = np.outer([1 - width, 1 + width], plant.orders)
        self.states: list[_State] = []
        self.count = 0
        for scenario in scenarios_of(plant.case, plant.scenarios):
            for frequency_pu in self.frequencies:
                drifted = scenario.settings.replace(frequency_drift_pct=100 * (frequency_pu - 1))
                self.add(replace(scenario, settings=drifted))
        self._nominal_count = len(self.states)

    def add(self, scenario: Scenario, guarded: bool = True) -> None:
        """Judge in this scenario too, and if ``guarded`` keep its resonances off injected orders."""
        capacitors = scenario.sections["capacitors"]
        gone = {name: capacitors[name].replace(in_service=False) for name in self.converted}
        reduction = Reduction(
            scenario.changed({"capacitors": gone}), self.places, self.plant.orders, self._watch
        )
        limits = {}
        for k, gauge in enumerate(reduction.gauges):
            if gauge.kind == "voltage" or (
                gauge.kind == "current" and limits_current(scenario, gauge)
            ):
                steps = ratio_steps(scenario, gauge) if gauge.kind == "current" else [0.0]
                rows = [limits_at(scenario, gauge, self.plant.orders, step) for step in steps]
                sc_amps = short_circuit_amps(reduction.network, gauge.subject) if steps[1:] else 1.0
                each, totals = (np.nan_to_num([row[n] for row in rows], nan=np.inf) for n in (0, 1))
                others = (
                    None
                    if rows[0].multipulse is None
                    else np.nan_to_num(np.array([row.multipulse for row in rows]), nan=np.inf)
                )
                starts = np.array(steps) / sc_amps / (1 + 1e-9)
                limits[k] = _Limits(
                    starts, each, others, totals, rows[0].counted, rows[0].of_fundamental
                )
        guarded &= scenario.settings.frequency_pu == 1
        guard = (
            ResonanceGuard(reduction, self._sampled) if guarded and len(self.plant.orders) else None
        )
        on = [capacitors[name].in_service for name in self.converted]
        self.states.append(_State(reduction, on, guard, limits))

    def least_cost(self, batch: Batch) -> Array:
        """What each bank costs before its duty is known."""
        prices, new_kvar = self.plant.prices, batch.kvar[:, len(self.converted) :].sum(axis=1)
        return prices.capacitor_per_kvar * new_kvar + prices.per_branch * batch.kvar.shape[1]

    def judge(self, batch: Batch, drift: Array) -> Judged:
        """``drift`` is [corner, branch, 2], the nominal one first."""
        self.count += len(batch.kind)
        rows = max(state.reduction.open_circuit[0].size for state in self.states)
        step = max(1, _VALUES_AT_ONCE // (len(drift) * (rows + 10)))
        with np.errstate(all="ignore"):
            parts = [
                self._judge(batch.take(slice(k, k + step)), drift)
                for k in range(0, len(batch.kind), step)
            ]
        costs = np.concatenate([part.costs for part in parts], axis=1)
        usage = np.nan_to_num(np.concatenate([part.usage for part in parts]), nan=1e6, posinf=1e6)
        return Judged(costs, usage, parts[0].constraints)

    def _judge(self, batch: Batch, drift: Array) -> Judged:
        count, corners = len(batch.kind), len(drift)
        siemens = {pu: batch.admittances(self.orders * pu, drift) for pu in self.frequencies}
        sampled = batch.admittances(self._sampled.ravel(), drift)
        solved = []
        for state in self.states:
            frequency_pu = min(
                siemens, key=lambda pu: abs(pu - state.reduction.scenario.settings.frequency_pu)
            )
            on = np.array([*state.converted_on, *[True] * (len(sampled) - len(state.converted_on))])
            own = (
                siemens[frequency_pu] * on[:, None, None, None]
                if not on.all()
                else siemens[frequency_pu]
            )
            solved.append((state, own, on, *self._solve(state, batch, own)))
        demands = self._demands([(state, sizes) for state, *_, sizes in solved])
        constraints, usages, nominal_amps = [], [], []
        for index, (state, own, on, shares, basis, sizes) in enumerate(solved):
            scenario = state.reduction.scenario
            amps = self._branch_amps(state.reduction, batch, own, sizes)
            if scenario.settings.frequency_pu == 1 and index < self._nominal_count:
                nominal_amps.append(amps[:, :, 0].max(axis=2).swapaxes(0, 1))
            found = [
                *self._limit_usage(state, sizes, demands),
                *self._new_duty_usage(scenario, batch, drift, amps),
                *self._supply_usage(state.reduction, basis, shares),
                *self._resonance_usage(state, batch, sampled, on),
            ]
            for location, quantity, usage in found:
                constraints.append(
                    Constraint(location, quantity, scenario.name, scenario.settings.frequency_pu)
                )
                usages.append(np.broadcast_to(usage.reshape(count, -1), (count, corners)))
        stacked = np.stack(nominal_amps, axis=2)
        costs = branch_costs(batch, self.plant.prices, self.orders, stacked, len(self.converted))
        return Judged(costs, np.stack(usages, axis=2), constraints)

    def usage_by_order(self, batch: Batch) -> Array:
        """The largest share of a limit that one nominal bank leaves at each order."""
        own = batch.admittances(self.orders, np.ones((1, batch.kind.shape[1], 2)))
        solved = [(state, self._solve(state, batch, own)[2]) for state in self.states]
        demands, usage = self._demands(solved), np.zeros(len(self.plant.orders))
        for state, sizes in solved:
            for k, (steps, each, *_) in state.limits.items():
                gauge, rows = state.reduction.readings[k]
                base = float(np.max(self._base(state.reduction.scenario, gauge, demands)))
                limits = each[np.searchsorted(steps, 1 / base, side="right") - 1] * self.margin
                usage = np.maximum(usage, 100 * sizes[0, rows, 1:].max(axis=0) / base / limits)
        return usage

    def _solve(self, state: _State, batch: Batch, siemens: Array) -> tuple[Array, Array, Array]:
        """Each bank's share of the largest, the polynomials of that, and the sizes of all rows."""
        whole = self._by_place(batch, siemens).reshape(len(self.places), -1, len(self.orders))
        kvar = whole[:, :, 0].imag.T * [1e3 * place.kv**2 for place in self.places]
        shares = kvar / [place.most_kvar for place in self.places]
        basis = state.reduction.basis(shares.clip(-0.05, 1.05))
        return shares, basis, state.reduction.sizes(basis, whole[:, :, 1:])

    def _by_place(self, batch: Batch, values: Array) -> Array:
        """Sum [branch, candidate, ...] over the branches at each place."""
        if len(self.places) == 1:
            return values.sum(axis=0, keepdims=True)
        here = batch.place.T[:, :, None, None]
        return np.array([(values * (here == k)).sum(axis=0) for k in range(len(self.places))])

    @staticmethod
    def _demands(solved: list[tuple[_State, Array]]) -> dict[str, Any]:
        """Where a PCC has no demand_a, I_L moves with the bank."""
        largest: dict[str, Any] = {}
        for state, sizes in solved:
            for gauge, rows in state.reduction.readings:
                if gauge.kind == "current":
                    amps = sizes[:, rows, 0].max(axis=1)
                    largest[gauge.location] = np.maximum(amps, largest.get(gauge.location, 0))
        return largest

    def _limit_usage(
        self, state: _State, sizes: Array, demands: dict[str, Any]
    ) -> Iterator[tuple[Any, str, Array]]:
        scenario = state.reduction.scenario
        for k, (gauge, rows) in enumerate(state.reduction.readings):
            own = sizes[:, rows]
            if gauge.kind == "bank":
                orders = self.orders * scenario.settings.frequency_pu
                standard = scenario.settings.capacitor_standard
                for quantity, value, limit in bank_duties(
                    gauge.subject, scenario.site, standard, orders, own
                ):
                    yield gauge.location, quantity, value.max(axis=1) / (limit * _DUTY_MARGIN)
            elif k in state.limits:
                steps, each, multipulse, totals, counted, of_fundamental = state.limits[k]
                base = self._base(scenario, gauge, demands)
                row = np.searchsorted(steps, 1 / base, side="right") - 1
                scale, harmonics = 100 / (base * self.margin), own[:, :, 1:]
                if of_fundamental:
                    harmonics = harmonics * (base / own[:, :, :1])
                worst = harmonics.max(axis=1)
                largest = (worst / each[row]).max(axis=1, initial=0)
                if multipulse is not None:
                    largest = np.minimum(largest, (worst / multipulse[row]).max(axis=1, initial=0))
                total = np.sqrt((harmonics**2 @ counted).max(axis=1)) / totals[row]
                yield gauge.location, QUANTITIES[gauge.kind][0], scale * largest
                yield gauge.location, QUANTITIES[gauge.kind][1], scale * total
            elif gauge.kind not in ("place", "current"):
                yield gauge.location, gauge.kind, gauge.subject(self.orders, own)

    @staticmethod
    def _base(scenario: Scenario, gauge: Gauge, demands: dict[str, Any]) -> Any:
        if gauge.kind == "voltage":
            return scenario.site.bus(gauge.bus).phase_volts
        return demands[gauge.location] if gauge.subject.demand_a is None else gauge.subject.demand_a

    def _branch_amps(
        self, reduction: Reduction, batch: Batch, siemens: Array, sizes: Array
    ) -> Array:
        """As [branch, candidate, corner, row, order]."""
        places = reduction.readings[-len(self.places) :]
        width = max(rows.stop - rows.start for _, rows in places)
        rows = np.array(
            [np.minimum(rows.start + np.arange(width), rows.stop - 1) for _, rows in places]
        )
        volts = sizes[:, rows].reshape(*siemens.shape[1:3], *rows.shape, -1)
        if len(places) == 1:
            return np.abs(siemens)[:, :, :, None] * volts[:, :, 0]
        return np.abs(siemens)[:, :, :, None] * volts[np.arange(len(volts)), :, batch.place.T]

    def _new_duty_usage(
        self, scenario: Scenario, batch: Batch, drift: Array, amps: Array
    ) -> Iterator[tuple[Any, str, Array]]:
        rated_xc, rated_volts = (
            column.T[:, :, None, None, None] for column in (batch.xc, batch.rated_volts)
        )
        xc = rated_xc / drift[:, :, 0].T[:, None, :, None, None]
        orders = self.orders * scenario.settings.frequency_pu
        duties = capacitor_duty_pct(orders, amps, xc, rated_xc, rated_volts).max(axis=-1)
        for quantity, duty, limit in zip(
            DUTIES, duties, DUTY_LIMITS[scenario.settings.capacitor_standard]
        ):
            for branch, value in enumerate(duty if math.isfinite(limit) else ()):
                # The standards' overvoltage is for contingencies, so a new bank stays within its rating.
                rated = quantity == DUTIES[0] and branch >= len(self.converted)
                yield branch, quantity, value / ((100 if rated else limit) * _DUTY_MARGIN)

    def _supply_usage(
        self, reduction: Reduction, basis: Array, shares: Array
    ) -> Iterator[tuple[Any, str, Array]]:
        settings, voltage_pu = self.plant.settings, basis @ reduction.voltage_pu
        rise = 100 * (voltage_pu - reduction.bare_pu).max(axis=1)
        # The largest bank that was sampled stands for the rise that the polynomials cannot reach.
        yield (
            "",
            "voltage_rise",
            np.maximum(rise / settings.max_voltage_rise_pct, shares.max(axis=1)),
        )
        # A bus that is too high already may not be raised further.
        allowed = np.maximum(settings.max_voltage_pu, reduction.bare_pu + 1e-4)
        yield "", "overvoltage", 1 + 10 * (voltage_pu - allowed).max(axis=1)
        for location, coefficients in reduction.supply_kva.items():
            kva = basis @ coefficients
            for quantity, least, sign in (
                ("target_pf", settings.target_pf, 1),
                ("leading_pf", settings.leading_pf, -1),
            ):
                if least is not None:
                    allowed_kvar = np.abs(kva.real) * math.tan(math.acos(least))
                    yield (
                        location,
                        quantity,
                        1.002 + (sign * kva.imag - allowed_kvar) / (np.abs(kva) + 1e-9),
                    )

    def _resonance_usage(
        self, state: _State, batch: Batch, sampled: Array, on: Array
    ) -> Iterator[tuple[Any, str, Array]]:
        if state.guard is not None:
            own = sampled if on.all() else sampled * on[:, None, None, None]
            usage = state.guard.usage(
                self._by_place(batch, own), self._by_place(batch, own.imag < 0)
            )
            yield "", "resonance", usage.max(axis=1)
