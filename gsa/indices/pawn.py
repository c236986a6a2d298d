"""PAWN: how far a parameter shifts the output's cumulative distribution."""

from itertools import pairwise

import numpy as np

from gsa.arrays import Floats, Integers
from gsa.indices.estimates import Estimates
from gsa.indices.ranking import Inputs, Ranked
from gsa.indices.shifts import Distance, shift_index

_SLICES = 10


def pawn(inputs: Inputs, y: Floats, limits: bool = True) -> Estimates:
    """The median, over ten slices of a parameter, of the Kolmogorov–Smirnov distance from the whole sample."""
    return shift_index("pawn", inputs, y, _measure, _SLICES, limits)


def _measure(y: Floats) -> tuple[Integers, Distance]:
    output, n = Ranked.of(y), len(y)
    bounds = np.arange(n + 1) if output.bounds is None else output.bounds
    below, up_to = (np.repeat(ends / n, np.diff(bounds)) for ends in (bounds[:-1], bounds[1:]))

    def largest_gap(places: Integers) -> float:
        places = np.sort(places)
        steps = np.arange(len(places) + 1) / len(places)
        return max((steps[1:] - up_to[places]).max(), (below[places] - steps[:-1]).max())

    def distance(places: Integers, edges: Integers) -> float:
        return float(np.median([largest_gap(places[start:stop]) for start, stop in pairwise(edges)]))

    return output.position, distance
