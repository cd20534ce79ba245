"""What a bank does at the fundamental in one state, against what the design section allows."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from harmonix.base.arrays import Array
from harmonix.case.design_settings import DesignSettings
from harmonix.compliance.metering.meters import Meter
from harmonix.design.absorption import absorbed_pu, allowed_pu
from harmonix.design.place import Place
from harmonix.design.reduced.sampling import fitted, largest_sample
from harmonix.studies.solution import Fundamental


class Usage(NamedTuple):
    """One constraint for every bank, per unit of what the design may use."""

    location: str | int  # a number is a new branch's place in the bank
    quantity: str
    values: Array  # by corner and candidate, or by candidate where corners do not tell
    share: float = 1.0  # of the judge's limit that the design may use
    others: Array | None = None  # the excess of the orders other than the worst, summed


class Supply:
    def __init__(
        self, flows: Sequence[Fundamental], places: Sequence[Place], meters: Sequence[Meter]
    ) -> None:
        """``flows`` are those of ``LoadFlows.samples``."""
        network, most = flows[0].network, largest_sample(len(places))
        size_pu = np.array([np.abs(flow.volts[:, 0]) for flow in flows]) / network.nominal_volts
        size_pu *= network.is_phase
        rise = size_pu - size_pu[0]
        # The nodes that can bind: the highest of those that the banks raise, and those raised most.
        raised = size_pu * (rise.max(axis=0) > 1e-4)
        watched = np.unique([*raised.argmax(axis=1), *rise.argmax(axis=1)])
        self._voltage_pu, self._bare_pu = (
            fitted(places, size_pu[:, watched]),
            size_pu[0, watched, None],
        )
        buses = [network.primitives.nodes(place.bus, place.phases) for place in places]
        # The least that each place has with any bank, of its nominal voltage.
        self.least_pu = np.array([size_pu[:, nodes].min() for nodes in buses])
        self.pcc_kva: dict[str, Array] = {}  # of those whose reactive power a bank moves
        for meter in meters:
            kva = np.array([meter.drawn_kva(flow) for flow in flows])
            change = (kva[most] - kva[0]).imag
            if meter.in_use and abs(change) > 0.01 * min(place.most_kvar for place in places):
                # Into the plant is the direction in which a bank lowers the reactive power.
                self.pcc_kva[meter.name] = fitted(places, kva * -np.sign(change))
        self._absorbed_pu: dict[str, tuple[float, Array]] = {}  # with no bank, and its coefficients
        for name in network.scenario.sections["machines"]:
            shares = [absorbed_pu(flow, name) for flow in flows]
            if shares[most] - shares[0] > 0.01:
                self._absorbed_pu[f"machines.{name}"] = shares[0], fitted(places, shares)

    def absorption(self, settings: DesignSettings, basis: Array) -> Iterator[Usage]:
        for location, (bare_pu, coefficients) in self._absorbed_pu.items():
            most_pu = allowed_pu(settings, bare_pu)
            yield Usage(location, "reactive_absorption", coefficients @ basis / most_pu)

    def usage(self, settings: DesignSettings, basis: Array) -> Iterator[Usage]:
        voltage_pu = self._voltage_pu @ basis
        rise_pct = 100 * (voltage_pu - self._bare_pu).max(axis=0)
        yield Usage("", "voltage_rise", rise_pct / settings.max_voltage_rise_pct)
        # A bus that is too high already may not be raised further.
        allowed = np.maximum(settings.max_voltage_pu, self._bare_pu + 1e-4)
        yield Usage("", "overvoltage", 1 + 10 * (voltage_pu - allowed).max(axis=0))
        yield from self.absorption(settings, basis)
        least_pfs = (("target_pf", settings.target_pf, 1), ("leading_pf", settings.leading_pf, -1))
        for location, coefficients in self.pcc_kva.items():
            for quantity, least, sign in least_pfs:
                if least is not None:
                    kva = coefficients @ basis
                    beyond_kvar = sign * kva.imag - np.abs(kva.real) * math.tan(math.acos(least))
                    yield Usage(location, quantity, 1.002 + beyond_kvar / (np.abs(kva) + 1e-9))
