"""Panels of histograms, with a window or an interval."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from gsa.report.plots.elements import (
    GREY,
    INK,
    OPACITY,
    ORANGE,
    WINDOW_OPACITY,
    Frame,
    Histograms,
    limits,
)
from gsa.report.plots.layout import hide_y, scale, subplots


def plot_histograms(frame: Frame, panels: Sequence[Histograms]) -> Figure:
    many = len(panels) > 9
    titles, xlabels = [panel.title for panel in panels], [panel.xlabel for panel in panels]
    figure, grid = subplots(frame, titles, xlabels, height=42 if many else 65, most_columns=4 if many else 3)
    for axes, panel in zip(grid, panels, strict=True):
        window = np.empty(0) if panel.window is None else panel.window
        span = limits(window, *(edges for edges, _ in panel.bins.values()), pad=0.02)
        top = 1.05 * max(heights.max() for _, heights in panel.bins.values())
        scale(axes.xaxis, span)
        hide_y(axes, (0, top))
        if len(window):
            low, high = np.where(np.isfinite(window), window, span)
            axes.axvspan(low, high, color=ORANGE, alpha=WINDOW_OPACITY)
            axes.vlines(np.extract(np.isfinite(window), window), 0, top, color=ORANGE, lw=0.7, zorder=3)
        for colour, (edges, heights) in panel.bins.items():
            outline = np.repeat(edges, 2), np.r_[0, np.repeat(heights, 2), 0]
            constant = edges[0] == edges[-1]
            axes.fill_between(*outline, color=colour, alpha=1 if colour == GREY else OPACITY, lw=3 * constant)
        if panel.interval:
            axes.plot(panel.interval, [0.08 * top] * 3, color=INK, lw=1.2, marker="o", markevery=[1])
    return figure
