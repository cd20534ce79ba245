"""An ideal switch."""

from harmonix.base.records import field
from harmonix.base.values import Flag
from harmonix.elements.common import wiring
from harmonix.elements.common.element import Branch
from harmonix.elements.common.primitives import SERIES, Builder, short_circuit


class Switch(Branch):
    """A breaker, switch or bus tie with no impedance."""

    closed: bool = field(Flag(), "false opens every pole", default=True)

    @property
    def is_on(self) -> bool:
        return self.in_service and self.closed

    @classmethod
    def switching(cls, on: bool) -> dict[str, str]:
        return super().switching(on) | ({"closed": "true"} if on else {})

    def stamp(self, net: Builder) -> None:
        if self.closed:
            poles = wiring.series(len(self.phases))
            net.impedance(short_circuit, (), poles, self.nodes(net), SERIES, conducts=True)
