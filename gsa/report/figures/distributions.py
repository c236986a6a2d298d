"""Outputs against their windows, fits against priors, ranked scatter plots and posteriors."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from gsa.arrays import Floats
from gsa.report import rounding
from gsa.report.content import phrase
from gsa.report.families import METHOD_TITLES, headline, ranked
from gsa.report.figures.chart import Chart
from gsa.report.figures.panel import UNIT, Panel, Scale, grid, sheet_for
from gsa.report.figures.sheet import BLUE, GREY, INK, ORANGE, VERMILION, Key, Sheet
from gsa.report.scope import Scope

MOST_WINDOWS = 12
MOST_PARAMETERS = 24
MOST_SCATTERS = 6
MOST_PAIRED = 4
_MOST_POINTS = 1000
_FITS_OPACITY, _WINDOW_OPACITY = 0.65, 0.18

Histogram = tuple[Floats, Floats]  # the edges, and each bin's density


def _histograms(scope: Scope) -> dict[tuple[str, str], Histogram]:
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
    histograms, windows = _histograms(scope), {row.output: row for row in scope.results.rows("windows")}
    outputs = [name for name in (windows or scope.outputs) if (name, "all") in histograms]
    if outputs := scope.first(outputs, MOST_WINDOWS, "Histograms of outputs", "histograms"):
        caption = "Each output against its window, in all sets and in the fits. Each histogram is scaled to its peak."
        yield Chart(
            "windows" if windows else "outputs",
            caption if windows else "The distribution of each output over all sets.",
            partial(_outputs, scope, histograms, outputs, windows),
        )
    shifts = {
        name: np.abs(np.cumsum(histograms[name, "fits"][1] - histograms[name, "all"][1])).max()
        for name in scope.results.parameters
        if (name, "fits") in histograms and (name, "all") in histograms
    }
    moved = sorted(shifts, key=lambda name: -shifts[name])
    if moved := scope.first(moved, MOST_PARAMETERS, "Histograms of parameters, most shifted first", "histograms"):
        yield Chart(
            "priors",
            "Each parameter among the fits, against all sets that gave a result. The most shifted come first.",
            partial(_priors, scope, histograms, moved),
        )


def _fill(panel: Panel, edges: Floats, heights: Floats, colour: str, opacity: float = 1.0) -> None:
    if edges[0] == edges[-1]:
        panel.sheet.strokes(panel.x(edges[0]), panel.bottom, panel.x(edges[0]), panel.y(heights.max()), colour, 3)
    panel.sheet.area(panel.x(np.repeat(edges, 2)), panel.y(np.r_[0, np.repeat(heights, 2), 0]), colour, opacity)


def _outputs(
    scope: Scope, histograms: dict[tuple[str, str], Histogram], outputs: list[str], windows: dict[str, Any]
) -> Sheet:
    names, sheet = scope.names, sheet_for(len(outputs))
    if windows:
        fits = [Key("Fits", BLUE, opacity=_FITS_OPACITY)] if any(key[1] == "fits" for key in histograms) else []
        sheet.legend([Key("All sets", GREY, opacity=1), *fits, Key("Window", ORANGE, opacity=_WINDOW_OPACITY)])
    limits = [np.array([windows[name].low, windows[name].high] if windows else []) for name in outputs]
    scales = [
        (
            Scale.around(histograms[name, "all"][0] * names.scale(name), window * names.scale(name), pad=0.02),
            Scale(0, 1.05),
        )
        for name, window in zip(outputs, limits, strict=True)
    ]
    panels = grid(sheet, [None] * len(outputs), scales, 3, 70, 6)
    for panel, name, window in zip(panels, outputs, limits, strict=True):
        if windows:
            ends = np.where(np.isnan(window), [-np.inf, np.inf], window) * names.scale(name)
            low, high = np.clip(panel.x(ends), panel.left, panel.right)
            sheet.boxes(low, panel.top, high, panel.bottom, ORANGE, _WINDOW_OPACITY)
        for bracket, colour, opacity in (("all", GREY if windows else BLUE, 1), ("fits", BLUE, _FITS_OPACITY)):
            if (name, bracket) in histograms:
                edges, shares = histograms[name, bracket]
                if bracket == "fits" and windows:  # the bins at its ends reach past the window, and no fit does
                    edges = np.fmin(np.fmax(edges, window[0]), window[1])
                    shares = np.divide(shares, np.diff(edges), out=np.zeros_like(shares), where=np.diff(edges) > 0)
                _fill(panel, edges * names.scale(name), shares / (shares.max() or 1), colour, opacity)
        if windows:
            x = panel.x(window[np.isfinite(window)] * names.scale(name))
            sheet.strokes(x, panel.top, x, panel.bottom, ORANGE, 0.7)
        panel.x_axis(names.axis(name))
    return sheet


def _priors(scope: Scope, histograms: dict[tuple[str, str], Histogram], parameters: list[str]) -> Sheet:
    sheet = sheet_for(len(parameters))
    sheet.legend([Key("All sets", GREY, opacity=1), Key("Fits", BLUE, opacity=_FITS_OPACITY)])
    pairs = [(histograms[name, "all"], histograms[name, "fits"]) for name in parameters]
    scales = [(Scale.around(every[0], pad=0), Scale.around(0, every[1], fits[1])) for every, fits in pairs]
    titles = [scope.names.parameter(name) for name in parameters]
    for panel, (every, fits) in zip(grid(sheet, titles, scales, 4, 42, 4), pairs, strict=True):
        _fill(panel, *every, GREY)
        _fill(panel, *fits, BLUE, _FITS_OPACITY)
        panel.x_axis()
    return sheet


def scatter_charts(scope: Scope, output: str) -> Iterator[Chart]:
    sets, chosen = scope.results["scatter"], headline(scope.results, output)
    if not chosen or output not in sets or sets[output].nunique() < 2:
        return
    rows = [row for row in ranked(scope.results.indices[output][chosen]) if row.parameter in sets][:MOST_SCATTERS]
    if rows:
        members = rounding.counted(sets[output].count(), scope.names.member("fits"))
        yield Chart(
            f"scatter-{output}",
            f"The rank of {scope.names.subject(output)} against that of each leading parameter, in {members}. Ranks "
            "are percentiles, and the line joins the median of each tenth. A line that turns back is a relation "
            "that a rank correlation understates. A PRCC allows for the other parameters, so it can be strong where "
            "the cloud is loose.",
            partial(_scatter, scope, output, rows),
        )


def _scatter(scope: Scope, output: str, rows: list[Any]) -> Sheet:
    sheet, percentiles = sheet_for(len(rows)), Scale(0, 100)
    sheet.heading(scope.names.output(output))
    titles = [f"{METHOD_TITLES[row.method]} {rounding.text_of(rounding.index(row.estimate))}" for row in rows]
    panels = grid(sheet, titles, [(percentiles, percentiles)] * len(rows), 3, 100, 28)
    for panel, row in zip(panels, rows, strict=True):
        x, y = 100 * scope.results["scatter"][[row.parameter, output]].dropna().rank(pct=True).to_numpy().T
        sheet.marks(panel.x(x), panel.y(y), BLUE, size=1.8, opacity=0.45)
        tenth = np.ceil(x / 10)
        trend = np.array([(np.median(x[tenth == one]), np.median(y[tenth == one])) for one in np.unique(tenth)])
        sheet.curve(panel.x(trend[:, 0]), panel.y(trend[:, 1]), VERMILION, 1.4)
        panel.x_axis(phrase(scope.names.parameter(row.parameter), " (rank)"))
        panel.y_axis("Output (rank)")
    return sheet


def posterior_charts(scope: Scope) -> Iterator[Chart]:
    draws, data = scope.results["draws"], scope.results.data_label
    rows = [row for row in scope.results.rows("posterior") if row.parameter in draws and draws[row.parameter].count()]
    if rows := scope.first(rows, MOST_PARAMETERS, "Posterior histograms", "draws"):
        caption = f"The posterior of each parameter, with its median and 95% credible interval. Calibrated to: {data}."
        yield Chart("posterior", caption, partial(_posterior, scope, rows))
    if rows[1:]:
        paired = scope.first([row.parameter for row in rows], MOST_PAIRED, "Parameters drawn in pairs", "draws")
        caption = f"Posterior draws, two parameters at a time. Calibrated to: {data}."
        yield Chart(
            "posterior-pairs", caption, partial(_pairs, scope, draws.iloc[:: -(-len(draws) // _MOST_POINTS)], paired)
        )


def _posterior(scope: Scope, rows: list[Any]) -> Sheet:
    sheet = sheet_for(len(rows))
    draws = Key(f"Posterior, given: {scope.results.data_label}", BLUE, opacity=_FITS_OPACITY)
    sheet.legend([draws, Key("Median and 95% interval", INK, "o", line=True)])
    counts = [np.histogram(scope.results["draws"][row.parameter].dropna(), 40) for row in rows]
    scales = [(Scale.around(edges), UNIT) for _, edges in counts]
    panels = grid(sheet, [None] * len(rows), scales, 3, 65, 6)
    for panel, row, (count, edges) in zip(panels, rows, counts, strict=True):
        _fill(panel, edges, count / count.max(), BLUE, _FITS_OPACITY)
        sheet.strokes(panel.x(row.low), panel.bottom - 5, panel.x(row.high), panel.bottom - 5, INK, 1.2)
        sheet.marks([panel.x(row.median)], [panel.bottom - 5], INK)
        panel.x_axis(scope.names.parameter(row.parameter))
    return sheet


def _pairs(scope: Scope, draws: pd.DataFrame, parameters: list[str]) -> Sheet:
    pairs = [(first, second) for at, second in enumerate(parameters) for first in parameters[:at]]
    sheet = sheet_for(len(pairs))
    sheet.legend([Key(f"Posterior, given: {scope.results.data_label}", BLUE, "o")])
    scales = [(Scale.around(draws[first]), Scale.around(draws[second])) for first, second in pairs]
    height = 150 if len(pairs) == 1 else 100
    panels = grid(sheet, [None] * len(pairs), scales, 3, height, 10 + max(up.gutter(height) for _, up in scales))
    for panel, (first, second) in zip(panels, pairs, strict=True):
        sheet.marks(panel.x(draws[first]), panel.y(draws[second]), BLUE, size=1.8, opacity=0.45)
        panel.x_axis(scope.names.symbol(first))
        panel.y_axis(scope.names.symbol(second))
    return sheet
