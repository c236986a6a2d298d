"""The leading parameters' indices as lines: over time, and as the sample grows."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from gsa.arrays import Floats
from gsa.report.families import METHOD_TITLES, defined, headline, leaders, limits_of
from gsa.report.figures.chart import Chart
from gsa.report.figures.panel import Scale, grid, sheet_for
from gsa.report.figures.sheet import COLOURS, GREY, MARKERS, Key, Sheet
from gsa.report.scope import FEWEST_TIMES, Scope, series_of

MOST_LINES = 6
MOST_SERIES = 6
MOST_PANELS = 6
_HEIGHT = 105


@dataclass(frozen=True)
class _Tracks:
    """One panel: the indices by parameter at each position along it."""

    title: str
    axis: str
    positions: list[float]
    rankings: list[dict[str, Any]]

    def values(self, parameter: str) -> Floats:
        return limits_of(ranking.get(parameter) for ranking in self.rankings)


def time_charts(scope: Scope) -> Iterator[Chart]:
    indices = scope.results.indices
    series = [(name, points) for name, points in series_of(indices).items() if len(points) >= FEWEST_TIMES]
    for name, points in scope.first(series, MOST_SERIES, "Outputs with a figure of indices over time", "indices"):
        chosen = next(filter(None, (headline(scope.results, output) for _, output in reversed(points))), None)
        if not chosen:
            continue
        bracket, panels = chosen[1], []
        for method, title in METHOD_TITLES.items():
            rankings = [indices[output].get((method, bracket), {}) for _, output in points]
            if sum(any(map(defined, ranking.values())) for ranking in rankings) > 1:
                panels.append(_Tracks("", title, [time for time, _ in points], rankings))
        if panels := panels[:MOST_PANELS]:
            leading = leaders(panels[0].rankings, MOST_LINES)
            ranges = " (for elasticities, the 95% range)" * any(panel.axis == "Elasticity" for panel in panels)
            yield Chart(
                f"over-time-{name}",
                f"The leading parameters' indices for {scope.names.subject(name)} over time "
                f"({scope.names.bracket(bracket).lower()}). Bands are the 95% limits{ranges}; "
                "a gap is an undefined index.",
                partial(_draw, scope, name, panels, leading, "Time"),
            )


def convergence_charts(scope: Scope, output: str) -> Iterator[Chart]:
    table = scope.results["convergence"]
    steps: dict[tuple[str, str], dict[float, dict[str, Any]]] = {}
    for row in table[(table["output"] == output) & (table["n"] > 0)].itertuples():
        steps.setdefault((row.method, row.bracket), {}).setdefault(row.share, {})[row.parameter] = row
    panels = []
    for method in METHOD_TITLES:
        for (tried, bracket), by_share in steps.items():
            rankings = [by_share[share] for share in sorted(by_share)]
            if tried == method and rankings[1:] and any(map(defined, rankings[-1].values())):
                sizes = [max(row.n for row in ranking.values()) for ranking in rankings]
                panels.append(_Tracks(scope.names.bracket(bracket, output), METHOD_TITLES[method], sizes, rankings))
    if len(panels) > MOST_PANELS:
        scope.omit("Convergence is drawn for the first method alone. All are in tables/convergence.csv.")
        panels = [panel for panel in panels if panel.axis == panels[0].axis]
    if panels := scope.first(panels, MOST_PANELS, "Panels of convergence", "convergence"):
        leading = leaders([panel.rankings[-1] for panel in panels if panel.axis == panels[0].axis], MOST_LINES)
        yield Chart(
            f"convergence-{output}",
            f"The leading parameters' indices for {scope.names.subject(output)} as more of the sets are used. Lines "
            "that are level and apart show that their order has settled.",
            partial(_draw, scope, output, panels, leading, "Sets used"),
        )


def _draw(scope: Scope, output: str, panels: list[_Tracks], leading: list[str], axis: str) -> Sheet:
    sheet, timed = sheet_for(len(panels)), axis == "Time"
    sheet.heading(scope.names.output(output))
    sheet.legend([Key(scope.names.parameter(name), COLOURS[at], MARKERS[at], True) for at, name in enumerate(leading)])
    values = [np.array([tracks.values(name) for name in leading]) for tracks in panels]
    scales = [
        (Scale.around(tracks.positions, [] if timed else 0, years=timed), Scale.around(0, lines))
        for tracks, lines in zip(panels, values, strict=True)
    ]
    gutter = 10 + max(up.gutter(_HEIGHT) for _, up in scales)
    frames = grid(sheet, [tracks.title for tracks in panels], scales, 3, _HEIGHT, gutter)
    for panel, tracks, lines in zip(frames, panels, values, strict=True):
        x = np.array(tracks.positions)
        sheet.strokes(panel.left, panel.y(0), panel.right, panel.y(0), GREY, 0.5)
        for at, (estimate, low, high) in reversed(list(enumerate(lines))):
            panel.band(x, low, high, COLOURS[at], 0.15)
            panel.track(x, estimate, COLOURS[at], MARKERS[at])
        panel.x_axis(axis)
        panel.y_axis(tracks.axis)
    return sheet
