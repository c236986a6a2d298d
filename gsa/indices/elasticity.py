"""Elasticities, d ln Y / d ln X, by second-order differences that stay inside each parameter's limits."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from gsa.arrays import Floats, Integers, Mask
from gsa.citations import Reference, Sentence
from gsa.ensemble import ALL
from gsa.indices.brackets import BASELINE
from gsa.indices.estimates import OUTPUT_CONSTANT, Z_95, Estimates, with_earlier
from gsa.indices.findings import Findings
from gsa.indices.method import Family, Index, Method, Record, Used, Workload
from gsa.indices.reruns import Rerun, batches
from gsa.indices.sample import Sample
from gsa.indices.subsamples import Pooled, open_brackets
from gsa.parameters.prior import Prior

ELASTICITY = Index("elasticity", "Elasticity", "Elasticity", preference=80, signed=True, basis="subsample")
FAMILY = Family(
    "elasticity",
    "Elasticities",
    (ELASTICITY,),
    "Elasticity",
    "An elasticity is the percent change in the output for a 1% rise in the parameter. Over many sets it is given as "
    "the median, with the 2.5% and 97.5% quantiles.",
    interval="95% range",
)
CHITNIS_2008 = Reference(
    "chitnis2008",
    ("Chitnis, N.", "Hyman, J. M.", "Cushing, J. M."),
    2008,
    "Determining important parameters in the spread of malaria through the sensitivity analysis of a "
    "mathematical model",
    "Bulletin of Mathematical Biology",
    "70",
    "1272–1296",
    doi="10.1007/s11538-008-9299-0",
)

_STEP, _RANDOM_STEP = 1e-4, 0.1
# A prior is narrow if its median is this many times its spread. A year's origin is arbitrary, so it is narrow sooner.
_NARROW, _NARROW_FOR_A_YEAR, _YEARS = 100, 10, (1000, 3000)
_STEP_OF_SPREAD, _LEAST_STEP = 1e-3, 1e-6
# Differences on the two sides that disagree by this share of the slope, and of the output, are a kink or noise.
_ROUGH_SLOPE, _ROUGH_OUTPUT = 0.1, 2e-6
_WIDEST_MARGIN, _FEWEST_REPEATS = 0.05, 64
_REASONS = (
    "",
    "the parameter is categorical",
    "the parameter is an integer",
    "the parameter is 0",
    "the run is not ok or has no value",
    "the output is 0",
    "a run beside it is not ok or has no value",
    "the output has a kink, a jump or noise",
)


@dataclass(frozen=True, eq=False)
class Elasticities:
    """Arrays of (outputs, sets, parameters). `slopes` holds the sign of dY/dX, and `reasons` why a value is NaN."""

    prior: Prior
    values: Floats
    slopes: Integers
    reasons: Integers

    def at(self, output: int, row: int) -> Estimates:
        result = Estimates.blank(ELASTICITY.name, self.prior.names, 1)
        result.estimate = self.values[output, row]
        result.notes = [[_REASONS[code]] if code else [] for code in self.reasons[output, row]]
        return _with_dependence(self.prior, result)

    def over(self, output: int, rows: Integers, count: int) -> list[Estimates]:
        """The median and the middle 95% of those of the first `count` rows that have an elasticity."""
        result, rows = Estimates.blank(ELASTICITY.name, self.prior.names, 0), rows[:count]
        for place in range(len(self.prior)):
            values, reasons = self.values[output, rows, place], self.reasons[output, rows, place]
            known = np.sort(values[reasons == 0])
            result.n[place] = len(known)
            if len(known):
                places = np.array([0.025, 0.5, 0.975]) * (len(known) - 1)
                spread = np.interp(places, np.arange(len(known)), known)
                result.low[place], result.estimate[place], result.high[place] = spread
            if len(known) < len(rows):
                counts = np.bincount(reasons[reasons > 0])
                reason = _REASONS[counts.argmax()]
                result.notes[place].append(f"without the sets where {reason}" if len(known) else reason)
                for code in np.flatnonzero(counts).tolist() if len(known) else ():
                    result.left_out[place][_REASONS[code]] = int(counts[code])
        return [_with_dependence(self.prior, result)]

    def direction(self, output: int, rows: Integers) -> Floats:
        """From −1, where the output falls with the parameter in every set, to 1, where it rises in every set."""
        slopes = self.slopes[output, rows]
        return slopes.sum(axis=0) / np.maximum(np.count_nonzero(slopes, axis=0), 1)


def _with_dependence(prior: Prior, result: Estimates) -> Estimates:
    shares = np.isin(np.arange(len(prior)), [place for own in prior.shares for place in own])
    result.note("a share: the rest of its group fall in proportion as it rises", shares & result.defined)
    result.note("the parameters that it is correlated with are held fixed", prior.dependent & ~shares & result.defined)
    return result


def elasticities(sets: Floats, prior: Prior, outputs: Sequence[str], rerun: Rerun) -> Elasticities:
    shape = (len(outputs), *sets.shape)
    result = Elasticities(prior, np.empty(shape), np.empty(shape, np.int8), np.empty(shape, np.int8))
    steps = _relative_steps(prior, random=False)
    for rows in batches(len(sets), 2 * len(prior) + 1, len(prior) + len(outputs)):
        stencil = _Stencil(prior, sets[rows], steps)
        here, near, far = stencil.run(outputs, rerun)
        with np.errstate(divide="ignore", invalid="ignore"):
            near, far = (near - here) / here, (far - here) / here
            change = stencil.difference(near, far)
            bend = np.abs(np.where(stencil.central, near + far, far - 2 * near))
            values = change * stencil.x / stencil.step + 0.0
        rough = (bend > _ROUGH_SLOPE * np.abs(change)) & (bend > _ROUGH_OUTPUT * (steps / _STEP))
        reasons = result.reasons[:, rows] = stencil.reasons(here, values, rough)
        result.values[:, rows] = np.where(reasons > 0, np.nan, values)
        result.slopes[:, rows] = np.where(reasons > 0, 0, np.sign(values) * np.sign(here) * np.sign(stencil.x))
    return result


def elasticities_of_mean(prior: Prior, outputs: Sequence[str], rerun: Rerun, repeats: int) -> list[Estimates]:
    """At the baseline of a random model, for each output. A small step would see only noise, or no change at all."""
    repeats = max(repeats, _FEWEST_REPEATS)
    parts, steps = [], _relative_steps(prior, random=True)
    for rows in batches(repeats, 2 * len(prior) + 1, len(prior) + len(outputs)):
        streams = np.arange(repeats)[rows]
        stencil = _Stencil(prior, np.tile(prior.baseline, (len(streams), 1)), steps)
        here, near, far = stencil.run(outputs, rerun, streams)
        with np.errstate(divide="ignore", invalid="ignore"):
            parts.append((here, stencil.difference(near - here, far - here) * stencil.x / stencil.step))
    here, slopes = (np.concatenate(arrays, axis=1) for arrays in zip(*parts, strict=True))
    mean = here.mean(axis=1, keepdims=True)
    with np.errstate(divide="ignore", invalid="ignore"):
        values = slopes.mean(axis=1, keepdims=True) / mean + 0.0
        margins = Z_95 * ((slopes - values * here) / mean).std(axis=1, ddof=1) / np.sqrt(repeats)
    reasons = _Stencil(prior, prior.baseline[None], steps).reasons(mean, values, False)
    found = Elasticities(prior, np.where(reasons > 0, np.nan, values), np.zeros_like(reasons), reasons)
    results = [found.at(place, 0) for place in range(len(outputs))]
    for result, margin in zip(results, margins, strict=True):
        noisy = result.defined & (margin > _WIDEST_MARGIN * np.maximum(np.abs(result.estimate), 1))
        result.estimate[noisy], result.n[:] = np.nan, repeats
        result.note("the model is random, and too noisy for an elasticity: raise replicates or sobol_size", noisy)
        result.note(
            "of the mean of repeated runs, by steps of 10%, with a sampling error of at most about 0.05", result.defined
        )
    return results


def _relative_steps(prior: Prior, random: bool) -> Floats:
    """Smaller than usual where a prior is narrow for its distance from 0, as a calendar date's is."""
    steps = np.full(len(prior), _RANDOM_STEP if random else _STEP)
    for place in np.flatnonzero(~prior.discrete):
        lower, median, upper = prior.parameters[place].quantile(np.array([0.25, 0.5, 0.75]))
        spread, is_year = 2 * (upper - lower), _YEARS[0] <= median <= _YEARS[1]
        if abs(median) > (_NARROW_FOR_A_YEAR if is_year else _NARROW) * spread:
            share = 1 / 4 if random else 0 if is_year else _STEP_OF_SPREAD
            steps[place] = max(share * spread / abs(median), _LEAST_STEP)
    return steps


class _Stencil:
    """Each set, and two more for each parameter: one on each side of it, or both on one side at a limit."""

    def __init__(self, prior: Prior, x: Floats, relative_steps: Floats) -> None:
        low, high = np.array([parameter.support for parameter in prior.parameters]).T
        step = np.minimum(relative_steps * np.abs(x), (high - low) / 4)
        self._prior, self.x, self.step = prior, x, np.where(x + step > high, -step, step)
        self.central = (x - self.step >= low) & (x - self.step <= high)

    def run(
        self, outputs: Sequence[str], rerun: Rerun, streams: Integers | None = None
    ) -> tuple[Floats, Floats, Floats]:
        """The outputs at the sets, as (outputs, sets, 1), and at the nearer and the other point of each parameter."""
        x, moved = self.x, np.flatnonzero(~self._prior.discrete).tolist()
        near, far = x + self.step, x + np.where(self.central, -self.step, 2 * self.step)
        points = [x, *(self._prior.moved(x, i, to[:, i]) for to in (near, far) for i in moved)]
        # By column, which is how they are hashed and how the model reads them.
        each = len(points)
        columns = np.stack([point.T for point in points], axis=2, out=np.empty((*x.T.shape, each)))
        # A share of 1 leaves the others nothing to be in proportion to.
        lost = np.isnan(columns).any(axis=0)
        sets, anchors = columns.reshape(x.shape[1], -1).T, np.repeat(x.T, each, axis=1).T
        sets[lost.ravel()] = anchors[lost.ravel()]
        values = rerun(
            sets, outputs, True, anchors=anchors, streams=None if streams is None else np.repeat(streams, each)
        )
        values = np.where(lost, np.nan, values.T.reshape(len(outputs), len(x), each))
        beside = np.full((2, len(outputs), *x.shape), np.nan)
        beside[0][..., moved], beside[1][..., moved] = np.split(values[..., 1:], 2, axis=-1)
        return values[..., :1], beside[0], beside[1]

    def difference(self, near: Floats, far: Floats) -> Floats:
        """The change over one step, from the changes at the two points."""
        return np.where(self.central, near - far, 4 * near - far) / 2

    def reasons(self, here: Floats, values: Floats, rough: Mask | bool) -> Integers:
        of_parameter = self._prior.categorical, self._prior.discrete, self.x == 0
        faults = np.broadcast_arrays(*of_parameter, ~np.isfinite(here), here == 0, ~np.isfinite(values), rough)
        return np.select(faults, list(range(1, len(_REASONS))))


def _add(sample: Sample, findings: Findings) -> None:
    outputs, prior = sample.request.outputs, sample.prior
    wanted = open_brackets(sample, findings, ELASTICITY.name)
    if sample.random:
        at_baseline = elasticities_of_mean(prior, outputs, sample.rerun, sample.request.sobol_size)
        reason = "the model is random, so its elasticity is given at the baseline alone"
        for label, own in wanted.items():
            for output in own:
                findings.add(output, label, Estimates.blank(ELASTICITY.name, prior.names, 0, reason))
    else:
        pooled = Pooled(sample, list(wanted))
        found = elasticities(np.vstack([pooled.sets, prior.baseline]), prior, outputs, sample.rerun)
        at_baseline = [found.at(place, -1) for place in range(len(outputs))]
        for label, own in wanted.items():
            for output in own:
                place, rows = (
                    outputs.index(output),
                    pooled.rows[label][np.isfinite(sample.subsample(label).column(output))],
                )
                findings.add(output, label, *with_earlier(partial(found.over, place, rows), len(rows)))
                findings.directions[output, label] = found.direction(place, rows)
    for output, result in zip(outputs, at_baseline, strict=True):
        constant = sample.obstacle(output, ALL) == OUTPUT_CONSTANT
        findings.add(
            output, BASELINE, Estimates.blank(result.method, prior.names, 1, OUTPUT_CONSTANT) if constant else result
        )
    if prior.shares:
        findings.record["elasticity_of_shares"] = True


def _runs(workload: Workload) -> float:
    """Brackets share some of their sets, so this is an upper bound."""
    sets = 1 + sum(min(size, workload.sobol_size) for size in workload.sizes.values())
    each = 2 * int((~workload.prior.discrete).sum()) + 1
    return each * (max(workload.sobol_size, _FEWEST_REPEATS) if workload.random else sets)


def _sentences(record: Record, used: Used) -> Iterator[Sentence]:
    brackets = set(used[ELASTICITY.name])
    places = ["at the baseline values"] if BASELINE in brackets else []
    if brackets - {BASELINE}:
        sets = f"at most {record['sobol_size']:,} sets" if record.get("sobol_size") else "the sets"
        places.append(f"over {sets} of a bracket, for which we give the median and the 2.5–97.5% range")
    how = " of 10% in the mean of repeated runs" if record.get("random") else ""
    yield Sentence(f"Elasticities were computed by central differences{how}, {' and '.join(places)}.", (CHITNIS_2008,))
    if record.get("elasticity_of_shares"):
        yield Sentence("As a share rose, the other shares of the same whole fell in proportion.")


METHOD = Method("elasticity", (FAMILY,), _sentences, estimate=_add, further_runs=_runs)
