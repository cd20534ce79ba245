"""harmonix beside OpenDSS. Each comparison first checks that the answers agree."""

import csv
from collections.abc import Iterator
from pathlib import Path
from statistics import median

import numpy as np

import harmonix
from benchmarks.feeders import ORDERS, feeder, generated
from benchmarks.measure import Row, alternately, command, process, seconds
from harmonix.case.model import scenarios_of, with_entries
from harmonix.case.sections import Pcc
from harmonix.design.search.banks.candidates import Candidates
from harmonix.design.search.banks.shapes import Shape, Shapes
from harmonix.studies.ports import driving_point_ohm, ports_at
from harmonix.studies.solution import Penetration, solve_fundamental
from tests.support import opendss
from tests.support.cases import CASES, voltage_map
from tests.support.reduced import search_at

_RELAY = ("set_volt", "pt_ratio", "ct_amp")
_AGREEMENT = 1e-3
_SCRIPT = """
import sys, opendssdirect as dss
dss.Basic.AllowChangeDir(False)
dss.Text.Command(f'redirect "{sys.argv[1]}"')
dss.Basic.DataPath(sys.argv[2])
dss.Text.Commands(["set maxiterations=100 maxcontroliter=100", "solve"])
dss.Text.Commands(["set mode=harmonics", "set harmonics=" + sys.argv[3], "solve"])
assert dss.Solution.Converged()
"""


def _faster(
    work: str, timed: tuple[float, float, float], required: float, error: float, more: str = ""
) -> Row:
    ours, theirs, ratio = timed
    measured = (
        f"{ratio:,.1f} times ({ours:.3g} s, OpenDSS {theirs:,.4g} s; agree to {error:.0e}{more})"
    )
    return Row(work, measured, f"{required:g} times", ratio >= required and error < _AGREEMENT)


def _solved(path: Path):
    return solve_fundamental(scenarios_of(harmonix.load_case(path))[0])


def _symbolic_s(flow) -> float:
    return seconds(lambda: flow.network.harmonic.solver.plan)


def _three_phase_buses(network) -> list[str]:
    return [bus for bus in network.bus_names.tolist() if len(network.phase_nodes(bus)) == 3]


def penetration(scratch: Path) -> Iterator[Row]:
    script, case, label = feeder(8500, scratch)
    found = voltage_map(harmonix.harmonics(harmonix.load_case(case)))
    error = opendss.worst_error(found, opendss.voltages(script, ORDERS))[0]
    symbolic = _symbolic_s(flow := _solved(case))
    with opendss.engine(script) as dss:
        dss.Text.Commands(["set mode=harmonics", f"set harmonics={ORDERS}"])
        timed = alternately(
            lambda: seconds(lambda: Penetration(flow)), lambda: seconds(dss.Solution.Solve), 21
        )
    yield _faster(
        f"orders 2 to 50, {label}", timed, 10, error, f"; symbolic analysis {symbolic:.2g} s"
    )


def process_8500(scratch: Path) -> Iterator[Row]:
    for every_order, most_time in ((False, 1.4), (True, 0.7)):
        script, case, label = feeder(8500, scratch, every_order)
        arguments = ("-c", _SCRIPT, script, scratch, ORDERS if every_order else "all")
        runs = [(command("harmonics", case), process(*arguments)) for _ in range(21)]
        (our_s, our_mb), (their_s, their_mb) = (map(median, zip(*own)) for own in zip(*runs))
        ratio = median(ours.seconds / theirs.seconds for ours, theirs in runs)
        work = (
            f"`harmonics`, {label}, {'49 orders' if every_order else 'as imported'}, whole process"
        )
        measured = f"{ratio:.2f} times OpenDSS's time ({our_s:.2f} s, {their_s:.2f} s)"
        yield Row(work, measured, f"{most_time:g} times", ratio <= most_time)
        measured = f"{our_mb / their_mb:.2f} times OpenDSS's ({our_mb:.0f} MB, {their_mb:.0f} MB)"
        yield Row("its memory", measured, "2 times", our_mb <= 2 * their_mb)


def _sweep_s(script: Path, bus: str, orders: list[float]) -> float:
    """OpenDSS's own way to scan: one current source, a monitor, and one solve over all orders."""
    count = len(orders)
    commands = (
        f"new spectrum.sweep numharm={count} harmonic={orders} %mag={[100] * count} angle={[0] * count}",
        f"new isource.sweep bus1={bus} amps=1 spectrum=sweep scantype=pos",
        "new monitor.sweep isource.sweep",
        "batchedit load..* spectrum=linear",
    )
    with opendss.engine(script, *commands) as dss:
        # A list can hold 100 orders; beyond that they come from the source's spectrum.
        dss.Text.Commands(
            ["set mode=harmonics", f"set harmonics={orders if count <= 100 else 'all'}"]
        )
        return seconds(dss.Solution.Solve)


def scan(scratch: Path) -> Iterator[Row]:
    script, case, label = feeder(123, scratch)
    orders, flow = np.round(np.linspace(1.049, 50, 1000), 3), _solved(case)
    symbolic, bus = _symbolic_s(flow), _three_phase_buses(flow.network)[20]

    def ours():
        return driving_point_ohm(
            flow.network.harmonic, orders, ports_at(flow.network, bus, "positive")
        )[0]

    error = np.abs(ours()[20::20] / opendss.scan(script, bus, orders[20::20].tolist()) - 1).max()
    timed = alternately(lambda: seconds(ours), lambda: _sweep_s(script, bus, orders.tolist()), 21)
    yield _faster(
        f"1,000-point scan, {label}", timed, 8, error, f"; symbolic analysis {symbolic:.2g} s"
    )


def all_buses(scratch: Path) -> Iterator[Row]:
    """OpenDSS's time is that of a sweep of a sampled bus, times the number of buses."""
    script, case, label = feeder(8500, scratch)
    network = _solved(case).network
    sample = _three_phase_buses(network)[50::200][:3]
    arguments = ("scan", case, "--all-buses", "--from", 2, "--step", 1, "--out", scratch / "scan")
    turn = iter(sample)
    timed = alternately(
        lambda: command(*arguments).seconds,
        lambda: len(network.bus_names) * _sweep_s(script, next(turn), ORDERS),
        3,
    )
    with (scratch / "scan/scan.csv").open() as file:
        ours = [
            complex(float(row["r_ohm"]), float(row["x_ohm"]))
            for row in csv.DictReader(file)
            if row["bus"] == sample[-1]
        ]
    error = np.abs(ours / opendss.scan(script, sample[-1], ORDERS) - 1).max()
    yield _faster(
        f"`scan --all-buses` with CSV, whole process, {label}",
        timed,
        500,
        error,
        f"; {command(*arguments).megabytes:.0f} MB",
    )
    run = command("scan", case, "--bus", sample[0], "--from", 1, "--to", 50.99, "--step", 0.01)
    yield Row(
        "5,000-point scan of it",
        f"{run.megabytes:.0f} MB, {run.seconds:.0f} s",
        "1 GB",
        run.megabytes < 1000,
    )


def candidates(scratch: Path) -> Iterator[Row]:
    """Each is one tuned branch, with its load flow and 49 orders. Regulator taps stay put in both."""
    script, path, label = feeder(123, scratch)
    network = _solved(path).network
    bus = _three_phase_buses(network)[20]
    fixed = {
        name: type(regulator)(**{k: v for k, v in vars(regulator).items() if k not in _RELAY})
        for name, regulator in network.scenario.sections["regulators"].items()
    }
    case = with_entries(harmonix.load_case(path), "regulators", fixed)
    case = with_entries(case, "buses", {bus: case._sections["buses"][bus].replace(sensitive=True)})
    source = next(iter(case._sections["sources"].values()))
    case = with_entries(case, "pcc", {"utility": Pcc(bus=source.bus, demand_a=600.0)})
    made, kv, count = [], case._sections["buses"][bus].kv, 20_000
    setup = seconds(lambda: made.append(search_at(case, [bus]).estimator))
    random = np.random.default_rng(1)
    # As in a search, the candidates have a few hundred tunings between them.
    tunings, shape = np.linspace(3.5, 12, 400), random.integers(400, size=count)
    tuned, kvar = tunings[shape, None], random.uniform(50, 600, (count, 1))
    shapes = Shapes([Shape("single_tuned", order, 0.0, 40.0) for order in tunings.tolist()])
    row = np.ones((1, count), dtype=int)
    batch = Candidates(shapes, shape[None], 0 * row, kvar.T, kv * row, 3 * row, row)
    nominal = np.ones((1, 1, 2))
    written = made[0].as_written([0])
    judged = made[0].estimate(batch, nominal, written)
    column = [c[:2] for c in judged.constraints].index((f"buses.{bus}", "voltage_thd"))
    limit_volts = 0.05 * (1 - made[0].settings.margin_pct / 100) * 1e3 * kv / 3**0.5
    with opendss.engine(script) as dss:
        dss.Text.Commands(
            [
                f"new reactor.F bus1={bus} bus2=F r=1 x=1",
                f"new capacitor.F bus1=F bus2=F.4.4.4 kv={kv} kvar=100",
            ]
        )

        def solve(k: int) -> None:
            xc = 1e3 * kv**2 / kvar[k, 0]
            edits = [
                f"edit reactor.F r={xc / tuned[k, 0] / 40} x={xc / tuned[k, 0] ** 2}",
                f"edit capacitor.F kvar={kvar[k, 0]}",
            ]
            dss.Text.Commands(
                [
                    "set mode=snap",
                    f"set frequency={case.frequency_hz}",
                    "set controlmode=off",
                    *edits,
                    "solve",
                    "set mode=harmonics",
                ]
            )

        def theirs() -> None:
            for k in range(10):
                solve(k)
                dss.Text.Commands([f"set harmonics={ORDERS}", "solve"])

        error = 0.0
        for k in range(3):
            solve(k)
            squares = 0
            for order in ORDERS:
                opendss.solve_order(dss, order)
                volts = opendss.node_volts(dss, order)
                squares += np.abs([volts[bus.lower(), phase, order] for phase in "abc"]) ** 2
            error = max(
                error, abs(judged.usage[column, k] * limit_volts / squares.max() ** 0.5 - 1)
            )
        dss.Text.Command("set tolerance=1e-4")
        timed = alternately(
            lambda: seconds(lambda: made[0].estimate(batch, nominal, written)) / count,
            lambda: seconds(theirs) / 10,
            5,
        )
    yield _faster(f"one filter candidate, {label}", timed, 200, error, f"; reduction {setup:.2g} s")


def start(scratch: Path) -> Iterator[Row]:
    ours, theirs, ratio = alternately(
        lambda: command("check", CASES / "drive-plant.yaml").seconds,
        lambda: process("-c", "import numpy, scipy.sparse.linalg, typer, yaml, rich").seconds,
        15,
    )
    measured = f"{1 / ratio:.2f} times ({ours:.2f} s, {theirs:.2f} s)"
    yield Row(
        "`check` on a small plant, against importing its libraries",
        measured,
        "within 1.4 times",
        ratio >= 1 / 1.4,
    )


def scale(scratch: Path) -> Iterator[Row]:
    for nodes in (10_000, 100_000):
        (scratch / f"{nodes}.yaml").write_text(generated(nodes))
    runs = [
        [command("harmonics", scratch / f"{nodes}.yaml") for nodes in (10_000, 100_000)]
        for _ in range(3)
    ]
    (small_s, small_mb), (large_s, large_mb) = (map(median, zip(*own)) for own in zip(*runs))
    measured = (
        f"time {large_s / small_s:.1f} times ({small_s:.1f} s, {large_s:.1f} s), "
        f"memory {large_mb / small_mb:.1f} times ({small_mb:.0f} MB, {large_mb:.0f} MB)"
    )
    yield Row(
        "`harmonics` from 10,000 to 100,000 nodes",
        measured,
        "13 times",
        max(large_s / small_s, large_mb / small_mb) <= 13,
    )
