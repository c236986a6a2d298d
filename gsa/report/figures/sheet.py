"""A figure as a sheet of paper: positions are in points from its top left corner, and it grows downwards."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from gsa.arrays import Floats
from gsa.report.content import Cell, Phrase
from gsa.report.figures import lettering
from gsa.report.maths.inline import Run

ONE_COLUMN, TWO_COLUMNS = 241.0, 493.0  # 85 and 174 mm
MARGIN = 4.0
SIZE, SMALL = 7.0, 6.0
LEADING = 1.25

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY = "#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9"
INK, MUTED, GREY, FAINT = "#1C1C1C", "#595959", "#BDBDBD", "#EBEBEB"
COLOURS = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, INK, "#8C8C8C")
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "<")

Align = Literal["left", "centre", "right"]
_SHIFT = {"left": 0.0, "centre": 0.5, "right": 1.0}


@dataclass(frozen=True)
class Label:
    """A line of text. It starts at (x, y), which is the middle of its height."""

    runs: list[tuple[float, Run]]
    x: float
    y: float
    width: float
    size: float
    colour: str
    bold: bool
    upward: bool


@dataclass(frozen=True)
class Key:
    """An entry of a legend: a swatch if it has an opacity, else a marker, a line or both."""

    label: Cell
    colour: str
    marker: str = ""
    line: bool = False
    opacity: float = 0.0


@dataclass(frozen=True)
class Shape:
    """Lines or markers through rows of x and y, or else a stack of polygons; the style is in matplotlib's words."""

    points: Floats
    style: dict[str, Any]


class Sheet:
    def __init__(self, width: float) -> None:
        self.width = width
        self.bottom = MARGIN
        self.labels: list[Label] = []
        self.shapes: list[Shape] = []

    def reach(self, y: float) -> None:
        self.bottom = max(self.bottom, y)

    def text(
        self, x: float, y: float, cell: Cell, align: Align = "left", size: float = SIZE, colour: str = INK,
        bold: bool = False, upward: bool = False,
    ) -> None:  # fmt: skip
        runs, width = lettering.placed(cell, size, bold)
        shift = _SHIFT[align] * width
        x, y = (x, y + shift) if upward else (x - shift, y)
        self.labels.append(Label(runs, x, y, width, size, colour, bold, upward))
        self.reach(y if upward else y + size * LEADING / 2)

    def lines(
        self, x: float, top: float, lines: Sequence[Phrase], align: Align = "left", size: float = SIZE,
        colour: str = INK, bold: bool = False,
    ) -> float:  # fmt: skip
        """Write lines of text from `top` down, and return where they end."""
        for at, line in enumerate(lines):
            self.text(x, top + (at + 0.5) * size * LEADING, line, align, size, colour, bold)
        return top + len(lines) * size * LEADING

    def lines_beside(self, x: float, middle: float, lines: Sequence[Phrase], align: Align, size: float = SIZE) -> None:
        self.lines(x, middle - len(lines) * size * LEADING / 2, lines, align, size)

    def curve(self, x: ArrayLike, y: ArrayLike, colour: str, width: float = 1.0, dashed: bool = False) -> None:
        style = {"color": colour, "linewidth": width, "linestyle": "--" if dashed else "-", "solid_capstyle": "butt"}
        self.shapes.append(Shape(np.column_stack([x, y]), style))

    def strokes(self, x0: ArrayLike, y0: ArrayLike, x1: ArrayLike, y1: ArrayLike, colour: str, width: float) -> None:
        """Separate straight lines."""
        x0, y0, x1, y1, gap = np.broadcast_arrays(x0, y0, x1, y1, np.nan)
        self.curve(np.stack([x0, x1, gap], -1).ravel(), np.stack([y0, y1, gap], -1).ravel(), colour, width)

    def marks(
        self, x: ArrayLike, y: ArrayLike, colour: str, marker: str = "o", size: float = 3.5, opacity: float = 1.0
    ) -> None:
        style = {"color": colour, "marker": marker, "markersize": size, "alpha": opacity}
        self.shapes.append(Shape(np.column_stack([x, y]), style | {"linestyle": "", "markeredgewidth": 0}))

    def area(self, x: ArrayLike, y: ArrayLike, colour: str, opacity: float = 1.0) -> None:
        """A filled polygon, or one for each row of two-dimensional coordinates."""
        corners = np.stack([np.atleast_2d(x), np.atleast_2d(y)], -1).astype(float)
        corners = corners[np.isfinite(corners).all(axis=(1, 2))]
        if corners.size:
            self.shapes.append(Shape(corners, {"facecolor": colour, "alpha": opacity, "linewidth": 0}))

    def boxes(
        self, x0: ArrayLike, y0: ArrayLike, x1: ArrayLike, y1: ArrayLike, colour: str, opacity: float = 1.0
    ) -> None:
        x0, y0, x1, y1 = np.broadcast_arrays(x0, y0, x1, y1)
        self.area(np.stack([x0, x1, x1, x0], -1), np.stack([y0, y0, y1, y1], -1), colour, opacity)

    def heading(self, cell: Cell) -> None:
        lines = lettering.wrapped(cell, self.width - 2 * MARGIN, SIZE + 1, bold=True)
        self.reach(self.lines(MARGIN, self.bottom, lines, size=SIZE + 1, bold=True) + 4)

    def footnote(self, cell: Cell) -> None:
        self.lines(
            MARGIN, self.bottom + 3, lettering.wrapped(cell, self.width - 2 * MARGIN, SMALL), "left", SMALL, MUTED
        )

    def legend(self, keys: Sequence[Key]) -> None:
        """A legend across the sheet, under all that is on it."""
        swatch, x, top = 16, MARGIN, self.bottom + 1
        for key in keys:
            lines = lettering.wrapped(key.label, self.width - 2 * MARGIN - swatch, SIZE)
            width = swatch + max((lettering.width_of(line, SIZE) for line in lines), default=0)
            if x > MARGIN and x + width > self.width - MARGIN:
                x, top = MARGIN, self.bottom + 1
            y = top + SIZE * LEADING / 2
            if key.opacity:
                self.boxes(x, y - 3, x + 12, y + 3, key.colour, key.opacity)
            if key.line:
                self.curve([x, x + 12], [y, y], key.colour, 1.2)
            if key.marker:
                self.marks([x + 6], [y], key.colour, key.marker)
            self.lines(x + swatch, top, lines)
            x += width + 12
        self.reach(self.bottom + 5)

    @property
    def height(self) -> float:
        return float(np.ceil(self.bottom + MARGIN))
