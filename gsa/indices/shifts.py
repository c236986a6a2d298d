"""Limits and a noise floor for the indices that measure how far a parameter shifts the output's distribution."""

from collections.abc import Callable

import numpy as np

from gsa.arrays import Floats, Integers
from gsa.indices.estimates import PARAMETER_CONSTANT, Estimates, obstacle, t_95
from gsa.indices.ranking import Inputs, Ranked

# Takes a score for each row, in a parameter's order, and the edges of that parameter's slices.
Distance = Callable[[Integers, Integers], float]
Measure = Callable[[Floats], tuple[Integers, Distance]]

_HALVINGS, _SHUFFLES, _MOST_HALVED = 8, 24, 65_536
_FEWEST_IN_SLICE, _FEWEST_SETS = 5, 80
_FLOOR_SPREADS = 2.6  # Student's t at 99%, for one more shuffle.


def shift_index(method: str, inputs: Inputs, y: Floats, measure: Measure, slices: int, limits: bool) -> Estimates:
    """`measure(y)` gives the rows' scores and the distance to take of them.

    Noise adds to a distance and smoothing takes from it, so the limits are widened by what an inert parameter gets.
    """
    reason = obstacle(y, max(int(inputs.varying.sum()), _FEWEST_SETS - 4))
    result = Estimates.blank(method, inputs.names, len(y), reason)
    if reason:
        return result
    scores, distance = measure(y)
    result.estimate = _distances(inputs, scores, distance, slices, _FEWEST_IN_SLICE)
    result.note(PARAMETER_CONSTANT, ~inputs.varying)
    result.note(f"too few sets to make two slices of {_FEWEST_IN_SLICE}", inputs.varying & ~result.defined)
    if not limits:
        return result

    inert: dict[bytes, Floats] = {}
    bias = np.full(len(inputs.names), np.nan)
    for place in np.flatnonzero(result.defined).tolist():
        edges = inputs.columns[place].slices(slices, _FEWEST_IN_SLICE)
        if (key := edges.tobytes()) not in inert:
            generator = np.random.default_rng(0)
            inert[key] = np.array([distance(generator.permutation(scores), edges) for _ in range(_SHUFFLES)])
        bias[place] = inert[key].mean()
        result.noise_floor[place] = bias[place] + _FLOOR_SPREADS * inert[key].std(ddof=1)
    margin = _margin(inputs, y, measure, slices)
    result.low = np.maximum(result.estimate - margin - bias, 0)
    result.high = np.minimum(result.estimate + margin + bias, 1)
    result.note("too few sets differ to give limits", result.defined & np.isnan(margin))
    return result


def _distances(inputs: Inputs, scores: Integers, distance: Distance, slices: int, fewest: int) -> Floats:
    def index(column: Ranked) -> float:
        edges = column.slices(slices, fewest)
        return distance(column.arrange(scores), edges) if len(edges) > 2 else np.nan

    return np.array(inputs.each(index))


def _margin(inputs: Inputs, y: Floats, measure: Measure, slices: int) -> Floats:
    """From the gap between two random halves of the rows, whose spread is twice the standard error of the whole."""
    generator, gaps = np.random.default_rng(0), []
    used = min(len(y), _MOST_HALVED)
    inputs, share = inputs.take(slice(used)), used / len(y)
    for _ in range(_HALVINGS):
        half = generator.permutation(used) % 2 == 0
        one, other = (_distances(inputs.take(rows), *measure(y[:used][rows]), slices, 2) for rows in (half, ~half))
        gaps.append(one - other)
    return t_95(_HALVINGS) * np.sqrt(share * np.mean(np.square(gaps), axis=0)) / 2
