"""Indices from one bracket to the next, with each leading parameter named at the end of its line."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from gsa.arrays import Floats
from gsa.report.content import Cell
from gsa.report.plots.elements import (
    COLOURS,
    FAINT,
    GREY,
    MARKERS,
    MUTED,
    Frame,
    limits,
)
from gsa.report.plots.labels import SMALL, height_of, text_width, wrapped
from gsa.report.plots.layout import MARGIN, TICK_LABELS, TWO_COLUMNS, label_y, note, scale, subplots, tick_room

_HEIGHT = 215
_LABEL_ROOM = 135


def plot_gearing(
    frame: Frame, brackets: Sequence[Sequence[str]], labels: Sequence[Cell], leading: Floats, others: Floats,
    xlabel: str, ylabel: str,
) -> Figure:  # fmt: skip
    """`leading` is by parameter, by estimate, low and high, and by bracket. A bracket is a title and some remarks."""
    span, x = limits(0, leading, others, pad=0.05), np.arange(len(brackets))
    left, right = tick_room(span, _HEIGHT) + 11, min(_LABEL_ROOM, max(map(text_width, labels))) + 26
    pitch = (TWO_COLUMNS - 2 * MARGIN - left - right) / len(brackets)
    titles = [wrapped(title, (pitch - 4) / 1.15) for title, *_ in brackets]
    remarks = ["\n".join(wrapped(text, pitch - 6, SMALL, 5) for text in texts if text) for _, *texts in brackets]
    title_room = max(map(height_of, titles)) + 3
    below = title_room + max(height_of(text, SMALL) for text in remarks) + 4
    figure, (axes,) = subplots(
        frame, [""], [xlabel], height=_HEIGHT, left=left, right=right, below=below - TICK_LABELS, width=TWO_COLUMNS
    )
    scale(axes.yaxis, span)
    label_y(axes, ylabel, left - 11)
    axes.set_xlim(-0.5, x[-1] + 0.5)
    axes.set_xticks(x, titles, weight="bold", size=SMALL + 1)
    axes.tick_params("x", length=0, pad=3, labelcolor=axes.xaxis.label.get_color())
    axes.xaxis.set_label_coords(0.5, -below / _HEIGHT)
    axes.spines["bottom"].set_visible(False)
    for at, text in enumerate(remarks):
        axes.axvspan(at - 0.485, at + 0.485, color=FAINT, zorder=0)
        note(axes, text, (at, span[0]), (0, -title_room), ha="center", va="top", size=SMALL, color=MUTED)
    axes.axhline(0, color=MUTED, lw=0.5)
    if len(others):
        axes.plot(x, others.T, color=GREY, lw=0.5)

    texts = [wrapped(label, _LABEL_ROOM) for label in labels]
    last = [np.flatnonzero(np.isfinite(estimate))[-1] for estimate in leading[:, 0]]
    heights = np.array([height_of(text) + 3 for text in texts]) * (span[1] - span[0]) / _HEIGHT
    places = spread_out(leading[np.arange(len(leading)), 0, last], heights, *span)
    for at, (estimate, low, high) in reversed(list(enumerate(leading))):
        dodged = x + (at - (len(leading) - 1) / 2) * min(2.6 / pitch, 1 / 12)
        axes.vlines(dodged, low, high, color=COLOURS[at], lw=0.7)
        axes.plot(dodged, estimate, color=COLOURS[at], lw=1.5, marker=MARKERS[at], ms=4.6)
        leader = np.r_[dodged[last[at]], x[-1] + 0.5 + np.array([-4, 10, 15]) / pitch]
        levels = np.repeat([estimate[last[at]], places[at]], 2)
        axes.plot(leader, levels, "--", color=COLOURS[at], lw=0.5, marker=MARKERS[at], ms=4.6, markevery=[3],
                  clip_on=False)  # fmt: skip
        note(axes, texts[at], (leader[-1], places[at]), (7, 0), va="center")
    return figure


def spread_out(wanted: Floats, heights: Floats, low: float, high: float) -> Floats:
    """The middles of labels, as near to those wanted as they can be without overlapping or leaving the range."""
    order = np.argsort(wanted, kind="stable")
    stacked = np.cumsum(heights[order]) - heights[order] / 2
    # Less the labels before it, a position must not fall. This is isotonic regression, by its min-max formula.
    free, count = wanted[order] - stacked, len(wanted)
    offsets = [max(min(free[i : j + 1].mean() for j in range(k, count)) for i in range(k + 1)) for k in range(count)]
    return (stacked + np.maximum(np.minimum(offsets, high - heights.sum()), low))[np.argsort(order)]
