import numpy as np
import pandas as pd
import pytest
from scipy import stats

from gsa.calibration import diagnostics, sampler
from gsa.calibration.mcmc import sample_posterior
from gsa.errors import RunError
from gsa.parameters.parameter import Parameter

COUNTS = np.array([4, 9, 6, 15, 2, 7, 11, 5])


def ranges(**limits):
    return [Parameter(name, low=low, high=high, baseline=(low + high) / 2) for name, (low, high) in limits.items()]


def sample(parameters, data, mean, likelihood="poisson", noise=None, seed=0, **options):
    """`mean` takes a column for each parameter."""

    def predict(sets):
        return mean(*sets.T[:, :, None]) * np.ones(len(data))

    return sample_posterior(parameters, data, predict, likelihood=likelihood, noise=noise, seed=seed, **options)


def kinds(posterior):
    return {(kind, parameter) for kind, parameter, _ in posterior.warnings}


def assert_follows(posterior, name, cdf):
    """Each reported quantile is right to within four standard errors, as the reported effective size gives them."""
    assert posterior.converged
    row = posterior.summary.set_index("parameter").loc[name]
    assert row["rhat"] < 1.01
    assert row["ess"] >= 400
    for column, share in (("low", 0.025), ("median", 0.5), ("high", 0.975)):
        assert cdf(row[column]) == pytest.approx(share, abs=4 * np.sqrt(share * (1 - share) / row["ess"]))


def test_poisson_counts_with_a_gamma_prior(observed):
    weights = np.array([1, 1, 2, 1, 3, 1, 1, 0.5])
    prior = Parameter("rate", "gamma", mean=4, sd=2, baseline=4)
    posterior = sample([prior, *ranges(fixed=(2, 2), dummy=(0, 1))], observed(COUNTS, weights), lambda rate, *_: rate)

    shape, exposure = 4 + weights @ COUNTS, 1 + weights.sum()
    exact = stats.gamma(shape, scale=1 / exposure)
    assert_follows(posterior, "rate", exact.cdf)
    assert posterior.summary[["mean", "sd"]].to_numpy()[0] == pytest.approx([exact.mean(), exact.std()], abs=0.05)
    assert posterior.warnings == []

    band = stats.nbinom(shape, exposure / (exposure + 1)).ppf([0.025, 0.5, 0.975])
    assert posterior.predictive[["low", "median", "high"]].median().to_numpy() == pytest.approx(band)

    draws = posterior.draws
    assert list(draws) == ["run", "draw", "rate", "fixed", "dummy"]
    assert 2000 < len(draws) <= 4000
    assert draws["run"].nunique() == posterior.runs >= 4
    assert (draws["fixed"] == 2).all()
    assert stats.kstest(draws["dummy"], "uniform").pvalue > 0.001


def test_binomial_counts_with_a_posterior_against_its_limit(observed):
    posterior = sample(ranges(p=(0, 1)), observed([0, 0], trials=[30, 12]), lambda p: p, "binomial")
    assert_follows(posterior, "p", stats.beta(1, 43).cdf)


def test_normal_data_of_unknown_mean_and_spread(observed):
    parameters = [*ranges(mean=(-200, 200)), Parameter("sd", "loguniform", 1e-3, 1e3, 1)]
    posterior = sample(parameters, observed(COUNTS), lambda mean, sd: mean, "normal", "sd")
    assert_follows(posterior, "mean", stats.t(7, COUNTS.mean(), stats.sem(COUNTS)).cdf)
    assert_follows(posterior, "sd", lambda sd: stats.chi2(7).sf(8 * COUNTS.var() / sd**2))


def test_negative_binomial_counts_against_quadrature(observed):
    posterior = sample(ranges(m=(0, 30), k=(0, 2)), observed(COUNTS), lambda m, k: m, "negative-binomial", "k")
    middles = (np.arange(300) + 0.5) / 300
    m, k = np.meshgrid(30 * middles, 2 * middles, indexing="ij")
    mass = np.exp(sum(stats.nbinom.logpmf(count, 1 / k, 1 / (1 + k * m)) for count in COUNTS))
    for name, top, marginal in (("m", 30, mass.sum(axis=1)), ("k", 2, mass.sum(axis=0))):
        shares = np.append(0, marginal.cumsum() / mass.sum())
        assert_follows(
            posterior, name, lambda x, top=top, shares=shares: np.interp(x / top, np.linspace(0, 1, 301), shares)
        )


def test_an_integer_gets_its_exact_probabilities(observed):
    posterior = sample([Parameter("n", "integer", 5, 8, 6)], observed([6, 5]), lambda n: n)
    mass = stats.poisson(np.arange(5, 9)).pmf(6) * stats.poisson(np.arange(5, 9)).pmf(5)
    shares = posterior.draws["n"].value_counts(normalize=True).sort_index()
    assert shares.index.tolist() == [5, 6, 7, 8]
    assert shares.to_numpy() == pytest.approx(mass / mass.sum(), abs=0.035)


def test_a_posterior_a_hundred_million_times_narrower_than_its_prior(observed):
    times = np.arange(8.0)
    parameters = ranges(a=(-1e3, 1e3), b=(0, 1e3), sd=(1e-5, 1e-5))
    posterior = sample(parameters, observed(3 + 2 * times), lambda a, b, sd: a + b * times, "normal", "sd")
    assert_follows(posterior, "b", stats.norm(2, 1e-5 / np.sqrt(8 * times.var())).cdf)


def test_walkers_and_runs_caught_on_a_low_peak_are_brought_back(observed):
    def trap(x, sd):
        return np.minimum(np.abs(x - 0.9), 0.01 + 0.001 * np.abs(x - 0.2))

    posterior = sample(ranges(x=(0, 3), sd=(1e-4, 1e-4)), observed([0]), trap, "normal", "sd")
    assert_follows(posterior, "x", stats.norm(0.9, 1e-4).cdf)
    assert kinds(posterior) == {("local_peak", "")}


def test_sets_that_are_not_ok_have_no_posterior_mass(observed):
    posterior = sample(ranges(rate=(0, 20)), observed([7]), lambda rate: np.where(rate < 6, rate, np.nan))
    assert_follows(posterior, "rate", lambda rate: stats.gamma(8).cdf(rate) / stats.gamma(8).cdf(6))


@pytest.mark.parametrize("combine", [np.multiply, np.add])
def test_parameters_that_the_data_cannot_tell_apart_or_do_not_inform_are_named(observed, combine):
    posterior = sample(ranges(a=(1, 9), b=(1, 9), c=(0, 1)), observed([7000]), lambda a, b, c: 1000 * combine(a, b))
    assert posterior.converged
    assert kinds(posterior) == {("not_identifiable", "a"), ("not_identifiable", "b"), ("uninformed", "c")}


def test_data_that_the_model_cannot_fit_are_reported(observed):
    assert kinds(sample(ranges(rate=(0, 5000)), observed(100 * COUNTS), lambda rate: rate)) == {("poor_fit", "")}


@pytest.mark.parametrize("max_steps", [1, 30])
def test_a_budget_too_small_is_said_loudly(observed, max_steps):
    posterior = sample(ranges(rate=(0, 20)), observed(COUNTS), lambda rate: rate, max_steps=max_steps)
    assert not posterior.converged
    assert posterior.steps == max_steps
    assert "NOT CONVERGED" in posterior.warnings[0][2]


def test_data_that_no_set_could_give_are_an_error(observed):
    with pytest.raises(RunError, match="nowhere to start"):
        sample(ranges(rate=(0, 20)), observed(COUNTS), lambda rate: 0 * rate)


class TestRepeating:
    @pytest.fixture
    def run(self, observed, monkeypatch):
        # Out of reach, so that there is a second round.
        monkeypatch.setattr(diagnostics, "LEAST_ESS", 10**6)

        def with_options(mean=lambda rate: rate, **options):
            return sample(ranges(rate=(0, 20)), observed(COUNTS), mean, max_steps=210, **options)

        return with_options

    @staticmethod
    def assert_same(one, other):
        for table in ("summary", "draws", "predictive"):
            pd.testing.assert_frame_equal(getattr(one, table), getattr(other, table), check_exact=True)

    def test_the_seed_alone_decides_the_draws(self, run):
        np.random.seed(1)
        first = run()
        assert np.random.random() == np.random.RandomState(1).random()
        self.assert_same(first, run())
        assert not first.draws.equals(run(seed=1).draws)

    def test_a_run_stopped_again_and_again_ends_the_same(self, run, tmp_path, monkeypatch):
        monkeypatch.setattr(sampler, "SECONDS_BETWEEN_SAVES", 0)
        steps = []

        def stop(step, _):
            steps.append(step)
            if step in (1, 57, 100, 101, 180, 210):
                raise KeyboardInterrupt

        for _ in range(6):
            with pytest.raises(KeyboardInterrupt):
                run(checkpoint=tmp_path / "chains", progress=stop)
        self.assert_same(run(checkpoint=tmp_path / "chains", progress=stop), run())
        assert steps == list(range(1, 211))

    def test_a_finished_checkpoint_is_reused_and_a_damaged_or_foreign_one_is_not(self, run, tmp_path):
        checkpoint, steps = tmp_path / "chains", []
        first = run(checkpoint=checkpoint)
        self.assert_same(first, run(checkpoint=checkpoint, progress=lambda step, _: steps.append(step)))
        assert steps == []
        assert not first.draws.equals(run(checkpoint=checkpoint, seed=1).draws)
        checkpoint.write_bytes(checkpoint.read_bytes()[:-500])
        self.assert_same(first, run(checkpoint=checkpoint))
