"""The converters that answer to their voltage, with equal ones on a bus taken as one."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from harmonix.base.arrays import Array
from harmonix.elements.loads.converter import Converter
from harmonix.elements.loads.input_filter import InputFilter
from harmonix.network.network import Network
from harmonix.spectra.bridge_set import BridgeSet
from harmonix.studies.ports import Port, transfer_ohm
from harmonix.studies.solution import Penetration


class Group(NamedTuple):
    """Equal converters on one bus, which are solved as one."""

    bus: str
    bridges: BridgeSet
    filter: InputFilter | None
    volts: float  # rated, to neutral
    members: dict[str, float]  # the rated current of each

    @property
    def amps(self) -> float:
        return sum(self.members.values())

    @property
    def label(self) -> str:
        return f"converters.{next(iter(self.members))}"


def responding(network: Network) -> dict[str, Converter]:
    return {
        name: converter
        for name, converter in network.scenario.sections["converters"].items()
        if converter.has_bridge and len(network.phase_nodes(converter.bus)) == 3
        if not network.scenario.is_muted("converters", name)
    }


def groups_of(network: Network) -> list[Group]:
    site = network.scenario.site
    members: dict[tuple[str, BridgeSet, InputFilter | None, float], dict[str, float]] = {}
    for name, converter in responding(network).items():
        alike = (
            converter.bus,
            converter.bridges(site),
            converter.filter_as_run(site),
            converter.rated_volts(site),
        )
        members.setdefault(alike, {})[name] = converter.rated_amps(site)
    return [Group(*alike, rated_amps) for alike, rated_amps in members.items()]


def through_filters(groups: list[Group], orders: Array) -> tuple[Array, Array]:
    """Return each group's filter gain, and the impedance behind its bridges with a stiff bus.

    Both are [group, order].
    """
    gains = np.ones((len(groups), len(orders)), dtype=complex)
    behind_pu = np.zeros_like(gains)
    for k, group in enumerate(groups):
        if group.filter:
            gains[k], behind_pu[k] = group.filter.gain(orders), group.filter.behind_pu(orders)
    return gains, behind_pu


def seen_by_bridges(near: Penetration, groups: list[Group], orders: Array, modes: Array) -> Array:
    """Return the impedance behind all bridges, per unit, as [order, port, port].

    Each group has a port for each of ``modes``, which are patterns of three currents of length √3.
    """
    network, filters = near.network, list(_active_filters(near, groups, orders))
    buses = list(dict.fromkeys([*(group.bus for group in groups), *(bus for bus, _, _ in filters)]))
    ports = [Port(bus, "", network.phase_nodes(bus), mode) for bus in buses for mode in modes]
    every, each = transfer_ohm(network.harmonic, orders, ports, ports).T, np.arange(len(modes))
    at = np.concatenate([len(modes) * buses.index(group.bus) + each for group in groups])
    ohms, left = every[:, at][:, :, at], np.ones((len(orders), len(groups)))
    for bus, shares, is_seen in filters:
        taken = left * shares[:, None] * is_seen
        from_filter = every[:, at][:, :, np.tile(len(modes) * buses.index(bus) + each, len(groups))]
        ohms, left = ohms - from_filter * taken.repeat(len(modes), axis=1)[:, None], left - taken
    gains, behind_pu = (
        values.repeat(len(modes), axis=0).T for values in through_filters(groups, orders)
    )
    volts, amps = np.repeat([(group.volts, group.amps) for group in groups], len(modes), axis=0).T
    through = (gains / volts)[:, :, None] * ohms * (gains * amps)[:, None, :]
    return through + behind_pu[:, :, None] * np.eye(len(volts))


def _active_filters(
    near: Penetration, groups: list[Group], orders: Array
) -> Iterator[tuple[str, Array, list[bool]]]:
    """Yield each active filter's bus, about the share of each order it cancels, and the groups it sees."""
    network = near.network

    def spread(shares: Array) -> Array:
        is_studied = (orders > 1) & (orders <= network.scenario.settings.max_order)
        return np.interp(orders, near.harmonic_orders, shares) * is_studied

    for _, emission, shares in near.emissions.cancelled:
        if len(network.phase_nodes(bus := network.ends[emission.owner][0].bus)) == 3:
            yield bus, spread(shares), [group.bus == bus for group in groups]
    owners = [network.owner_of["converters", next(iter(group.members))] for group in groups]
    for sensor in near.sensors:
        is_seen = [sensor.sees(group.bus, owner) for group, owner in zip(groups, owners)]
        yield sensor.bus, spread(sensor.shares), is_seen
