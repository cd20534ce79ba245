"""Regenerates the stored OpenDSS results, and the table of errors in docs/reference/validation.md.

Run it from the checkout, after scripts/test has made the environment:

    .venv/bin/python -m scripts.make_references
"""

import re

from tests.support import validation
from tests.support.cases import ROOT

HEADING = "| Folder | Case | Reference | Measure | Tolerance | Error |\n|---|---|---|---|---|---|\n"


def main() -> None:
    for folder in validation.WITH_CIRCUIT:
        for name, phasors in validation.opendss_results(folder).items():
            validation.write_phasors(folder / name, phasors)
    table = HEADING
    for folder in validation.FOLDERS:
        settings = validation.settings(folder)
        head = f"`{folder.name}` | {settings['title']} | {settings['reference']}"
        for measure, error in validation.errors(folder).items():
            table += f"| {head} | {measure} | {settings['tolerance'][measure]:g} | {error:.2g} |\n"
            head = "| |"
    page = ROOT / "docs" / "reference" / "validation.md"
    page.write_text(
        re.sub(r"(?m)^\| Folder .*\n(\|.*\n)*", table, page.read_text("utf-8")), "utf-8"
    )
    print(table)


if __name__ == "__main__":
    main()
