import numpy as np
import pytest
from scipy import stats
from scipy.optimize import curve_fit

from gsa.calibration import least_squares
from gsa.calibration.least_squares import fit_least_squares
from gsa.errors import InputError, RunError
from gsa.parameters.parameter import Parameter

TIMES = np.arange(8.0)
SCATTER = np.array([0.3, -0.2, 0.1, -0.4, 0.25, 0.05, -0.3, 0.2])
WEIGHTS = np.array([1, 2, 3, 1, 10, 1, 0.5, 4])


def ranges(**limits):
    return [Parameter(name, low=low, high=high, baseline=(low + high) / 2) for name, (low, high) in limits.items()]


def line(sets):
    return sets[:, [0]] + sets[:, [1]] * TIMES


def kinds(fit):
    return {(kind, parameter) for kind, parameter, _ in fit.warnings}


def test_a_weighted_line_matches_the_closed_form(observed):
    values = 2 - 0.7 * TIMES + SCATTER
    design = np.column_stack([np.ones(8), TIMES])
    inverse = np.linalg.inv(design.T @ (WEIGHTS[:, None] * design))
    exact = inverse @ design.T @ (WEIGHTS * values)
    errors = np.sqrt(np.diag(inverse) * (WEIGHTS * (design @ exact - values) ** 2).sum() / 6)

    parameters = ranges(a=(-10, 10), b=(-5, 5), fixed=(3, 3), dummy=(0, 1))
    fit = fit_least_squares(parameters, observed(values, WEIGHTS), line, seed=1)

    assert fit.converged
    assert fit.warnings == []
    assert fit.estimates["parameter"].tolist() == ["a", "b"]
    assert fit.best == pytest.approx([*exact, 3, 0.5], rel=1e-7)
    assert fit.estimates["standard_error"].to_numpy() == pytest.approx(errors, rel=1e-7)
    assert fit.estimates["high"].to_numpy() == pytest.approx(exact + stats.t(6).ppf(0.975) * errors, rel=1e-7)
    assert fit.predictive["median"].to_numpy() == pytest.approx(design @ exact, rel=1e-6)


@pytest.mark.parametrize("unit", [1, 1e-6])
def test_standard_errors_survive_a_solver_s_error_and_a_rate_far_below_its_range(observed, unit):
    values = 20 / (1 + 0.4 * TIMES) + SCATTER
    exact, covariance = curve_fit(lambda t, size, rate: size / (1 + rate * t), TIMES, values, p0=[20, 0.4])

    def rough(sets):
        smooth = sets[:, [0]] / (1 + sets[:, [1]] / unit * TIMES)
        return smooth * (1 + 1e-9 * np.sin(1e12 * smooth))

    fit = fit_least_squares(ranges(size=(1, 100), rate=(0, 2)), observed(values), rough, seed=0)
    assert fit.best / [1, unit] == pytest.approx(exact, rel=1e-4)
    assert fit.estimates["standard_error"].to_numpy() / [1, unit] == pytest.approx(np.diag(covariance) ** 0.5, rel=1e-3)


@pytest.mark.parametrize(("limits", "limit"), [((0, 5), 0), ((-5, -1), -1)])
def test_an_estimate_at_its_limit_is_reported_and_the_model_never_runs_beyond_it(observed, limits, limit):
    def guarded(sets):
        assert ((sets[:, 1] >= limits[0]) & (sets[:, 1] <= limits[1])).all()
        return line(sets)

    values = 2 - 0.7 * TIMES + SCATTER
    fit = fit_least_squares(ranges(a=(-10, 10), b=limits), observed(values), guarded, seed=0)
    assert fit.best == pytest.approx([(values - limit * TIMES).mean(), limit], abs=1e-6)
    assert kinds(fit) == {("at_limit", "b")}


def test_sets_that_are_not_ok_are_stepped_around(observed):
    def holed(sets):
        return np.where(sets[:, [1]] > -0.6995, np.nan, line(sets))

    fit = fit_least_squares(ranges(a=(-10, 10), b=(-1, 5)), observed(2 - 0.7 * TIMES), holed, seed=0)
    assert fit.best == pytest.approx([2, -0.7], rel=1e-6)


def test_factors_of_a_product_and_an_inert_parameter_get_no_standard_error(observed):
    def product(sets):
        return sets[:, [0]] + sets[:, [1]] * sets[:, [2]] * TIMES

    parameters = ranges(a=(-10, 10), b=(0.1, 5), c=(0.1, 5), inert=(0, 1))
    fit = fit_least_squares(parameters, observed(2 + 0.7 * TIMES + SCATTER), product, seed=0)
    assert fit.estimates["standard_error"].isna().tolist() == [False, True, True, True]
    assert kinds(fit) == {("not_identifiable", "b"), ("not_identifiable", "c"), ("uninformed", "inert")}


def test_the_best_of_several_minima_is_found(observed):
    def wave(sets):
        return np.sin(sets * TIMES)

    fit = fit_least_squares(ranges(w=(0, 3)), observed(np.sin(2.3 * TIMES)), wave, seed=0)
    assert fit.best == pytest.approx([2.3])


def test_two_equally_good_solutions_are_reported(observed):
    fit = fit_least_squares(ranges(a=(-3, 3)), observed(4 * TIMES + SCATTER), lambda sets: sets**2 * TIMES, seed=0)
    assert kinds(fit) == {("starts_disagree", "")}


def test_as_many_parameters_as_data_leave_no_standard_errors(observed):
    fit = fit_least_squares(ranges(a=(0, 9), b=(0, 9)), observed([1, 3]), lambda sets: line(sets)[:, :2], seed=0)
    assert fit.best == pytest.approx([1, 2])
    assert fit.estimates[["standard_error", "low", "high"]].isna().all(axis=None)
    assert kinds(fit) == {("no_degrees_of_freedom", "")}


def test_a_search_cut_short_says_so(observed, monkeypatch):
    monkeypatch.setattr(least_squares, "EVALUATIONS_AN_UNKNOWN", 1)
    fit = fit_least_squares(ranges(a=(-10, 10), b=(-5, 5)), observed(TIMES + SCATTER), line, seed=0)
    assert not fit.converged
    assert ("not_converged", "") in kinds(fit)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [([Parameter("n", "integer", 1, 9, 5)], "integer parameter 'n'"), (ranges(a=(1, 1), dummy=(0, 1)), "nothing to")],
)
def test_what_cannot_be_estimated_is_refused(observed, parameters, message):
    with pytest.raises(InputError, match=message):
        fit_least_squares(parameters, observed(TIMES), line, seed=0)


def test_a_model_that_is_never_ok_is_an_error(observed):
    with pytest.raises(RunError, match="nowhere to start"):
        fit_least_squares(ranges(a=(0, 1)), observed(TIMES), lambda sets: sets * TIMES * np.nan, seed=0)
