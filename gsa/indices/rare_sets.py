"""Whether a share of variance can be trusted, where the sets that got further runs may have missed rare ones."""

import math
from dataclasses import dataclass

import numpy as np

from gsa.arrays import Floats
from gsa.indices.estimates import listed, percent, standardised
from gsa.indices.sample import Sample

_HEAVY_KURTOSIS, _FEWEST_CARRIERS = 10, 10
# Two variances disagree if their logarithms differ by this, and by so many of a normal output's standard errors.
_MOST_DISAGREEMENT, _STANDARD_ERRORS = 0.2, 4
_SURELY_DRAWN = 10  # A choice that is expected so many times, and is absent, was excluded and not missed.


@dataclass(frozen=True)
class Spread:
    """An output over the whole of a bracket. `missed` says which rare choices even that lacks, if any."""

    sd: float
    kurtosis: float
    ess: float
    missed: str

    @staticmethod
    def of(sample: Sample, label: str, output: str) -> "Spread":
        ensemble = sample.ensembles[label]
        y = ensemble.column(output)
        y = y[np.isfinite(y)]
        kurtosis = float(np.mean(np.square(np.square(standardised(y)))))  # a power would take ten times as long
        return Spread(sd_of(y), kurtosis, ensemble.ess, _missed_choices(sample, label))

    def doubt(self, sd: float, count: int) -> str:
        """Why not to trust an index from `count` sets whose output has this `sd`, or nothing."""
        n = max(min(count, self.ess), 1)
        # n / kurtosis is the effective number of terms in a sum of n squares.
        if self.kurtosis > _HEAVY_KURTOSIS and n / self.kurtosis < _FEWEST_CARRIERS:
            return "the output's variance rests on a few rare sets"
        ratio = (sd / self.sd) ** 2
        if not ratio or abs(math.log(ratio)) > max(_MOST_DISAGREEMENT, _STANDARD_ERRORS * math.sqrt(2 / n)):
            return f"the output's variance in the runs that were used is {percent(ratio)} of that in the whole bracket"
        return ""


def sd_of(y: Floats) -> float:
    """Without overflow or underflow at any scale."""
    return float(np.ptp(y) / np.ptp(standardised(y))) if len(y) and np.ptp(y) else 0.0


def _missed_choices(sample: Sample, label: str) -> str:
    ensemble, names = sample.ensembles[label], []
    for parameter in (each for each in sample.prior.parameters if each.categorical):
        levels, drawn = parameter.levels, max(len(ensemble), sample.size)
        expected = drawn * (parameter.cdf(levels, np.ones(len(levels))) - parameter.cdf(levels, np.zeros(len(levels))))
        rare = levels[(expected > 0) & (expected < _SURELY_DRAWN)]
        if len(rare) and not np.isin(rare, np.r_[ensemble.column(parameter.name), sample.read(parameter.name)]).all():
            names.append(parameter.name)
    return f"no set has a rare choice of {listed(names)}" if names else ""
