"""The fits and the near misses against their windows: over time where the windows have times, and close up."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from gsa.report.figures.chart import Chart
from gsa.report.figures.distributions import FITS, MOST_WINDOWS, WINDOW
from gsa.report.figures.trajectories import MOST_PANELS, courses_of, curve_of, subsample, time_panel
from gsa.report.plots.deferred import plot_curves, plot_histograms
from gsa.report.plots.elements import BAND_OPACITY, BLUE, OPACITY, ORANGE, PURPLE, Curve, Frame, Histograms, Key, Points
from gsa.report.scope import Scope, series_of

MOST_MISSES_OVER_TIME = 20
_BINS = 20


def fit_charts(scope: Scope) -> Iterator[Chart]:
    results = scope.results
    bracket = "fits" if results.section("counts").get("fits") else "all"
    courses = courses_of(scope, (row for row in results.rows("uncertainty") if row.bracket == bracket), bracket)
    timed = {name: points for name, points in series_of(results.windows).items() if name in courses}
    misses, panels = results["near_misses"].head(MOST_MISSES_OVER_TIME), []
    for name in scope.first(list(timed), MOST_PANELS, "Outputs drawn against their windows", "windows"):
        times, outputs = zip(*timed[name], strict=True)
        scale, x = scope.names.scale(name), np.array(times)
        ends = scale * np.array([(results.windows[each].low, results.windows[each].high) for each in outputs]).T
        bounds = np.where(np.isfinite(ends), ends, [[-np.inf], [np.inf]])
        layers: list[Curve | Points] = [
            curve_of(scope, name, courses[name]),
            Points(np.tile(x, 2), ends.ravel(), np.tile(bounds, 2), ORANGE, "_", size=5, width=1.2),
        ]
        if len(misses):
            values = scale * misses[list(outputs)].to_numpy()
            layers.append(Points(np.tile(x, len(misses)), values.ravel(), colour=PURPLE, size=2, opacity=0.7))
        panels.append(time_panel(scope, name, layers))
    if panels:
        band = f"{scope.names.bracket(bracket)}: median and {scope.names.interval(bracket)}"
        keys = [Key(band, BLUE, line=True, opacity=BAND_OPACITY), Key("Window", ORANGE, line=True)]
        keys += [Key(f"The {len(misses)} nearest misses", PURPLE, "o")] * bool(len(misses))
        caption = f"The {scope.names.member(bracket)}s against their windows, over time.{subsample(scope, bracket)}"
        yield Chart("fits-over-time", caption, partial(plot_curves, Frame(legend=keys), panels))
    # Windows that filtering could fill are wide enough to see in the figure `windows`.
    if len(misses) or results.section("fits").get("size"):
        drawn = {output for points in timed.values() for _, output in points}
        yield from _close_up(scope, [output for output in results.windows if output not in drawn])


def _close_up(scope: Scope, outputs: list[str]) -> Iterator[Chart]:
    panels = []
    for output in scope.first(outputs, MOST_WINDOWS, "Outputs drawn close to their windows", "windows"):
        bins, scale, window = {}, scope.names.scale(output), scope.results.windows[output]
        for colour, table in ((PURPLE, scope.results["near_misses"]), (BLUE, scope.results["fits"])):
            if output in table and len(values := table[output].dropna()):
                counts, edges = (
                    np.histogram(values * scale, _BINS) if np.ptp(values) else ([1], [scale * values.iloc[0]] * 2)
                )
                bins[colour] = np.array(edges), np.divide(counts, max(counts))
        if bins:
            panels.append(Histograms(bins, None, scope.names.axis(output), scale * np.array([window.low, window.high])))
    keys = [FITS, Key("Near misses", PURPLE, opacity=OPACITY)]
    if keys := [key for key in keys if any(key.colour in panel.bins for panel in panels)]:
        shown = " and the ".join(str(key.label).lower() for key in keys)
        caption = f"The {shown} against their windows, close up. Each histogram is scaled to its peak."
        yield Chart("fits", caption, partial(plot_histograms, Frame(legend=[*keys, WINDOW]), panels))
