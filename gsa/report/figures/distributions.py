"""Outputs against their windows, fits against priors, and ranked scatter plots."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from gsa.arrays import Floats
from gsa.report import rounding
from gsa.report.content import phrase
from gsa.report.figures.chart import Chart
from gsa.report.plots.deferred import plot_curves, plot_histograms
from gsa.report.plots.elements import (
    BLUE,
    GREY,
    OPACITY,
    ORANGE,
    VERMILION,
    WINDOW_OPACITY,
    Curve,
    Frame,
    Histograms,
    Key,
    Panel,
    Points,
)
from gsa.report.rankings import METHOD_TITLES, headline, ranked
from gsa.report.scope import Scope
from gsa.wording import counted

MOST_WINDOWS = 12
MOST_PARAMETERS = 24
MOST_SCATTERS = 6
ALL_SETS, FITS = Key("All sets", GREY, opacity=1), Key("Fits", BLUE, opacity=OPACITY)
WINDOW = Key("Window", ORANGE, opacity=WINDOW_OPACITY)

Shares = dict[tuple[str, str], tuple[Floats, Floats]]  # by variable and bracket: the edges, and each bin's share


def _shares(scope: Scope) -> Shares:
    bins: dict[tuple[str, str], list[tuple[float, float, float]]] = {}
    for row in scope.results.rows("histograms"):
        bins.setdefault((row.variable, row.bracket), []).append((row.left, row.right, row.count))
    found = {}
    for key, rows in bins.items():
        left, right, count = np.array(sorted(rows)).T
        if count.sum() > 0:
            found[key] = np.r_[left, right[-1]], count / count.sum()
    return found


def distribution_charts(scope: Scope) -> Iterator[Chart]:
    shares, windows = _shares(scope), scope.results.windows
    outputs = [name for name in (windows or scope.outputs) if (name, "all") in shares]
    panels = [_output(scope, shares, name) for name in scope.first(outputs, MOST_WINDOWS, "Histograms", "histograms")]
    if panels and windows:
        keys = [ALL_SETS, *[FITS] * any(BLUE in panel.bins for panel in panels), WINDOW]
        caption = "Each output against its window, in all sets and in the fits. Each histogram is scaled to its peak."
        yield Chart("windows", caption, partial(plot_histograms, Frame(legend=keys), panels))
    elif panels:
        yield Chart(
            "outputs", "The distribution of each output over all sets.", partial(plot_histograms, Frame(), panels)
        )
    pairs = {
        name: {GREY: shares[name, "all"], BLUE: shares[name, "fits"]}
        for name in scope.results.parameters
        if (name, "fits") in shares and (name, "all") in shares
    }
    moved = sorted(pairs, key=lambda name: -np.abs(np.cumsum(pairs[name][BLUE][1] - pairs[name][GREY][1])).max())
    if moved := scope.first(moved, MOST_PARAMETERS, "Histograms of parameters, most shifted first", "histograms"):
        panels = [Histograms(pairs[name], scope.names.parameter(name)) for name in moved]
        yield Chart(
            "priors",
            "Each parameter among the fits, against all sets that gave a result. The most shifted come first.",
            partial(plot_histograms, Frame(legend=[ALL_SETS, FITS]), panels),
        )


def _output(scope: Scope, shares: Shares, name: str) -> Histograms:
    scale, row = scope.names.scale(name), scope.results.windows.get(name)
    edges, every = shares[name, "all"]
    bins = {GREY if row else BLUE: (edges * scale, every / every.max())}
    if row and (name, "fits") in shares:
        edges, fits = shares[name, "fits"]
        if scope.results.windows_required == len(scope.results.windows):
            edges = np.fmin(np.fmax(edges, row.low), row.high)  # the end bins reach past the window, and no fit does
        fits = np.divide(fits, np.diff(edges), out=np.zeros_like(fits), where=np.diff(edges) > 0)
        bins[BLUE] = edges * scale, fits / (fits.max() or 1)
    return Histograms(
        bins, xlabel=scope.names.axis(name), window=scale * np.array([row.low, row.high]) if row else None
    )


def scatter_charts(scope: Scope, output: str) -> Iterator[Chart]:
    sets, chosen = scope.results["scatter"], headline(scope.results, output)
    if not chosen or output not in sets or sets[output].nunique() < 2:
        return
    panels = []
    for row in [row for row in ranked(scope.results.indices[output][chosen]) if row.parameter in sets][:MOST_SCATTERS]:
        x, y = 100 * sets[[row.parameter, output]].dropna().rank(pct=True).to_numpy().T
        tenth = np.ceil(x / 10)
        trend = np.array([(np.median(x[tenth == one]), np.median(y[tenth == one])) for one in np.unique(tenth)]).T
        panels.append(
            Panel(
                [Points(x, y, size=1.8, opacity=0.45), Curve(trend[0], trend[1], colour=VERMILION, width=1.4)],
                f"{METHOD_TITLES[row.method]} {rounding.text_of(rounding.index(row.estimate))}",
                phrase(scope.names.parameter(row.parameter), " (rank)"),
                "Output (rank)",
                x_to=[0],
                y_to=[0],
            )
        )
    if panels:
        members = counted(sets[output].count(), scope.names.member("fits"))
        yield Chart(
            f"scatter-{output}",
            f"The rank of {scope.names.subject(output)} against that of each leading parameter, in {members}. Ranks "
            "are percentiles, and the line joins the median of each tenth. A line that turns back is a relation "
            "that a rank correlation understates. A PRCC allows for the other parameters, so it can be strong where "
            "the cloud is loose.",
            partial(plot_curves, Frame(scope.names.output(output)), panels),
        )
