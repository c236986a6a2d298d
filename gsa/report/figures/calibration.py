"""The calibrated model beside its data, and what the data say of each parameter."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from gsa.report.figures.chart import Chart
from gsa.report.figures.distributions import MOST_PARAMETERS
from gsa.report.figures.trajectories import (
    MOST_PANELS,
    curve_of,
    data_caption,
    fine_courses,
    observations,
    time_panel,
    timed_data,
)
from gsa.report.plots.deferred import plot_curves, plot_histograms
from gsa.report.plots.elements import (
    BAND_OPACITY,
    BLUE,
    INK,
    OPACITY,
    Curve,
    Frame,
    Histograms,
    Key,
    Panel,
    Points,
    thinned,
)
from gsa.report.scope import Scope

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_PAIRED = 4
_FEWEST_FOR_A_BAND = 12
_CRITICAL_DEVIANCE = 3.841  # the 95% quantile of chi-squared on one degree of freedom


def calibration_charts(scope: Scope) -> Iterator[Chart]:
    yield from _posterior(scope)
    yield from _profiles(scope)
    yield from _beside_data(scope)


def _posterior(scope: Scope) -> Iterator[Chart]:
    names, draws, data = scope.names, scope.results["draws"], scope.results.data_label
    rows = [row for row in scope.results.rows("posterior") if row.parameter in draws and draws[row.parameter].count()]
    if rows := scope.first(rows, MOST_PARAMETERS, "Posterior histograms", "draws"):
        histograms = []
        for row in rows:
            counts, edges = np.histogram(draws[row.parameter].dropna(), 40)
            interval = row.low, row.median, row.high
            histograms.append(Histograms({BLUE: (edges, counts)}, names.parameter(row.parameter), interval=interval))
        keys = [Key(f"Posterior, given: {data}", BLUE, opacity=OPACITY), Key("Median and 95% CrI", INK, "o", True)]
        yield Chart(
            "posterior",
            f"The posterior of each parameter, with its median and 95% credible interval (CrI). Calibrated to: {data}.",
            partial(plot_histograms, Frame(legend=keys), histograms),
        )
    if rows[1:]:
        paired = scope.first([row.parameter for row in rows], MOST_PAIRED, "Parameters drawn in pairs", "draws")
        some = {name: thinned(draws[name].to_numpy()) for name in paired}
        panels = [
            Panel([Points(some[x], some[y], size=1.8, opacity=0.45)], None, names.symbol(x), names.symbol(y))
            for at, y in enumerate(paired)
            for x in paired[:at]
        ]
        yield Chart(
            "posterior-pairs",
            f"Posterior draws, two parameters at a time. Calibrated to: {data}.",
            partial(plot_curves, Frame(legend=[Key(f"Posterior, given: {data}", BLUE, "o")]), panels),
        )


def _profiles(scope: Scope) -> Iterator[Chart]:
    table, estimates = scope.results["profiles"], {row.parameter: row for row in scope.results.rows("estimates")}
    panels = []
    for name in scope.first(list(dict.fromkeys(table["parameter"])), MOST_PANELS, "Profile likelihoods", "profiles"):
        x, deviance = table[table["parameter"] == name].sort_values("value")[["value", "deviance"]].to_numpy().T
        best = Points(np.array([estimates[name].estimate]), np.zeros(1), colour=INK, size=4)
        top, label = 1.5 * _CRITICAL_DEVIANCE, scope.names.parameter(name)
        curve = Curve(x, np.minimum(deviance, 1000))
        panels.append(
            Panel([curve, best], None, label, "Deviance", rules={"y": _CRITICAL_DEVIANCE}, y_limits=(-0.2, top))
        )
    if panels:
        yield Chart(
            "profiles",
            "The profile likelihood of each parameter, as twice the fall in the log likelihood from its maximum. The "
            "95% CI lies below the grey line. Where a profile never reaches it, the data do not bound the parameter.",
            partial(plot_curves, Frame(footnote=f"Calibrated to: {scope.results.data_label}"), panels, 80),
        )


def _beside_data(scope: Scope) -> Iterator[Chart]:
    table, label = timed_data(scope), scope.results.data_label
    posterior = scope.results.has_posterior
    fine, panels = fine_courses(scope, "posterior" if posterior else "estimates"), []
    for name in scope.first(list(dict.fromkeys(table["output"])), MOST_PANELS, "Calibrated outputs", "predictive"):
        rows = table[table["output"] == name].sort_values("time")
        at_data = rows[["time", "median", "low", "high"]].to_numpy().T
        curves = [curve_of(scope, name, at_data)]
        # The rise of a cumulative output is not on that output's curve.
        if name in fine and rows["start"].isna().all():
            curves = [replace(curves[0], width=0), replace(curve_of(scope, name, fine[name]), bounds=None)]
        # A band through few times would be mostly invention, and through one invisible.
        bars = []
        if len(rows) < _FEWEST_FOR_A_BAND and rows["low"].notna().any():
            bars = [Points(curves[0].x, curves[0].y, curves[0].bounds, marker="", opacity=2 * BAND_OPACITY, width=5)]
            curves[0] = replace(curves[0], bounds=None)
        panels.append(time_panel(scope, name, [*bars, *curves, *observations(scope, table, name)]))
    timed, untimed = len(panels), _untimed_data(scope)
    for name in scope.first(
        list(dict.fromkeys(untimed["output"])), MOST_PANELS - timed, "Calibrated outputs with no time", "predictive"
    ):
        panels.append(_untimed_panel(scope, name, untimed[untimed["output"] == name]))
    if panels:
        table = pd.concat([each for each in (table, untimed) if len(each)])
        banded = table["low"].notna().any()
        model = "Posterior median" if posterior else "Fitted model"
        model += " and 95% predictive interval" if banded else ""
        keys = [Key(model, BLUE, line=True, opacity=BAND_OPACITY * banded), Key(label, INK, "o")]
        caption = f"The calibrated model beside the data. Line: {model.lower()}.{data_caption(scope, table)}"
        caption += " Observations that have no time stand side by side." * (len(panels) > timed)
        yield Chart("calibration", caption, partial(_plot_beside_data, Frame(legend=keys), panels, timed))


def _untimed_data(scope: Scope) -> pd.DataFrame:
    """The rows that `timed_data` leaves out, such as R0 or a steady state, on the same scale."""
    table = scope.results["predictive"].drop(timed_data(scope).index).dropna(subset="observed")
    counts = ["observed", "low", "median", "high"]
    table[counts] = table[counts].div(table["trials"].astype(float).fillna(1), axis=0)
    return table


def _untimed_panel(scope: Scope, name: str, rows: pd.DataFrame) -> Panel:
    x, scale = np.arange(len(rows), dtype=float), scope.names.scale(name)
    model = rows[["median", "low", "high"]].to_numpy(float).T * scale
    seen = rows[["observed", "observed_low", "observed_high"]].to_numpy(float).T * scale
    layers: list[Curve | Points] = [
        Points(x, model[0], model[1:], marker="", opacity=2 * BAND_OPACITY, width=5),
        *(Curve(at + np.array([-0.3, 0.3]), np.full(2, median)) for at, median in zip(x, model[0], strict=True)),
        Points(x, seen[0], seen[1:], INK),
    ]
    return Panel(layers, scope.names.axis(name), x_to=[-1, len(rows)], y_to=[0])


def _plot_beside_data(frame: Frame, panels: list[Panel], timed: int) -> "Figure":
    figure = plot_curves(frame, panels)
    for axes in figure.axes[timed : len(panels)]:
        axes.set_xticks([])
    return figure
