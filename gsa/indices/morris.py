"""Morris's elementary effects, along SALib's trajectories."""

from collections.abc import Sequence

import numpy as np

from gsa.arrays import Floats, key_of
from gsa.indices.estimates import OUTPUT_CONSTANT, Estimates, t_95, varies
from gsa.indices.reruns import unit_problem
from gsa.parameters.parameter import Parameter

METHODS = ("morris_mu_star", "morris_sigma")

_LEVELS, _FEWEST_TRAJECTORIES = 4, 4


class Trajectories:
    """Each moves one parameter at a time over four levels. An effect is the output's change per unit of quantile."""

    def __init__(self, parameters: Sequence[Parameter], size: int, seed: int) -> None:
        from SALib.sample.morris import sample

        self.names = [parameter.name for parameter in parameters]
        self.size = size
        grid = sample(unit_problem(len(parameters)), self.size, num_levels=_LEVELS, seed=key_of(seed, "morris") >> 33)
        levels = np.rint(grid * (_LEVELS - 1))
        # An unbounded distribution has no ends, so its levels are the middles of its quarters.
        bounded = np.isfinite([parameter.support for parameter in parameters]).all(axis=1)
        self.cube = np.where(bounded, levels / (_LEVELS - 1), (levels + 0.5) / _LEVELS)
        moves = np.diff(self.cube.reshape(self.size, -1, len(parameters)), axis=1)
        self._when, self._steps = np.abs(moves).argmax(axis=1), moves.sum(axis=1)

    def estimates(self, output: Floats, size: int) -> list[Estimates]:
        """From those of the first `size` trajectories that have no hole."""
        paths = output.reshape(self.size, -1)[:size]
        whole = np.isfinite(paths).all(axis=1)
        n = int(whole.sum())
        left = f"{n} of {size} trajectories are left: the others have a run that is not ok" if n < size else ""
        mu_star, sigma = results = [Estimates.blank(method, self.names, n, left) for method in METHODS]
        if n < _FEWEST_TRAJECTORIES or not varies(paths[whole].ravel()):
            for result in results:
                result.note("too few trajectories" if n < _FEWEST_TRAJECTORIES else f"{OUTPUT_CONSTANT} on this grid")
            return results
        effects = np.take_along_axis(np.diff(paths[whole]), self._when[:size][whole], 1) / self._steps[:size][whole]
        scale = np.abs(effects).max() or 1
        effects /= scale
        reach = t_95(n - 1) / np.sqrt(n)
        mean, margin = np.abs(effects).mean(axis=0), reach * np.abs(effects).std(axis=0, ddof=1)
        mu_star.estimate, mu_star.low, mu_star.high = scale * np.maximum([mean, mean - margin, mean + margin], 0)
        variance, margin = effects.var(axis=0, ddof=1), reach * ((effects - effects.mean(axis=0)) ** 2).std(axis=0)
        sigma.estimate, sigma.low, sigma.high = scale * np.sqrt(
            np.maximum([variance, variance - margin, variance + margin], 0)
        )
        return results
