"""A series blocking filter."""

import math

from harmonix.base.records import Either, field
from harmonix.base.values import POSITIVE, Number
from harmonix.elements.banks.filter import ORDER
from harmonix.elements.branches.rlc import Rlc, reactance_ohm, stamp_rlc
from harmonix.elements.common import wiring
from harmonix.elements.common.bus import Site
from harmonix.elements.common.element import Branch
from harmonix.elements.common.primitives import SERIES, Builder


class BlockingFilter(Branch):
    """A reactor and a capacitor in parallel in each conductor. At its order it is nearly open."""

    x_ohm: float = field(POSITIVE, "the reactor's reactance at the fundamental", default=None)
    l_mh: float = field(POSITIVE, "the reactor's inductance", default=None)
    tuned_order: float = field(ORDER, "the order that it blocks", default=None)
    c_uf: float = field(POSITIVE, "the capacitor", default=None)
    q: float = field(POSITIVE, "the reactor's X/R at the tuned order", default=None)
    r_ohm: float = field(Number(least=0), "the reactor's resistance", default=None)

    alternatives = (Either("x_ohm", "l_mh"), Either("tuned_order", "c_uf"), Either("q", "r_ohm"))

    def rlc(self, site: Site) -> Rlc:
        xl = reactance_ohm(self.x_ohm, self.l_mh, site)
        if self.c_uf is None:
            siemens = 1 / (xl * self.tuned_order**2)
        else:
            siemens = 2e-6 * math.pi * site.frequency_hz * self.c_uf
        r = math.sqrt(xl / siemens) / self.q if self.r_ohm is None else self.r_ohm
        return Rlc(r, xl, shunt_b=siemens)

    def stamp(self, net: Builder) -> None:
        poles = wiring.series(len(self.phases))
        stamp_rlc(net, self.rlc(net.site), poles, self.nodes(net), SERIES, self.volts(net.site))
