import numpy as np
import pytest
from scipy import stats

from gsa.calibration.likelihoods import LIKELIHOODS, choose_likelihood
from gsa.errors import InputError
from gsa.parameters.parameter import Parameter

COUNTS = np.array([0, 3, 40])
WEIGHTS = np.array([1, 2, 0.5])
MEANS = np.array([0.7, 4.2, 33.0])
NOISE = 0.3
CASES = {
    "poisson": (MEANS, stats.poisson(MEANS)),
    "binomial": (MEANS / 50, stats.binom(50, MEANS / 50)),
    "negative-binomial": (MEANS, stats.nbinom(1 / NOISE, 1 / (1 + NOISE * MEANS))),
    "normal": (MEANS, stats.norm(MEANS, NOISE / np.sqrt(WEIGHTS))),
}


@pytest.mark.parametrize("name", CASES)
def test_log_likelihood_agrees_with_scipy(observed, name):
    predicted, exact = CASES[name]
    terms = exact.logpdf(COUNTS) if name == "normal" else WEIGHTS * exact.logpmf(COUNTS)
    found = LIKELIHOODS[name].log_likelihood(observed(COUNTS, WEIGHTS, 50), predicted[None], np.array([NOISE]))
    assert found == pytest.approx([terms.sum()], rel=1e-12)


@pytest.mark.parametrize("name", CASES)
def test_simulated_data_have_the_right_mean_and_spread(observed, name):
    predicted, exact = CASES[name]
    data = LIKELIHOODS[name].simulate(
        observed(COUNTS, WEIGHTS, 50), np.tile(predicted, (40000, 1)), np.full(40000, NOISE), np.random.default_rng(0)
    )
    assert data.mean(axis=0) == pytest.approx(exact.mean(), rel=0.025)
    assert data.std(axis=0) == pytest.approx(exact.std(), rel=0.025)


@pytest.mark.parametrize("dispersion", [0, 1e-12])
def test_a_negative_binomial_without_dispersion_is_a_poisson(observed, dispersion):
    found = LIKELIHOODS["negative-binomial"].log_likelihood(observed(COUNTS), MEANS[None], np.array([dispersion]))
    assert found == pytest.approx([stats.poisson(MEANS).logpmf(COUNTS).sum()], abs=1e-8)


def test_impossible_predictions_are_ruled_out_but_a_solver_s_rounding_is_not(observed):
    predicted = np.array([[-1e-12, 2], [-0.1, 2], [1, 0], [np.nan, np.nan], [np.inf, 2]])
    found = LIKELIHOODS["poisson"].log_likelihood(observed([0, 2]), predicted, np.zeros(5))
    assert found == pytest.approx([stats.poisson(2).logpmf(2), *[-np.inf] * 4])


@pytest.mark.parametrize(
    ("name", "noise", "message"),
    [
        ("poison", None, "Did you mean 'poisson'"),
        ("poisson", "sd", "no noise parameter"),
        ("normal", None, "needs noise"),
        ("negative-binomial", "k", "'k' is not in the parameter table"),
        ("normal", "shift", "must be positive"),
    ],
)
def test_a_noise_parameter_must_suit_its_likelihood(name, noise, message):
    parameters = [Parameter("sd", low=0, high=1), Parameter("shift", low=-1, high=1)]
    with pytest.raises(InputError, match=message):
        choose_likelihood(name, noise, parameters)
