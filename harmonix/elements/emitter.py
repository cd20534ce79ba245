"""Equipment at a bus that can draw the currents of a spectrum."""

from functools import cache

from harmonix.base.arrays import Array
from harmonix.base.records import field
from harmonix.base.values import GROUND, Flag
from harmonix.elements import wiring
from harmonix.elements.bus import SPECTRUM
from harmonix.elements.element import Shunt
from harmonix.elements.primitives import Builder, Emission
from harmonix.elements.wiring import Wiring


@cache
def _line_currents(branches: Wiring) -> Wiring:
    return Wiring(branches.matrix.conj().T)


class Emitter(Shunt):
    spectrum: str | None = field(SPECTRUM, "the harmonic currents that it draws", default=None)
    spectrum_per_branch: bool = field(
        Flag(),
        "apply the spectrum to each branch, as OpenDSS does, and not to the line currents",
        default=False,
    )

    @property
    def grounded_star(self) -> bool:
        return len(self.phases) == 3 and self.connected == "wye" and self.neutral == GROUND

    @property
    def emits_line_currents(self) -> bool:
        """Whether the spectrum describes three line currents that have no neutral to return by."""
        return len(self.phases) == 3 and self.connected != "wye" and not self.spectrum_per_branch

    def emit(self, net: Builder, nodes: tuple[int, ...], amps: Array | None = None) -> None:
        """Draw the spectrum of ``amps``, or else of the demand that was added last."""
        if self.spectrum is None:
            return
        three_wire = self.emits_line_currents
        net.emissions.append(
            Emission(
                net.owner,
                net.spectrum(self.spectrum),
                wiring.centroid(3) if three_wire else self.wiring,
                nodes,
                demand=len(net.demands) - 1 if amps is None else None,
                transform=_line_currents(self.wiring) if three_wire else None,
                amps=amps,
                grounded_star=self.grounded_star,
                interharmonic_sequence=(
                    "by_phase"
                    if self.spectrum_per_branch
                    else net.site.sections["spectra"][self.spectrum].interharmonic_sequence
                ),
            )
        )
