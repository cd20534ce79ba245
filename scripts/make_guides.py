"""Regenerates the output and the pictures of the README and the guides, in place.

    .venv/bin/python -m scripts.make_guides [PAGE ...]

scripts/manual_examples.py says how a page marks its quotations. A picture in docs/pictures is
replaced when a command of the page that shows it writes a file of that name. The README's picture
of the report needs Chromium and pdftoppm.
"""

import re
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image, ImageOps

import harmonix
from harmonix.case.sections import Settings
from scripts.manual_examples import PAGES, ROOT, ExampleError, refreshed
from tests.support import browser

PICTURES = ROOT / "docs" / "pictures"
README = ROOT / "README.md"
PICTURE_WIDTH_PIXELS = 1000
PICTURE_COLOURS = 64
PROJECT = """
project:
  client: Example client
  site: Example works
  author: Study engineer
  checker: Checking engineer
  number: HS-001
  revision: A
  date: 2026-12-21
"""


def save_small(source: Path, name: str, width_pixels: int = PICTURE_WIDTH_PIXELS) -> None:
    """Save a picture in docs/pictures, narrowed and with few colours so that it stays small."""
    picture = Image.open(source).convert("RGB")
    picture.thumbnail((width_pixels, picture.height), Image.Resampling.LANCZOS)
    # Without the refinement, the few pixels of a thin line lose their colour to the background.
    few = picture.quantize(PICTURE_COLOURS, Image.Quantize.MAXCOVERAGE, kmeans=2)
    few.save(PICTURES / name, optimize=True)


def photograph_report(folder: Path) -> None:
    """Print the report of the README's study, and save its first two pages side by side."""
    if not (browser.BROWSER and shutil.which("pdftoppm")):
        print("report.png is unchanged: install Chromium and poppler-utils to redraw it.")
        return
    path = folder / "filtered.yaml"
    text = path.read_text("utf-8")
    if "project" in Settings.fields:
        path.write_text(text + PROJECT, "utf-8")
    before = harmonix.load_case(folder / "plant.yaml")
    html = harmonix.study_report(harmonix.load_case(path), before=before).html
    pdf = folder / "report.pdf"
    browser.run(folder, html, "--no-pdf-header-footer", f"--print-to-pdf={pdf}")
    sheets = []
    for number in ("1", "2"):
        options = ["-png", "-singlefile", "-r", "90", "-f", number]
        subprocess.run(["pdftoppm", *options, str(pdf), str(folder / number)], check=True)
        sheets.append(ImageOps.expand(Image.open(folder / f"{number}.png"), 2, "lightgrey"))
    title_page, summary = sheets
    spread = Image.new("RGB", (title_page.width + summary.width, title_page.height))
    spread.paste(title_page)
    spread.paste(summary, (title_page.width, 0))
    spread.save(folder / "report.png")
    save_small(folder / "report.png", "report.png", spread.width)


def regenerate(page: Path, folder: Path) -> None:
    """Refresh one page's quotations and pictures, working in an empty folder."""
    text = refreshed(page, folder)
    page.write_text(text, "utf-8")
    for name in re.findall(r"pictures/([\w-]+\.png)\)", text):
        if (folder / name).exists():
            save_small(folder / name, name)
    if page == README:
        photograph_report(folder)


def main() -> int:
    """Regenerate the pages that are named, or all that quote output, and return the exit code."""
    pages = [Path(name).resolve() for name in sys.argv[1:]]
    code = 0
    for page in pages or [page for page in PAGES if "<!-- quote" in page.read_text("utf-8")]:
        print(page.relative_to(ROOT), flush=True)
        with TemporaryDirectory() as folder:
            try:
                regenerate(page, Path(folder))
            except ExampleError as error:
                print(f"is unchanged, because {error}", flush=True)
                code = 1
    return code


if __name__ == "__main__":
    sys.exit(main())
