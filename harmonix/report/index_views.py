"""The tables of indices, as the terminal and the report both show them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from harmonix.base.tables import Result
from harmonix.report.text import Listing, worst_per_group


class _View(NamedTuple):
    title: str
    rank: str  # the column that says which row is worst
    columns: list[str]
    apart: tuple[str, ...] = ()  # what else than a location gets a row of its own


_VIEWS = {
    "transformers": _View(
        "Transformers",
        "thermal_loading_pct",
        [
            "rms_loading_pct=rms\nload %:.0f",
            "thermal_loading_pct=derated\nload %:.0f",
            "k_factor=K:.2f",
            "k_rating_needed=K to\norder",
            "five_percent_rule=5 %\nrule",
        ],
    ),
    "cables": _View(
        "Lines and cables",
        "harmonic_loss_kw",
        [
            "rms_amp=rms A:.1f",
            "loading_pct=load %:.0f",
            "neutral_amp=neutral A:.1f",
            "neutral_loading_pct=neutral %:.0f",
            "harmonic_loss_kw=harmonic loss kW:.3f",
        ],
    ),
    "machines": _View("Machines", "hvf", ["hvf=harmonic\nvoltage factor:.4f", "limit", "verdict"]),
    "rotor_harmonics": _View(
        "The largest rotor harmonic of each machine",
        "peak_sum_amp",
        [
            "rotor_order=order",
            "frequency_hz=Hz",
            "backward_amp=backward A:.2f",
            "forward_amp=forward A:.2f",
        ],
    ),
    "power_quality": _View(
        "Power quality (a negative displacement leads)",
        "current_crest_factor",
        [
            "pf=true\npf:.3f",
            "displacement_pf=displace-\nment pf:.3f",
            "voltage_crest_factor=crest\nof V:.2f",
            "current_crest_factor=crest\nof I:.2f",
            "voltage_unbalance_pct=unbalance\nof V %:.2f",
        ],
        ("scenario",),
    ),
    "telephone": _View(
        "Telephone interference (category I is unlikely to disturb; III probably will)",
        "i_t_balanced",
        [
            "voltage_tif=TIF\nof V:.1f",
            "kv_t=kV·T:.1f",
            "i_t_balanced=I·T:.0f",
            "i_t_residual=residual\nI·T:.0f",
            "category",
        ],
    ),
    "voltage_steps": _View(
        "Voltage steps from switching",
        "step_pct",
        ["event", "bus", "step_pct=step %:.2f"],
        ("bus",),
    ),
}


def views(result: Result, names: tuple[str, ...] = tuple(_VIEWS)) -> Iterator[Listing]:
    """Yield the tables that have rows, with each row in its worst scenario."""
    for name in names:
        view = _VIEWS[name]
        if len(table := result.tables[name]):
            table = worst_per_group(table, ["location", *view.apart], np.abs(table[view.rank]))
            columns = ["location", "scenario", *view.columns]
            yield Listing(view.title, table, columns, np.abs(table[view.rank]))
