"""The style that figures share, and their files."""

import io
import logging
import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from harmonix.base.files import replacing

# Okabe and Ito's colours, which stay apart for colour-blind readers.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (7, 3)))
MARKERS = "os^Dvx"
HATCHES = ("", "////", "....", "xxxx", "\\\\\\\\", "----")
MOST_SERIES = len(COLOURS)
INK = "#22303c"
PAGE_WIDTH_IN = 8.0

_STYLE: Any = {
    "text.parse_math": False,  # a name with dollar signs is not a formula
    "font.size": 8.5,
    "axes.titlesize": 9.5,
    "axes.titlelocation": "left",
    "axes.titleweight": "bold",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e3e7ea",
    "lines.linewidth": 1.3,
    "hatch.color": "white",
    "svg.fonttype": "none",
    "svg.hashsalt": "harmonix",
}


@contextmanager
def _styled() -> Iterator[None]:
    logging.getLogger("matplotlib").setLevel(logging.ERROR)
    with matplotlib.rc_context(matplotlib.rcParamsDefault | _STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def panels(rows: int, widths: Sequence[float] = (1,), height_in: float = 2.6) -> tuple[Figure, Any]:
    """A page-wide figure, and its axes as [row, column]."""
    figure = Figure((PAGE_WIDTH_IN, height_in * rows), layout="constrained")
    return figure, figure.subplots(rows, len(widths), squeeze=False, width_ratios=widths)


def short(name: str, most: int = 24) -> str:
    """The middle is cut, since generated names differ at their ends."""
    return name if len(name) <= most else f"{name[: most // 2]}…{name[1 - most // 2 :]}"


def series(k: int) -> dict[str, Any]:
    return {"color": COLOURS[k % MOST_SERIES], "linestyle": DASHES[k % MOST_SERIES]}


def legend(axes: Any, entries: Iterable[tuple[Any, str]]) -> None:
    """Beside the plot, where it hides nothing."""
    handles, labels = zip(*entries)
    # A label that starts with an underscore would be left out.
    texts = [" " * label.startswith("_") + short(label) for label in labels]
    axes.legend(handles, texts, loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=8)


def log_ohms(axes: Any) -> None:
    axes.set(yscale="log", xlabel="Harmonic order", ylabel="Impedance (Ω)")
    low, high = axes.get_ylim()
    axes.yaxis.set_major_locator(
        LogLocator(subs=(1,) if high > 200 * low else (1, 2, 5) if high > 4 * low else "all")
    )
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.yaxis.set_minor_formatter(NullFormatter())


def _rendered(draw: Callable[[], Figure], kind: str) -> bytes:
    # Without a date, the same study gives the same file.
    blank = {"svg": ("Date", "Creator", "Format", "Type"), "pdf": ("CreationDate",), "png": ()}[
        kind
    ]
    with _styled():
        draw().savefig(data := io.BytesIO(), format=kind, dpi=150, metadata=dict.fromkeys(blank))
    return data.getvalue()


def save(draw: Callable[[], Figure], path: Path, inputs: Iterable[Path]) -> None:
    data = _rendered(draw, path.suffix[1:].lower())
    with replacing(path, inputs) as file:
        file.write(data)


def inline_svg(draw: Callable[[], Figure]) -> str:
    """For a page, which gives it its size and its namespaces."""
    text = _rendered(draw, "svg").decode("utf-8")
    box = re.search(r'viewBox="[^"]*"', text)
    assert box
    body = re.sub(r'<g id="[^"]*">', "<g>", text[text.index("</defs>") + 7 :])
    return f'<svg class="plot" role="img" {box[0]}>' + re.sub(r">\n\s*<", "><", body)
