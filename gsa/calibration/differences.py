"""Derivatives of a solver's predictions, by finite differences that stay inside the limits."""

from collections.abc import Callable

import numpy as np

from gsa.arrays import Floats

# The cube root of a solver's relative error, 1e-9, balances that error against a second-order formula's own.
RELATIVE_STEP = 1e-3
# Relative changes in the predictions: one that stands well clear of that error, and one that may be nothing else.
CLEAR_CHANGE = 1e-6
NO_CHANGE = 1e-8
STEP_GROWTH = 30


def jacobian(
    predict: Callable[[Floats], Floats], point: Floats, low: Floats, high: Floats, spread: Floats, observed: Floats
) -> Floats:
    """The (observations, unknowns) derivatives at a point that is ok, usually from one batch.

    A step is a thousandth of the unknown's value, and grows, up to a thousandth of its `spread`, while the predictions
    barely move. So a rate of 1e-7 in a range of 0 to 1 and a rate of 0 both get a step that suits them.
    """
    largest = RELATIVE_STEP * spread
    step = np.clip(RELATIVE_STEP * np.abs(point), 1e-12 * largest, largest)
    while True:
        centre, slopes = _slopes(predict, point, step, low, high)
        size = np.maximum(np.maximum(np.abs(centre), np.abs(observed)), np.finfo(float).tiny)
        with np.errstate(over="ignore"):
            change = (np.abs(slopes) * step[:, None] / size).max(axis=1)
        faint = (change < CLEAR_CHANGE) & (step < largest)
        if not faint.any():
            return np.where(change < NO_CHANGE, 0.0, slopes.T)
        step = np.where(faint, np.minimum(STEP_GROWTH * step, largest), step)


def _slopes(
    predict: Callable[[Floats], Floats], point: Floats, step: Floats, low: Floats, high: Floats
) -> tuple[Floats, Floats]:
    """Central differences, and one-sided ones of the same order beside a limit or a set that is not ok."""

    def at(moves: Floats) -> Floats:
        points = point + moves
        inside = ((points >= low) & (points <= high)).all(axis=1)
        found = predict(points[inside]) if inside.any() else np.empty((0, len(centre)))
        predicted = np.full((len(points), found.shape[1]), np.nan)
        predicted[inside] = found
        return predicted

    moves = np.diag(step)
    centre, ahead, behind = np.split(at(np.vstack([0 * step, moves, -moves])), [1, 1 + len(step)])
    centre = centre[0]
    slopes = (ahead - behind) / (2 * step[:, None])
    blocked = ~np.isfinite(slopes).all(axis=1)
    if blocked.any():
        side = np.where(np.isfinite(ahead[blocked]).all(axis=1), 1.0, -1.0)[:, None]
        near = np.where(side > 0, ahead[blocked], behind[blocked])
        far = at(2 * side * moves[blocked])
        slopes[blocked] = side * (4 * (near - centre) - (far - centre)) / (2 * step[blocked, None])
    # An unknown that can move neither way is held where it is.
    return centre, np.where(np.isfinite(slopes), slopes, 0.0)
