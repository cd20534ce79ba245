"""Regenerates the stored ngspice results. It needs ngspice on the path, and takes some minutes.

.venv/bin/python -m scripts.make_ngspice_references
"""

from concurrent.futures import ThreadPoolExecutor

from tests.support import ngspice, validation
from tests.support.cases import ROOT

FOLDER = ROOT / "tests/validation/ngspice-bridges"


def main() -> None:
    points = validation.settings(FOLDER)["points"]
    with ThreadPoolExecutor(2) as pool:
        found = dict(zip(points, pool.map(ngspice.phasors, points.values())))
    phasors = {
        (name, channel, order): value
        for name, waves in found.items()
        for channel, wave in zip(("ia", "ib", "ic", "va", "vb", "vc"), waves.tolist())
        for order, value in zip(ngspice.ORDERS.tolist(), wave)
        if order % 2 and (channel == "ia" or name.startswith("resonant"))
    }
    validation.write_phasors(FOLDER / "phasors.csv", phasors)


if __name__ == "__main__":
    main()
