"""Tables of the duty of each part of each bank."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from harmonix.base.arrays import Array, rss
from harmonix.base.tables import Table
from harmonix.compliance.metering.gauges import bank_gauges
from harmonix.elements.banks.capacitor import Bank
from harmonix.elements.banks.filter_circuit import PartDuty, part_duties
from harmonix.elements.common.bus import Site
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

    def parts(self) -> Iterator[PartDuty]:
        circuit = self.bank.circuit(self.site)
        return part_duties(circuit, self.orders * self.site.frequency_pu, self.amps)


def loaded_banks(solution: Penetration) -> Iterator[Loaded]:
    scenario = solution.network.scenario
    for location, bank, gauge in bank_gauges(solution.network):
        amps = gauge.sizes(solution).max(axis=0)
        yield Loaded(scenario.name, location, bank, scenario.site, solution.orders, amps)


def part_table(banks: Iterable[Loaded]) -> Table:
    """Currents and voltages are of one branch, and powers of all."""
    rows = []
    for loaded in banks:
        for part, _, amps, volts in loaded.parts():
            kva = loaded.bank.branch_count * (amps @ volts) / 1e3
            kvar, kw = (0.0, kva) if part[0] == "R" else (kva, 0.0)
            duty = amps[0], rss(amps), rss(volts), 2**0.5 * volts.sum(), kvar, kw
            rows.append((loaded.scenario, loaded.location, part, *duty))
    return Table.from_rows(_PART_COLUMNS, rows)


def reactor_table(banks: Iterable[Loaded]) -> Table:
    rows = [
        (loaded.scenario, loaded.location, duty.part, order, amps)
        for loaded in banks
        for duty in loaded.parts()
        if duty.part[0] == "L"
        for order, amps in zip(loaded.orders, duty.amps)
    ]
    return Table.from_rows("scenario location part order i_amp", rows)


def bank_parts(solution: Penetration) -> Table:
    return part_table(loaded_banks(solution))


def reactor_currents(solution: Penetration) -> Table:
    return reactor_table(loaded_banks(solution))
