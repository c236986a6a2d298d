"""Outputs over time, with their bands and beside the data."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from gsa.arrays import Floats
from gsa.report.figures.chart import Chart
from gsa.report.naming import split_time
from gsa.report.plots.deferred import plot_curves
from gsa.report.plots.elements import BAND_OPACITY, BLUE, INK, Curve, Frame, Key, Panel, Points
from gsa.report.rankings import main_bracket
from gsa.report.scope import FEWEST_TIMES, Scope, series_of
from gsa.wording import counted

MOST_PANELS = 12


def courses_of(scope: Scope, rows: Iterable[Any], bracket: str, scenario: str | None = None) -> dict[str, Floats]:
    """Rows of time, median, low and high for each series among some rows of outputs at their own times.

    They come from the fine grid of trajectories.csv where that has the series. The default scenario is the reference.
    """
    by_output = {row.output: (row.median, row.low, row.high) for row in rows}
    courses = {
        name: np.array([(time, *by_output[output]) for time, output in points]).T
        for name, points in series_of(by_output).items()
    }
    courses |= {name: course for name, course in fine_courses(scope, bracket, scenario).items() if name in courses}
    return {name: course for name, course in courses.items() if np.isfinite(course[1]).sum() >= FEWEST_TIMES}


def fine_courses(scope: Scope, bracket: str, scenario: str | None = None) -> dict[str, Floats]:
    table = scope.results["trajectories"]
    if table.empty:
        return {}
    wanted = (table["bracket"] == bracket) & (table["scenario"] == (scenario or table["scenario"].iloc[0]))
    by_output = table[wanted].groupby("output", sort=False)
    return {str(name): rows[["time", "median", "low", "high"]].to_numpy().T for name, rows in by_output}


def subsample(scope: Scope, bracket: str) -> str:
    """A caption's sentence on the sets behind the fine curves."""
    table = scope.results["trajectories"]
    n = table["n"][table["bracket"] == bracket].max()
    return f" Smooth curves are from {counted(n, scope.names.member(bracket))}." if n > 1 else ""


def curve_of(scope: Scope, name: str, course: Floats, **style: Any) -> Curve:
    scale = scope.names.scale(name)
    return Curve(course[0], course[1] * scale, course[2:] * scale, **style)


def time_panel(scope: Scope, name: str, layers: Sequence[Curve | Points]) -> Panel:
    return Panel(layers, scope.names.axis(name), scope.names.time_axis, y_to=[0], years=True)


def timed_data(scope: Scope) -> pd.DataFrame:
    """The rows of predictive.csv that have a time, which a function's output has in its name.

    A count of successes becomes a share of its trials, which is what the model gives.
    """
    table = scope.results["predictive"].copy()
    split = pd.DataFrame(map(split_time, table["output"]), columns=["output", "time"], index=table.index)
    table["output"], table["time"] = split["output"], split["time"].astype(float).fillna(table["time"])
    counts = ["observed", "low", "median", "high"]
    table[counts] = table[counts].div(table["trials"].astype(float).fillna(1), axis=0)
    return table.dropna(subset=["time", "observed"])


def observations(scope: Scope, data: pd.DataFrame, name: str) -> list[Points]:
    seen = data[data["output"] == name]
    time, start = seen["time"].to_numpy(), seen["start"].to_numpy()
    values = seen[["observed", "observed_low", "observed_high"]].to_numpy().T * scope.names.scale(name)
    return [Points(time, values[0], values[1:], INK, start=start)] if len(seen) else []


def data_caption(scope: Scope, table: pd.DataFrame) -> str:
    return (
        f" Points: {scope.results.data_label}."
        + " Error bars are their own 95% intervals." * bool(table["observed_low"].notna().any())
        + " A horizontal line spans the time over which a value was counted." * bool(table["start"].notna().any())
    )


def trajectory_charts(scope: Scope) -> Iterator[Chart]:
    rows = [row for row in scope.results.rows("uncertainty") if ":" not in row.output and row.n > 0]
    if not rows:
        return
    bracket, label = main_bracket([row.bracket for row in rows]), scope.results.data_label
    courses = courses_of(scope, (row for row in rows if row.bracket == bracket), bracket)
    data = timed_data(scope)
    data = data[data["start"].isna()]  # the rise of a cumulative output is not on its curve
    panels = [
        time_panel(scope, name, [curve_of(scope, name, courses[name]), *observations(scope, data, name)])
        for name in scope.first(list(courses), MOST_PANELS, "Outputs drawn over time", "uncertainty")
    ]
    if panels:
        over, observed = scope.names.bracket(bracket), any(panel.layers[1:] for panel in panels)
        interval = scope.names.interval(bracket)
        keys = [Key(f"{over}: median and {interval}", BLUE, line=True, opacity=BAND_OPACITY)]
        yield Chart(
            "trajectories",
            f"Each output over time: the median and the {interval} ({over.lower()}).{subsample(scope, bracket)}"
            + data_caption(scope, data) * observed,
            partial(plot_curves, Frame(legend=keys + [Key(label, INK, "o")] * observed), panels),
        )
