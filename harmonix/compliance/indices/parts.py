"""Tables of the duty of each part of each bank."""

from collections.abc import Callable, Container, Iterable, Iterator
from typing import NamedTuple

from harmonix.base.arrays import Array, rss
from harmonix.base.tables import Table
from harmonix.compliance.metering.gauges import Gauge, bank_gauges, neutral_gauge
from harmonix.elements.banks.capacitor import Bank
from harmonix.elements.banks.filter_circuit import NEUTRAL_REACTOR, PartDuty, part_duties
from harmonix.elements.common.bus import Site
from harmonix.network.network import Network
from harmonix.studies.solution import Penetration

_PART_COLUMNS = "scenario location part fundamental_amp rms_amp rms_volt peak_volt kvar kw"


class Loaded(NamedTuple):
    """A bank in one state, with the largest current of any of its branches at each order."""

    scenario: str
    location: str
    bank: Bank
    site: Site
    orders: Array
    amps: Array
    neutral_amps: Array | None = None  # in its neutral reactor

    def parts(self) -> Iterator[PartDuty]:
        circuit, orders = self.bank.circuit(self.site), self.orders * self.site.frequency_pu
        yield from part_duties(circuit, orders, self.amps)
        if (amps := self.neutral_amps) is not None:
            ohms = self.bank.part_ohm(NEUTRAL_REACTOR, self.site)
            yield PartDuty(NEUTRAL_REACTOR, ohms, amps, amps * ohms * orders)


def banks_read_by(
    network: Network, orders: Array, sizes_at: Callable[[Gauge], Array], only: Container[str] | None
) -> Iterator[Loaded]:
    """Yield the live banks of a network, or ``only`` those at some locations."""
    scenario = network.scenario
    for location, bank, gauge in bank_gauges(network):
        if only is None or location in only:
            has_reactor = bank.neutral_ratio(scenario.site)
            neutral_amps = sizes_at(neutral_gauge(gauge))[0] if has_reactor else None
            amps = sizes_at(gauge).max(axis=0)
            yield Loaded(scenario.name, location, bank, scenario.site, orders, amps, neutral_amps)


def loaded_banks(solution: Penetration) -> Iterator[Loaded]:
    return banks_read_by(
        solution.network, solution.orders, lambda gauge: gauge.sizes(solution), None
    )


def part_table(banks: Iterable[Loaded]) -> Table:
    """Tabulate each part's duty. Currents and voltages are of one branch, and powers of all."""
    rows = []
    for loaded in banks:
        for part, _, amps, volts in loaded.parts():
            count = 1 if part == NEUTRAL_REACTOR else loaded.bank.branch_count
            kva = count * (amps @ volts) / 1e3
            kvar, kw = (0.0, kva) if part.startswith("R") else (kva, 0.0)
            duty = amps[0], rss(amps), rss(volts), 2**0.5 * volts.sum(), kvar, kw
            rows.append((loaded.scenario, loaded.location, part, *duty))
    return Table.from_rows(_PART_COLUMNS, rows)


def reactor_table(banks: Iterable[Loaded]) -> Table:
    """Tabulate the current in each reactor at each order."""
    rows = [
        (loaded.scenario, loaded.location, duty.part, order, amps)
        for loaded in banks
        for duty in loaded.parts()
        if duty.part.startswith("L")
        for order, amps in zip(loaded.orders, duty.amps)
    ]
    return Table.from_rows("scenario location part order i_amp", rows)


def bank_parts(solution: Penetration) -> Table:
    return part_table(loaded_banks(solution))


def reactor_currents(solution: Penetration) -> Table:
    return reactor_table(loaded_banks(solution))
