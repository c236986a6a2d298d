"""Outputs over time, with their bands and beside the data."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from gsa.arrays import Floats
from gsa.report.figures.chart import Chart
from gsa.report.figures.panel import Scale, grid, sheet_for
from gsa.report.figures.sheet import BLUE, COLOURS, INK, MARKERS, Key, Sheet
from gsa.report.scope import FEWEST_TIMES, Scope, series_of

MOST_PANELS = 12
_HEIGHT = 100
BAND_OPACITY = 0.2

# By output, then by line: rows of time, low, median, high.
Courses = dict[str, dict[str, Floats]]


@dataclass(frozen=True)
class Look:
    """What is drawn beside the lines."""

    keys: list[Key]
    lines: list[str]
    observed: dict[str, Floats]
    footnote: str = ""


def courses_of(scope: Scope, rows_by_line: dict[str, list[Any]], table: str) -> Courses:
    courses: Courses = {}
    for line, rows in rows_by_line.items():
        by_output = {row.output: (row.low, row.median, row.high) for row in rows}
        for name, points in series_of(by_output).items():
            course = np.array([(time, *by_output[output]) for time, output in points])
            if np.isfinite(course[:, 2]).sum() >= FEWEST_TIMES:
                courses.setdefault(name, {})[line] = course
    return dict(scope.first(list(courses.items()), MOST_PANELS, "Outputs drawn over time", table))


def _observed(scope: Scope) -> dict[str, Floats]:
    seen = scope.results["predictive"].dropna(subset=["time", "observed"])
    return {str(name): rows[["time", "observed"]].to_numpy() for name, rows in seen.groupby("output", sort=False)}


def trajectory_charts(scope: Scope) -> Iterator[Chart]:
    yield from _calibration(scope)
    rows = [row for row in scope.results.rows("uncertainty") if ":" not in row.output and row.n > 0]
    bracket = next((name for name in ("posterior", "fits", "all") if any(row.bracket == name for row in rows)), "")
    if courses := courses_of(scope, {"": [row for row in rows if row.bracket == bracket]}, "uncertainty"):
        over = scope.names.bracket(bracket)
        observed = {name: points for name, points in _observed(scope).items() if name in courses}
        keys = [Key(f"{over}: median and 95% range", BLUE, line=True, opacity=BAND_OPACITY)]
        keys += [Key(scope.results.data_label, INK, "o")] * bool(observed)
        caption = f"Each output over time: the median and the 95% range ({over.lower()})."
        caption += f" Points: {scope.results.data_label}." * bool(observed)
        yield Chart("trajectories", caption, partial(draw_courses, scope, courses, Look(keys, [""], observed)))


def _calibration(scope: Scope) -> Iterator[Chart]:
    table, label = scope.results["predictive"].dropna(subset=["time"]).sort_values("time"), scope.results.data_label
    outputs = scope.first(
        list(dict.fromkeys(table.sort_index()["output"])), MOST_PANELS, "Calibrated outputs", "predictive"
    )
    if not outputs:
        return
    courses = {
        name: {"": table[table["output"] == name][["time", "low", "median", "high"]].to_numpy()} for name in outputs
    }
    model = "Posterior predictive median and 95% band" if scope.results.is_bayesian else "Least-squares fit"
    banded = table["low"].notna().any()
    keys = [Key(model, BLUE, line=True, opacity=BAND_OPACITY * banded), Key(label, INK, "o")]
    caption = f"The calibrated model beside the data. Line: {model[0].lower()}{model[1:]}. Points: {label}."
    yield Chart("calibration", caption, partial(draw_courses, scope, courses, Look(keys, [""], _observed(scope))))


def draw_courses(scope: Scope, courses: Courses, look: Look) -> Sheet:
    names, sheet = scope.names, sheet_for(len(courses))
    sheet.legend(look.keys)
    scales = []
    for name, lines in courses.items():
        rows, seen = np.concatenate(list(lines.values())), look.observed.get(name, np.empty((0, 2)))
        values = np.r_[rows[:, 1:].ravel(), seen[:, 1]] * names.scale(name)
        scales.append((Scale.around(rows[:, 0], seen[:, 0], years=True), Scale.around(0, values)))
    titles = [names.axis(name) for name in courses]
    gutter = max(up.gutter(_HEIGHT) for _, up in scales)
    for panel, (name, lines) in zip(grid(sheet, titles, scales, 3, _HEIGHT, gutter), courses.items(), strict=True):
        scale = names.scale(name)
        for line, course in lines.items():
            colour = COLOURS[look.lines.index(line)]
            panel.band(
                course[:, 0], course[:, 1] * scale, course[:, 3] * scale, colour, BAND_OPACITY / len(lines) ** 0.5
            )
        for line, course in lines.items():
            at = look.lines.index(line)
            panel.track(course[:, 0], course[:, 2] * scale, COLOURS[at], MARKERS[at] if line else "")
        if name in look.observed:
            times, values = look.observed[name].T
            sheet.marks(panel.x(times), panel.y(values * scale), INK, size=2.6)
        panel.x_axis("Time")
        panel.y_axis()
    sheet.footnote(look.footnote)
    return sheet
