"""Figures with a labelled row for each item: tornado plots, intervals and stacked bars."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.transforms import blended_transform_factory

from gsa.arrays import Floats
from gsa.report.content import Cell
from gsa.report.plots.elements import (
    BLUE,
    FAINT,
    INK,
    MOST_COLUMNS,
    MUTED,
    PAIR,
    VERMILION,
    Frame,
    Key,
    limits,
)
from gsa.report.plots.labels import SMALL, height_of, text_width, wrapped
from gsa.report.plots.layout import TICK_LABELS, TWO_COLUMNS, columns_for, hide_y, note, scale, subplots

_LABEL_SIZE = 6.5


def _rows(
    frame: Frame, labels: Sequence[Cell], titles: Sequence[Cell], xlabels: Sequence[Cell] = (), *,
    most_columns: int, least_height: float = 12, **room: float,
) -> tuple[Figure, list[Axes], Floats]:  # fmt: skip
    """Panels that share labelled rows, and the middle of each row on their y axes."""
    columns = columns_for(len(titles), most_columns)
    widest = min(max(text_width(label, _LABEL_SIZE) for label in labels), 175 if 1 < columns <= 4 else 115) + 0.1
    texts = [wrapped(label, widest, _LABEL_SIZE) for label in labels]
    heights = np.array([max(least_height, height_of(text, _LABEL_SIZE) + 1) for text in texts])
    middles = np.cumsum(heights) - heights / 2
    figure, grid = subplots(
        frame, titles, xlabels, height=heights.sum(), most_columns=most_columns, left=widest + 8, gap=12, **room
    )
    for axes in grid:
        hide_y(axes, (heights.sum(), 0))
    for axes in grid[::columns]:
        across = blended_transform_factory(figure.transFigure, axes.transData)
        stripes = _boxes(0.005, 0.995, middles[::2], heights[::2] / 2)
        axes.add_artist(PolyCollection(stripes, facecolors=FAINT, transform=across, clip_on=False, zorder=0))
        for y, text in zip(middles, texts, strict=True):
            note(axes, text, (0, y), (-6, 0), transform=axes.get_yaxis_transform(), ha="right", va="center",
                 size=_LABEL_SIZE)  # fmt: skip
    return figure, grid, middles


def _boxes(left: Floats | float, right: Floats | float, y: Floats, half: Floats | float) -> list[Floats]:
    """Corners for one collection, which draws many times faster than the patches of `barh`."""
    x0, x1, y0, y1 = np.broadcast_arrays(left, right, y - half, y + half)
    return list(np.stack([np.stack([x0, x1, x1, x0], -1), np.stack([y0, y0, y1, y1], -1)], -1))


def plot_bars(
    frame: Frame, labels: Sequence[Cell], titles: Sequence[tuple[str, str]], xlabel: str, values: Floats,
    undefined: Sequence[Sequence[bool]], reach: float, one_scale: bool,
) -> Figure:  # fmt: skip
    """`values` is by panel, by one or two bars a row, by estimate, low and high, and by row.

    The axis holds intervals up to `reach` times the longest bar. Wider ones end in an arrow.
    """
    tops = [title for title, _ in titles]
    figure, grid, middles = _rows(frame, labels, tops, most_columns=MOST_COLUMNS, above=8, below=10)
    for axes, (_, size), bars, blank in zip(grid, titles, values, undefined, strict=True):
        scaled = values if one_scale else bars
        longest = reach * np.nanmax(np.abs(scaled[..., 0, :]), initial=0)
        scale(axes.xaxis, span := limits(0, np.clip(scaled, -longest, longest) if longest else scaled))
        axes.set_title(axes.get_title(), pad=12)
        note(axes, size, (0.5, 1), (0, 4), transform=axes.transAxes, ha="center", size=SMALL, color=MUTED)
        paired = len(bars) > 1
        for at, (estimate, low, high) in enumerate(bars):
            y = middles + (4.4 * at - 2.2) * paired
            colours = PAIR[at] if paired else np.where(estimate < 0, VERMILION, BLUE)
            boxes = _boxes(0, np.nan_to_num(estimate), y, 2.2 if paired else 3.6)
            axes.add_collection(PolyCollection(boxes, facecolors=colours), autolim=False)
            ends = np.column_stack([low, high, np.full(len(y), np.nan)])
            axes.plot(np.clip(ends, *span).ravel(), np.repeat(y, 3), color=INK, lw=0.7, solid_capstyle="butt")
            for beyond, x, arrow in ((low < span[0], span[0], "<"), (high > span[1], span[1], ">")):
                if beyond.any():
                    axes.plot(np.full(beyond.sum(), x), y[beyond], arrow, color=INK, ms=3, clip_on=False)
        axes.axvline(0, color=MUTED, lw=0.5, clip_on=False)
        for y in middles[np.array(blank)]:
            axes.text(span[1], y, "undefined", ha="right", va="center", size=SMALL, color=MUTED)
    centre = (grid[0].get_position().x0 + max(axes.get_position().x1 for axes in grid)) / 2
    under = blended_transform_factory(figure.transFigure, grid[-1].transAxes)
    note(grid[-1], xlabel, (centre, 0), (0, -TICK_LABELS - 1), transform=under, ha="center", va="top")
    return figure


def plot_intervals(
    frame: Frame, keys: Sequence[Key], titles: Sequence[Cell], xlabel: str, values: Sequence[Floats]
) -> Figure:
    """A row for each key. Each panel's `values` are by centre, low and high, and by row."""
    labels = [key.label for key in keys]
    figure, grid, middles = _rows(frame, labels, titles, [xlabel] * len(titles), most_columns=3)
    for axes, spread in zip(grid, values, strict=True):
        scale(axes.xaxis, limits(0, spread))
        axes.axvline(0, color=MUTED, lw=0.5, clip_on=False)
        for key, y, (centre, low, high) in zip(keys, middles, spread.T, strict=True):
            axes.plot([low, centre, high], [y] * 3, color=key.colour, lw=1.2, marker=key.marker, ms=4.2, markevery=[1])
    return figure


def plot_stacks(frame: Frame, labels: Sequence[Cell], xlabel: str, shares: Floats) -> Figure:
    """A bar for each label, in parts that the legend names. `shares` is by part, then by bar."""
    figure, (axes,), middles = _rows(frame, labels, [""], [xlabel], most_columns=1, least_height=24, width=TWO_COLUMNS)
    lengths = np.fmax(shares, 0)
    ends = np.cumsum(lengths, axis=0)
    scale(axes.xaxis, limits(0, 1, ends, pad=0))
    for key, share, length, end in zip(frame.legend, shares, lengths, ends, strict=True):
        axes.barh(middles, length, 16, end - length, color=key.colour, edgecolor="white", lw=0.5)
        for value, x, y in zip(share, end - length / 2, middles, strict=True):
            if value >= 0.05:
                colour = "white" if key.colour in (BLUE, VERMILION, INK) else INK
                axes.text(x, y, f"{value:.2f}", ha="center", va="center_baseline", size=SMALL, color=colour)
    return figure
