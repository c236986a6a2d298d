"""The given-data estimators' view of a bracket: its ranked parameters and one output, with no further runs."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from gsa.arrays import Floats
from gsa.indices.brackets import among
from gsa.indices.correlations import note_correlations, strong_correlations
from gsa.indices.estimates import SHARES, Estimates
from gsa.indices.findings import Findings
from gsa.indices.method import Index
from gsa.indices.ranking import Inputs
from gsa.indices.sample import Sample
from gsa.notices import Notice

# Takes the parameters, an output, and whether intervals are wanted.
Estimator = Callable[[Inputs, Floats, bool], Estimates]


def estimate(estimator: Estimator, inputs: Inputs, y: Floats, convergence: bool = True) -> Estimates:
    """With notes on correlated parameters and, for `convergence`, the estimates from shares of the sets."""
    result = estimator(inputs, y, True)
    note_correlations(result, inputs.cached(strong_correlations))
    if convergence:
        for share, part in inputs.cached(_nested).items():
            result.earlier[share] = estimator(part, y[: len(part)], False)
    return result


def _nested(inputs: Inputs) -> dict[float, Inputs]:
    parts, size = {}, len(inputs)
    for share in reversed(SHARES):
        parts[share] = inputs = inputs.take(slice(int(size * share)))
    return {share: parts[share] for share in SHARES}


@dataclass(frozen=True, eq=False)
class GivenData:
    """The sets of a bracket in which an output has a value. With an `obstacle`, they give no index."""

    sample: Sample
    output: str
    label: str
    inputs: Inputs
    y: Floats
    obstacle: str

    def add(self, findings: Findings, index: Index, estimator: Estimator) -> Estimates:
        """Estimate an index, unless another method already has."""
        key = self.output, self.label, index.name
        if key in findings.indices:
            return findings.indices[key]
        if self.obstacle:
            result = Estimates.blank(index.name, self.inputs.names, len(self.y), self.obstacle)
        else:
            result = estimate(estimator, self.inputs, self.y)
            for name in np.array(result.names)[~self.inputs.varying].tolist():
                message = f"{name} does not vary {among(self.label)}, and is left out."
                findings.notices.append(Notice("constant", message, name, bracket=self.label))
        findings.add(self.output, self.label, result)
        return result


def in_every_bracket(index: Index, estimator: Estimator) -> Callable[[GivenData, Findings], Estimates]:
    """An estimator as a method's `estimate_in_bracket`."""
    return lambda data, findings: data.add(findings, index, estimator)


def outputs_of(sample: Sample, label: str, whole: Inputs) -> Iterator[GivenData]:
    """Successive outputs that are defined in the same sets share their ranks."""
    inputs, ranked_rows = whole, np.ones(len(whole), bool)
    for output in sample.outputs_in(label):
        y, obstacle = sample.ensembles[label].column(output), sample.obstacle(output, label)
        known = np.isfinite(y)
        if not obstacle and not np.array_equal(known, ranked_rows):
            inputs, ranked_rows = whole if known.all() else whole.take(known), known
        yield GivenData(sample, output, label, inputs, y if known.all() else y[known], obstacle)
