"""The style of every figure, and grids of axes at a journal's widths. Lengths are in points."""

import math
from collections.abc import Sequence
from functools import lru_cache
from io import BytesIO
from itertools import pairwise
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backend_bases import RendererBase
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.mathtext import MathTextParser
from matplotlib.patches import Patch
from matplotlib.textpath import TextToPath
from matplotlib.ticker import Locator, MaxNLocator
from matplotlib.transforms import ScaledTranslation

from gsa.report import rounding
from gsa.report.content import Cell
from gsa.report.plots.elements import (
    INK,
    MUTED,
    Frame,
    Key,
)
from gsa.report.plots.labels import FONT, SIZE, SMALL, height_of, text_width, wrapped

ONE_COLUMN, TWO_COLUMNS = 241.0, 493.0  # 85 and 174 mm
MARGIN = 4.0
TICK_LABELS = 13.0  # their height, with the ticks

STYLE: dict[Any, Any] = {
    **{key: value for key, value in matplotlib.rcParamsDefault.items() if key != "backend"},
    **dict.fromkeys(("font.size", "axes.titlesize"), SIZE),
    **dict.fromkeys(("xtick.labelsize", "ytick.labelsize"), SMALL),
    **dict.fromkeys(("xtick.color", "ytick.color", "axes.edgecolor"), MUTED),
    **dict.fromkeys(("text.color", "axes.labelcolor"), INK),
    **dict.fromkeys(("axes.linewidth", "xtick.major.width", "ytick.major.width"), 0.5),
    **dict.fromkeys(("xtick.major.size", "ytick.major.size"), 2.5),
    **dict.fromkeys(("xtick.major.pad", "ytick.major.pad"), 2),
    **dict.fromkeys(("axes.spines.top", "axes.spines.right", "legend.frameon"), False),
    **dict.fromkeys(("legend.borderpad", "legend.borderaxespad", "lines.markeredgewidth", "patch.linewidth"), 0),
    "font.family": FONT,
    "axes.facecolor": "none",
    "axes.titley": 1,
    "axes.titlepad": 4,
    "lines.linewidth": 1,
    "lines.markersize": 3.5,
    "pdf.fonttype": 42,  # journals ask for TrueType in place of Type 3
}


class _SymbolParser(MathTextParser):  # type: ignore[type-arg]
    """Matplotlib's own remembers only 50 labels, which is fewer than one figure may have."""

    def parse(self, s: str, dpi: float = 72, prop: FontProperties | None = None, **options: Any) -> Any:
        return self._remembered(s, dpi, prop and prop.copy(), **options)

    @lru_cache(maxsize=1024)  # noqa: B019 (there is one, for the life of the process)
    def _remembered(self, s: str, dpi: float, prop: FontProperties | None, **options: Any) -> Any:
        return super().parse(s, dpi, prop, **options)


class _Figure(Figure):
    _text_to_path = TextToPath()
    _text_to_path.mathtext_parser = _SymbolParser("path")

    def draw(self, renderer: Any) -> None:
        # Each page's renderer would parse the same symbols again, which is a tenth of the time of a report. Should
        # matplotlib rename these attributes, that saving is all that is lost.
        if isinstance(vector := getattr(renderer, "_renderer", None), RendererBase):
            vector._text2path = self._text_to_path  # type: ignore[attr-defined]
        super().draw(renderer)

    def _repr_png_(self) -> bytes:
        """Jupyter shows a plain figure only once pyplot has been used."""
        image = BytesIO()
        self.savefig(image, format="png", dpi=144)
        return image.getvalue()


def figure_width(panels: int) -> float:
    return ONE_COLUMN if panels == 1 else TWO_COLUMNS


def columns_for(panels: int, most: int) -> int:
    """The number of columns that fills the fewest rows most evenly."""
    return math.ceil(panels / math.ceil(panels / most))


def subplots(
    frame: Frame, titles: Sequence[Cell], xlabels: Sequence[Cell] = (), *, height: float, most_columns: int = 3,
    left: float = 6, gap: float = 14, right: float = 6, above: float = 0, below: float = 0, width: float = 0,
) -> tuple[Figure, list[Axes]]:  # fmt: skip
    """A figure with a panel for each title, as tall as its contents need.

    The margins are worked out from the labels, since a layout engine would double the time that a report takes.
    """
    width = width or figure_width(len(titles))
    columns = columns_for(len(titles), most_columns)
    rows, line = math.ceil(len(titles) / columns), width - 2 * MARGIN
    panel = (line - left - right - gap * (columns - 1)) / columns
    tops, bottoms = ([wrapped(text, panel + 6) for text in texts] for texts in (titles, xlabels or [""] * len(titles)))
    heading, footnote = wrapped(frame.heading, line, 1.15 * (SIZE + 1)), wrapped(frame.footnote, line, SMALL)
    entries = [wrapped(key.label, line - 22) for key in frame.legend]
    across = max(1, int((line + 8) // max((text_width(key.label) + 28 for key in frame.legend), default=1)))
    legend_top = MARGIN + height_of(heading, SIZE + 1) + 4 * bool(heading)
    legend = math.ceil(len(entries) / across) * (max(map(height_of, entries), default=0) + 2) + 4 * bool(entries)
    above += max(map(height_of, tops)) + 4
    below += TICK_LABELS + max(map(height_of, bottoms))
    foot = MARGIN + height_of(footnote, SMALL) + 3 * bool(footnote)
    total = math.ceil(legend_top + legend + rows * (above + height + below + 6) - 6 + foot)

    figure = _Figure(figsize=(width / 72, total / 72))
    figure.text(MARGIN / width, 1 - MARGIN / total, heading, size=SIZE + 1, weight="bold", va="top")
    figure.text(MARGIN / width, MARGIN / total, footnote, size=SMALL, color=MUTED, va="bottom")
    if entries:
        figure.legend(
            [_handle(key) for key in frame.legend], entries, loc="upper left", ncols=across, columnspacing=1.2,
            handlelength=1.8, handletextpad=0.6, labelspacing=0.35,
            bbox_to_anchor=(MARGIN / width, 1 - legend_top / total),
        )  # fmt: skip
    grid = figure.add_gridspec(
        rows, columns, left=(MARGIN + left) / width, right=1 - (MARGIN + right) / width,
        top=1 - (legend_top + legend + above) / total, bottom=(foot + below) / total,
        wspace=gap / panel, hspace=(above + below + 6) / height,
    )  # fmt: skip
    for at, (title, xlabel) in enumerate(zip(tops, bottoms, strict=True)):
        axes = figure.add_subplot(grid[at], title=title, xlabel=xlabel)
        axes.xaxis.set_label_coords(0.5, -TICK_LABELS / height)
    return figure, figure.axes


def _handle(key: Key) -> Any:
    swatch = Patch(facecolor=key.colour, alpha=key.opacity)
    return swatch, Line2D([], [], color=key.colour, marker=key.marker, linestyle="-" if key.line else "")


def _tick_label(value: float, years: bool = False) -> str:
    text = rounding.text_of(rounding.significant(value, 10, zeros=False))
    return text.replace(",", "") if years else text


@lru_cache(maxsize=1024)
def _ticks(low: float, high: float, length: float, horizontal: bool) -> list[float]:
    """As many round values as leave room for their labels, which may overhang the axis by half the gap of a grid."""
    for bins in range(int(np.clip(length / 20, 4, 8)), 0, -1):
        values = np.asarray(MaxNLocator(bins, steps=[1, 2, 5, 10], min_n_ticks=1).tick_values(low, high))
        spans = []
        for value, place in zip(values, (values - low) / (high - low) * length, strict=True):
            half = text_width(_tick_label(value), SMALL) / 2 if horizontal else 4
            if max(0, half - 6) - 1e-6 <= place <= length - max(0, half - 6) + 1e-6:
                spans.append((float(value), place - half, place + half))
        if all(after[1] - before[2] > 6 for before, after in pairwise(spans)):
            break
    return [value for value, *_ in spans]


class _SpacedLocator(Locator):
    def __call__(self) -> list[float]:
        axis: Any = self.axis
        horizontal = axis.axis_name == "x"
        length = axis.axes.bbox.size[0 if horizontal else 1] * 72 / axis.figure.dpi
        return _ticks(*sorted(axis.get_view_interval()), round(length, 1), horizontal)


def scale(axis: Axis, span: tuple[float, float], years: bool = False) -> None:
    """Give an axis its limits and its ticks. Years are written 2000, not 2,000."""
    (axis.axes.set_xlim if axis is axis.axes.xaxis else axis.axes.set_ylim)(span)
    axis.set_major_locator(_SpacedLocator())
    axis.set_major_formatter(lambda value, _: _tick_label(value, years))


def tick_room(span: tuple[float, float], height: float) -> float:
    """The width that the ticks of a vertical axis need."""
    return 6 + max((text_width(_tick_label(value), SMALL) for value in _ticks(*span, height, False)), default=0)


def label_y(axes: Axes, label: Cell, room: float) -> None:
    width, height = np.multiply(axes.bbox.size, 72 / axes.figure.dpi)
    axes.set_ylabel(wrapped(label, height + 8, most_lines=1))
    axes.yaxis.set_label_coords(-room / width, 0.5)


def hide_y(axes: Axes, span: tuple[float, float]) -> None:
    axes.set_ylim(span)
    axes.yaxis.set_visible(False)
    axes.spines["left"].set_visible(False)


def note(axes: Axes, text: str, at: tuple[float, float], offset: tuple[float, float], **style: Any) -> None:
    """Text some points from a place, which is in data coordinates unless `transform` says otherwise."""
    shift = ScaledTranslation(offset[0] / 72, offset[1] / 72, axes.figure.dpi_scale_trans)
    axes.text(*at, text, transform=style.pop("transform", axes.transData) + shift, **style)
