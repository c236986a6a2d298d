"""Partial rank correlation coefficients."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.special import betainc

from gsa.arrays import Floats
from gsa.citations import Reference, Sentence
from gsa.ensemble import ALL
from gsa.indices.brackets import among
from gsa.indices.estimates import NOT_MONOTONE, OPPOSITE_SIGN, PARAMETER_CONSTANT, Estimates, holm, listed, obstacle
from gsa.indices.findings import Findings
from gsa.indices.given_data import GivenData
from gsa.indices.method import Family, Index, Method, Record, Used
from gsa.indices.monotone import turns_back
from gsa.indices.partial_correlation import PartialCorrelations
from gsa.indices.prcc_intervals import Replicates
from gsa.indices.ranking import Inputs, Ranked
from gsa.indices.sample import Sample
from gsa.notices import Notice

PRCC = Index("prcc", "PRCC", "PRCC", preference=10, signed=True)
FAMILY = Family(
    "prcc",
    "Partial rank correlation coefficients (PRCC)",
    (PRCC,),
    "Partial rank correlation coefficient",
    "A coefficient measures monotonic association once the other parameters are allowed for.",
)
MARINO_2008 = Reference(
    "marino2008",
    ("Marino, S.", "Hogue, I. B.", "Ray, C. J.", "Kirschner, D. E."),
    2008,
    "A methodology for performing global uncertainty and sensitivity analysis in systems biology",
    "Journal of Theoretical Biology",
    "254",
    "178–196",
    doi="10.1016/j.jtbi.2008.04.011",
)
HOLM_1979 = Reference(
    "holm1979",
    ("Holm, S.",),
    1979,
    "A simple sequentially rejective multiple test procedure",
    "Scandinavian Journal of Statistics",
    "6",
    "65–70",
)

_ONE_WAY = 0.8  # Nine sets in ten.
_LEAST_OPPOSED, _SIGNIFICANT = 0.05, 0.05


class _Regressors:
    """The ranked parameters, followed by indicators that stand in for the categorical ones."""

    def __init__(self, inputs: Inputs) -> None:
        columns, indicators = list(inputs.columns), []
        for place, column in enumerate(inputs.columns):
            if column.categorical:
                ranks = column.centred()
                indicators += [Ranked.of((ranks == level).astype(float)) for level in np.unique(ranks)[1:]]
                columns[place] = Ranked.of(np.zeros(len(column)))
        self.inputs = replace(inputs, columns=columns + indicators)
        categorical = any(column.categorical for column in inputs.columns)
        self.partial = PartialCorrelations((self.inputs if categorical else inputs).products, inputs.shares)

    @cached_property
    def replicates(self) -> Replicates:
        return Replicates(self.inputs)

    def coefficients(self, y: Floats) -> Floats:
        def residual_squares(slopes: Floats) -> Floats:
            return np.sum([((y[rows] - slopes @ block) ** 2).sum() for rows, block in self.inputs.blocks()])

        cross = np.sum([block @ y[rows] for rows, block in self.inputs.blocks()], axis=0)
        return self.partial.with_output(cross, y @ y, residual_squares)


def prcc(inputs: Inputs, y: Floats, intervals: bool = True) -> Estimates:
    """The correlation of a parameter's ranks with the output's, once the other parameters' are regressed out."""
    reason = obstacle(y, int(inputs.varying.sum())) or obstacle(y, int(inputs.cached(_Regressors).inputs.varying.sum()))
    result = Estimates.blank(PRCC.name, inputs.names, len(y), reason)
    if reason:
        return result
    regressors, output = inputs.cached(_Regressors), Ranked.of(y)
    result.estimate = regressors.coefficients(output.centred())[: len(inputs.names)]
    if intervals:
        # Two-sided, for Student's t = r √(freedom / (1 − r²)).
        freedom = len(y) - int(regressors.partial.whole.rank) - 1
        result.p_value = betainc(freedom / 2, 0.5, (1 - result.estimate) * (1 + result.estimate))
        _explain_undefined(inputs, regressors.partial, result)
        regressors.replicates.set_intervals(result, output, freedom)
        turning = turns_back(inputs, output) & result.defined
        result.note("not monotone, so PRCC understates the effect", turning, NOT_MONOTONE)
        shares = np.isin(np.arange(len(inputs.names)), [place for own in inputs.shares for place in own])
        result.note("a share: the rest of its group fall as it rises, and are not held fixed", shares & result.defined)
    return result


def _explain_undefined(inputs: Inputs, partial: PartialCorrelations, result: Estimates) -> None:
    for place in np.flatnonzero(~result.defined).tolist():
        linked = np.flatnonzero(partial.whole.linked[place]).tolist()
        partners = [
            result.names[i] if i < len(result.names) else "a categorical parameter" for i in linked if i != place
        ]
        if not inputs.varying[place]:
            reason = PARAMETER_CONSTANT
        elif inputs.columns[place].categorical:
            reason = "the parameter is categorical, so has no ranks: read a variance index"
        elif partners:
            others = ", ".join(dict.fromkeys(partners))
            reason = f"{result.names[place]} cannot be told apart: its ranks follow from those of {others}"
        else:
            reason = "the other parameters account for the output's ranks exactly"
        result.notes[place].append(reason)


def _add(data: GivenData, findings: Findings) -> None:
    result, output, label = data.add(findings, PRCC, prcc), data.output, data.label
    if data.inputs.shares:
        findings.record["prcc_of_shares"] = True
    for name in result.flagged(NOT_MONOTONE):
        message = f"The effect of {name} on {output} is not monotone {among(label)}: read its first-order index, "
        message += "not its PRCC." + " Selecting the sets may be the cause." * (label != ALL)
        findings.notices.append(Notice(NOT_MONOTONE, message, name, output, label))


def _compare_with_elasticities(sample: Sample, findings: Findings) -> None:
    for (output, label, name), result in findings.indices.items():
        if name == PRCC.name and (output, label) in findings.directions:
            _note_opposite_signs(result, output, label, findings)


def _note_opposite_signs(result: Estimates, output: str, label: str, findings: Findings) -> None:
    against = -np.sign(result.estimate) * findings.directions[output, label] >= _ONE_WAY
    against &= (holm(result.p_value) < _SIGNIFICANT) & (np.abs(result.estimate) >= _LEAST_OPPOSED)
    cause = ": it reflects the selection of sets, not the parameter's effect" * (label != ALL)
    result.note(f"opposite in sign to the elasticity{cause}", against, OPPOSITE_SIGN)
    if places := sorted(np.flatnonzero(against).tolist(), key=lambda place: -abs(result.estimate[place])):
        named = listed([f"{result.names[place]} ({result.estimate[place]:+.2f})" for place in places], 8)
        message = (
            f"The PRCC with {output} {among(label)} is opposite in sign to the parameter's own effect for {named}. "
            "Read the elasticity for what a change would do."
        )
        findings.notices.append(Notice("opposite_signs", message, result.names[places[0]], output, label))


def _sentences(record: Record, used: Used) -> Iterator[Sentence]:
    yield Sentence("Partial rank correlation coefficients (PRCC) were computed from average ranks.", (MARINO_2008,))
    yield Sentence(
        "Their 95% confidence intervals are from a grouped jackknife (disjoint groups in large samples), and their "
        "p-values from a t test on n − k − 1 degrees of freedom for n sets and k parameters, also adjusted by Holm's "
        "method.",
        (HOLM_1979,),
    )
    if record.get("prcc_of_shares"):
        yield Sentence("The PRCC of a share was not adjusted for the other shares of the same whole.")


METHOD = Method("prcc", (FAMILY,), _sentences, estimate_in_bracket=_add, conclude=_compare_with_elasticities)
