import numpy as np
import pytest
from scipy import stats

from gsa.errors import InputError
from gsa.parameters.table import read_parameters

SHARES = (np.arange(30_000) + 0.5) / 30_000


def parameter(distribution, **fields):
    return read_parameters({"x": {"distribution": distribution, **fields}})[0]


@pytest.mark.parametrize(
    ("distribution", "fields", "mean", "variance"),
    [
        ("uniform", {"low": 1, "high": 4}, 2.5, 0.75),
        ("loguniform", {"low": 1, "high": np.e}, np.e - 1, (np.e**2 - 1) / 2 - (np.e - 1) ** 2),
        ("triangular", {"low": 0, "high": 3, "mode": 0}, 1, 0.5),
        ("pert", {"low": 0, "high": 6, "mode": 1.5}, 2, 8 / 7),
        ("normal", {"mean": 2, "sd": 3}, 2, 9),
        ("normal", {"mean": 0, "sd": 1, "low": 0}, np.sqrt(2 / np.pi), 1 - 2 / np.pi),
        ("lognormal", {"mean": 2, "sd": 0.5}, 2, 0.25),
        ("gamma", {"mean": 2, "sd": 0.5}, 2, 0.25),
        ("beta", {"mean": 0.2, "sd": 0.1}, 0.2, 0.01),
        ("exponential", {"mean": 2, "low": 5}, 7, 4),
    ],
)
def test_moments_median_and_density(distribution, fields, mean, variance):
    drawn = parameter(distribution, **fields)
    values = drawn.quantile(SHARES)
    assert (values.mean(), values.var()) == pytest.approx((mean, variance), rel=1e-3)
    assert drawn.baseline == pytest.approx(np.median(values))
    # The density is the reciprocal of the quantile function's slope, up to a constant.
    assert np.ptp((drawn.log_density(values) + np.log(np.gradient(values)))[300:-300]) < 1e-4


def test_each_integer_is_as_likely():
    values, counts = np.unique(parameter("integer", low=1, high=3).quantile(SHARES), return_counts=True)
    assert (values.tolist(), counts.tolist()) == ([1, 2, 3], [10_000] * 3)


def test_a_far_tail_keeps_its_digits():
    values = parameter("normal", mean=0, sd=1, low=10, high=12).quantile(SHARES[::1000])
    np.testing.assert_allclose(values, stats.truncnorm(10, 12).ppf(SHARES[::1000]), rtol=1e-12)


@pytest.mark.parametrize(
    ("distribution", "fields", "message"),
    [
        ("uniform", {"low": 0, "high": 1, "sd": 1}, "takes no sd"),
        ("beta", {"mean": 0.5, "sd": 0.5}, "sd must be below"),
        ("lognormal", {"mean": -1, "sd": 1}, "own scale"),
        ("integer", {"low": 0.5, "high": 3}, "whole numbers"),
        ("normal", {"mean": 0, "sd": 1, "low": 100}, "next to none"),
        ("triangular", {"low": 0, "high": 1, "mode": 2}, "outside its limits"),
    ],
)
def test_impossible_distributions_are_refused(distribution, fields, message):
    with pytest.raises(InputError, match=message):
        parameter(distribution, **fields)
