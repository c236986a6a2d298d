"""A figure that is planned but not yet drawn."""

from collections.abc import Callable
from dataclasses import dataclass

from gsa.report.figures.sheet import Sheet


@dataclass(frozen=True)
class Chart:
    name: str
    caption: str
    draw: Callable[[], Sheet]
