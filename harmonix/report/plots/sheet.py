"""A sheet for electrical drawings, and the symbols that go on it.

Lengths are in points, with x to the right and y down the sheet.
"""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.text import Text
from matplotlib.textpath import text_to_path
from matplotlib.transforms import Affine2D

from harmonix.report.plots.canvas import INK, PAGE_WIDTH_IN, short

Point = tuple[float, float]

POINTS_PER_INCH = 72
PAGE_WIDTH = PAGE_WIDTH_IN * POINTS_PER_INCH
FONT_SIZE = 8.5
FAINT = "#5a6872"
SYMBOL_LENGTH = 30


def polyline(*points: Point) -> Path:
    """Return straight lines through these points."""
    return Path(points, [Path.MOVETO] + [Path.LINETO] * (len(points) - 1))


def box(left: float, top: float, right: float, bottom: float) -> Path:
    """Return the outline of a rectangle."""
    return polyline((left, top), (right, top), (right, bottom), (left, bottom), (left, top))


def joined(*paths: Path) -> Path:
    """Return several strokes as one symbol."""
    return Path.make_compound_path(*paths)


def _lead(start: float, end: float) -> Path:
    return polyline((0, start), (0, end))


def _plate(y: float, half_width: float) -> Path:
    return polyline((-half_width, y), (half_width, y))


def _coil(start: float, end: float, turns: int) -> Path:
    radius = (end - start) / turns / 2
    middles = start + radius * (1 + 2 * np.arange(turns))
    turn = Path.arc(-90, 90)
    return joined(*(turn.transformed(Affine2D().scale(radius).translate(0, y)) for y in middles))


def _in_circle(mark: Path) -> Path:
    return joined(_lead(0, 10), Path.circle((0, 20), 10), mark)


def _in_square(*marks: Path) -> Path:
    return joined(_lead(0, 11), box(-9, 11, 9, 29), *marks)


_SINE = Path([(-6, 20), (-3, 13), (0, 20), (3, 27), (6, 20)], [Path.MOVETO] + [Path.CURVE3] * 4)

# Each symbol hangs from (0, 0). Those in series with a conductor are SYMBOL_LENGTH long.
WIRE = _lead(0, 30)
CHAIN = joined(_lead(0, 7), _lead(10, 13), _lead(17, 20), _lead(23, 30))
RESISTOR = joined(_lead(0, 4), box(-4, 4, 4, 26), _lead(26, 30))
REACTOR = joined(_lead(0, 1), _coil(1, 29, 4), _lead(29, 30))
CAPACITOR = joined(_lead(0, 12.5), _plate(12.5, 8), _plate(17.5, 8), _lead(17.5, 30))
BRANCH = joined(_lead(0, 3), box(-6, 3, 6, 27), _lead(27, 30))
SWITCH = joined(_lead(0, 10), box(-5, 10, 5, 20), _lead(20, 30))
TRANSFORMER = joined(_lead(0, 3), Path.circle((0, 10), 7), Path.circle((0, 20), 7), _lead(27, 30))
GROUND = joined(_lead(0, 6), _plate(6, 8), _plate(9, 5), _plate(12, 2))
SOURCE = _in_circle(_SINE)
MOTOR = _in_circle(polyline((-4, 24), (-4, 16), (0, 21), (4, 16), (4, 24)))
LOAD = joined(_lead(0, 18), polyline((-5, 18), (5, 18), (0, 28), (-5, 18)))
RECTIFIER = _in_square(polyline((-4, 15), (4, 15), (0, 24), (-4, 15)), _plate(24, 4))
INVERTER = _in_square(_SINE)
SHUNT_CAPACITOR = joined(_lead(0, 14), _plate(14, 8), _plate(19, 8), _lead(19, 28), _plate(28, 4))
SHUNT_FILTER = joined(
    _lead(0, 3),
    _coil(3, 17, 3),
    _lead(17, 20),
    _plate(20, 8),
    _plate(24, 8),
    _lead(24, 30),
    _plate(30, 4),
)
TIE = joined(polyline((0, 0), (0, 22), (8, 22)), polyline((4, 18), (8, 22), (4, 26)))


def text_width(text: str, size: float = FONT_SIZE, weight: str = "normal") -> float:
    """Return the width that a line of text takes on the sheet."""
    font = FontProperties(size=size, weight=weight)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the reader's fonts will have it
        return float(text_to_path.get_text_width_height_descent(text, font, ismath=False)[0])


def fitted(name: str, width: float, size: float = FONT_SIZE, weight: str = "normal") -> str:
    """Return a name on one line, with as much cut from its middle as it takes to fit."""
    name = " ".join(name.split())
    letters = min(len(name), int(3 * width / size))
    while letters > 4 and (taken := text_width(short(name, letters), size, weight)) > width:
        letters = max(4, min(letters - 1, int(letters * width / taken) + 1))
    return short(name, letters)


class Drawing:
    """A figure with no axes to show, on which a point of the drawing is a point of the page."""

    def __init__(self, width: float, height: float) -> None:
        self.figure = Figure((width / POINTS_PER_INCH, height / POINTS_PER_INCH))
        self.axes = self.figure.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(height, 0))
        self.axes.set_axis_off()

    def stroke(self, path: Path, **style: Any) -> None:
        """Draw a path that is already in its place."""
        style = {"edgecolor": INK, "linewidth": 1.1, "fill": False} | style
        self.axes.add_artist(PathPatch(path, joinstyle="round", capstyle="round", **style))

    def wire(self, *points: Point, **style: Any) -> None:
        """Draw a conductor through these points."""
        self.stroke(polyline(*points), **style)

    def symbol(self, symbol: Path, top: Point, **style: Any) -> None:
        """Draw a symbol that hangs from this point."""
        self.stroke(symbol.transformed(Affine2D().translate(*top)), **style)

    def between(self, symbol: Path, start: Point, end: Point) -> None:
        """Draw a conductor with this symbol at its middle."""
        across, down = np.subtract(end, start)
        length = np.hypot(across, down)
        lead = (length - SYMBOL_LENGTH) / 2
        centred = symbol.transformed(Affine2D().translate(0, lead))
        whole = joined(_lead(0, lead), centred, _lead(length - lead, length))
        turn = Affine2D().rotate(np.arctan2(-across, down)).translate(*start)
        self.stroke(whole.transformed(turn))

    def junctions(self, points: Sequence[Point]) -> None:
        """Draw a dot where conductors join."""
        for point in points:
            self.stroke(Path.circle(point, 1.5), fill=True, facecolor=INK)

    def terminal(self, point: Point) -> None:
        """Draw the ring at which a conductor is connected."""
        self.stroke(Path.circle(point, 2.4), fill=True, facecolor="white", zorder=2)

    def label(self, point: Point, text: str, **style: Any) -> Text:
        """Write text whose baseline passes through this point. A name is never read as a formula."""
        x, y = point
        usual: dict[str, Any] = {"color": INK, "size": FONT_SIZE}
        return self.axes.text(x, y, text, parse_math=False, **(usual | style))
