"""The leading parameters' indices as lines: over time, and as the sample grows."""

from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from gsa.indices.methods import FAMILY_OF
from gsa.report.data import Ranking
from gsa.report.figures.chart import Chart
from gsa.report.plots.deferred import plot_curves
from gsa.report.plots.elements import COLOURS, MARKERS, Curve, Frame, Key, Panel
from gsa.report.rankings import METHOD_TITLES, bounds_of, has_values, headline, leaders
from gsa.report.scope import FEWEST_TIMES, Scope, series_of

MOST_LINES = 6
MOST_SERIES = 6
MOST_PANELS = 6


class _Tracks(NamedTuple):
    """One panel: the indices at each position along it."""

    title: str
    method: str
    positions: list[float]
    rankings: list[Ranking]


def time_charts(scope: Scope) -> Iterator[Chart]:
    indices = scope.results.indices
    series = [(name, points) for name, points in series_of(indices).items() if len(points) >= FEWEST_TIMES]
    for name, points in scope.first(series, MOST_SERIES, "Outputs with a figure of indices over time", "indices"):
        chosen = next(filter(None, (headline(scope.results, output) for _, output in reversed(points))), None)
        if not chosen:
            continue
        bracket, panels = chosen[1], []
        for method in METHOD_TITLES:
            rankings = [indices[output].get((method, bracket), {}) for _, output in points]
            if sum(map(has_values, rankings)) > 1:
                panels.append(_Tracks("", method, [time for time, _ in points], rankings))
        if panels := panels[:MOST_PANELS]:
            bands = " or ".join(dict.fromkeys(FAMILY_OF[panel.method].interval for panel in panels))
            yield Chart(
                f"over-time-{name}",
                f"The leading parameters' indices for {scope.names.subject(name)} over time "
                f"({scope.names.bracket_in_text(bracket)}). Bands show the {bands}; a gap is an undefined index.",
                _plot(scope, name, panels, leaders(panels[0].rankings, MOST_LINES), over_time=True),
            )


def convergence_charts(scope: Scope, output: str) -> Iterator[Chart]:
    steps: dict[tuple[str, str], dict[float, Ranking]] = {}
    for row in scope.results.rows("convergence"):
        if row.output == output and row.n > 0:
            steps.setdefault((row.method, row.bracket), {}).setdefault(row.share, {})[row.parameter] = row
    panels = []
    for method in METHOD_TITLES:
        for (tried, bracket), by_share in steps.items():
            rankings = [by_share[share] for share in sorted(by_share)]
            if tried == method and rankings[1:] and has_values(rankings[-1]):
                sizes = [max(row.n for row in ranking.values()) for ranking in rankings]
                panels.append(_Tracks(scope.names.bracket(bracket, output), method, sizes, rankings))
    if len(panels) > MOST_PANELS:
        scope.omit("Convergence is drawn for the first method alone. All are in tables/convergence.csv.")
        panels = [panel for panel in panels if panel.method == panels[0].method]
    if panels := scope.first(panels, MOST_PANELS, "Panels of convergence", "convergence"):
        leading = leaders([panel.rankings[-1] for panel in panels if panel.method == panels[0].method], MOST_LINES)
        yield Chart(
            f"convergence-{output}",
            f"The leading parameters' indices for {scope.names.subject(output)} as more of the sets are used. Lines "
            "that are level and apart show that their order has settled.",
            _plot(scope, output, panels, leading, over_time=False),
        )


def _plot(scope: Scope, output: str, panels: list[_Tracks], leading: list[str], over_time: bool) -> partial[Any]:
    keys = [Key(scope.names.parameter(name), COLOURS[at], MARKERS[at], True) for at, name in enumerate(leading)]
    xlabel, drawn = scope.names.time_axis if over_time else "Sets used", []
    for title, method, positions, rankings in panels:
        curves = []
        for name, key in zip(leading, keys, strict=True):
            values = bounds_of(ranking.get(name) for ranking in rankings)
            curves.append(Curve(np.array(positions), values[0], values[1:], key.colour, key.marker, opacity=0.15))
        origin = [] if over_time else [0]
        drawn.append(Panel(curves[::-1], title, xlabel, METHOD_TITLES[method], origin, [0], {"y": 0}, over_time))
    return partial(plot_curves, Frame(scope.names.output(output), keys), drawn)
