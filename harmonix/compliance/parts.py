"""Tables of the duty of each part of each bank."""

from collections.abc import Iterator

from harmonix.base.arrays import rss
from harmonix.base.tables import Table
from harmonix.compliance.duty import PartDuty, part_duties
from harmonix.compliance.gauges import Gauge, bank_gauges
from harmonix.studies.solution import Penetration

_PART_COLUMNS = "scenario location part fundamental_amp rms_amp rms_volt peak_volt kvar kw"


def _parts(solution: Penetration) -> Iterator[tuple[Gauge, PartDuty]]:
    """Each part of each bank, with the largest current of any branch at each order."""
    for gauge in bank_gauges(solution.network):
        circuit = gauge.subject.circuit(solution.network.scenario.site)
        for duty in part_duties(circuit, solution.actual_orders, gauge.sizes(solution).max(axis=0)):
            yield gauge, duty


def bank_parts(solution: Penetration) -> Table:
    """Currents and voltages are of one branch, and powers of all."""
    rows = []
    for gauge, (part, _, amps, volts) in _parts(solution):
        kva, lossy = gauge.subject.branch_count * (amps @ volts) / 1e3, part[0] == "R"
        head = (solution.network.scenario.name, gauge.location, part)
        rows.append(
            (
                *head,
                amps[0],
                rss(amps),
                rss(volts),
                2**0.5 * volts.sum(),
                kva * (not lossy),
                kva * lossy,
            )
        )
    return Table.from_rows(_PART_COLUMNS, rows)


def reactor_currents(solution: Penetration) -> Table:
    rows = [
        (solution.network.scenario.name, gauge.location, duty.part, order, amps)
        for gauge, duty in _parts(solution)
        if duty.part[0] == "L"
        for order, amps in zip(solution.orders, duty.amps)
    ]
    return Table.from_rows("scenario location part order i_amp", rows)
