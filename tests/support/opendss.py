"""OpenDSS as a reference."""

import tempfile
from collections import defaultdict
from contextlib import contextmanager

import numpy as np

PHASE = {"1": "a", "2": "b", "3": "c"}


def context():
    import opendssdirect

    dss = opendssdirect.NewContext()
    dss.Basic.AllowEditor(False)
    dss.Basic.AllowChangeDir(False)
    return dss


@contextmanager
def engine(script, *commands, reused=None):
    """A circuit solved to full precision. Whatever OpenDSS writes goes to a scratch folder.

    A context is slow to make, but keeps some options, so only variants of one circuit may share it.
    """
    dss = reused or context()
    with tempfile.TemporaryDirectory() as scratch:
        dss.Text.Command(f'redirect "{script}"')
        dss.Basic.DataPath(scratch)
        for command in (*commands, "set maxiterations=500 maxcontroliter=500", "solve"):
            dss.Text.Command(command)
        dss.Text.Command("set controlmode=off tolerance=1e-10")
        dss.Text.Command("solve")
        if not dss.Solution.Converged():  # an ungrounded island's rounding noise is about 1e-9
            dss.Text.Command("solve tolerance=1e-8")
        try:
            yield dss
        finally:
            dss.Text.Command("clear")


def node_volts(dss, order):
    values = np.array(dss.Circuit.AllBusVolts()).view(complex).tolist()
    nodes = (name.rsplit(".", 1) for name in dss.Circuit.AllNodeNames())
    return {(bus, PHASE.get(node, node), float(order)): v for (bus, node), v in zip(nodes, values)}


def solve_order(dss, order):
    dss.Text.Command(f"set harmonics=[{order!r}]")
    dss.Text.Command("solve")


def voltages(script, orders, *commands):
    """Phasors by (bus, phase, order), at the fundamental and at each of ``orders``."""
    with engine(script, *commands) as dss:
        found = node_volts(dss, 1)
        dss.Text.Command("set mode=harmonics")
        for order in orders:
            solve_order(dss, float(order))
            found |= node_volts(dss, order)
    return found


def scan(script, bus, orders, sequence="positive"):
    """Driving-point impedance: the change in voltage when one ampere is added at each order."""
    angles = {"positive": (0, -120, 120), "zero": (0, 0, 0)}[sequence]
    unit = np.exp(1j * np.radians(angles))
    commands = []
    for k, angle in enumerate(angles):
        count = len(orders)
        commands += [
            f"new spectrum.probe{k} numharm={count} harmonic={list(orders)} "
            f"%mag={[100] * count} angle={[angle] * count}",
            f"new isource.probe{k} phases=1 bus1={bus}.{k + 1} amps=0 spectrum=probe{k}",
        ]
    runs = []
    for amps in (0, 1):
        with engine(script, *commands) as dss:
            dss.Text.Command("set mode=harmonics")
            dss.Text.Command(f"batchedit isource.probe.* amps={amps}")
            runs.append([])
            for order in orders:
                solve_order(dss, order)
                at = node_volts(dss, order)
                runs[-1].append([at[bus.lower(), phase, order] for phase in "abc"])
    return (np.array(runs[1]) - np.array(runs[0])) @ unit.conj() / 3


def worst_error(found, expected, floor=1e-7):
    """The largest error of any phasor, relative to its bus's largest phase at that order.

    An order that is below ``floor`` times the bus's fundamental is rounding noise in both tools.
    """
    largest = defaultdict(float)
    for (bus, _, order), value in expected.items():
        largest[bus, order] = max(largest[bus, order], abs(value))
    return max(
        (
            abs(found[key] - value)
            / max(largest[key[0], key[2]], floor * largest[key[0], 1], 1e-6),
            key,
        )
        for key, value in expected.items()
    )
