"""Weighted least squares inside the parameters' limits, from several starts."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from gsa.arrays import Floats, Integers, Mask, key_of, uniform
from gsa.calibration.differences import jacobian
from gsa.calibration.observations import Caution, Observations, Predict
from gsa.calibration.unknowns import Unknowns, listed
from gsa.errors import InputError, RunError
from gsa.parameters.parameter import Parameter

CANDIDATES_A_START = 16
SEARCHES_FOR_STARTS = 20
EVALUATIONS_AN_UNKNOWN = 200
# Finite differences are good to about 1e-6, so a direction this much flatter than the steepest is flat.
FLAT = 2e-5
STRONG_INFLATION = 1000


@dataclass(frozen=True, eq=False)
class LeastSquaresFit:
    """`best` holds every parameter of the table, in order; `sum_of_squares` is the weighted sum there."""

    estimates: pd.DataFrame
    predictive: pd.DataFrame
    warnings: list[Caution]
    converged: bool
    best: Floats
    sum_of_squares: float


@dataclass(frozen=True, eq=False)
class _Minimum:
    point: Floats
    sum_of_squares: float
    converged: bool


def fit_least_squares(
    parameters: Sequence[Parameter], observations: Observations, predict: Predict, *, seed: int, starts: int = 8
) -> LeastSquaresFit:
    """Minimise S = Σ weight × (predicted − observed)² over the parameters that vary.

    The covariance is S / (n − p) × (JᵀWJ)⁻¹, and the 95% limits are Student's t with n − p degrees of freedom. A
    standard error that the data do not define is NaN, with a warning.
    """
    if starts < 1:
        raise InputError(f"[calibrate]: starts is {starts}. Give 1 or more.")
    problem = _Problem(Unknowns(parameters), observations, predict)
    minima = sorted(map(problem.descend, problem.starts(starts, seed)), key=lambda each: each.sum_of_squares)
    best = minima[0]

    variance, inflation, inert = _curvature(problem.slopes(best.point))
    freedom = len(observations) - len(problem.unknowns)
    error = np.sqrt(variance * (best.sum_of_squares / freedom if freedom > 0 else np.nan))
    margin = error * stdtrit(max(freedom, 1), 0.975)
    estimates = pd.DataFrame(
        {"parameter": problem.unknowns.names, "estimate": best.point, "standard_error": error}
        | {"low": best.point - margin, "high": best.point + margin}
    )
    no_band = np.full(len(observations), np.nan)
    return LeastSquaresFit(
        estimates=estimates,
        predictive=observations.beside(no_band, problem.predict(best.point[None])[0], no_band),
        warnings=[
            *_search_warnings(problem, minima, np.isfinite(variance), error),
            *_limit_warnings(problem, best.point),
            *_information_warnings(problem, variance, inflation, inert),
        ],
        converged=best.converged,
        best=problem.unknowns.whole_sets(best.point[None])[0],
        sum_of_squares=best.sum_of_squares,
    )


class _Problem:
    def __init__(self, unknowns: Unknowns, observations: Observations, predict: Predict) -> None:
        if unknowns.integer.any():
            raise InputError(
                f"[calibrate]: least squares cannot estimate the integer parameter "
                f"'{unknowns.names[unknowns.integer.argmax()]}'. Fix it, or use method = \"mcmc\"."
            )
        self.unknowns, self.observations = unknowns, observations
        self._predict = predict
        self.root_weight = np.sqrt(observations.weight)
        self.spread = np.ptp(unknowns.quantiles(np.array([0.01, 0.99])), axis=0)
        self.data_size = float(np.linalg.norm(self.root_weight * observations.value)) or 1.0

    def predict(self, points: Floats) -> Floats:
        return self._predict(self.unknowns.whole_sets(points))

    def residuals(self, points: Floats) -> Floats:
        return self.root_weight * (self.predict(points) - self.observations.value)

    def slopes(self, point: Floats) -> Floats:
        low, high = self.unknowns.low, self.unknowns.high
        return self.root_weight[:, None] * jacobian(
            self.predict, point, low, high, self.spread, self.observations.value
        )

    def starts(self, count: int, seed: int) -> list[Floats]:
        """Each start is the best of its own few draws from the ranges; the baseline is among the first's."""
        found: list[Floats] = []
        numbers = np.arange(count * CANDIDATES_A_START)
        for search in range(SEARCHES_FOR_STARTS):
            points = self._candidates(numbers, key_of(seed, "start", search))
            if search == 0:
                points[0] = self.unknowns.baseline[self.unknowns.columns]
            with np.errstate(over="ignore"):
                sums = np.nan_to_num((self.residuals(points) ** 2).sum(axis=1), nan=np.inf, posinf=np.inf)
            leaders = [group[sums[group].argmin()] for group in np.split(numbers, count)]
            found += [points[leader] for leader in leaders if np.isfinite(sums[leader])]
            if len(found) >= count:
                break
        if not found:
            raise RunError(
                f"Least squares has nowhere to start: the model was not ok at the baseline, nor at any of "
                f"{SEARCHES_FOR_STARTS * len(numbers) - 1:,} sets from the ranges. `gsa check` shows why."
            )
        return found[:count]

    def _candidates(self, numbers: Integers, key: int) -> Floats:
        """Where a range reaches down to 0, a quarter of the draws are spread over its orders of magnitude."""
        shares, coins = (
            np.column_stack([uniform(numbers, key_of(key, purpose, name)) for name in self.unknowns.names])
            for purpose in ("share", "coin")
        )
        low = self.unknowns.low
        by_magnitude = (low >= 0) & (low < 1e-3 * self.spread) & (coins < 0.25)
        return self.unknowns.quantiles(np.where(by_magnitude, 1e-8**shares, shares))

    def descend(self, start: Floats) -> _Minimum:
        from scipy.optimize import least_squares

        low, high = self.unknowns.low, self.unknowns.high
        # The optimiser's tolerances suit numbers near 1. Powers of two scale them without rounding.
        scale = 2.0 ** np.round(np.log2(np.where(start == 0, self.spread, np.minimum(np.abs(start), self.spread))))
        with np.errstate(all="ignore"):
            result = least_squares(
                lambda scaled: self.residuals((scaled * scale)[None])[0] / self.data_size,
                start / scale,
                jac=lambda scaled: self.slopes(scaled * scale) * scale / self.data_size,
                bounds=(low / scale, high / scale),
                ftol=1e-12,
                xtol=1e-11,
                gtol=1e-15,
                max_nfev=EVALUATIONS_AN_UNKNOWN * len(start),
            )
        return _Minimum(result.x * scale, float(2 * result.cost * self.data_size**2), bool(result.success))


def _curvature(slopes: Floats) -> tuple[Floats, Floats, Mask]:
    """The diagonal of (JᵀJ)⁻¹ (NaN along flat directions), its ratio to 1 / diag JᵀJ, and J's columns of zeros."""
    lengths = np.linalg.norm(slopes, axis=0)
    inert = lengths == 0
    lengths[inert] = 1
    # The rows of zeros make room for every direction where there are fewer observations than unknowns.
    padded = np.vstack([slopes / lengths, np.zeros((len(lengths), len(lengths)))])
    _, strengths, directions = np.linalg.svd(padded, full_matrices=False)
    flat = strengths <= FLAT * strengths[0]
    inflation = ((directions[~flat] / strengths[~flat, None]) ** 2).sum(axis=0)
    inflation[np.linalg.norm(directions[flat], axis=0) > 1e-3] = np.nan
    return inflation / lengths**2, inflation, inert


def _search_warnings(problem: _Problem, minima: list[_Minimum], defined: Mask, error: Floats) -> Iterator[Caution]:
    best = minima[0]
    if not best.converged:
        yield (
            "not_converged",
            "",
            "Least squares has NOT CONVERGED: it ran out of steps while the fit was still improving, so the "
            "estimates are not a minimum. Narrow the ranges, or fix some parameters.",
        )
    near = np.fmax(0.01 * np.minimum(np.abs(best.point), problem.spread) + 1e-6 * problem.spread, 0.1 * error)
    as_good = best.sum_of_squares * 1.001 + (1e-6 * problem.data_size) ** 2
    worse = [each for each in minima if each.sum_of_squares > as_good]
    rivals = [each for each in minima if each not in worse and (np.abs(each.point - best.point) > near)[defined].any()]
    if rivals:
        where = ", ".join(f"{n} = {x:.4g}" for n, x in zip(problem.unknowns.names, rivals[0].point, strict=True))
        yield (
            "starts_disagree",
            "",
            f"{len(rivals)} of {len(minima)} starts ended at other values that fit as well ({where}), so the "
            "estimates are not unique. Narrow the ranges to the solution that you mean.",
        )
    if worse:
        yield (
            "starts_disagree",
            "",
            f"{len(worse)} of {len(minima)} starts ended at a worse fit (a sum of squares of "
            f"{worse[0].sum_of_squares:.4g} or more, against {best.sum_of_squares:.4g}). The best is reported, but "
            "more `starts` might find a better one.",
        )


def _limit_warnings(problem: _Problem, point: Floats) -> Iterator[Caution]:
    unknowns = problem.unknowns
    for side, limits in (("lower", unknowns.low), ("upper", unknowns.high)):
        size = np.where(limits == 0, 1e-4 * problem.spread, np.minimum(np.abs(limits), problem.spread))
        for i in np.flatnonzero(np.abs(point - limits) <= 1e-5 * size):
            yield (
                "at_limit",
                unknowns.names[i],
                f"The estimate of {unknowns.names[i]} is at its {side} limit, {limits[i]:g}: the range sets it, not "
                "the data, and the standard errors do not hold. Widen the range if it can be wider.",
            )


def _information_warnings(problem: _Problem, variance: Floats, inflation: Floats, inert: Mask) -> Iterator[Caution]:
    names = np.array(problem.unknowns.names)
    if len(problem.observations) <= len(names):
        yield (
            "no_degrees_of_freedom",
            "",
            f"There are no more observations ({len(problem.observations)}) than estimated parameters ({len(names)}), "
            "which leaves no degrees of freedom for standard errors. Add data, or fix some parameters.",
        )
    for name in names[inert].tolist():
        yield (
            "uninformed",
            name,
            f"The data say nothing about {name}: no prediction changes with it, so its estimate is arbitrary. Fix it.",
        )
    for tied, how in (
        (np.isnan(variance) & ~inert, "cannot tell {} apart: other values fit as well, so there is no standard error"),
        (inflation > STRONG_INFLATION, "can barely tell {} apart: a change in one is all but undone by the rest"),
    ):
        for name in names[tied].tolist():
            group = listed(names[tied].tolist()) if tied.sum() > 1 else f"{name} and the other parameters"
            yield ("not_identifiable", name, f"The data {how.format(group)}. Fix one, or estimate a combination.")
