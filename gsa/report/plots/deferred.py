"""The functions that draw figures, each of which imports matplotlib only when it is called."""

from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING, Any

__all__ = ["plot_bars", "plot_curves", "plot_gearing", "plot_histograms", "plot_intervals", "plot_stacks"]


def _call(module: str, function: str, *arguments: Any, **options: Any) -> Any:
    return getattr(import_module(f"gsa.report.plots.{module}"), function)(*arguments, **options)


if TYPE_CHECKING:
    from gsa.report.plots.bars import plot_bars, plot_intervals, plot_stacks
    from gsa.report.plots.curves import plot_curves
    from gsa.report.plots.gearing import plot_gearing
    from gsa.report.plots.histograms import plot_histograms
else:
    plot_bars = partial(_call, "bars", "plot_bars")
    plot_intervals = partial(_call, "bars", "plot_intervals")
    plot_stacks = partial(_call, "bars", "plot_stacks")
    plot_curves = partial(_call, "curves", "plot_curves")
    plot_gearing = partial(_call, "gearing", "plot_gearing")
    plot_histograms = partial(_call, "histograms", "plot_histograms")
