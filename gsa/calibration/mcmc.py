"""Bayesian calibration: the parameter table is the prior, and MCMC draws from the posterior."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import bdtrc

from gsa.arrays import Floats, key_of
from gsa.calibration.chains import Chains
from gsa.calibration.diagnostics import LEAST_ESS, LEAST_ESS_A_WALKER, RHAT_LIMIT, Diagnosis, diagnose, normal_scores
from gsa.calibration.observations import Caution, Observations, Predict
from gsa.calibration.sampler import run_chains
from gsa.calibration.target import Target
from gsa.calibration.unknowns import Unknowns, listed
from gsa.errors import InputError, RunError
from gsa.parameters.parameter import Parameter

MOST_DRAWS = 4000
LIMITS_AND_MEDIAN = [0.025, 0.5, 0.975]
# How many times smaller a parameter's variance would be with the others known: for two, r = 0.95 and 0.9995.
INFLATION = 10
STRONG_INFLATION = 1000
# A posterior is still wide at this share of the prior's width, and is the prior if the two CDFs are this close.
WIDE = 0.3
UNMOVED = 0.08


@dataclass(frozen=True, eq=False)
class Posterior:
    """`walkers` and `steps` are those of each of the `runs`, warm-up included."""

    summary: pd.DataFrame
    draws: pd.DataFrame
    predictive: pd.DataFrame
    warnings: list[Caution]
    converged: bool
    runs: int
    walkers: int
    steps: int


def sample_posterior(
    parameters: Sequence[Parameter],
    observations: Observations,
    predict: Predict,
    *,
    likelihood: str,
    noise: str | None,
    seed: int,
    max_steps: int = 20000,
    checkpoint: Path | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Posterior:
    """Sample until R-hat < 1.01 and the effective size is at least 400 for every parameter, or for `max_steps`.

    A run that is stopped resumes from `checkpoint` to the same result. `progress` gets the step and `max_steps`.
    """
    if max_steps < 1:
        raise InputError(f"[calibrate]: max_steps is {max_steps}. Give 1 or more.")
    unknowns = Unknowns(parameters)
    target = Target(unknowns, observations, predict, likelihood, noise)
    chains = run_chains(target, seed, max_steps, checkpoint, progress)

    diagnosis = diagnose(chains.kept)
    values = target.values(chains.kept)
    pooled = values.reshape(-1, len(unknowns))
    low, median, high = np.quantile(pooled, LIMITS_AND_MEDIAN, axis=0, method="inverted_cdf")
    summary = pd.DataFrame(
        {"parameter": unknowns.names, "mean": pooled.mean(axis=0), "sd": pooled.std(axis=0, ddof=1)}
        | {"low": low, "median": median, "high": high, "rhat": diagnosis.rhat, "ess": diagnosis.ess}
    )
    random = np.random.default_rng(key_of(seed, "draws"))
    run, draw, sets = _thinned(values, unknowns, random)
    draws = pd.DataFrame(sets, columns=[each.name for each in parameters])
    draws.insert(0, "draw", draw, allow_duplicates=True)
    draws.insert(0, "run", run, allow_duplicates=True)
    predictive = _predictive(target, sets, random)
    runs, walkers, _ = chains.points.shape
    return Posterior(
        summary=summary,
        draws=draws,
        predictive=predictive,
        warnings=[
            *_convergence_warnings(unknowns, chains, diagnosis),
            *_information_warnings(unknowns, pooled),
            *_misfit_warnings(predictive),
        ],
        converged=bool(diagnosis.passed.all()),
        runs=runs,
        walkers=walkers,
        steps=chains.step,
    )


def _thinned(values: Floats, unknowns: Unknowns, random: np.random.Generator) -> tuple[Floats, Floats, Floats]:
    """Run numbers, draw numbers and whole sets, from evenly spaced steps of (steps, runs, walkers, unknowns)."""
    steps, runs, walkers, _ = values.shape
    chosen = np.linspace(steps - 1, 0, min(steps, max(1, MOST_DRAWS // (runs * walkers)))).round().astype(int)
    sets = unknowns.whole_sets(values[chosen[::-1]].swapaxes(0, 1).reshape(-1, len(unknowns)))
    for column, parameter in enumerate(unknowns.table):
        if parameter.varies and column not in unknowns.columns:
            # The data cannot bear on the dummy, so its posterior is its prior.
            sets[:, column] = parameter.quantile(random.random(len(sets)))
    run, draw = np.divmod(np.arange(len(sets)), len(sets) // runs)
    return run, draw, sets


def _predictive(target: Target, sets: Floats, random: np.random.Generator) -> pd.DataFrame:
    """Where new data would fall: the posterior's spread and the likelihood's scatter together."""
    data, noise, predicted = target.observations, target.noise(sets), target.predict(sets)
    usable = np.isfinite(target.likelihood.log_likelihood(data, predicted, noise))
    if not usable.any():
        raise RunError("The model failed on every posterior draw, though it ran on them before. Run it with --fresh.")
    replicates = target.likelihood.simulate(data, predicted[usable], noise[usable], random)
    return data.beside(*np.quantile(replicates, LIMITS_AND_MEDIAN, axis=0, method="inverted_cdf"))


def _convergence_warnings(unknowns: Unknowns, chains: Chains, diagnosis: Diagnosis) -> Iterator[Caution]:
    for i in np.flatnonzero(~diagnosis.passed):
        rhat, ess = diagnosis.rhat[i], diagnosis.ess[i]
        if np.isnan(rhat + ess):
            evidence = "there are too few draws to judge"
        elif rhat < RHAT_LIMIT and ess >= LEAST_ESS:
            evidence = (
                f"each walker made only {diagnosis.ess_a_walker[i]:.1f} effective draws, of {LEAST_ESS_A_WALKER} needed"
            )
        else:
            evidence = (
                f"R-hat is {rhat:.3f} (it must be below {RHAT_LIMIT}) and the effective size {ess:.0f} "
                f"(it must be at least {LEAST_ESS})"
            )
        yield (
            "not_converged",
            unknowns.names[i],
            f"The MCMC has NOT CONVERGED for {unknowns.names[i]} in {chains.step:,} steps: {evidence}. Do not rely on "
            "the posterior or on anything computed from it. Raise max_steps; if that does not help, the posterior may "
            "have several peaks, so narrow the ranges or fix some parameters.",
        )
    if chains.restarts.any():
        yield (
            "local_peak",
            "",
            f"{np.count_nonzero(chains.restarts)} of {len(chains.restarts)} runs stalled where the posterior density "
            "is far lower than in the others, and were started again. The posterior has local peaks or plateaus, so a "
            "higher peak may have been missed; try another seed.",
        )


def _information_warnings(unknowns: Unknowns, pooled: Floats) -> Iterator[Caution]:
    prior = unknowns.quantiles((np.arange(1000) + 0.5) / 1000)
    width, prior_width = (np.ptp(np.quantile(each, [0.025, 0.975], axis=0), axis=0) for each in (pooled, prior))
    inflation, partners = _trade_offs(pooled)
    for i, name in enumerate(unknowns.names):
        group = [i, *partners[i]]
        wide = (width[group] > WIDE * prior_width[group]).any()
        if inflation[i] > (INFLATION if wide else STRONG_INFLATION):
            others = listed([unknowns.names[j] for j in partners[i]])
            yield (
                "not_identifiable",
                name,
                f"The data cannot tell {name} apart from {others}: they fix a combination far more closely than "
                f"{name} itself. Fix one of them, or estimate the combination.",
            )
        elif _largest_gap(pooled[:, i], prior[:, i]) < UNMOVED:
            yield (
                "uninformed",
                name,
                f"The data say little about {name}: its posterior is much the same as its prior.",
            )


def _trade_offs(pooled: Floats) -> tuple[Floats, list[list[int]]]:
    """Each unknown's variance inflation, and the others that it trades off against.

    A ridge may be straight on the parameters' own scales, in their logarithms or in ranks: the straightest counts.
    """
    count = pooled.shape[1]
    inflation = np.ones(count)
    partners: list[list[int]] = [[] for _ in range(count)]
    logarithms = np.column_stack([np.log(column) if column.min() > 0 else column for column in pooled.T])
    for scaled in (pooled, logarithms, np.column_stack([normal_scores(column) for column in pooled.T])):
        standard = (scaled - scaled.mean(axis=0)) / np.where(np.ptp(scaled, axis=0) > 0, scaled.std(axis=0), np.inf)
        correlation = standard.T @ standard / len(standard)
        np.fill_diagonal(correlation, 1 + 1e-12)
        precision = np.linalg.inv(correlation)
        diagonal = np.diag(precision)
        partial = np.abs(precision) / np.sqrt(np.outer(diagonal, diagonal)) - np.eye(count)
        for i in np.flatnonzero(diagonal > np.maximum(inflation, INFLATION)):
            inflation[i], partners[i] = diagonal[i], np.flatnonzero(partial[i] >= 0.7 * partial[i].max()).tolist()
    return inflation, partners


def _largest_gap(draws: Floats, prior: Floats) -> float:
    """Between the two distribution functions, at the prior's sorted quantiles."""
    posterior_share = np.searchsorted(np.sort(draws), prior, side="right") / len(draws)
    return float(np.abs(posterior_share - np.searchsorted(prior, prior, side="right") / len(prior)).max())


def _misfit_warnings(predictive: pd.DataFrame) -> Iterator[Caution]:
    outside = int((~predictive["observed"].between(predictive["low"], predictive["high"])).sum())
    if outside and bdtrc(outside - 1, len(predictive), 0.05) < 0.001:
        yield (
            "poor_fit",
            "",
            f"{outside} of {len(predictive)} observations lie outside their 95% predictive bands. The model, the "
            "priors or the likelihood does not suit the data, and the credible limits may well be too narrow.",
        )
