"""The fields of each spectrum model."""

import math
from collections.abc import Iterator

from harmonix.base.records import Record, field
from harmonix.base.values import POSITIVE, Choice, Number
from harmonix.spectra import formulas
from harmonix.spectra.formulas import Phasors

PULSES = Choice("6", "12", "18", "24", "30", "36", "48")
_FRACTION = Number(above=0, most=1)


class Model(Record):
    """The fields of a formula that gives a spectrum."""

    def phasors(self, frequency_hz: float, max_order: int) -> Phasors:
        """Return its phasors by order, up to ``max_order`` at least."""
        raise NotImplementedError

    def flaws(self, frequency_hz: float) -> Iterator[str]:
        yield from ()


class Pulses(Model):
    """Ideal bridges, with rectangular currents."""

    pulses: str = field(PULSES, "the pulse number", default="6")
    residual_pct: float = field(
        Number(least=0, most=100, percent=True),
        "what is left of the orders that should cancel",
        0.0,
    )

    def phasors(self, frequency_hz: float, max_order: int) -> Phasors:
        return self.combined(formulas.ideal_bridge())

    def combined(self, six_pulse: Phasors) -> Phasors:
        return formulas.with_pulses(six_pulse, int(self.pulses), self.residual_pct / 100)


class ThyristorBridge(Pulses):
    """Thyristor bridges on an undistorted supply."""

    delay_deg: float = field(Number(least=0, most=170), "the firing delay angle")
    reactance_pct: float = field(
        Number(least=0, most=80, percent=True), "commutating reactance, on the bridge's own current"
    )
    ripple_pct: float = field(
        Number(least=0, most=140, percent=True), "peak to peak, of the mean DC current", default=0.0
    )

    def phasors(self, frequency_hz: float, max_order: int) -> Phasors:
        wave = formulas.thyristor_bridge(
            self.delay_deg, self.reactance_pct / 100, self.ripple_pct / 100
        )
        return self.combined(wave)

    def flaws(self, frequency_hz: float) -> Iterator[str]:
        if (
            not formulas.overlap_rad(math.radians(self.delay_deg), self.reactance_pct / 100)
            < math.pi / 3
        ):
            yield "its commutation does not end within 60 degrees. Lower reactance_pct or delay_deg."


class ControlledReactor(Model):
    """One branch of a thyristor-controlled reactor. In delta, give its load spectrum_per_branch."""

    firing_deg: float = field(
        Number(least=90, most=179), "from the voltage zero; 90 conducts fully"
    )

    def phasors(self, frequency_hz: float, max_order: int) -> Phasors:
        return formulas.phase_controlled(self.firing_deg, 0.0)


class PhaseControl(Model):
    """One branch of an R-L load behind antiparallel thyristors."""

    firing_deg: float = field(Number(least=0, most=179), "from the voltage zero")
    pf: float = field(Number(least=0, most=1), "of the load at full conduction", default=1.0)

    def phasors(self, frequency_hz: float, max_order: int) -> Phasors:
        return formulas.phase_controlled(self.firing_deg, self.pf)


class Cycloconverter(Model):
    """A cycloconverter with a balanced three-phase output."""

    output_hz: float = field(POSITIVE, "the output frequency")
    pulses: str = field(Choice("6", "12"), "the pulse number", default="6")
    modulation: float = field(_FRACTION, "output voltage over its largest", default=0.9)
    pf: float = field(Number(least=0, most=1), "of its load", default=0.85)

    def phasors(self, frequency_hz: float, max_order: int) -> Phasors:
        return formulas.cycloconverter(
            self.output_hz / frequency_hz, int(self.pulses), self.modulation, self.pf, max_order
        )

    def flaws(self, frequency_hz: float) -> Iterator[str]:
        if not frequency_hz / 500 <= self.output_hz <= frequency_hz / 2:
            yield "output_hz must be from 1/500 to half of the system frequency."


class WindingHarmonics(Model):
    """The harmonic voltages of a machine, for a source's spectrum or a voltage_spectrum."""

    pitch: float = field(Number(least=0.3, most=1), "coil span over pole pitch, such as 0.8333")
    slots_per_pole_per_phase: int = field(Number(least=1, most=50, whole=True), "of the stator", 3)
    pole_arc: float = field(Number(least=0.3, most=1), "the field's flat top over pole pitch", 0.7)

    def phasors(self, frequency_hz: float, max_order: int) -> Phasors:
        return formulas.machine_voltage(self.pitch, self.slots_per_pole_per_phase, self.pole_arc)
