"""Outputs over time with their bands, under each scenario, and beside the data."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from gsa.arrays import Floats
from gsa.report.figures import lettering
from gsa.report.figures.chart import Chart
from gsa.report.figures.panel import Panel, Scale, grid, sheet_for
from gsa.report.figures.sheet import BLUE, COLOURS, INK, LEADING, MARKERS, SIZE, Key, Sheet
from gsa.report.naming import split_time
from gsa.report.scope import Scope, series_of
from gsa.report.tables.outcomes import spread_over

MOST_PANELS = 12
_HEIGHT = 100
_BAND_OPACITY = 0.2
_MOST_MARKS = 6

# By output, then by line: rows of time, low, median, high.
Courses = dict[str, dict[str, Floats]]


@dataclass(frozen=True)
class _Look:
    """What is drawn beside the lines."""

    keys: list[Key]
    lines: list[str]
    observed: dict[str, Floats]


def _courses(scope: Scope, rows_by_line: dict[str, list[Any]], table: str) -> Courses:
    courses: Courses = {}
    for line, rows in rows_by_line.items():
        by_output = {row.output: (row.low, row.median, row.high) for row in rows}
        for name, points in series_of(by_output).items():
            course = np.array([(time, *by_output[output]) for time, output in points])
            if np.isfinite(course[:, 2]).sum() > 1:
                courses.setdefault(name, {})[line] = course
    return dict(scope.first(list(courses.items()), MOST_PANELS, "Outputs drawn over time", table))


def _observed(scope: Scope) -> dict[str, Floats]:
    seen = scope.results["predictive"].dropna(subset=["time", "observed"])
    return {str(name): rows[["time", "observed"]].to_numpy() for name, rows in seen.groupby("output", sort=False)}


def trajectory_charts(scope: Scope) -> Iterator[Chart]:
    yield from _calibration(scope)
    rows = [row for row in scope.results.rows("uncertainty") if ":" not in row.output and row.n > 0]
    bracket = next((name for name in ("posterior", "fits", "all") if any(row.bracket == name for row in rows)), "")
    if courses := _courses(scope, {"": [row for row in rows if row.bracket == bracket]}, "uncertainty"):
        over = scope.names.bracket(bracket)
        observed = {name: points for name, points in _observed(scope).items() if name in courses}
        keys = [Key(f"{over}: median and 95% range", BLUE, line=True, opacity=_BAND_OPACITY)]
        keys += [Key(scope.results.data_label, INK, "o")] * bool(observed)
        caption = f"Each output over time: the median and the 95% range ({over.lower()})."
        caption += f" Points: {scope.results.data_label}." * bool(observed)
        yield Chart("trajectories", caption, partial(_draw, scope, courses, _Look(keys, [""], observed)))
    yield from _scenarios(scope)


def _calibration(scope: Scope) -> Iterator[Chart]:
    table, label = scope.results["predictive"].dropna(subset=["time"]).sort_values("time"), scope.results.data_label
    outputs = scope.first(list(dict.fromkeys(table.sort_index()["output"])), MOST_PANELS, "Calibrated outputs", "predictive")
    if not outputs:
        return
    courses = {name: {"": table[table["output"] == name][["time", "low", "median", "high"]].to_numpy()} for name in outputs}
    bayesian = scope.results.section("calibration").get("method") == "mcmc"
    model = "Posterior predictive median and 95% band" if bayesian else "Least-squares fit"
    banded = table["low"].notna().any()
    keys = [Key(model, BLUE, line=True, opacity=_BAND_OPACITY * banded), Key(label, INK, "o")]
    caption = f"The calibrated model beside the data. Line: {model[0].lower()}{model[1:]}. Points: {label}."
    yield Chart("calibration", caption, partial(_draw, scope, courses, _Look(keys, [""], _observed(scope))))


def _scenarios(scope: Scope) -> Iterator[Chart]:
    rows = scope.results.rows("scenarios")
    scenarios = list(dict.fromkeys(row.scenario for row in rows))
    scenarios = scope.first(scenarios, len(COLOURS), "Scenarios in figures", "scenarios")
    over = f"the median and the 95% range over {spread_over(scope)}"
    for measure, name, shown, subject in (
        ("value", "scenarios", scenarios, "Each output"),
        ("averted", "averted", scenarios[1:], f"What is averted, against “{''.join(scenarios[:1])}”,"),
    ):
        by_line = {line: [row for row in rows if (row.scenario, row.measure) == (line, measure)] for line in shown}
        if courses := _courses(scope, by_line, "scenarios"):
            keys = [
                Key(line, COLOURS[at], MARKERS[at], True, _BAND_OPACITY) for at, line in enumerate(scenarios) if line in shown
            ]
            draw = partial(_draw, scope, courses, _Look(keys, scenarios, {}), ", averted" * (measure == "averted"))
            yield Chart(f"{name}-over-time", f"{subject} under each scenario over time: {over}.", draw)
    for measure, name, shown, subject in (
        ("value", "scenarios", scenarios, "Each output"),
        ("percent_averted", "percent-averted", scenarios[1:], "The percent of each output that is averted"),
    ):
        last = {points[-1][1] for points in series_of(row.output for row in rows).values()}
        by_output: dict[str, dict[str, Any]] = {}
        for row in rows:
            timeless = split_time(row.output)[1] is None
            wanted = timeless or (row.output in last and (measure != "value" or len(last) == len({r.output for r in rows if "@" in r.output})))
            if wanted and row.measure == measure and row.scenario in shown and np.isfinite(row.median):
                by_output.setdefault(row.output, {})[row.scenario] = row
        if panels := scope.first(list(by_output.items()), MOST_PANELS, "Outputs compared by scenario", "scenarios"):
            yield Chart(name, f"{subject} under each scenario: {over}.", partial(_intervals, scope, dict(panels), shown, scenarios))
