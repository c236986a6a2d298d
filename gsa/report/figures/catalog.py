"""The figures of a results folder, in the order of the page."""

from dataclasses import replace
from typing import TYPE_CHECKING

from gsa.errors import InputError
from gsa.report.data import ReportData
from gsa.report.figures.calibration import calibration_charts
from gsa.report.figures.chart import Chart
from gsa.report.figures.distributions import distribution_charts, scatter_charts
from gsa.report.figures.fits import fit_charts
from gsa.report.figures.indices import bar_charts, gearing_charts
from gsa.report.figures.scenarios import scenario_charts
from gsa.report.figures.tracks import convergence_charts, time_charts
from gsa.report.figures.trajectories import trajectory_charts
from gsa.report.naming import file_stems
from gsa.report.scope import Scope
from gsa.results.reader import ResultsReader

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_CHECKED_OUTPUTS = 2


def charts(scope: Scope) -> list[Chart]:
    """Each is named by the stem of its files."""
    checked = scope.outputs[:MOST_CHECKED_OUTPUTS]
    planned: list[Chart] = []
    for kind, outputs in ((gearing_charts, scope.outputs), (bar_charts, scope.subjects)):
        planned += [chart for output in outputs for chart in kind(scope, output)]
    for overall in (
        fit_charts,
        time_charts,
        calibration_charts,
        trajectory_charts,
        scenario_charts,
        distribution_charts,
    ):
        planned += overall(scope)
    for check in (scatter_charts, convergence_charts):
        planned += [chart for output in checked for chart in check(scope, output)]
    stems = file_stems(chart.name for chart in planned)
    return [replace(chart, name=stem) for chart, stem in zip(planned, stems, strict=True)]


def figure_names(reader: ResultsReader) -> list[str]:
    return [chart.name for chart in charts(Scope(ReportData(reader)))]


def draw_figure(reader: ResultsReader, name: str) -> "Figure":
    """A figure of the report, which is no part of pyplot's state."""
    import matplotlib

    from gsa.report.plots.layout import STYLE

    by_name = {chart.name: chart for chart in charts(Scope(ReportData(reader)))}
    if name not in by_name:
        raise InputError(f"These results have no figure '{name}'. They have: {', '.join(by_name) or 'none'}.")
    with matplotlib.rc_context(STYLE):
        figure = by_name[name].plot()
        figure.draw_without_rendering()  # ticks take their style when they are first drawn
    return figure
