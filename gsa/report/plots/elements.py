"""What a figure is to show. None of it needs matplotlib, so that a report is planned before that has been imported."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from gsa.arrays import Floats
from gsa.report.content import Cell

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY = "#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9"
INK, MUTED, GREY, FAINT = "#1C1C1C", "#595959", "#BDBDBD", "#F5F5F5"
COLOURS = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, INK, "#8C8C8C")
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "<")
MOST_COLUMNS = 6
PAIR = (SKY, BLUE)
OPACITY, WINDOW_OPACITY = 0.65, 0.18
BAND_OPACITY = 0.2
_MOST_MARKERS = 10
_MOST_POINTS = 1000


@dataclass(frozen=True)
class Key:
    """An entry of a legend: a swatch if it has an opacity, and a marker, a line or both."""

    label: Cell
    colour: str
    marker: str = ""
    line: bool = False
    opacity: float = 0.0


@dataclass(frozen=True)
class Frame:
    """The text around a figure's panels."""

    heading: str = ""
    legend: Sequence[Key] = ()
    footnote: str = ""


@dataclass(frozen=True)
class Curve:
    """A line through `y`, in a band if it has bounds. A few markers tell it from others in black and white."""

    x: Floats
    y: Floats
    bounds: Floats | None = None
    colour: str = BLUE
    marker: str = ""
    opacity: float = BAND_OPACITY
    width: float = 1.0

    def draw(self, axes: "Axes") -> None:
        if self.bounds is not None and np.isfinite(self.bounds).any():
            axes.fill_between(self.x, *self.bounds, facecolor=self.colour, alpha=self.opacity)
        every = slice((len(self.x) - 1) % (step := math.ceil(len(self.x) / _MOST_MARKERS)), None, step)
        axes.plot(self.x, self.y, color=self.colour, lw=self.width, marker=self.marker, ms=3, markevery=every)


@dataclass(frozen=True)
class Points:
    """Markers at `y`, with error bars if they have bounds, and with a line back to `start` if they span a time."""

    x: Floats
    y: Floats
    bounds: Floats | None = None
    colour: str = BLUE
    marker: str = "o"
    opacity: float = 1.0
    size: float = 2.8
    width: float = 0.7
    start: Floats | None = None

    def draw(self, axes: "Axes") -> None:
        if self.bounds is not None:
            low, high = np.clip(self.bounds, *axes.get_ylim())  # an open end runs to the edge
            axes.vlines(self.x, low, high, color=self.colour, lw=self.width, alpha=self.opacity)
        if self.start is not None:
            axes.hlines(self.y, self.start, self.x, color=self.colour, lw=self.width)
        axes.plot(
            self.x,
            self.y,
            ls="",
            color=self.colour,
            marker=self.marker,
            ms=self.size,
            alpha=self.opacity,
            mew=self.width * (self.marker == "_"),
        )


@dataclass(frozen=True)
class Panel:
    """Later layers cover earlier ones. The axes reach to every value in `x_to` and `y_to` as well."""

    layers: Sequence[Curve | Points]
    title: Cell = None
    xlabel: Cell = None
    ylabel: Cell = None
    x_to: Sequence[float] = ()
    y_to: Sequence[float] = ()
    rules: dict[str, float] = field(default_factory=dict)  # a grey line at a value of "x" or "y"
    years: bool = False
    y_limits: tuple[float, float] | None = None

    def spans(self) -> tuple[tuple[float, float], tuple[float, float]]:
        starts = [layer.start for layer in self.layers if isinstance(layer, Points) and layer.start is not None]
        bounds = [layer.bounds for layer in self.layers if layer.bounds is not None]
        return (
            limits(self.x_to, *starts, *(layer.x for layer in self.layers)),
            self.y_limits or limits(self.y_to, *bounds, *(layer.y for layer in self.layers)),
        )


def thinned(values: Floats) -> Floats:
    """Evenly spaced rows, few enough for a cloud of points."""
    return values[:: max(1, math.ceil(len(values) / _MOST_POINTS))]


@dataclass(frozen=True)
class Histograms:
    """`bins` holds the edges and heights of each histogram by its colour. An open end of `window` is NaN."""

    bins: dict[str, tuple[Floats, Floats]]
    title: Cell = None
    xlabel: Cell = None
    window: Floats | None = None
    interval: Sequence[float] = ()  # the low end, the centre and the high end


def limits(*values: ArrayLike, pad: float = 0.04) -> tuple[float, float]:
    """The range that holds every finite value. It is not padded past an end at 0."""
    finite = np.concatenate([np.ravel(np.asarray(some, dtype=float)) for some in values])
    finite = finite[np.isfinite(finite)]
    low, high = (float(finite.min()), float(finite.max())) if finite.size else (0.0, 1.0)
    if high - low <= 1e-9 * abs(high):
        room = abs(high) / 10 or 1.0
        return low - room, high + room
    room = pad * (high - low)
    return low - room if low else 0.0, high + room if high else 0.0
