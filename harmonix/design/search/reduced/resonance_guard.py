"""Whether tolerance can put a parallel resonance on an injected order."""

import numpy as np

from harmonix.base.arrays import Array
from harmonix.case.design_settings import DesignSettings
from harmonix.design.search.reduced.reduction import Reduction
from harmonix.studies.ports import transfer_ohm

# A resonance counts when it lifts the impedance this far above the network's inductive line.
_AMPLIFIED = 2.0
# An order counts when it drives this share of the current of the strongest one.
_SIGNIFICANT = 0.01


class ResonanceGuard:
    """Corners alone would miss a resonance that lies between them, so this looks for a crossing.

    As frequency rises, the susceptance at a bank's bus turns positive at each parallel resonance
    and negative as each branch passes its tuning. Counting those turns gives each sample a rank,
    and a parallel resonance lies among the samples if their ranks span one.
    """

    def __init__(self, reduction: Reduction, settings: DesignSettings, zero_sequence: bool) -> None:
        """In the zero sequence, only the four-wire branches count."""
        self.zero_sequence = zero_sequence
        width = (settings.frequency_tolerance_pct + settings.resonance_margin_pct) / 100
        every = [own[-1 if zero_sequence else 0] for own in reduction.ports]
        self.live = np.flatnonzero([port.amps.any() for port in every])
        ports = [every[k] for k in self.live]
        self.orders = _significant_orders(reduction, zero_sequence)
        sampled = np.outer([1 - width, 1 + width], self.orders).ravel()
        # Each order lowered and raised by the margin, in multiples of the rated frequency.
        self.sampled = sampled * reduction.network.scenario.site.frequency_pu
        if ports:
            ohms = transfer_ohm(reduction.network.harmonic, np.append(sampled, 1.0), ports, ports)
            # A leg between two phases has the voltage of both.
            ohms *= np.array([[len(place.phases) / place.legs] for place in reduction.places])[
                self.live
            ]
            self.impedance = ohms[:, :, :-1, None, None].swapaxes(0, 1)
            self.inductive_ohm = np.abs(ohms[:, :, -1].diagonal())[:, None] * self.orders
        no_bank = np.zeros((len(every), len(sampled), 1, 1))
        self.unloaded = self.usage(no_bank, no_bank).max()

    def usage(self, admittances: Array, inductive: Array) -> Array:
        """Return, for each candidate, a usage above 1 if a resonance can reach an injected order.

        Both arrays are [place, sampled order, corner, candidate]: the whole bank's admittance, and
        how many of its branches are inductive.
        """
        usage = np.zeros(admittances.shape[-1])
        y, shape = admittances[self.live], (2, len(self.orders), *admittances.shape[2:])
        for k, place in enumerate(self.live if len(self.orders) else ()):
            total = y[k] + 1 / _driving_point_ohm(self.impedance, y, k)
            passed = (inductive[place] + (total.imag > 0)).reshape(shape)
            damping = np.maximum(total.real.reshape(shape).min(axis=(0, 2)), 1e-12)
            gain = 1 / (damping * (self.inductive_ohm[k, :, None] * _AMPLIFIED))
            is_crossed = passed.max(axis=(0, 2)) > passed.min(axis=(0, 2))
            worst = np.where(is_crossed, gain, 0).max(axis=0)
            usage = np.maximum(usage, np.where(worst > 1, 1.02 + 0.03 * np.log(worst.clip(1)), 0))
        return usage


def _driving_point_ohm(impedance: Array, admittances: Array, port: int) -> Array:
    """Return the impedance at one port, with the banks on all the others closed one after another."""
    left = list(range(len(impedance)))
    ohms = {(i, j): impedance[i, j] for i in left for j in left}
    for closed in (other for other in range(len(impedance)) if other != port):
        left.remove(closed)
        amps_per_volt = admittances[closed] / (1 + ohms[closed, closed] * admittances[closed])
        ohms = {
            (i, j): ohms[i, j] - ohms[i, closed] * ohms[closed, j] * amps_per_volt
            for i in left
            for j in left
        }
    return ohms[port, port]


def _significant_orders(reduction: Reduction, zero_sequence: bool) -> Array:
    volts = np.abs(reduction.bare_volts)
    own_ohm = np.array([row[k] for k, row in enumerate(reduction.impedance)])
    driven = volts.max(axis=2) / np.where(own_ohm == 0, np.inf, np.abs(own_ohm))
    strongest = driven.max(axis=1, keepdims=True, initial=0)
    driven *= reduction.is_zero_sequence == zero_sequence
    return reduction.orders[((driven > _SIGNIFICANT * strongest) & (driven > 1e-9)).any(axis=0)]
