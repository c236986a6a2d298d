"""The gearing picture: how the leading parameters' indices shift from one bracket to the next."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from gsa.arrays import Floats
from gsa.report.content import phrase
from gsa.report.families import (
    FAMILY_OF,
    METHOD_TITLES,
    OPPOSED,
    brackets_of,
    defined,
    leaders,
    limits_of,
    opposed,
    sets_behind,
)
from gsa.report.figures import lettering
from gsa.report.figures.chart import Chart
from gsa.report.figures.panel import Panel, Scale
from gsa.report.figures.sheet import (
    COLOURS,
    FAINT,
    GREY,
    LEADING,
    MARGIN,
    MARKERS,
    MUTED,
    SIZE,
    SMALL,
    TWO_COLUMNS,
    Sheet,
)
from gsa.report.rounding import counted
from gsa.report.scope import Scope

MOST_LEADERS = 6
MOST_BRACKETS = 10
_HEIGHT = 215
_LABEL_ROOM = 135
_FLATTENED = " The narrower a bracket, the smaller all its coefficients: compare their order, not their size."


def gearing_charts(scope: Scope, output: str) -> Iterator[Chart]:
    """One for each output whose brackets this one was analysed in, by the first method that is defined in two."""
    names, indices = scope.names, scope.results.indices[output]
    chosen: dict[str, tuple[str, list[str]]] = {}
    for method in METHOD_TITLES:
        divisions: dict[str, list[str]] = {}
        for bracket in brackets_of(scope.results, output, [method]):
            divisions.setdefault(names.bracketed_output(bracket), []).append(bracket)
        for divider, brackets in divisions.items():
            if divider and sum(any(map(defined, indices[method, bracket].values())) for bracket in brackets) > 1:
                chosen.setdefault(divider, (method, brackets))
    for at, (divider, (method, brackets)) in enumerate(chosen.items()):
        shown = scope.first(brackets, MOST_BRACKETS, "Brackets in a gearing figure", "indices")
        yield Chart(
            f"gearing-{output}" + (f"-by-{divider}" if at else ""),
            f"How the leading parameters' influence on {names.subject(output)} ({METHOD_TITLES[method]}) shifts from "
            f"bracket to bracket. Vertical lines are the {FAMILY_OF[method].limits}; grey lines are the other "
            f"parameters.{_FLATTENED * (divider == output and method == 'prcc')}",
            partial(_draw, scope, output, method, divider, shown),
        )


def _draw(scope: Scope, output: str, method: str, divider: str, brackets: list[str]) -> Sheet:
    names = scope.names
    rankings = [scope.results.indices[output][method, bracket] for bracket in brackets]
    leading = leaders(rankings, MOST_LEADERS)
    tracks = {name: limits_of(rows.get(name) for rows in rankings) for ranking in rankings for name in ranking}
    others = np.array([track[0] for name, track in tracks.items() if name not in leading]).reshape(-1, len(brackets))
    marked = opposed(rankings).intersection(leading)
    titles = [phrase(names.parameter(name), " †" * (name in marked)) for name in leading]
    labels = [lettering.wrapped(title, _LABEL_ROOM, SIZE) for title in titles]
    label_room = max(lettering.width_of(line, SIZE) for lines in labels for line in lines) + 28

    sheet = Sheet(TWO_COLUMNS)
    sheet.heading(f"{names.output(output)}: the leading parameters, bracket by bracket")
    up = Scale.around(0, others, *(tracks[name] for name in leading), pad=0.05)
    left = MARGIN + SIZE * LEADING + up.gutter(_HEIGHT)
    across = Scale(-0.5, len(brackets) - 0.5)
    panel = Panel(sheet, left, sheet.bottom + 3, sheet.width - MARGIN - left - label_room, _HEIGHT, across, up)
    x = panel.x(np.arange(len(brackets)))
    pitch = panel.width / len(brackets)
    sheet.boxes(x - pitch / 2 + 1.5, panel.top, x + pitch / 2 - 1.5, panel.bottom, FAINT, 0.45)
    sheet.strokes(panel.left, panel.y(0), panel.right, panel.y(0), MUTED, 0.5)
    sheet.strokes(x[:-1], panel.y(others[:, :-1]), x[1:], panel.y(others[:, 1:]), GREY, 0.5)
    ends = np.empty((len(leading), 2))
    for at, name in reversed(list(enumerate(leading))):
        estimate, low, high = panel.y(tracks[name])
        dodged = x + (at - (len(leading) - 1) / 2) * min(2.6, pitch / 12)
        sheet.strokes(dodged, low, dodged, high, COLOURS[at], 0.7)
        sheet.curve(dodged, estimate, COLOURS[at], 1.5)
        sheet.marks(dodged, estimate, COLOURS[at], MARKERS[at], 4.6)
        ends[at] = np.stack([dodged, estimate], 1)[np.isfinite(estimate)][-1]
    heights = np.array([len(lines) * SIZE * LEADING + 3 for lines in labels])
    for at, y in enumerate(spread_out(ends[:, 1], heights, panel.top, panel.bottom)):
        path = [ends[at, 0] + 4, panel.right - 4, panel.right + 10], [ends[at, 1], ends[at, 1], y]
        sheet.curve(*path, COLOURS[at], 0.5, dashed=True)
        sheet.marks([panel.right + 15], [y], COLOURS[at], MARKERS[at], 4.6)
        sheet.lines_beside(panel.right + 22, y, labels[at], "left")
    panel.y_axis(FAMILY_OF[method].axis if method == "prcc" else METHOD_TITLES[method])
    for centre, bracket, ranking in zip(x, brackets, rankings, strict=True):
        title = lettering.wrapped(names.bracket(bracket, divider), pitch - 4, SIZE, bold=True)
        end = sheet.lines(centre, panel.bottom + 3, title, "centre", bold=True)
        size = counted(sets_behind(ranking), names.member(bracket)) if sets_behind(ranking) >= 0 else ""
        for text in (size, "" if any(map(defined, ranking.values())) else "undefined", names.bracket_name(bracket)):
            end = sheet.lines(centre, end, lettering.wrapped(text, pitch - 6, SMALL, 5), "centre", SMALL, MUTED)
    title = lettering.wrapped(f"Bracket of “{names.output(divider)}”", panel.width, SIZE)
    sheet.lines(panel.left + panel.width / 2, sheet.bottom + 3, title, "centre")
    sheet.footnote(OPPOSED if marked else None)
    return sheet


def spread_out(wanted: Floats, heights: Floats, top: float, bottom: float) -> Floats:
    """The middles of labels, as near to those wanted as they can be without overlapping or leaving the range."""
    order = np.argsort(wanted, kind="stable")
    stacked = np.cumsum(heights[order]) - heights[order] / 2
    # Less the labels above it, each position must not fall: pool neighbours that break that rule.
    pools: list[list[float]] = []
    for offset in wanted[order] - stacked:
        pools.append([offset])
        while pools[1:] and np.mean(pools[-2]) > np.mean(pools[-1]):
            pools[-2:] = [pools[-2] + pools[-1]]
    offsets = np.concatenate([np.full(len(pool), np.mean(pool)) for pool in pools])
    middles = np.empty(len(wanted))
    middles[order] = stacked + np.maximum(np.minimum(offsets, bottom - heights.sum()), top)
    return middles
