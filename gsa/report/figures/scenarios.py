"""Scenarios compared: over time, and at the end."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from gsa.report.figures.chart import Chart
from gsa.report.figures.trajectories import MOST_PANELS, courses_of, curve_of, subsample, time_panel
from gsa.report.plots.deferred import plot_curves, plot_intervals
from gsa.report.plots.elements import BAND_OPACITY, COLOURS, INK, MARKERS, Curve, Frame, Key, Panel, Points, thinned
from gsa.report.rankings import bounds_of
from gsa.report.scope import Scope, at_last_time


def scenario_charts(scope: Scope) -> Iterator[Chart]:
    names = list(dict.fromkeys(scope.results["scenarios"]["scenario"]))
    shown = scope.first(names, len(COLOURS), "Scenarios in figures", "scenarios")
    if keys := {name: Key(name, COLOURS[at], MARKERS[at], True, BAND_OPACITY) for at, name in enumerate(shown)}:
        yield from _over_time(scope, keys)
        yield from _at_the_end(scope, keys)
        yield from _cost_effectiveness(scope, keys)


def _source(scope: Scope) -> str:
    return f"Posterior, given: {scope.results.data_label}" if scope.results.has_posterior else ""


def _over_time(scope: Scope, keys: dict[str, Key]) -> Iterator[Chart]:
    rows, opacity = scope.results.rows("scenarios"), BAND_OPACITY / len(keys) ** 0.5
    bracket = "posterior" if scope.results.has_posterior else "fits" if scope.results.has_windows else "all"
    curves: dict[str, list[Any]] = {}
    for scenario, key in keys.items():
        values = (row for row in rows if (row.scenario, row.measure) == (scenario, "value"))
        for name, course in courses_of(scope, values, bracket, scenario).items():
            curve = curve_of(scope, name, course, colour=key.colour, marker=key.marker, opacity=opacity)
            curves.setdefault(name, []).append(curve)
    shown = scope.first(list(curves), MOST_PANELS, "Outputs drawn over time", "scenarios")
    if panels := [time_panel(scope, name, curves[name]) for name in shown]:
        yield Chart(
            "scenarios-over-time",
            f"Each output over time under each scenario: {scope.names.scenario_spread}.{subsample(scope, bracket)}",
            partial(plot_curves, Frame(legend=list(keys.values()), footnote=_source(scope)), panels),
        )


def _at_the_end(scope: Scope, keys: dict[str, Key]) -> Iterator[Chart]:
    names, rows = scope.names, scope.results.rows("scenarios")
    final, (reference, *others) = set(at_last_time(row.output for row in rows)), keys
    for name, measure, scenarios, subject in (
        ("scenarios", "value", list(keys), "Each output under each scenario"),
        ("averted", "percent_averted", others, f"The percent that each scenario averts, against “{reference}”"),
    ):
        by_output: dict[str, dict[str, Any]] = {}
        for row in rows:
            if row.measure == measure and row.scenario in scenarios and row.output in final and np.isfinite(row.median):
                by_output.setdefault(row.output, {})[row.scenario] = row
        if outputs := scope.first(list(by_output), MOST_PANELS, "Outputs compared by scenario", "scenarios"):
            averted = measure != "value"
            plot = partial(
                plot_intervals,
                Frame(footnote=_source(scope)),
                [keys[scenario] for scenario in scenarios],
                [names.output(output) if averted else names.axis(output) for output in outputs],
                "Percent averted" * averted,
                [
                    bounds_of(map(by_output[output].get, scenarios), "median") * (1 if averted else names.scale(output))
                    for output in outputs
                ],
            )
            lacking = any(row.left_out > 0 for output in outputs for row in by_output[output].values())
            caveat = " Some sets are left out: the table of scenarios says how many, and why." * lacking
            yield Chart(name, f"{subject}: {names.scenario_spread}.{caveat}", plot)


def _cost_effectiveness(scope: Scope, keys: dict[str, Key]) -> Iterator[Chart]:
    sets, acceptability = scope.results["cost_effectiveness"].dropna(), scope.results["acceptability"]
    compared = {name: key for name, key in keys.items() if (sets["scenario"] == name).any()}
    if not compared:
        return
    clouds, means, curves = [], [], []
    for name, key in compared.items():
        own = sets[sets["scenario"] == name][["effect", "cost"]].to_numpy()
        some, mean = thinned(own), own.mean(axis=0, keepdims=True)
        clouds.append(Points(some[:, 0], some[:, 1], colour=key.colour, marker=key.marker, size=2.4, opacity=0.5))
        means.append(Points(mean[:, 0], mean[:, 1], colour=INK, marker=key.marker, size=4.5))
        rows = acceptability[acceptability["scenario"] == name]
        x, y, *bounds = rows[["willingness_to_pay", "probability", "low", "high"]].to_numpy().T
        curves.append(Curve(x, y, np.array(bounds), key.colour, key.marker))
    (cost, effect), against, source = scope.names.increments, f"against “{next(iter(keys))}”", _source(scope)
    plane = Panel([*clouds, *means], None, effect, f"Incremental {cost}", [0], [0], {"x": 0, "y": 0})
    legend = [replace(key, line=False, opacity=0) for key in compared.values()]
    yield Chart(
        "cost-effectiveness-plane",
        f"The cost-effectiveness plane: each scenario's incremental cost and effect {against}, set by set. Black "
        "markers are the means.",
        partial(plot_curves, Frame(legend=legend, footnote=source), [plane], 125),
    )
    panel = Panel(
        curves,
        None,
        f"Willingness to pay for a unit of effect ({effect})",
        "Probability of being cost-effective",
        y_to=[0, 1],
    )
    yield Chart(
        "acceptability",
        f"Cost-effectiveness acceptability curves: the probability that a scenario's net monetary benefit {against} "
        "is positive, by the willingness to pay for a unit of effect. Bands show the 95% CI.",
        partial(plot_curves, Frame(legend=list(compared.values()), footnote=source), [panel], 110),
    )
