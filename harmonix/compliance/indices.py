"""The tables that inform beside a verdict, and the warnings that they raise."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from harmonix.base.errors import Note, listed
from harmonix.base.tables import Table, Tables
from harmonix.compliance.conductors import cables, machines, rotor_harmonics
from harmonix.compliance.quality import power_quality, voltage_steps
from harmonix.compliance.telephone import telephone
from harmonix.compliance.transformers import transformer_duty
from harmonix.studies.columns import joined
from harmonix.studies.solution import Penetration

# Each step costs a load flow.
STEP_SCENARIOS = 12


def index_tables(solved: Sequence[Penetration]) -> dict[str, Callable[[], Table]]:
    return {
        "transformers": joined(transformer_duty, solved),
        "cables": joined(cables, solved),
        "machines": joined(machines, solved),
        "rotor_harmonics": joined(rotor_harmonics, solved),
        "telephone": joined(telephone, solved),
        "power_quality": joined(power_quality, solved),
        "voltage_steps": joined(voltage_steps, solved[:STEP_SCENARIOS]),
    }


def index_notes(tables: Tables) -> Iterator[Note]:
    units, lines, motors = tables["transformers"], tables["cables"], tables["machines"]
    for table, over, text in (
        (
            units,
            units["thermal_loading_pct"] > 100,
            "loaded beyond its rating, as derated for harmonics by its k_rating and eddy_loss_pct",
        ),
        (
            lines,
            np.fmax(lines["loading_pct"], lines["neutral_loading_pct"]) > 100,
            "its rms current is beyond its rating",
        ),
        (motors, motors["verdict"] == "fail", "its harmonic voltage factor calls for derating"),
    ):
        if names := list(dict.fromkeys(table["location"][over].tolist())):
            yield Note("warning", f"{listed(names, 4)}: {text}.")
