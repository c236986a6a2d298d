"""The indices that need only the rows at hand, a bracket and an output at a time."""

from collections.abc import Collection, Sequence
from functools import cached_property, partial

import numpy as np

from gsa.arrays import Floats
from gsa.indices.brackets import ALL
from gsa.indices.conditional_first import conditional_first, membership
from gsa.indices.correlations import Correlation, note_correlations, strong_correlations
from gsa.indices.delta import delta
from gsa.indices.estimates import OUTPUT_CONSTANT, SHARES, Estimates, fewest_sets, varies
from gsa.indices.findings import Findings
from gsa.indices.pawn import pawn
from gsa.indices.prcc import Prcc
from gsa.indices.ranking import Inputs, Ranked, each
from gsa.indices.runs import Sample

_ESTIMATORS = {"conditional_first": conditional_first, "pawn": pawn, "delta": delta, "membership": membership}


class Rows:
    """Some sets' ranked parameters, with the work on them that outputs share."""

    def __init__(self, inputs: Inputs) -> None:
        self.inputs, self._prcc = inputs, Prcc(inputs)

    @cached_property
    def correlations(self) -> list[Correlation]:
        if len(self.inputs) < fewest_sets(int(self.inputs.varying.sum())):
            return []
        return strong_correlations(self.inputs.names, self._prcc.regression.correlation, len(self.inputs))

    @cached_property
    def _nested(self) -> dict[float, "Rows"]:
        return {share: Rows(self.inputs.take(slice(int(len(self.inputs) * share)))) for share in SHARES}

    def estimates(self, method: str, y: Floats, limits: bool = True) -> Estimates:
        estimator = self._prcc.estimates if method == "prcc" else partial(_ESTIMATORS[method], self.inputs)
        result = estimator(y, limits)
        if limits:
            note_correlations(result, self.correlations)
        return result

    def with_earlier(self, method: str, y: Floats) -> Estimates:
        result = self.estimates(method, y)
        for share, rows in self._nested.items():
            result.earlier[share] = rows.estimates(method, y[: len(rows.inputs)], limits=False)
        return result


def analyse_bracket(sample: Sample, label: str, holed: Collection[str], findings: Findings) -> None:
    """`holed` are the outputs whose Sobol design has holes, and which get the conditional family in `all` too."""
    request, names = sample.request, sample.names
    ranked = each(lambda name: Ranked.of(sample.values(name, label)), names, len(sample.rows[label]), request.jobs)
    whole = Rows(Inputs(names, ranked, request.jobs))
    findings.correlations[label] = whole.correlations
    parameters = int(whole.inputs.varying.sum()) if len(whole.inputs) > 1 else len(names)
    rows, rows_known = whole, np.ones(len(whole.inputs), bool)
    for output in sample.outputs_in(label):
        methods = [method for method in ("prcc", "conditional_first", "pawn", "delta") if method in request.methods]
        if "sobol" in request.methods and "conditional_first" not in methods and (label != ALL or output in holed):
            methods.append("conditional_first")
        y = sample.values(output, label)
        known = np.isfinite(y)
        if not known.all():
            findings.missing[output, label], y = int((~known).sum()), y[known]
        if reason := sample.shortage(len(y), parameters) or ("" if varies(y) else OUTPUT_CONSTANT):
            findings.obstacles[output, label] = reason
            findings.add(output, label, *(Estimates.blank(method, names, len(y), reason) for method in methods))
            continue
        if methods and not np.array_equal(known, rows_known):
            rows, rows_known = whole if known.all() else Rows(whole.inputs.take(known)), known
        findings.add(output, label, *(rows.with_earlier(method, y) for method in methods))
    if label == ALL and "membership" in request.methods:
        _add_membership(sample, whole, parameters, findings)


def _add_membership(sample: Sample, rows: Rows, parameters: int, findings: Findings) -> None:
    def add(label: str, outputs: Sequence[str], result: Estimates) -> None:
        for output in outputs:
            findings.add(output, label, result)

    n = len(rows.inputs)
    if len(sample.masks) == 1:
        add(
            ALL,
            sample.request.outputs,
            Estimates.blank("membership", sample.names, n, "it needs a window or a bracket"),
        )
    for label, mask in sample.masks.items():
        if label == ALL or not (outputs := sample.outputs_in(label)):
            continue
        if reason := sample.shortage(len(sample.rows[label]), parameters):
            add(label, outputs, Estimates.blank("membership", sample.names, n, reason))
        else:
            add(label, outputs, rows.with_earlier("membership", mask[sample.rows[ALL]].astype(float)))
