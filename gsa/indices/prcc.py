"""Partial rank correlation coefficients."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy.special import betainc

from gsa.arrays import Floats
from gsa.indices.estimates import PARAMETER_CONSTANT, Z_95, Estimates, obstacle
from gsa.indices.monotone import NOT_MONOTONE, turns_back
from gsa.indices.partial import Regression
from gsa.indices.prcc_limits import Replicates
from gsa.indices.ranking import Inputs, Ranked

COLLINEAR = "its ranks follow from those of"

_BLOCK_CELLS = 2**17
_NEAR_ONE = 0.99


class Prcc:
    """The work on the parameters alone is done once, for any number of outputs."""

    def __init__(self, inputs: Inputs) -> None:
        self.inputs = inputs

    @cached_property
    def regression(self) -> Regression:
        return Regression(np.sum([block @ block.T for _, block in self._blocks()], axis=0))

    @cached_property
    def _replicates(self) -> Replicates:
        return Replicates(self.inputs)

    def estimates(self, y: Floats, limits: bool = True) -> Estimates:
        """The correlation of a parameter's ranks with the output's, once the other parameters' are regressed out."""
        varying = self.inputs.varying
        reason = obstacle(y, int(varying.sum()))
        result = Estimates.blank("prcc", self.inputs.names, len(y), reason)
        if reason:
            return result
        output = Ranked.of(y)
        result.estimate = self._coefficients(output.centred())
        if limits:
            freedom = len(y) - int(self.regression.rank) - 1
            result.p_value = _p_values(result.estimate, freedom)
            self._explain_undefined(result)
            self._set_limits(result, output, freedom)
            result.note(NOT_MONOTONE, turns_back(self.inputs, output) & result.defined)
        return result

    def _blocks(self) -> Iterator[tuple[slice, Floats]]:
        step = max(1024, _BLOCK_CELLS // len(self.inputs.columns))
        for start in range(0, len(self.inputs), step):
            rows = slice(start, start + step)
            yield rows, np.array([column.centred(rows) for column in self.inputs.columns])

    def _coefficients(self, y: Floats) -> Floats:
        def residual_squares(slopes: Floats) -> Floats:
            return np.sum([((y[rows] - slopes @ block) ** 2).sum() for rows, block in self._blocks()])

        cross = np.sum([block @ y[rows] for rows, block in self._blocks()], axis=0)
        return self.regression.partial(cross, y @ y, residual_squares)

    def _explain_undefined(self, result: Estimates) -> None:
        for index in np.flatnonzero(~result.defined).tolist():
            partners = [
                result.names[other]
                for other in np.flatnonzero(self.regression.linked[index]).tolist()
                if other != index
            ]
            if not self.regression.varying[index]:
                reason = PARAMETER_CONSTANT
            elif partners:
                reason = f"{result.names[index]} cannot be told apart: {COLLINEAR} {', '.join(partners)}"
            else:
                reason = "the other parameters account for the output's ranks exactly"
            result.notes[index].append(reason)

    def _set_limits(self, result: Estimates, output: Ranked, freedom: int) -> None:
        result.low, result.high = self._replicates.limits(result.estimate, output)
        size = np.abs(result.estimate)
        missing = result.defined & ~(np.isfinite(result.low) & np.isfinite(result.high))
        with np.errstate(divide="ignore"):
            centre, margin = np.arctanh(result.estimate[missing]), Z_95 / np.sqrt(freedom - 1)
        result.low[missing], result.high[missing] = np.tanh(centre - margin), np.tanh(centre + margin)
        result.note("the limits are approximate this near ±1", size > _NEAR_ONE)
        result.note("the limits are Fisher's, and approximate: few sets differ", missing & (size <= _NEAR_ONE))


def _p_values(coefficients: Floats, freedom: int) -> Floats:
    """Two-sided, for Student's t = r √(freedom / (1 − r²))."""
    return betainc(freedom / 2, 0.5, (1 - coefficients) * (1 + coefficients))
