"""Sobol indices of independent parameters, by SALib's design and estimators."""

import warnings
from collections.abc import Sequence
from functools import cached_property
from itertools import combinations

import numpy as np

from gsa.arrays import Floats, key_of
from gsa.indices.conditional_first import conditional_first
from gsa.indices.estimates import OUTPUT_CONSTANT, Estimates, standardised, varies
from gsa.indices.ranking import Inputs, Ranked
from gsa.indices.reruns import unit_problem
from gsa.parameters.parameter import Parameter

_HALF_STEP = 2.0**-31  # Sobol' points have 30 bits, and 0 is no quantile of an unbounded distribution.
_FEWEST_POINTS = 4


class Saltelli:
    """For each base point: A, then A with each factor from B, (B with each factor from A,) and B."""

    def __init__(self, parameters: Sequence[Parameter], size: int, second_order: bool, seed: int) -> None:
        self.size, self.second_order, self._seed = size, second_order, seed
        self._factor_of = _factors(parameters)
        self.names = list(dict.fromkeys(self._factor_of))
        self.pairs = [f"{one}:{other}" for one, other in combinations(self.names, 2)]
        self.runs = size * (len(self.names) * (1 + second_order) + 2)

    @cached_property
    def cube(self) -> Floats:
        from SALib.sample.sobol import sample

        problem = unit_problem(len(self._factor_of))
        if len(self.names) < len(self._factor_of):
            problem["groups"] = self._factor_of
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "The balance properties")
            cube = sample(problem, self.size, calc_second_order=self.second_order, seed=key_of(self._seed, "sobol"))
        cube += _HALF_STEP
        return cube

    def blank(self, n: int, reason: str = "") -> list[Estimates]:
        results = [Estimates.blank(method, self.names, n, reason) for method in ("sobol_first", "sobol_total")]
        return results + ([Estimates.blank("sobol_second", self.pairs, n, reason)] if self.second_order else [])

    def estimates(self, output: Floats, size: int) -> list[Estimates]:
        """From the first `size` base points. The limits are what SALib's bootstrap tends to, by the delta method."""
        from SALib.analyze.sobol import first_order, second_order, total_order

        points = output.reshape(self.size, -1)[:size]
        if size < _FEWEST_POINTS:
            return self.blank(size, f"too few base points: {size}, where {_FEWEST_POINTS} are needed")
        if not varies(points[:, [0, -1]].ravel()):
            return self.blank(size, OUTPUT_CONSTANT + (" in the base points" if varies(output) else ""))
        count = len(self.names)
        y = np.ascontiguousarray(standardised(points).T)
        a, b, ab, ba = y[0], y[-1], y[1 : count + 1], y[count + 1 : -1]
        variance = ((y[[0, -1]] - y[[0, -1]].mean()) ** 2).mean(axis=0)

        def error(terms: Floats) -> float:
            influence = terms - terms.mean() / variance.mean() * variance
            return influence.std(ddof=1) / variance.mean() / np.sqrt(size)

        first = b * (ab - a)
        figures = [
            [(first_order(a, ab[i], b), error(first[i])) for i in range(count)],
            [(total_order(a, ab[i], b), error((a - ab[i]) ** 2 / 2)) for i in range(count)],
            [
                (second_order(a, ab[i], ab[j], ba[i], b), error(ba[i] * ab[j] - a * b - first[i] - first[j]))
                for i, j in combinations(range(len(ba)), 2)
            ],
        ]
        results = self.blank(size)
        for result, pairs in zip(results, figures, strict=False):
            result.estimate, errors = np.array(pairs, float).reshape(-1, 2).T
            if result.method == "sobol_first" and size == self.size:
                errors = np.hypot(errors, self._disagreement(y[[0, -1]].T.ravel(), result.estimate) / 2)
            result.set_limits(errors, size - 1)
            result.mark_if_wide()
        return results

    def _disagreement(self, y: Floats, first: Floats) -> Floats:
        """How far each lone parameter's first-order index is from the one that binning A and B gives.

        A Sobol' net can resonate with an interaction, which no resampling of its points reveals.
        """
        binned = conditional_first(self._base_points, y, limits=False).estimate
        alone = [self._factor_of.count(name) == 1 for name in self.names]
        return np.nan_to_num(binned[[self._factor_of.index(name) for name in self.names]] - first) * alone

    @cached_property
    def _base_points(self) -> Inputs:
        points = self.cube.reshape(self.size, -1, len(self._factor_of))[:, [0, -1]].reshape(2 * self.size, -1)
        return Inputs(tuple(self._factor_of), [Ranked.of(column) for column in points.T])


def _factors(parameters: Sequence[Parameter]) -> list[str]:
    """Each parameter's group, or its own name. One group of all would have the index 1, so then there is none."""
    alone = {parameter.name for parameter in parameters if not parameter.group}
    factors = [f"{p.group} (group)" if p.group in alone else p.group or p.name for p in parameters]
    return factors if len(set(factors)) > 1 else [parameter.name for parameter in parameters]
