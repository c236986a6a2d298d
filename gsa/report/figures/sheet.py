"""A figure as a sheet of paper: positions are in points from its top left corner, and it grows downwards.

Everything is an artist of the figure itself. Axes, ticks and layout engines would cost several times the drawing.
"""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from io import BytesIO
from typing import Any, Literal

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.backend_bases import RendererBase
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.transforms import Affine2D
from numpy.typing import ArrayLike
from PIL import Image

from gsa.report.content import Cell, Phrase
from gsa.report.figures import lettering
from gsa.report.maths.inline import Run

ONE_COLUMN, TWO_COLUMNS = 241.0, 493.0  # 85 and 174 mm
MARGIN = 4.0
DPI = 300
SIZE, SMALL = 7.0, 6.0
LEADING = 1.25

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY = "#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9"
INK, MUTED, GREY, FAINT = "#1C1C1C", "#595959", "#BDBDBD", "#EBEBEB"
COLOURS = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, INK, "#8C8C8C")
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "<")

Align = Literal["left", "centre", "right"]
_SHIFT = {"left": 0.0, "centre": 0.5, "right": 1.0}
_RISE = {-1: -0.2, 0: 0.0, 1: 0.38}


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


class _Labels(Artist):
    """All of a sheet's text, handed straight to the renderer, where a `$` is only a character."""

    def __init__(self, labels: list[Label]) -> None:
        super().__init__()
        self.labels = labels

    def draw(self, renderer: RendererBase) -> None:
        context, height = renderer.new_gc(), renderer.get_canvas_width_height()[1]
        for label in self.labels:
            context.set_foreground(label.colour)
            for start, run in label.runs:
                drop = (0.34 - _RISE[run.level]) * label.size
                place = (label.x + drop, label.y - start) if label.upward else (label.x + start, label.y + drop)
                x, y = self.get_transform().transform(place)
                font = lettering.font(label.size * (lettering.SCRIPT_SIZE if run.level else 1), run.italic, label.bold)
                renderer.draw_text(context, x, height - y if renderer.flipy() else y, run.text, font, 90 * label.upward)
        context.restore()


class Sheet:
    def __init__(self, width: float) -> None:
        self.width = width
        self.bottom = MARGIN
        self.labels: list[Label] = []
        self._artists: list[tuple[type[Artist], tuple[Any, ...], dict[str, Any]]] = []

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
        self._artists.append((Line2D, (x, y), style))

    def strokes(self, x0: ArrayLike, y0: ArrayLike, x1: ArrayLike, y1: ArrayLike, colour: str, width: float) -> None:
        """Separate straight lines."""
        x0, y0, x1, y1, gap = np.broadcast_arrays(x0, y0, x1, y1, np.nan)
        self.curve(np.stack([x0, x1, gap], -1).ravel(), np.stack([y0, y1, gap], -1).ravel(), colour, width)

    def marks(
        self, x: ArrayLike, y: ArrayLike, colour: str, marker: str = "o", size: float = 3.5, opacity: float = 1.0
    ) -> None:
        style = {"color": colour, "marker": marker, "markersize": size, "alpha": opacity}
        self._artists.append((Line2D, (x, y), style | {"linestyle": "", "markeredgewidth": 0}))

    def area(self, x: ArrayLike, y: ArrayLike, colour: str, opacity: float = 1.0) -> None:
        """A filled polygon, or one for each row of two-dimensional coordinates."""
        corners = np.stack([np.atleast_2d(x), np.atleast_2d(y)], -1).astype(float)
        corners = corners[np.isfinite(corners).all(axis=(1, 2))]
        if corners.size:
            style = {"facecolor": colour, "alpha": opacity, "linewidth": 0}
            self._artists.append((PathPatch, (Path.make_compound_path_from_polys(corners),), style))

    def boxes(
        self, x0: ArrayLike, y0: ArrayLike, x1: ArrayLike, y1: ArrayLike, colour: str, opacity: float = 1.0
    ) -> None:
        x0, y0, x1, y1 = np.broadcast_arrays(x0, y0, x1, y1)
        self.area(np.stack([x0, x1, x1, x0], -1), np.stack([y0, y0, y1, y1], -1), colour, opacity)

    def heading(self, cell: Cell) -> None:
        lines = lettering.wrapped(cell, self.width - 2 * MARGIN, SIZE + 1, bold=True)
        self.reach(self.lines(MARGIN, self.bottom, lines, size=SIZE + 1, bold=True) + 4)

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

    def _figure(self) -> Figure:
        figure = Figure(figsize=(self.width / 72, self.height / 72), dpi=DPI)
        points = Affine2D().translate(0, -self.height).scale(1 / 72, -1 / 72) + figure.dpi_scale_trans
        artists = [kind(*arguments, **style) for kind, arguments, style in self._artists]
        for artist in (*artists, _Labels(self.labels)):
            artist.set_transform(points)
            artist.set_zorder(1)  # equal, so that later ones cover earlier ones
            figure.add_artist(artist)
        return figure

    def rendered(self) -> tuple[bytes, bytes]:
        """As PDF and as PNG, whatever the user's own matplotlib settings."""
        settings: Any = {key: value for key, value in matplotlib.rcParamsDefault.items() if key != "backend"}
        pdf, png = BytesIO(), BytesIO()
        # Journals ask for TrueType fonts in place of the default Type 3.
        with matplotlib.rc_context(settings | {"pdf.fonttype": 42, "text.hinting": "none"}), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
            figure = self._figure()
            renderer = RendererAgg(int(figure.bbox.width), int(figure.bbox.height), DPI)
            figure.draw(renderer)
            figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
        Image.fromarray(np.asarray(renderer.buffer_rgba())).convert("RGB").save(
            png, "png", dpi=(DPI, DPI), compress_level=3
        )
        return pdf.getvalue(), png.getvalue()
