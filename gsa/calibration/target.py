"""The posterior density, in the coordinates that the walkers move in."""

import numpy as np

from gsa.arrays import Floats
from gsa.calibration.likelihoods import choose_likelihood
from gsa.calibration.observations import Observations, Predict
from gsa.calibration.unknowns import Unknowns
from gsa.errors import RunError

CANDIDATES_A_WALKER = 8
SEARCHES_FOR_STARTS = 50


class Target:
    """A parameter that cannot be negative moves as its logarithm, and an integer as a real number that is rounded."""

    def __init__(
        self, unknowns: Unknowns, observations: Observations, predict: Predict, likelihood: str, noise: str | None
    ) -> None:
        self.unknowns, self.observations, self.predict = unknowns, observations, predict
        self.likelihood, self.scatter = choose_likelihood(likelihood, noise, unknowns.table), (likelihood, noise)
        self.logged = (unknowns.low >= 0) & ~unknowns.integer
        self._noise_column = None if noise is None else [each.name for each in unknowns.table].index(noise)

    def values(self, points: Floats) -> Floats:
        """The unknowns on their own scales."""
        with np.errstate(over="ignore"):
            return np.where(self.logged, np.exp(points), np.where(self.unknowns.integer, np.rint(points), points))

    def noise(self, sets: Floats) -> Floats:
        return np.zeros(len(sets)) if self._noise_column is None else sets[:, self._noise_column]

    def log_density(self, points: Floats) -> Floats:
        """One number for each row of (points, unknowns). The model runs once, on the points that the priors allow."""
        values = self.values(points)
        density = points[:, self.logged].sum(axis=1)
        with np.errstate(all="ignore"):
            for parameter, column in zip(self.unknowns.parameters, values.T, strict=True):
                density += parameter.log_density(column)
        allowed = np.isfinite(density)
        density[~allowed] = -np.inf
        if allowed.any():
            sets = self.unknowns.whole_sets(values[allowed])
            density[allowed] += self.likelihood.log_likelihood(self.observations, self.predict(sets), self.noise(sets))
        return density

    def start(self, walkers: int, random: np.random.Generator) -> tuple[Floats, Floats]:
        """The walkers of one run and their log densities: the best of a few draws from the prior for each."""
        shape = (CANDIDATES_A_WALKER * walkers, len(self.unknowns))
        points, density = np.empty((0, shape[1])), np.empty(0)
        for _ in range(SEARCHES_FOR_STARTS):
            drawn = self.unknowns.quantiles(random.random(shape)).astype(float)
            drawn += self.unknowns.integer * random.uniform(-0.5, 0.5, shape)
            drawn[:, self.logged] = np.log(np.maximum(drawn[:, self.logged], np.finfo(float).tiny))
            points, density = np.vstack([points, drawn]), np.concatenate([density, self.log_density(drawn)])
            if np.isfinite(density).sum() >= walkers:
                best = np.argsort(-density, kind="stable")[:walkers]
                return points[best], density[best]
        low, high = self.likelihood.predictions
        raise RunError(
            f"MCMC has nowhere to start: only {np.isfinite(density).sum()} of {len(density):,} sets from the priors "
            f"could have given the data. In the others the model is not ok, or predicts a value outside {low:g} to "
            f"{high:g}, or rules out a count that was observed, as a mean of 0 does. Check the data's outputs and "
            "times, and narrow the ranges."
        )
