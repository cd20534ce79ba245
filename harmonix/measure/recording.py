"""Sampled waveforms, from a file of any format."""

from collections.abc import Sequence
from typing import NamedTuple

from harmonix.base.arrays import Array
from harmonix.base.errors import InputError, Note, Problem
from harmonix.measure.headings import Heading


class Recording(NamedTuple):
    file: str
    names: list[str]
    headings: list[Heading]
    seconds: Array
    samples: Array  # [time, channel], in volts and amperes
    notes: list[Note]
    skews_s: Array | float = 0.0
    circuits: Sequence[str] = ()  # the bay of each channel, if the file says
    stated_hz: float = 0.0  # the nominal frequency, if the file says

    def refuse(self, message: str) -> InputError:
        return InputError([Problem(message, self.file)])
