"""First-order variance indices from the rows at hand, whatever the dependence between parameters."""

import math

import numpy as np
from scipy.special import chdtri

from gsa.arrays import Floats, Integers
from gsa.indices.estimates import (
    FLOOR_LEVEL,
    PARAMETER_CONSTANT,
    Z_95,
    Estimates,
    fewest_sets,
    obstacle,
    standardised,
    too_few,
)
from gsa.indices.ranking import Inputs, Ranked

_FEWEST_IN_BIN = 5
_TAIL_RATIO = 3


def conditional_first(inputs: Inputs, y: Floats, limits: bool = True) -> Estimates:
    """Var(E[Y | X]) / Var(Y), from a line in each bin of X's ranks, less what noise alone would explain."""
    varying = inputs.varying
    reason = obstacle(y, int(varying.sum()))
    result = Estimates.blank("conditional_first", inputs.names, len(y), reason)
    if reason:
        return result
    y = standardised(y)
    untied = next((_Bins(column) for column in inputs.columns if column.bounds is None), None)

    def index(column: Ranked) -> tuple[float, float, float, float]:
        return _index(column.arrange(y), untied if untied and column.bounds is None else _Bins(column), limits)

    figures = np.array(inputs.each(index))
    result.estimate, result.low, result.high, result.noise_floor = figures.T
    result.note(PARAMETER_CONSTANT, ~varying)
    result.note(f"too few sets to make two bins of {_FEWEST_IN_BIN}", varying & ~result.defined)
    return result.mark_if_wide()


def membership(inputs: Inputs, inside: Floats, limits: bool = True) -> Estimates:
    """The first-order index of `inside`, which is 1 or 0."""
    members, parameters = int(inside.sum()), int(inputs.varying.sum())
    if members < fewest_sets(parameters):
        return Estimates.blank("membership", inputs.names, len(inside), too_few(members, parameters))
    if members == len(inside):
        return Estimates.blank("membership", inputs.names, len(inside), "every set is inside")
    result = conditional_first(inputs, inside, limits)
    result.method = "membership"
    return result


def _edges(column: Ranked) -> Integers:
    """Equal bins, with the outer two divided ever more finely, as a skewed output has most of its variance there."""
    n = len(column)
    bins = round(max(n ** (1 / 3), math.sqrt(n) / 4))
    if column.levels <= 2 * bins:
        return column.slices(2 * bins, _FEWEST_IN_BIN)
    tail = n / bins / _TAIL_RATIO ** np.arange(1.0, 16)
    tail = tail[tail >= _FEWEST_IN_BIN]
    return column.cut(np.r_[np.linspace(0, n, bins + 1), tail, n - tail], _FEWEST_IN_BIN)


class _Bins:
    """A parameter's bins, and its sorted ranks less their bin's mean. Columns without ties all have the same."""

    def __init__(self, column: Ranked) -> None:
        edges = _edges(column)
        self.starts, self.counts = edges[:-1], np.diff(edges)
        self.x = column.centred_in_order() - np.repeat((edges[:-1] + edges[1:] - len(column)) / 2, self.counts)
        self.x_squares = np.add.reduceat(self.x**2, self.starts)


def _index(y: Floats, bins: _Bins, limits: bool) -> tuple[float, float, float, float]:
    """The estimate, its limits and its noise floor, for a standardised output in sorted order. Overwrites it."""
    n, starts, counts, x, x_squares = len(y), bins.starts, bins.counts, bins.x, bins.x_squares
    if len(counts) < 2:
        return (math.nan,) * 4
    terms = 1 + (x_squares > 0)
    means = np.add.reduceat(y, starts) / counts
    products = x * y
    slopes = np.add.reduceat(products, starts) / np.where(x_squares > 0, x_squares, 1)
    fitted = counts * means**2 + slopes**2 * x_squares
    y_squared = np.square(y, out=products)
    # Each bin has its own residual variance, since a parameter may change the output's spread and not its mean.
    noise = np.maximum(np.add.reduceat(y_squared, starts) - fitted, 0) / (counts - terms)
    estimate = 1 - counts @ noise / n * (n - 1) / n
    if not limits:
        return estimate, math.nan, math.nan, math.nan

    y -= np.repeat(slopes, counts) * x
    y -= np.repeat(means, counts)
    y *= y
    y_squared *= y.mean()
    y_squared -= y  # Each row's influence on the explained share.
    growth = (y_squared @ y_squared) / n / max(fitted.sum(), 1e-300)
    at_zero = 2 * (terms * counts / (counts - terms)) @ noise**2 / n**2 * (1 - 1 / terms.sum())
    return estimate, *_limits(estimate, at_zero, growth), _floor(terms @ noise / n * (1 - 1 / terms.sum()), at_zero)


def _limits(estimate: float, at_zero: float, growth: float) -> tuple[float, float]:
    """The indices S within 1.96 standard errors of the estimate, where the variance is `at_zero + growth × S`."""
    flat, shift = Z_95 * math.sqrt(at_zero), Z_95**2 * growth / 2
    reach = math.sqrt(max(flat**2 + 2 * shift * estimate + shift**2, 0))
    low = estimate + shift - reach if estimate > flat else estimate - flat
    high = estimate + shift + reach if estimate > -flat else estimate + flat
    return min(low, estimate), min(high, 1)


def _floor(mean: float, variance: float) -> float:
    """An inert parameter's estimate is a scaled chi-square, of this mean and variance, less its mean."""
    if variance <= 0:
        return 0.0
    freedom = 2 * mean**2 / variance
    return mean * (chdtri(freedom, 1 - FLOOR_LEVEL) / freedom - 1)
