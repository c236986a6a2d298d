"""Scenarios compared: over time, and at the end."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from gsa.report.families import limits_of
from gsa.report.figures import lettering
from gsa.report.figures.chart import Chart
from gsa.report.figures.panel import UNIT, Scale, grid, sheet_for
from gsa.report.figures.sheet import COLOURS, GREY, MARKERS, SIZE, Key, Sheet
from gsa.report.figures.trajectories import BAND_OPACITY, MOST_PANELS, Look, courses_of, draw_courses
from gsa.report.scope import Scope, at_last_time
from gsa.report.tables.outcomes import spread_over

_ROW = 12
_LABEL_ROOM = 70


def scenario_charts(scope: Scope) -> Iterator[Chart]:
    rows = scope.results.rows("scenarios")
    if not rows:
        return
    names = list(dict.fromkeys(row.scenario for row in rows))
    scenarios = scope.first(names, len(COLOURS), "Scenarios in figures", "scenarios")
    over = f"the median and the 95% range over {spread_over(scope)}"

    def by_scenario(measure: str) -> dict[str, list[Any]]:
        shown = scenarios if measure == "value" else scenarios[1:]
        return {name: [row for row in rows if (row.scenario, row.measure) == (name, measure)] for name in shown}

    if courses := courses_of(scope, by_scenario("value"), "scenarios"):
        keys = [Key(name, COLOURS[at], MARKERS[at], True, BAND_OPACITY) for at, name in enumerate(scenarios)]
        draw = partial(draw_courses, scope, courses, Look(keys, scenarios, {}, _source(scope)))
        yield Chart("scenarios-over-time", f"Each output over time under each scenario: {over}.", draw)
    final = set(at_last_time(row.output for row in rows))
    for name, measure, subject in (
        ("scenarios", "value", "Each output under each scenario"),
        ("averted", "percent_averted", f"The percent that each scenario averts, against “{scenarios[0]}”"),
    ):
        by_output: dict[str, dict[str, Any]] = {}
        for scenario, found in by_scenario(measure).items():
            for row in found:
                if row.output in final and np.isfinite(row.median):
                    by_output.setdefault(row.output, {})[scenario] = row
        if panels := scope.first(list(by_output.items()), MOST_PANELS, "Outputs compared by scenario", "scenarios"):
            yield Chart(name, f"{subject}: {over}.", partial(_intervals, scope, dict(panels), scenarios, measure))


def _source(scope: Scope) -> str:
    return f"Posterior, given: {scope.results.data_label}" if scope.results.is_bayesian else ""


def _intervals(scope: Scope, by_output: dict[str, dict[str, Any]], scenarios: list[str], measure: str) -> Sheet:
    names, sheet, averted = scope.names, sheet_for(len(by_output)), measure != "value"
    shown = scenarios[averted:]
    labels = [lettering.wrapped(name, _LABEL_ROOM, SIZE, most_lines=2) for name in shown]
    gutter = 4 + max((lettering.width_of(line, SIZE) for lines in labels for line in lines), default=0)
    pitch = _ROW + SIZE * any(lines[1:] for lines in labels)
    values = [
        limits_of(map(rows.get, shown), "median") * (1 if averted else names.scale(output))
        for output, rows in by_output.items()
    ]
    titles = [names.output(output) if averted else names.axis(output) for output in by_output]
    scales = [(Scale.around(0, spread), UNIT) for spread in values]
    for panel, spread in zip(grid(sheet, titles, scales, 3, pitch * len(shown), gutter), values, strict=True):
        sheet.strokes(panel.x(0), panel.top, panel.x(0), panel.bottom, GREY, 0.5)
        for at, (median, low, high) in enumerate(panel.x(spread).T):
            y, colour = panel.top + (at + 0.5) * pitch, COLOURS[at + averted]
            sheet.lines_beside(panel.left - 4, y, labels[at], "right")
            sheet.strokes(low, y, high, y, colour, 1.2)
            sheet.marks([median], [y], colour, MARKERS[at + averted], 4.2)
        panel.x_axis("Percent averted" if averted else None)
    sheet.footnote(_source(scope))
    return sheet
