"""Estimates candidate banks by the judge's criteria and the one cost model, on the reduced plant."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from itertools import product

import numpy as np

from harmonix.base.arrays import SQRT3, Array
from harmonix.case.design_settings import DesignSettings
from harmonix.design.cost import Cost, CostModel
from harmonix.design.plant import Plant
from harmonix.design.search.banks.branches import by_place
from harmonix.design.search.banks.candidates import Candidates
from harmonix.design.search.banks.switching import Switching
from harmonix.design.search.banks.trial import Corners, Estimate, Trial, purchase_of
from harmonix.design.search.loop import Limit
from harmonix.design.search.reduced.sampling import polynomials
from harmonix.design.search.reduced.states import ReducedPlant

_VALUES_AT_ONCE = 400_000
_HOPELESS_USAGE = 1e6  # of a bank that has no finite solution
_LOWEST_STAR_PU = 0.97  # the stars of an unbalanced bus can lie a little below its phases
_SURELY = 0.99  # the share of a rough figure that is a bound on the true one
_GRID_POINTS = 2000  # of all the places together
# What an ideal bank chooses from: shares of the largest, and admittances per unit of the bus's own.
_IDEAL_SIZES, _IDEAL_GAINS = np.array([0, 0.1, 0.2, 0.3, 0.5, 1]), np.array([0, 0.3, 1, 3, 10, 1e3])


@cache
def keep_freed_memory() -> None:
    """Once glibc has freed one large block, it keeps the next ones instead of returning their pages.

    Fetching those pages again for every array would take a third of a search's time.
    """
    np.empty(30_000_000, dtype=np.uint8)


@dataclass(frozen=True)
class Estimator:
    """Its copies share the reduced plant and the corrections, which a search adds to."""

    reduced: ReducedPlant
    costs: CostModel
    settings: DesignSettings
    switching: Switching = field(default_factory=Switching)
    in_proportion: bool = False  # no branch may be very small beside another
    is_modest: bool = False  # the bank must be in proportion to the plant
    corrections: dict[Limit, float] = field(default_factory=dict)

    @property
    def plant(self) -> Plant:
        return self.reduced.plant

    @cached_property
    def best_running_cost(self) -> float:
        """Return the least that the bill and the network's losses could come to with any bank.

        An estimate is of the cost above that, and so is positive however much a bank saves.
        """
        count = len(self.reduced.places)
        points = np.linspace(0, 1, max(round(_GRID_POINTS ** (1 / count)), 3))
        basis, best = polynomials(np.array(list(product(points, repeat=count))).T), {}
        for name, condition in self.reduced.written.items():
            every = condition.supply.operation(basis)
            kva = {pcc: own[np.abs(own.imag).argmin()] for pcc, own in every.kva.items()}
            best[name] = every._replace(kva=kva, loss_kw=every.loss_kw.min())
        return float(self.costs.of_change((), best).total)

    def least_shares(self) -> dict[Limit, float]:
        """Return the share of its present value that an ideal bank would leave of each written limit.

        Such a bank has the best size at the fundamental, and the best admittance at each order.
        """
        reduced, shares = self.reduced, dict[Limit, float]()
        basis = polynomials(np.tile(_IDEAL_SIZES, (len(reduced.places), 1))).astype(complex)
        for name, condition in reduced.written.items():
            reduction, ohms = condition.reduction, condition.reduction.impedance
            siemens = {k: _IDEAL_GAINS / (ohms[k][k][:, None] + 1e-12) for k in range(len(ohms))}
            sizes = reduction.sizes(reduction.phasors(basis, siemens, {}), basis)
            both = np.array([sizes[..., 0], sizes.min(axis=-1)])
            for (_, criterion), rows in zip(
                () if condition.is_blind else condition.posts, reduction.rows
            ):
                for share in reduced.shares(condition, criterion, both[:, rows]):
                    now, least = share.values
                    shares |= zip(share.limits(name), (least / (now + 1e-12)).tolist())
        return shares

    def least_cost(self, banks: Candidates) -> Array:
        """Return what each bank would cost if it carried no harmonics, and did not raise the voltage."""
        reduced = self.reduced
        scenario = next(name for name in reduced.written if name not in self.switching.most_kvar)
        written = reduced.written[scenario]
        order = np.array([written.scenario.site.frequency_pu])
        kv = _LOWEST_STAR_PU * written.supply.least_pu * [place.kv for place in reduced.places]
        siemens = banks.admittances(order, np.ones((1, len(banks.shape), 2)))[0, :, 0]
        amps = np.abs(siemens) * 1e3 / SQRT3 * kv[banks.place]
        amps[: len(reduced.converted)] = 0
        purchase = purchase_of(reduced, banks, order, {scenario: amps[None]}, {})
        after = {}
        for name, condition in reduced.written.items():
            on = self.switching.shares(reduced, banks, name)
            closed = siemens.imag if on is None else siemens.imag * on
            shares = by_place(banks, closed[None, :, None], len(reduced.places))[:, 0, 0]
            shares = shares * [
                [place.kvar_per_siemens / place.most_kvar] for place in condition.places
            ]
            after[name] = condition.supply.operation(polynomials(shares.clip(-0.05, 1.05)))
        cost = self.costs.of_change([purchase], after)
        return cost.outlay + _SURELY * self.running_above_best(cost)

    def running_above_best(self, cost: Cost) -> Array:
        return np.maximum(cost.network_losses + cost.bill - self.best_running_cost, 0)

    def estimate(self, banks: Candidates, drift: Array, corners: Corners | None = None) -> Estimate:
        """``drift`` is [corner, branch, 2], the nominal one first. By default all meet all conditions.

        ``corners`` must begin with the written scenarios, each with the nominal corner first.
        """
        corners = corners or self._everything(drift)
        return self._in_parts(banks, drift, corners, list(corners), in_full=True)

    def at_one_corner(self, banks: Candidates, drift: Array, number: int, corner: int) -> Estimate:
        """Estimate some of the constraints in one condition and at one corner, with no costs."""
        corners = self.as_written([0]) if any(self.plant.before.demands.values()) else {}
        corners[number] = list(dict.fromkeys([*corners.get(number, ()), corner]))
        return self._in_parts(banks, drift, corners, [number], in_full=False)

    def by_limit(self, bank: Candidates, drift: Array) -> dict[Limit, float]:
        """Return one bank's worst usage of each limit, before any correction."""
        with np.errstate(all="ignore"):
            return Trial(self, bank, drift, self._everything(drift), in_full=True).by_limit()

    def as_written(self, corners: Sequence[int]) -> dict[int, list[int]]:
        """Return the written scenarios, and the points that stand in for a locus, at some corners."""
        conditions = enumerate(self.reduced.conditions)
        return {k: list(corners) for k, condition in conditions if condition.state.is_written}

    def _everything(self, drift: Array) -> Corners:
        return dict.fromkeys(range(len(self.reduced.conditions)), range(len(drift)))

    def _in_parts(
        self,
        banks: Candidates,
        drift: Array,
        corners: Corners,
        numbers: Sequence[int],
        in_full: bool,
    ) -> Estimate:
        keep_freed_memory()
        conditions = self.reduced.conditions
        rows = max(conditions[k].reduction.open_circuit[..., 0].size for k in corners)
        step = max(1, _VALUES_AT_ONCE // (max(map(len, corners.values())) * (rows + 10)))
        with np.errstate(all="ignore"):
            parts = [
                Trial(self, banks.take(slice(k, k + step)), drift, corners, in_full).estimate(
                    numbers
                )
                for k in range(0, len(banks), step)
            ]
        usage = np.concatenate([part.usage for part in parts], axis=1)
        usage[~(usage < np.inf)] = _HOPELESS_USAGE
        others = np.concatenate([part.others for part in parts], axis=1)
        others[~(others < np.inf)] = 0
        cost = np.concatenate([part.cost for part in parts])
        return Estimate(
            cost, usage, others, parts[0].constraints, [part.parts[0] for part in parts]
        )
