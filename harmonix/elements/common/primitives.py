"""The primitives that equipment compiles to. The network layer knows only these."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from harmonix.base.arrays import Array
from harmonix.elements.common.bus import Site
from harmonix.elements.common.wiring import Wiring
from harmonix.spectra.spectrum import NATURAL, Rotation

# The equations that a primitive belongs to, as bits.
LOAD_FLOW = 1
HARMONIC = 2
FAULT = 4  # the supply's short-circuit network
EARTHING = 8  # it can hold a zone's voltage to ground, which stray capacitance cannot
REFERENCE = 16  # where nothing grounds its zone, its star point is taken to be at ground
# Where no utility reaches it, it is part of the supply: for drives, and for the short-circuit level.
ISLAND_SUPPLY, ISLAND_FAULT = 32, 64
SHUNT = LOAD_FLOW | HARMONIC | EARTHING
SERIES = SHUNT | FAULT
STRAY = LOAD_FLOW | HARMONIC

# law(orders, parameter sets) gives [set, order] for equal uncoupled branches, or
# [set, order, branch, branch] for coupled ones.
Law: TypeAlias = Callable[[Array, Sequence[Any]], Array]

# law(parameter sets) gives a function from per-unit voltages to the complex power drawn, in VA.
PowerLaw: TypeAlias = Callable[[Sequence[Any]], Callable[[Array], Array]]


# reference(volts, amps) gives the phasors that a spectrum is a percentage of, from the fundamental
# voltage of each of an element's nodes and the current into it there.
ReferencePhasors: TypeAlias = Callable[[Array, Array], Array]


def columns(parameters: Sequence[Sequence[float]]) -> Array:
    """Return parameter sets as one column per parameter, shaped to broadcast against the orders."""
    return np.array(parameters, dtype=float).T[:, :, None]


def short_circuit(orders: Array, parameters: Sequence[Any]) -> Array:
    """Return no impedance at any order, which is the law of an ideal connection."""
    return np.zeros((len(parameters), len(orders)), dtype=complex)


class Passive(NamedTuple):
    """Linear branches: admittances, or impedances that keep their current as an unknown."""

    owner: int
    law: Law
    parameters: Hashable
    wiring: Wiring
    nodes: tuple[int, ...]
    scale: float
    roles: int
    augmented: bool
    conducts: bool  # carries supply from one node to another


class Emf(NamedTuple):
    """Voltages in series with the branches of an augmented passive, by order."""

    passive: int
    volts: Mapping[float, Array]

    @property
    def is_distorted(self) -> bool:
        return any(order != 1 for order in self.volts)


class Setpoint(NamedTuple):
    """A voltage that a demand holds by varying its reactive power, within limits."""

    voltage_pu: float
    least_var: float
    most_var: float
    rated_va: float  # machines that hold one voltage share the reactive power by this


class Demand(NamedTuple):
    """Branches whose fundamental current follows from the power that they draw."""

    owner: int
    law: PowerLaw
    parameters: Hashable
    wiring: Wiring
    nodes: tuple[int, ...]
    nominal_volts: float
    grounded_star: bool = False  # three phases that need a ground in their zone
    setpoint: Setpoint | None = None


class Slack(NamedTuple):
    """A machine that holds its voltage and angle, and what it becomes if another does that for it."""

    passive: int  # which has its EMF
    unbalance: Passive  # the rest of its impedance in the load flow
    follower: Demand
    rated_va: float
    held_volts: float  # to neutral
    shares_load: bool


class Cancellation(NamedTuple):
    """Draws the opposite of a share of what else is drawn at its nodes, within an rms current."""

    orders: tuple[float, ...] | None
    share: float
    amps: float  # its own fundamental current takes a part of this
    senses: tuple[str, ...] = ()  # elements whose current it cleans instead
    held: float | None = None  # the part of its share that it takes, whatever its rating

    def within_rating(self, needed_amps: float) -> float:
        """Return the part of its share that its rating allows."""
        return min(1.0, self.amps / max(needed_amps, 1e-300))

    def wanted(self, orders: Array) -> Array:
        """Return the share of each order that it is set to cancel."""
        return self.share * np.isin(orders, orders if self.orders is None else self.orders)


class Emission(NamedTuple):
    """Harmonic currents, as a spectrum of the fundamental currents in some branches."""

    owner: int
    spectrum: Mapping[float, complex]
    wiring: Wiring
    nodes: tuple[int, ...]
    demand: int | None = None  # whose branch currents are the fundamental, or else:
    reference: ReferencePhasors | None = None
    weight: Callable[[Array], Array] | None = None  # amperes per unit of reference, by order
    grounded_star: bool = False
    rotation: Rotation = NATURAL
    shift_deg: float = 0.0
    coincidence: float = 1.0
    cancels: Cancellation | None = None
    units: float = 1  # the spectrum is of this many in step, and they add by the law of summation


class FixedCurrent(NamedTuple):
    """Branches that draw these fundamental currents whatever their voltage."""

    owner: int
    wiring: Wiring
    nodes: tuple[int, ...]
    amps: Array


class Remark(NamedTuple):
    """A note about one element. Equal remarks are reported together."""

    owner: int
    code: str
    text: str
    warning: bool = False
    at_harmonics: bool = True  # it does not matter to a load flow
    zero_sequence: bool = False  # it matters only where zero-sequence current flows
    in_scenario: bool = False  # it would mislead unless it names its scenario


class Builder:
    """Collects the primitives of one element after another."""

    def __init__(
        self,
        site: Site,
        numbers: Mapping[str, Mapping[str, int]],
        shared_volts: Callable[[], Mapping[tuple[str, bool], complex]],
    ) -> None:
        """Start with no primitives.

        ``shared_volts`` gives what the drives that commutate together drop in the supply, from what
        is built so far. It is by bus, and by whether they have broadband filters.
        """
        self.site, self.shared_volts = site, shared_volts
        self.owner = -1
        self.passives: list[Passive] = []
        self.emfs: list[Emf] = []
        self.demands: list[Demand] = []
        self.emissions: list[Emission] = []
        self.fixed_currents: list[FixedCurrent] = []
        self.slacks: list[Slack] = []
        self.energised: list[int] = []  # nodes that are live without a voltage source
        self.remarks: list[Remark] = []
        self._numbers = numbers
        self._spectra: dict[str, dict[float, complex]] = {}

    @property
    def collections(self) -> tuple[list[Any], ...]:
        """Return all that stamping adds to."""
        primitives = self.passives, self.emfs, self.demands, self.emissions, self.fixed_currents
        return *primitives, self.slacks, self.energised, self.remarks

    def nodes(self, bus: str, conductors: Sequence[str]) -> tuple[int, ...]:
        """Return the node numbers of a bus's conductors. Ground is -1."""
        return tuple(map(self._numbers[bus].__getitem__, conductors))

    def spectrum(self, name: str) -> dict[float, complex]:
        if name not in self._spectra:
            self._spectra[name] = self.site.sections["spectra"][name].phasors(self.site.max_order)
        return self._spectra[name]

    def admittance(
        self,
        law: Law,
        parameters: Hashable,
        wiring: Wiring,
        nodes: tuple[int, ...],
        roles: int,
        scale: float = 1.0,
        conducts: bool = False,
    ) -> None:
        """Add branches of ``scale`` times the law's siemens."""
        self.passives.append(
            Passive(self.owner, law, parameters, wiring, nodes, scale, roles, False, conducts)
        )

    def impedance(
        self,
        law: Law,
        parameters: Hashable,
        wiring: Wiring,
        nodes: tuple[int, ...],
        roles: int,
        scale: float = 1.0,
        conducts: bool = False,
    ) -> None:
        """Add branches of ``scale`` times the law's ohms, which may be zero, as augmented rows."""
        self.passives.append(
            Passive(self.owner, law, parameters, wiring, nodes, scale, roles, True, conducts)
        )

    def emf(self, volts: Mapping[float, Array]) -> None:
        """Put voltages in series with the impedance that was added last."""
        self.emfs.append(Emf(len(self.passives) - 1, volts))

    def assume(self, code: str, text: str, in_load_flow: bool = False) -> None:
        """Report an assumption about the harmonics, or about the load flow as well."""
        self.remarks.append(Remark(self.owner, code, text, at_harmonics=not in_load_flow))

    def assume_zero_sequence(self, text: str) -> None:
        """Report an assumption that matters wherever zero-sequence current flows."""
        remark = Remark(self.owner, "zero_sequence", text, at_harmonics=False, zero_sequence=True)
        self.remarks.append(remark)

    def warn(self, code: str, text: str) -> None:
        """Warn of something that affects the harmonics."""
        self.remarks.append(Remark(self.owner, code, text, warning=True))
