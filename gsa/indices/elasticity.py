"""Elasticities, d ln Y / d ln X, by second-order differences that stay inside each parameter's limits."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gsa.arrays import Floats, Integers, Mask
from gsa.indices.estimates import Estimates
from gsa.indices.reruns import Rerun, batches
from gsa.parameters.parameter import Parameter

_STEP = 1e-4
# Differences on the two sides that disagree by this share of the slope, and of the output, are a kink or noise.
_ROUGH_SLOPE, _ROUGH_OUTPUT = 0.1, 2e-6
_REASONS = (
    "",
    "the parameter is an integer",
    "the parameter is 0",
    "the run is not ok",
    "the output is 0",
    "a run beside it is not ok",
    "the output has a kink, a jump or noise",
)


@dataclass(frozen=True, eq=False)
class Elasticities:
    """Arrays of (outputs, sets, parameters). `slopes` holds the sign of dY/dX, and `reasons` why a value is NaN."""

    names: Sequence[str]
    values: Floats
    slopes: Integers
    reasons: Integers

    def at(self, output: int, row: int) -> Estimates:
        result = Estimates.blank("elasticity", self.names, 1)
        result.estimate = self.values[output, row]
        result.notes = [[_REASONS[code]] if code else [] for code in self.reasons[output, row]]
        return result

    def over(self, output: int, rows: Integers) -> Estimates:
        """The median and the middle 95% of the sets that have an elasticity."""
        result = Estimates.blank("elasticity", self.names, 0)
        for place, (values, reasons) in enumerate(
            zip(self.values[output, rows].T, self.reasons[output, rows].T, strict=True)
        ):
            known = np.sort(values[reasons == 0])
            result.n[place] = len(known)
            if len(known):
                places = np.array([0.025, 0.5, 0.975]) * (len(known) - 1)
                spread = np.interp(places, np.arange(len(known)), known)
                result.low[place], result.estimate[place], result.high[place] = spread
            if len(known) < len(rows):
                reason = _REASONS[np.bincount(reasons[reasons > 0]).argmax()]
                result.notes[place].append(f"without the sets where {reason}" if len(known) else reason)
        return result

    def direction(self, output: int, rows: Integers) -> Floats:
        """From −1, where the output falls with the parameter in every set, to 1, where it rises in every set."""
        slopes = self.slopes[output, rows]
        return slopes.sum(axis=0) / np.maximum(np.count_nonzero(slopes, axis=0), 1)


def baseline_of(parameters: Sequence[Parameter]) -> Floats:
    """A parameter with no baseline takes its median."""
    return np.array([p.quantile(np.array([0.5]))[0] if p.baseline is None else p.baseline for p in parameters], float)


def elasticities(sets: Floats, parameters: Sequence[Parameter], outputs: Sequence[str], rerun: Rerun) -> Elasticities:
    shape = (len(outputs), *sets.shape)
    result = Elasticities(
        [p.name for p in parameters], np.empty(shape), np.empty(shape, np.int8), np.empty(shape, "i1")
    )
    integer = np.array([parameter.distribution == "integer" for parameter in parameters])
    low, high = np.array([parameter.support for parameter in parameters]).T
    for rows in batches(len(sets), 2 * len(parameters) + 1, len(parameters) + len(outputs)):
        x = sets[rows]
        step = np.minimum(_STEP * np.abs(x), (high - low) / 4)
        step = np.where(x + step > high, -step, step)
        central = (x - step >= low) & (x - step <= high)
        here, near, far = _run(x, x + step, x + np.where(central, -step, 2 * step), ~integer, outputs, rerun)
        with np.errstate(divide="ignore", invalid="ignore"):
            near, far = (near - here) / here, (far - here) / here
            change = np.where(central, near - far, 4 * near - far) / 2
            bend = np.abs(np.where(central, near + far, far - 2 * near))
            values = change * x / step + 0.0
        rough = (bend > _ROUGH_SLOPE * np.abs(change)) & (bend > _ROUGH_OUTPUT)
        faults = np.broadcast_arrays(integer, x == 0, ~np.isfinite(here), here == 0, ~np.isfinite(values), rough)
        reasons = np.select(faults, list(range(1, len(_REASONS))))
        result.reasons[:, rows] = reasons
        result.values[:, rows] = np.where(reasons > 0, np.nan, values)
        result.slopes[:, rows] = np.where(reasons > 0, 0, np.sign(values) * np.sign(here) * np.sign(x))
    return result


def _run(
    x: Floats, near: Floats, far: Floats, moves: Mask, outputs: Sequence[str], rerun: Rerun
) -> tuple[Floats, Floats, Floats]:
    """The outputs at `x`, and with each parameter that moves taken from `near` and from `far` in turn."""
    moved = np.flatnonzero(moves)
    points = np.repeat(x[:, None], 2 * len(moved) + 1, axis=1)
    turns = 1 + np.arange(len(moved))
    points[:, turns, moved], points[:, turns + len(moved), moved] = near[:, moved], far[:, moved]
    values = rerun(points.reshape(-1, x.shape[1]), outputs, True).T.reshape(len(outputs), len(x), -1)
    beside = np.full((2, len(outputs), *x.shape), np.nan)
    beside[0][..., moved], beside[1][..., moved] = values[..., turns], values[..., turns + len(moved)]
    return values[..., :1], beside[0], beside[1]
