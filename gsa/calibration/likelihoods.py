"""How data scatter about a model's predictions.

In the three likelihoods for counts, a weight w counts its row w times. In the normal it divides the variance, as in
weighted least squares.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import betaln, gammaln, xlog1py, xlogy

from gsa.arrays import Floats
from gsa.calibration.observations import Observations
from gsa.errors import InputError, suggest
from gsa.parameters.parameter import Parameter

# A solver may leave a compartment that is truly empty this far below 0.
ROUNDING = 1e-8
# Below this, a negative binomial is a Poisson to within rounding.
LEAST_DISPERSION = 1e-14


@dataclass(frozen=True)
class Likelihood:
    """Both functions take the data, predictions as (sets, observations) and the noise as (sets, 1)."""

    log_terms: Callable[[Observations, Floats, Floats], Floats]
    replicate: Callable[[Observations, Floats, Floats, np.random.Generator], Floats]
    predictions: tuple[float, float]
    noise_is: str | None = None

    def log_likelihood(self, data: Observations, predicted: Floats, noise: Floats) -> Floats:
        """One number a set: −inf where the set is not ok, or predicts what the likelihood cannot take."""
        with np.errstate(all="ignore"):
            total = self.log_terms(data, self._admitted(predicted), noise[:, None]).sum(axis=1)
        return np.where(np.isfinite(total), total, -np.inf)

    def simulate(self, data: Observations, predicted: Floats, noise: Floats, random: np.random.Generator) -> Floats:
        """New data for each set, as (sets, observations)."""
        return self.replicate(data, self._admitted(predicted), noise[:, None], random)

    def _admitted(self, predicted: Floats) -> Floats:
        low, high = self.predictions
        inside = (predicted >= low - ROUNDING) & (predicted <= high + ROUNDING)
        return np.where(inside, np.clip(predicted, low, high), np.nan)


def _poisson(data: Observations, mean: Floats, _noise: Floats) -> Floats:
    return data.weight * (xlogy(data.value, mean) - mean - gammaln(data.value + 1))


def _binomial(data: Observations, chance: Floats, _noise: Floats) -> Floats:
    failures = data.trials - data.value
    ways = -np.log1p(data.trials) - betaln(data.value + 1, failures + 1)
    return data.weight * (ways + xlogy(data.value, chance) + xlog1py(failures, -chance))


def _normal(data: Observations, mean: Floats, noise: Floats) -> Floats:
    sd = noise / np.sqrt(data.weight)
    return -0.5 * ((data.value - mean) / sd) ** 2 - np.log(sd * np.sqrt(2 * np.pi))


def _negative_binomial(data: Observations, mean: Floats, noise: Floats) -> Floats:
    size = 1 / np.maximum(noise, LEAST_DISPERSION)
    # betaln stays accurate for a huge size, where a difference of two gammaln would not.
    ways = -np.log(data.value + size) - betaln(size, data.value + 1)
    return data.weight * (ways + xlogy(data.value, mean / (mean + size)) - size * np.log1p(mean / size))


def _draw_poisson(_data: Observations, mean: Floats, _noise: Floats, random: np.random.Generator) -> Floats:
    return random.poisson(mean).astype(float)


def _draw_binomial(data: Observations, chance: Floats, _noise: Floats, random: np.random.Generator) -> Floats:
    return random.binomial(data.trials.astype(np.int64), chance).astype(float)


def _draw_normal(data: Observations, mean: Floats, noise: Floats, random: np.random.Generator) -> Floats:
    return random.normal(mean, noise / np.sqrt(data.weight))


def _draw_negative_binomial(_data: Observations, mean: Floats, noise: Floats, random: np.random.Generator) -> Floats:
    dispersion = np.maximum(noise, LEAST_DISPERSION)
    return random.poisson(random.gamma(1 / dispersion, mean * dispersion)).astype(float)


LIKELIHOODS = {
    "poisson": Likelihood(_poisson, _draw_poisson, (0, np.inf)),
    "binomial": Likelihood(_binomial, _draw_binomial, (0, 1)),
    "normal": Likelihood(_normal, _draw_normal, (-np.inf, np.inf), "the standard deviation"),
    "negative-binomial": Likelihood(
        _negative_binomial, _draw_negative_binomial, (0, np.inf), "k in variance = m + k m^2"
    ),
}


def choose_likelihood(name: str, noise: str | None, parameters: Sequence[Parameter]) -> Likelihood:
    """The likelihood of that name, once its noise parameter is known to suit it."""
    if name not in LIKELIHOODS:
        raise InputError(f"[calibrate]: the likelihood '{name}' is unknown. {suggest(name, LIKELIHOODS)}")
    likelihood = LIKELIHOODS[name]
    if likelihood.noise_is is None:
        if noise is not None:
            raise InputError(f"[calibrate]: the {name} likelihood has no noise parameter. Delete `noise`.")
        return likelihood
    if noise is None:
        raise InputError(
            f'[calibrate]: the {name} likelihood needs noise = "NAME", the parameter that is {likelihood.noise_is}. '
            "Add it to the parameter table, fixed or with a range."
        )
    by_name = {parameter.name: parameter for parameter in parameters if parameter.name != "dummy"}
    if noise not in by_name:
        raise InputError(f"[calibrate]: the noise '{noise}' is not in the parameter table. {suggest(noise, by_name)}")
    low, high = by_name[noise].support
    if low < 0 or (name == "normal" and high == 0):
        raise InputError(
            f"[calibrate]: the noise '{noise}' is {likelihood.noise_is}, so it must be positive, "
            f"but it can be {low:g}. Give it values above 0."
        )
    return likelihood
