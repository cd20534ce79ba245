"""OpenDSS spectra and current sources."""

from typing import Any

from harmonix.base.values import GROUND
from harmonix.elements.common.bus import PHASES
from harmonix.exchange.draft import Unsupported
from harmonix.exchange.from_opendss.ends import DssCircuit
from harmonix.exchange.from_opendss.engine import Properties


def _orders(circuit: DssCircuit, name: str) -> dict[float, tuple[float, float]]:
    """Return percent and degrees, with the fundamental turned to zero. OpenDSS takes its size as 100."""
    if not name:
        return {}
    source = circuit.engine.select("spectrum", name)
    rows = zip(source.numbers("harmonic"), source.numbers("%mag"), source.numbers("angle"))
    table = {
        h: (abs(size), angle + 180 if size < 0 else angle)
        for h, size, angle in reversed(list(rows))
    }
    first = table.get(1, (0, 0))[1]
    return {
        h: (size, angle - h * first) for h, (size, angle) in sorted(table.items()) if size and h > 0
    }


def spectrum(circuit: DssCircuit, name: str, rotation: str = "by_phase") -> str | None:
    """Return the case's name for a spectrum; None if it has no harmonics. It changes the selection."""
    orders = {h: list(value) for h, value in _orders(circuit, name).items() if h != 1}
    if not orders:
        return None
    fields: dict[str, Any] = {"orders": orders, "sequence": rotation}
    if any(order % 1 for order in orders):
        fields["interharmonic_sequence"] = rotation
    return circuit.draft.shared("spectra", name, fields)


def current_source(circuit: DssCircuit, element: Properties) -> None:
    """Add one source per phase, since OpenDSS has its own rules for turning each."""
    (end, back), in_service = circuit.ends(element)
    if back.bus != end.bus and set(back.nodes) != {GROUND}:
        raise Unsupported("bus2: it is in series between two buses")
    amps, angle = element.number("amps"), element.number("angle")
    scale = element.number("frequency") / circuit.draft.frequency_hz
    sequence = {"p": 1, "z": 0}.get(element.text("sequence")[0], -1)
    scan = {"p": 1, "z": 0}.get(element.text("scantype")[0])
    harmonics = _orders(circuit, element.text("spectrum"))
    turn = 180 if amps > 0 else 0  # it injects, and a case's source draws
    for k, (node, neutral) in enumerate(zip(end.nodes, back.nodes)):
        lag = k * 360 / len(end.nodes)
        first = (angle - sequence * lag + turn + 180) % 360 - 180
        # At half a turn, rounding would pick the sign, and an interharmonic turns with it.
        first = min(max(first, -179.9999999), 179.9999999)
        orders: dict[float, Any] = {1: 100}
        for h, (size, degrees) in harmonics.items():
            own = degrees + h * angle - (h if scan is None else scan) * lag + turn
            if (order := round(h * scale, 9)) != 1:
                orders[order] = [size, (own - order * first + 180) % 360 - 180]
        name = f"{element.name}_{node}" if len(end.nodes) > 1 else element.name
        circuit.bus(end.bus)
        fields = {
            "bus": end.bus,
            "phases": (node,),
            "neutral": neutral,
            "amps": abs(amps),
            "angle_deg": (first + 120 * (PHASES.index(node) if node in PHASES else 0) + 180) % 360
            - 180,
            "spectrum": circuit.draft.shared("spectra", name, {"orders": orders}),
            "draws_fundamental": scale == 1,
            "energises": not circuit.reaches_source(end.bus),
            "in_service": in_service,
        }
        circuit.draft.add("current_sources", name, fields)
