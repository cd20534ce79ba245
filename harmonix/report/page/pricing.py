"""What a bank or an active filter costs at the design prices, by the designers' own rules."""

import math
from typing import NamedTuple

from harmonix.case.design_settings import DesignSettings, Prices
from harmonix.elements.banks.active_filter import ActiveFilter
from harmonix.elements.banks.capacitor import Bank
from harmonix.elements.common.bus import LOW_VOLTAGE_KV, Site
from harmonix.mitigation.active_filters import FRAME_KV
from harmonix.mitigation.hybrid import SERIES_LOSS_PCT
from harmonix.report.page.ratings import LINE, PartRating, Purchase, is_tuned


class Cost(NamedTuple):
    to_buy: float
    loss_kw: float
    of_losses: float  # capitalised

    @property
    def total(self) -> float:
        return self.to_buy + self.of_losses


def nameplate_kvar(bank: Bank, site: Site) -> float:
    volts = bank.rated_volts(site.bus(bank.bus))
    return bank.branch_count * bank.siemens(site) * volts**2 / 1e3


def cost_of(purchase: Purchase, settings: DesignSettings) -> Cost:
    prices, element = settings.prices or Prices(), purchase.element
    if isinstance(element, Bank):
        to_buy, loss_kw = _bank_price(purchase, prices), purchase.steps * purchase.nominal.loss_kw
    elif isinstance(element, ActiveFilter):
        site = purchase.scenario.site
        to_buy, loss_kw = _active_filter_price(element, site, settings), element.loss_kw(site)
    else:
        amps, phases = purchase.nominal.rms_amps.get(LINE, 0.0), len(element.phases)
        kva = phases * element.volt * amps / 1e3
        to_buy = prices.of_series_active_filter(kva)
        loss_kw = phases * element.r_ohm * amps**2 / 1e3 or SERIES_LOSS_PCT / 100 * kva
    return Cost(to_buy, loss_kw, prices.loss_per_kw * loss_kw)


def _bank_price(purchase: Purchase, prices: Prices) -> float:
    bank, parts = purchase.element, purchase.nominal.parts
    reactor_kvar = sum(rating.kvar for part, rating in parts.items() if part.startswith("L"))
    resistor_kw = 0.0 if is_tuned(bank) else parts.get("R", PartRating()).kw
    each_step = (
        prices.capacitor_per_kvar * parts.get("C2", PartRating()).kvar
        + prices.reactor_per_kvar * reactor_kvar
        + prices.resistor_per_kw * resistor_kw
    )
    is_converted = getattr(bank, "replaces", None) is not None
    new_kvar = 0.0 if is_converted else nameplate_kvar(bank, purchase.scenario.site)
    return prices.per_branch + prices.capacitor_per_kvar * new_kvar + purchase.steps * each_step


def _active_filter_price(unit: ActiveFilter, site: Site, settings: DesignSettings) -> float:
    prices, kv = settings.prices or Prices(), site.bus(unit.bus).kv
    frame_amps, transformer_kva = unit.amps, 0.0
    if kv > LOW_VOLTAGE_KV:
        frame_amps *= kv / FRAME_KV
        transformer_kva = unit.rated_kva(site)
    # A saved rating is rounded, which must not call for one more frame.
    frames = max(1, math.ceil(round(frame_amps / max(settings.active_filter_amps), 2)))
    return prices.of_active_filter(frames, frame_amps, transformer_kva)
