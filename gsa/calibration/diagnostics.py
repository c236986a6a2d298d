"""Whether independent runs of an ensemble sampler have converged.

The walkers of one run steer by each other, so they are not independent chains. The runs are.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from gsa.arrays import Floats, Mask

RHAT_LIMIT = 1.01
LEAST_ESS = 400
LEAST_ESS_A_WALKER = 15
LEAST_ROWS = 4


@dataclass(frozen=True, eq=False)
class Diagnosis:
    """One number for each unknown; NaN where there are too few steps to tell."""

    rhat: Floats
    ess: Floats
    ess_a_walker: Floats

    @property
    def passed(self) -> Mask:
        """The last condition stops many walkers that each stand still from passing as a large sample."""
        return (self.rhat < RHAT_LIMIT) & (self.ess >= LEAST_ESS) & (self.ess_a_walker >= LEAST_ESS_A_WALKER)


def diagnose(kept: Floats) -> Diagnosis:
    """R-hat and effective sizes from points of shape (steps, runs, walkers, unknowns)."""
    if len(kept) < LEAST_ROWS:
        return Diagnosis(*np.full((3, kept.shape[-1]), np.nan))
    with np.errstate(all="ignore"):
        return Diagnosis(*np.array([_diagnose_one(draws) for draws in kept.transpose(3, 1, 0, 2)]).T)


def normal_scores(draws: Floats) -> Floats:
    """Each draw's rank among them all, as a standard normal quantile. Ties share their mean rank."""
    _, which, counts = np.unique(draws, return_inverse=True, return_counts=True)
    return ndtri((np.cumsum(counts) - counts / 2) / draws.size)[which].reshape(draws.shape)


def _diagnose_one(draws: Floats) -> tuple[float, float, float]:
    """From (runs, steps, walkers)."""
    from arviz_stats.base import array_stats

    runs, steps, walkers = draws.shape
    # A run is one chain, in order of time: so R-hat compares the runs, and the first half of each with its second.
    rhat = float(array_stats.rhat(draws.reshape(runs, -1)))

    def effective_size(quantity: Floats) -> float:
        """As many independent draws as would give this quantity's mean as precisely, however the walkers are tied."""
        ensemble_mean = quantity.mean(axis=2)
        return float(array_stats.ess(ensemble_mean, method="mean") * quantity.var() / ensemble_mean.var())

    scores = normal_scores(draws)
    tails = [(side * scores > ndtri(0.95)).astype(float) for side in (-1, 1)]
    of_walkers = float(array_stats.ess(scores.transpose(0, 2, 1).reshape(-1, steps), method="mean"))
    ess = float(np.min([*map(effective_size, [scores, *tails]), of_walkers]))
    return rhat, ess, of_walkers / (runs * walkers)
