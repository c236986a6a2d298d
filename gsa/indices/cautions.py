"""The warnings: where a number may mislead. One that holds in many brackets or at many times is said once."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gsa.indices.brackets import ALL, FITS
from gsa.indices.conditional_total import CAPPED, MOST_TRIES
from gsa.indices.estimates import NOT_CONVERGED, OUTPUT_CONSTANT, PARAMETER_CONSTANT, Estimates, holm, percent
from gsa.indices.failures import Gathering
from gsa.indices.findings import Findings
from gsa.indices.monotone import NOT_MONOTONE
from gsa.indices.runs import Sample
from gsa.model.protocol import FAILED, INFEASIBLE, NOT_STEADY

OPPOSITE = "opposite in sign to the elasticity: it reflects the selection of sets, not the parameter's effect"

_FATES = {INFEASIBLE: "are infeasible", NOT_STEADY: "reached no steady state", FAILED: "failed"}
_OF_MANY_PARAMETERS = ("correlated", "opposite_signs")
_MOST_NAMED = 3
_ONE_WAY = 0.8  # Nine sets in ten.
_LEAST_PRCC, _SIGNIFICANT = 0.05, 0.05
_MANY_CAPPED = 0.1
_NEARLY_ONE = 0.99


class Caution(NamedTuple):
    kind: str
    output: str
    bracket: str
    parameter: str
    message: str


def cautions(sample: Sample, findings: Findings, gatherings: Sequence[Gathering]) -> list[Caution]:
    """Also notes, on each PRCC, a sign that is opposite to the elasticity's."""
    found = [*_of_sample(sample, findings), *_of_failures(sample, gatherings), *_of_correlations(findings)]
    for (output, bracket, _), result in findings.indices.items():
        found += _of_index(sample, findings, output, bracket, result)
    return _condensed(found)


def _among(bracket: str) -> str:
    return {ALL: "over all sets", FITS: "among the fits"}.get(bracket, f"in the bracket {bracket}")


def _of_sample(sample: Sample, findings: Findings) -> Iterator[Caution]:
    if not len(sample.rows[ALL]):
        yield Caution("no_runs", "", ALL, "", "No set is ok, so there is nothing to analyse.")
        return
    if no_fits := not len(sample.rows[sample.fits]):
        advice = "See each window's pass rate and its output's range, then widen the windows or the ranges."
        yield Caution("no_fits", "", FITS, "", f"No set lies inside every window. {advice}")
    for (output, bracket), reason in findings.obstacles.items():
        if reason == OUTPUT_CONSTANT:
            yield Caution(
                "constant", output, bracket, "", f"{output} does not vary {_among(bracket)}: it has no indices."
            )
        elif bracket == ALL or not no_fits:
            whose = output if (output, bracket) in findings.missing else ""
            message = f"There are no indices{whose and ' of '}{whose} {_among(bracket)}, for {reason}."
            yield Caution("too_few", whose, bracket, "", message)
    for (output, bracket), count in findings.missing.items():
        share = percent(count / len(sample.rows[bracket]))
        message = f"{output} is undefined in {share} of the sets {_among(bracket)}; its indices are from the rest."
        yield Caution("undefined", output, bracket, "", message)


def _of_failures(sample: Sample, gatherings: Sequence[Gathering]) -> Iterator[Caution]:
    for status, fate in _FATES.items():
        own = sorted((g for g in gatherings if g.status == status), key=lambda g: g.usual - g.share)[:_MOST_NAMED]
        if own:
            places = "; ".join(
                f"{percent(g.share)} have {g.parameter} {g.where}, against {percent(g.usual)} of all sets" for g in own
            )
            lost = f"{own[0].count:,} sets ({percent(own[0].count / sample.size)}) {fate}"
            message = f"{lost}, and the indices leave them out. Of these, {places}."
            yield Caution("failures", "", ALL, own[0].parameter, message)


def _of_correlations(findings: Findings) -> Iterator[Caution]:
    said: set[tuple[str, str]] = set()
    for bracket, pairs in findings.correlations.items():
        new = [pair for pair in pairs if pair[:2] not in said]
        said.update(pair[:2] for pair in new)
        for one, other, value in (pair for pair in new if abs(pair.value) >= _NEARLY_ONE):
            message = (
                f"{one} and {other} move as one {_among(bracket)} (rank correlation {value:.4f}), "
                f"so no index can tell them apart. {'Leave one out' if bracket == ALL else 'Widen the bracket'}."
            )
            yield Caution("collinear", "", bracket, f"{one}:{other}", message)
        if new := [pair for pair in new if abs(pair.value) < _NEARLY_ONE]:
            listed = _listed([f"{one} with {other} ({value:.2f})" for one, other, value in new])
            cause = "Parameters are correlated" if bracket == ALL else "Selection has correlated parameters"
            message = f"{cause} {_among(bracket)}: {listed}. An index of one carries part of the other's effect."
            yield Caution("correlated", "", bracket, f"{new[0].one}:{new[0].other}", message)


def _of_index(sample: Sample, findings: Findings, output: str, bracket: str, result: Estimates) -> Iterator[Caution]:
    among = _among(bracket)
    for name in result.noted(PARAMETER_CONSTANT):
        yield Caution("constant", "", bracket, name, f"{name} does not vary {among}, and is left out.")
    for name in result.noted(NOT_MONOTONE):
        message = f"The effect of {name} on {output} is not monotone {among}: read its first-order index, not its PRCC."
        message += " Selecting the sets may be the cause." * (bracket != ALL)
        yield Caution("not_monotone", output, bracket, name, message)
    if result.noted(NOT_CONVERGED):
        capped = result.method == "conditional_total" and len(sample.rows[bracket]) > sample.request.sobol_size
        setting = "sobol_size" if capped or result.method.startswith(("sobol", "fast")) else "the sample's size"
        message = (
            f"The {result.method} indices of {output} {among} have not converged: their limits are up to "
            f"{np.nanmax(result.high - result.low):.2f} wide. Raise {setting}."
        )
        yield Caution("not_converged", output, bracket, "", message)
    if result.noted(CAPPED):
        tried = np.isfinite(sample.first(output, bracket)).sum()
        if names := [name for name, n in zip(result.names, result.n, strict=True) if n < (1 - _MANY_CAPPED) * tried]:
            message = (
                f"Over a tenth of the sets {among} did not return to it in {MOST_TRIES} draws of {_listed(names)}, "
                f"so those total indices of {output} may be biased. Widen the bracket."
            )
            yield Caution("capped", output, bracket, names[0], message)
    if result.method == "prcc" and (output, bracket) in findings.directions:
        against = -np.sign(result.estimate) * findings.directions[output, bracket] >= _ONE_WAY
        against &= (holm(result.p_value) < _SIGNIFICANT) & (np.abs(result.estimate) >= _LEAST_PRCC)
        result.note(OPPOSITE if bracket != ALL else OPPOSITE.partition(":")[0], against)
        if places := sorted(np.flatnonzero(against).tolist(), key=lambda place: -abs(result.estimate[place])):
            listed = _listed([f"{result.names[place]} ({result.estimate[place]:+.2f})" for place in places], 8)
            message = (
                f"The PRCC with {output} {among} is opposite in sign to the parameter's own effect for {listed}. "
                "Read the elasticity for what a change would do."
            )
            yield Caution("opposite_signs", output, bracket, result.names[places[0]], message)


def _listed(items: Sequence[str], most: int = _MOST_NAMED) -> str:
    rest = len(items) - most
    return ", ".join(items[:most]) + (f" and {rest} more" if rest > 0 else "")


def _condensed(found: Iterable[Caution]) -> list[Caution]:
    alike: dict[tuple[str, str, str], list[Caution]] = {}
    for caution in found:
        subject = caution.bracket if caution.kind == "too_few" else caution.parameter
        if caution.kind in _OF_MANY_PARAMETERS:
            subject = ALL if caution.bracket == ALL else FITS
        alike.setdefault((caution.kind, caution.output.partition("@")[0], subject), []).append(caution)
    condensed = []
    for first, *others in alike.values():
        brackets = len({other.bracket for other in others} - {first.bracket})
        times = len({other.output for other in others} - {first.output})
        places = [
            f"{word} {count} other {noun}{'s' * (count > 1)}"
            for word, count, noun in (("in", brackets, "bracket"), ("at", times, "time"))
            if count
        ]
        lead = "The notes in indices.csv mark more" if first.kind in _OF_MANY_PARAMETERS else "The same holds"
        also = f" {lead} {' and '.join(places)}." if places else ""
        condensed.append(first._replace(message=first.message + also))
    kinds = list(dict.fromkeys(caution.kind for caution in condensed))
    return sorted(condensed, key=lambda caution: kinds.index(caution.kind))
