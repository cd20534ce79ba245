"""The one cost model: what a change costs its owner over its life. Nothing else reads a price.

Quantities may be arrays of candidates, so that a search minimises the very cost that is reported.
"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from harmonix.base.errors import InputError, Note, listed
from harmonix.base.tables import Table
from harmonix.case.design_settings import Prices
from harmonix.case.economics import HOURS_A_YEAR, Economics
from harmonix.case.model import Case, design_settings_of, scenarios_of, settings_of, text_of
from harmonix.case.sections import BASE
from harmonix.case.writer import written_scenarios
from harmonix.compliance.metering.demand import sustained
from harmonix.design.operation import Operations
from harmonix.design.remedies.remedy import Purchase
from harmonix.design.site import MeterSides
from harmonix.design.tariff import Metered, extra_kva, yearly_bill

_WORSE_PF = "worse_pf_per_kva_month"
_NOTHING = 0.5  # of money


class Cost(NamedTuple):
    """Present values, each a change from the case as it stands. A saving is negative."""

    purchase: Any = 0.0
    own_losses: Any = 0.0
    network_losses: Any = 0.0
    bill: Any = 0.0
    annuity: float = 1.0  # the present value of 1 a year

    @property
    def losses(self) -> Any:
        return self.own_losses + self.network_losses

    @property
    def outlay(self) -> Any:
        """Return what the equipment itself costs, whatever it saves."""
        return self.purchase + self.own_losses

    @property
    def total(self) -> Any:
        return self.purchase + self.losses + self.bill

    @property
    def per_year(self) -> Any:
        return (self.losses + self.bill) / self.annuity

    @property
    def payback_years(self) -> float:
        """Return the simple payback, or NaN if it saves nothing."""
        return float(self.purchase / -self.per_year) if self.per_year < -_NOTHING else math.nan


class CostModel:
    def __init__(self, case: Case, before: Operations, sides: MeterSides) -> None:
        """``before`` has the scenarios that are studied, and only those are costed."""
        self._prices = design_settings_of(case).prices or Prices()
        self.economics = economics = settings_of(case).economics or Economics()
        self.tariff, self._before = economics.tariff, before
        # A generated scenario is an outage or an extreme, and has no hours unless it is given them.
        written = scenarios_of(
            case, [BASE, *written_scenarios(text_of(case))] if settings_of(case).generate else None
        )
        lasting = [scenario.name for scenario in sustained(written)]
        self._year = dict(economics.hours) or dict.fromkeys(lasting, HOURS_A_YEAR / len(lasting))
        self._hours = {
            name: hours for name, hours in self._year.items() if hours and name in before
        }
        named = self.tariff.pcc if self.tariff else ()
        self._billed: dict[str, list[str]] = {}  # the scenarios in which each PCC is billed
        for scenario in self._hours:
            for pcc in before[scenario].kva.keys() & (named or sides.outermost(scenario)):
                self._billed.setdefault(pcc, []).append(scenario)
        self._is_by_hours = bool(economics.hours) or economics.energy_per_kwh is not None
        self._loss_per_kw = self._prices.loss_per_kw
        if economics.energy_per_kwh is not None:
            yearly = economics.energy_per_kwh * sum(self._year.values())
            self._loss_per_kw = economics.annuity * yearly
        # A solar or wind farm is seldom at the power of its case, so it would seldom save those losses.
        self._exporting = [
            name
            for name, operation in before.items()
            if not economics.hours and sum(kva.real for kva in operation.kva.values()) < 0
        ]
        self._busiest = max(self._hours or before, key=self._load_kw)

    def _load_kw(self, scenario: str) -> float:
        """Return what the site takes beside its losses, roughly, so that a tie goes to the first."""
        operation = self._before[scenario]
        kw = sum(abs(kva.real) for kva in operation.kva.values()) - operation.loss_kw
        return float(f"{kw:.2g}") if operation.kva else 0.0

    def price(self, amounts: Mapping[str, Any]) -> Any:
        """Return the price of so much of each thing, by the name of its price."""
        return sum(getattr(self._prices, name) * amount for name, amount in amounts.items())

    def of_purchases(self, purchases: Iterable[Purchase]) -> Cost:
        """Return the price of some equipment, and of its own losses."""
        price, loss_kw = 0.0, dict.fromkeys(self._before, 0.0)
        for purchase in purchases:
            price = price + purchase.quoted + self.price(purchase.amounts)
            loss_kw = {name: kw + purchase.loss_kw.get(name, 0) for name, kw in loss_kw.items()}
        kw = self._mean(loss_kw) if self._is_by_hours else reduce(np.maximum, loss_kw.values())
        return Cost(price, self._loss_per_kw * kw, annuity=self.economics.annuity)

    def of_change(self, purchases: Iterable[Purchase], after: Operations) -> Cost:
        return self.of_purchases(purchases)._replace(
            network_losses=self._loss_per_kw * self.network_loss_kw(after),
            bill=self.economics.annuity * self._bill_change(after),
        )

    def network_loss_kw(self, after: Operations) -> Any:
        """Return the change in the network's losses: the mean of the year, or else at the most load."""
        kw = {name: after[name].loss_kw - old.loss_kw for name, old in self._before.items()}
        kw |= {name: np.maximum(kw[name], 0) for name in self._exporting}
        return self._mean(kw) if self._is_by_hours else kw[self._busiest]

    def _mean(self, kw: Mapping[str, Any]) -> Any:
        kwh = sum(hours * kw[name] for name, hours in self._hours.items())
        return kwh / sum(self._year.values())

    def _bill_change(self, after: Operations) -> Any:
        if self.tariff:
            return self._bill(after) - self._bill(self._before)
        worse_kva = 0.0
        for pcc, scenarios in self._billed.items():
            each = (
                extra_kva(self._before[s].kva[pcc], after[s].kva.get(pcc, 0)) for s in scenarios
            )
            worse_kva = worse_kva + reduce(np.maximum, each)
        return self.price({_WORSE_PF: 12 * worse_kva})

    def _bill(self, operations: Operations) -> Any:
        assert self.tariff is not None
        months, bill = dict(self.economics.months), 0.0
        for pcc, scenarios in self._billed.items():
            year = [
                Metered(
                    operations[name].kva.get(pcc, 0),
                    self._hours[name],
                    months.get(name, 12),
                    operations[name].distortion.get(pcc, 1),
                )
                for name in scenarios
            ]
            bill = bill + yearly_bill(self.tariff, year)
        return bill

    def most_saved(self) -> float:
        """Return a bound on what any remedy saves: half the losses, and all that reactive power costs."""
        ideal = {
            name: old._replace(
                kva={pcc: kva.real for pcc, kva in old.kva.items()},
                loss_kw=old.loss_kw / 2,
                distortion={},
            )
            for name, old in self._before.items()
        }
        return -float(self.of_change((), ideal).total)

    def require_a_meter(self) -> None:
        if self.tariff and not self._billed:
            raise InputError(
                "economics.tariff applies at a PCC, and none is in use in a studied scenario that has "
                "hours. Add one under pcc, or remove the tariff."
            )

    def price_table(self) -> Table:
        prices = self._prices
        rows = [
            (name, getattr(prices, name), "given" if prices.given(name) else "rough")
            for name in prices.fields
        ]
        if self.economics.energy_per_kwh is not None:
            rows[list(prices.fields).index("loss_per_kw")] = (
                "loss_per_kw",
                self._loss_per_kw,
                "given",
            )
        return Table.from_rows("name price origin", rows)

    def notes(self, purchases: Sequence[Purchase], costs: Sequence[Cost]) -> Iterator[Note]:
        """Yield what the costs of some options rest on."""
        economics, prices = self.economics, self._prices
        used = [name for one in purchases for name, amount in one.amounts.items() if amount]
        if economics.energy_per_kwh is None and any(cost.losses for cost in costs):
            used.append("loss_per_kw")
        if rough := [name for name in dict.fromkeys(used) if not prices.given(name)]:
            text = "prices are rough defaults"
            if vars(prices):
                text = f"these {text}: {listed(rough, 8)}"
            remedy = "Give your own under design.prices, or in design.prices_file."
            yield Note("assumption", "rough_prices", f"{text}. {remedy}")
        if self._billed and not self.tariff and any(costs):
            text = (
                f"the case has no tariff, so a worse power factor is charged at "
                f"{getattr(prices, _WORSE_PF):g} a month for each kVA that it adds, and a better one "
                "earns nothing. Give economics.tariff."
            )
            yield Note("assumption", "no_tariff", text)
        yield from self._notes_on_the_year()

    def _notes_on_the_year(self) -> Iterator[Note]:
        economics, tariff = self.economics, self.tariff
        has_kvarh = tariff and (tariff.reactive_per_kvarh or tariff.leading_per_kvarh)
        if not economics.hours and (has_kvarh or economics.energy_per_kwh is not None):
            share = (
                f", shared equally by {len(self._year)} scenarios" if len(self._year) > 1 else ""
            )
            text = f"the site runs 8,760 hours a year{share}. Give economics.hours."
            yield Note("assumption", "hours", text)
        if self._exporting:
            text = "no saving in network losses is counted while the site exports. Give economics.hours."
            yield Note("assumption", "exporting", text)
        left_out = [
            name for name, hours in self._year.items() if hours and name not in self._before
        ]
        if left_out and vars(economics):
            text = f"the costs leave out scenario {listed(left_out)}, since it was not studied."
            yield Note("warning", "not_costed", text)
        if economics.energy_per_kwh is not None and self._prices.given("loss_per_kw"):
            text = "economics.energy_per_kwh prices the losses, so loss_per_kw is not used."
            yield Note("warning", "setting_ignored", text)
        if tariff and tariff.ratchet_pct and not economics.months:
            text = (
                "every scenario occurs in every month, so the ratchet changes nothing. Give "
                "economics.months for a seasonal one."
            )
            yield Note("assumption", "ratchet", text)
