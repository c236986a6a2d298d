"""Which figures a study gets, in the order of the page."""

from collections.abc import Iterator

from gsa.report.figures.bars import bar_charts
from gsa.report.figures.chart import Chart
from gsa.report.figures.distributions import distribution_charts, posterior_charts, scatter_charts
from gsa.report.figures.gearing import gearing_charts
from gsa.report.figures.scenarios import scenario_charts
from gsa.report.figures.tracks import convergence_charts, time_charts
from gsa.report.figures.trajectories import trajectory_charts
from gsa.report.scope import Scope

MOST_CHECKED_OUTPUTS = 2


def charts(scope: Scope) -> Iterator[Chart]:
    for kind, outputs in ((gearing_charts, scope.outputs), (bar_charts, scope.subjects)):
        for output in outputs:
            yield from kind(scope, output)
    for overall in (time_charts, posterior_charts, trajectory_charts, scenario_charts, distribution_charts):
        yield from overall(scope)
    for check in (scatter_charts, convergence_charts):
        for output in scope.outputs[:MOST_CHECKED_OUTPUTS]:
            yield from check(scope, output)
