"""A figure that is planned but not yet drawn."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Chart:
    """`plot` is a function of `gsa.report.plots` with its arguments, so that it can be sent to another process."""

    name: str
    caption: str
    plot: Callable[[], "Figure"]
