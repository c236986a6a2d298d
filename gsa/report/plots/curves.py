"""Panels of lines, bands, points and error bars."""

import math
from collections.abc import Sequence

from matplotlib.figure import Figure

from gsa.report.plots.elements import (
    GREY,
    Frame,
    Panel,
)
from gsa.report.plots.layout import label_y, scale, subplots, tick_room


def plot_curves(frame: Frame, panels: Sequence[Panel], height: float = 100) -> Figure:
    height = min(height * (1.4 if len(panels) == 1 else 1), 360 / math.ceil(len(panels) / 3))
    spans = [panel.spans() for panel in panels]
    ticks = max(tick_room(y, height) for _, y in spans)
    room = ticks + 11 * any(panel.ylabel for panel in panels)
    titles, xlabels = [panel.title for panel in panels], [panel.xlabel for panel in panels]
    figure, grid = subplots(frame, titles, xlabels, height=height, left=room, gap=room + 10)
    for axes, panel, (x, y) in zip(grid, panels, spans, strict=True):
        scale(axes.xaxis, x, panel.years)
        scale(axes.yaxis, y)
        label_y(axes, panel.ylabel, ticks)
        for direction, value in panel.rules.items():
            (axes.axvline if direction == "x" else axes.axhline)(value, color=GREY, lw=0.5, zorder=0)
        for layer in panel.layers:
            layer.draw(axes)
    return figure
