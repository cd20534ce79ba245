"""COMTRADE recordings, through the comtrade package."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from harmonix.base.errors import InputError, Note, Problem
from harmonix.base.extras import require
from harmonix.base.files import read_text
from harmonix.measure.headings import understood
from harmonix.measure.waveforms import Recording


def comtrade_files(path: Path) -> list[Path]:
    """The .cfg and .dat that belong to either of them, a .cff alone, or nothing for other files."""
    if path.suffix.lower() == ".cff":
        return [path]
    pair = [
        next(
            (p for p in map(path.with_suffix, (end, end.upper())) if p.exists()),
            path.with_suffix(end),
        )
        for end in ((".cfg", ".dat") if path.suffix.lower() in (".cfg", ".dat") else ())
    ]
    return pair if path.suffix.lower() == ".cfg" or (pair and pair[0].exists()) else []


def read_comtrade(files: list[Path], renamed: Mapping[str, str]) -> Recording:
    record = require("comtrade", "comtrade", "comtrade").Comtrade(
        use_numpy_arrays=True, use_double_precision=True, ignore_warnings=True
    )
    try:
        if len(files) == 1:
            record.load(str(files[0]))
        else:
            setup = read_text(files[0]).replace("\r\n", "\n")
            text = "ascii" in setup.lower().split()
            record.read(setup, read_text(files[1], 10**9) if text else files[1].read_bytes())
        seconds = np.array(record.time, dtype=float)
        samples = np.array(record.analog, dtype=float).T
    except InputError:
        raise
    except Exception as error:  # the package raises whatever its parsing meets
        message = f"cannot be read as COMTRADE ({error}). Check that both its files are whole."
        raise InputError([Problem(message, str(files[0]))]) from None
    channels, notes, headings = record.cfg.analog_channels, [], []
    if not channels or len(seconds) < 2:
        raise InputError([Problem("has no analog samples. Export them.", str(files[0]))])
    for k, one in enumerate(channels):
        unit = {"volt": "V", "ampe": "A", "amps": "A"}.get(one.uu.lower()[:4], one.uu)
        headings.append(understood(renamed.get(one.name, f"{one.ph} {one.name} ({unit})")))
        samples[:, k] *= headings[-1].scale
        if one.pors.upper() == "S" and one.secondary and one.primary != one.secondary:
            samples[:, k] *= one.primary / one.secondary
            notes.append(
                Note(
                    "assumption", "secondary values are scaled to the primary by the file's ratios."
                )
            )
    skews_s = np.array([one.skew for one in channels]) / 1e6
    return Recording(
        str(files[0]),
        [one.name for one in channels],
        headings,
        seconds,
        samples,
        notes[:1],
        skews_s,
    )
