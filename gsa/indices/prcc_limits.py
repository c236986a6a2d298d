"""Limits for PRCC, from samples that are ranked afresh. Fisher's formula ignores the ranking, and is far too narrow."""

import numpy as np

from gsa.arrays import Floats
from gsa.indices.estimates import t_95
from gsa.indices.partial import Regression
from gsa.indices.ranking import Inputs, Ranked

_JACKKNIFE_GROUPS = 32
_JACKKNIFE_MOST_ROWS, _JACKKNIFE_MOST_CELLS = 32_000, 1_000_000
_FEWEST_GROUPS, _MOST_GROUPS = 8, 64
# Near ±1, groups of 500 rows understate the variance by a third, and those of 2,000 by a twentieth.
_SMALLEST_GROUP, _GOOD_GROUP, _LARGEST_GROUP = 500, 2000, 4096


class Replicates:
    """A small sample less one group of rows at a time (a jackknife), or disjoint groups from a large one."""

    def __init__(self, inputs: Inputs) -> None:
        self.n, self.parameters = len(inputs), int(inputs.varying.sum())
        smallest = max(_SMALLEST_GROUP, 2 * self.parameters)
        small = self.n < _JACKKNIFE_MOST_ROWS and self.n * self.parameters <= _JACKKNIFE_MOST_CELLS
        self.jackknife = small or self.n < _FEWEST_GROUPS * smallest
        disjoint = int(np.clip(self.n // max(_GOOD_GROUP, smallest), _FEWEST_GROUPS, _MOST_GROUPS))
        self.groups = min(_JACKKNIFE_GROUPS, self.n) if self.jackknife else disjoint
        self.size = self.n if self.jackknife else min(self.n // self.groups, max(_LARGEST_GROUP, smallest))
        # Ranks this small are exact in single precision. Their sums are taken in double.
        self.ranks = np.stack(inputs.each(lambda column: self._ranked(column).astype(np.float32)), axis=1)
        self.regression = Regression(np.array([(x := block.astype(float)) @ x.T for block in self.ranks]))

    def limits(self, coefficients: Floats, output: Ranked) -> tuple[Floats, Floats]:
        """NaN for a coefficient that is undefined, or ±1, in any replicate."""
        y = self._ranked(output)

        def residual_squares(slopes: Floats) -> Floats:
            return np.array([((y[g] - slopes[g] @ self.ranks[g]) ** 2).sum() for g in range(self.groups)])

        cross = np.array([self.ranks[g].astype(float) @ y[g] for g in range(self.groups)])
        with np.errstate(divide="ignore", invalid="ignore"):
            centre = np.arctanh(coefficients)
            replicates = np.arctanh(self.regression.partial(cross, (y * y).sum(axis=1), residual_squares))
            # Ranking biases a coefficient near ±1, by a term in 1 / n that the smaller replicates reveal.
            excess = replicates.mean(axis=0) - centre
            if self.jackknife:
                variance = (self.groups - 1) * replicates.var(axis=0)
                centre = centre - (self.groups - 1) * excess
            else:
                lost = self.parameters + 2
                variance = replicates.var(axis=0, ddof=1) * (self.size - lost) / (self.n - lost)
                centre = centre - excess * self.size / (self.n - self.size)
            margin = t_95(self.groups - 1) * np.sqrt(variance)
            return np.minimum(np.tanh(centre - margin), coefficients), np.maximum(
                np.tanh(centre + margin), coefficients
            )

    def _ranked(self, column: Ranked) -> Floats:
        """Centred ranks, as (replicates, rows). A row that is left out has 0."""
        groups = np.arange(self.groups)[:, None]
        if not self.jackknife:
            apart = column.centred(slice(self.groups * self.size)).reshape(self.groups, -1) + (groups + 1) * self.n
            ranks = Ranked.of(apart.ravel()).centred().reshape(self.groups, -1)
            return ranks - ranks.mean(axis=1, keepdims=True)
        kept = column.arrange(np.arange(self.n) % self.groups) != groups
        below = np.zeros((self.groups, self.n + 1), np.int32)
        np.cumsum(kept, axis=1, out=below[:, 1:])
        if column.bounds is None:
            doubled = below[:, :-1] + below[:, 1:]
        else:
            doubled = np.repeat(below[:, column.bounds[:-1]] + below[:, column.bounds[1:]], np.diff(column.bounds), 1)
        doubled -= below[:, -1:]
        doubled *= kept
        return doubled.take(column.position, axis=1) / 2
