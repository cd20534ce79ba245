"""Draw each filter's circuit for the manual, as docs/pictures/circuit-TYPE.svg."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from matplotlib.figure import Figure

from harmonix.elements.banks.filter_circuit import PARTS
from harmonix.report.plots import canvas, circuits

PICTURES = Path(__file__).resolve().parents[1] / "docs" / "pictures"
DRAWINGS: dict[str, Callable[[], Figure]] = {
    **{kind: partial(circuits.type_circuit, kind) for kind in PARTS},
    "blocking": circuits.blocking_circuit,
    "broadband": circuits.broadband_circuit,
}


def write_circuits(folder: Path) -> None:
    """Write every picture into this folder."""
    folder.mkdir(exist_ok=True)
    for kind, draw in DRAWINGS.items():
        canvas.save(draw, folder / f"circuit-{kind}.svg", inputs=())


if __name__ == "__main__":
    write_circuits(PICTURES)
