"""The indices that run sets near a bracket's own: conditional totals and elasticities. Brackets share the runs."""

from collections.abc import Callable, Collection, Sequence
from functools import partial

import numpy as np

from gsa.arrays import Floats, Integers, Mask
from gsa.indices.brackets import ALL, BASELINE, divide
from gsa.indices.conditional_total import Target, conditional_total, redraw
from gsa.indices.elasticity import Elasticities, baseline_of, elasticities
from gsa.indices.estimates import OUTPUT_CONSTANT, Estimates, with_earlier
from gsa.indices.findings import Findings
from gsa.indices.reruns import Rerun
from gsa.indices.runs import Sample


class Picked:
    """The sets that get further runs: the first of each bracket, each set once. `rows` finds a bracket's among them."""

    def __init__(self, sample: Sample, labels: Sequence[str]) -> None:
        first = {label: sample.rows[label][: sample.request.sobol_size] for label in labels}
        union = np.unique(np.concatenate([np.zeros(0, int), *first.values()]))
        by_number = np.argsort(sample.runs.numbers[union], kind="stable")
        places = np.argsort(by_number)
        self.numbers = sample.runs.numbers[union][by_number]
        self.rows = {label: places[np.searchsorted(union, rows)] for label, rows in first.items()}
        self.sets = np.empty((len(union), len(sample.names)))
        for label, rows in self.rows.items():
            self.sets[rows] = np.transpose([sample.first(name, label) for name in sample.names])


def add_totals(sample: Sample, rerun: Rerun, holed: Collection[str], findings: Findings) -> None:
    request, selection = sample.request, sample.request.selection
    wanted = _open(sample, "conditional_total", findings, lambda output, label: label != ALL or output in holed)
    picked = Picked(sample, list(wanted))
    outputs = list(dict.fromkeys([*(output for own in wanted.values() for output in own), *selection.outputs]))
    targets = []
    for label, own in wanted.items():
        # An output that is undefined in some sets has a region of its own to return to.
        whole = [output for output in own if (output, label) not in findings.missing]
        for group in filter(None, [whole, *([output] for output in own if output not in whole)]):
            rows = picked.rows[label][np.isfinite(sample.first(group[0], label))]
            targets.append(Target(label, rows, [outputs.index(output) for output in group]))

    def brackets_of(values: Floats) -> dict[str, Mask]:
        return divide(selection, lambda name: values[:, outputs.index(name)], np.ones(len(values), bool))

    found = redraw(
        picked.sets, picked.numbers, targets, sample.runs.parameters, outputs, rerun, brackets_of, request.seed
    )
    for target, redrawn in zip(targets, found, strict=True):
        for column, again in zip(target.columns, redrawn, strict=True):
            y = sample.first(outputs[column], target.bracket)
            estimator = partial(_totals, sample.names, y[np.isfinite(y)], again)
            findings.add(outputs[column], target.bracket, *with_earlier(estimator, len(target.rows)))


def add_elasticities(sample: Sample, rerun: Rerun, findings: Findings) -> None:
    outputs, parameters = sample.request.outputs, sample.runs.parameters
    picked = Picked(sample, list(wanted := _open(sample, "elasticity", findings, lambda output, label: True)))
    found = elasticities(np.vstack([picked.sets, baseline_of(parameters)]), parameters, outputs, rerun)
    for index, output in enumerate(outputs):
        if findings.obstacles.get((output, ALL)) == OUTPUT_CONSTANT:
            findings.add(output, BASELINE, Estimates.blank("elasticity", sample.names, 1, OUTPUT_CONSTANT))
        else:
            findings.add(output, BASELINE, found.at(index, -1))
        for label in (label for label, own in wanted.items() if output in own):
            rows = picked.rows[label]
            findings.add(output, label, *with_earlier(partial(_spreads, found, index, rows), len(rows)))
            findings.directions[output, label] = found.direction(index, rows)


def _open(sample: Sample, method: str, findings: Findings, applies: Callable[[str, str], bool]) -> dict[str, list[str]]:
    """The outputs to analyse in each bracket. Those that cannot be are given their reason here, and cost no runs."""
    wanted: dict[str, list[str]] = {}
    for label, rows in sample.rows.items():
        for output in (output for output in sample.outputs_in(label) if applies(output, label)):
            if reason := findings.obstacles.get((output, label)):
                n = len(rows) - findings.missing.get((output, label), 0)
                findings.add(output, label, Estimates.blank(method, sample.names, n, reason))
            else:
                wanted.setdefault(label, []).append(output)
    return wanted


def _totals(names: Sequence[str], y: Floats, redrawn: Floats, count: int) -> list[Estimates]:
    return [conditional_total(names, y[:count], redrawn[:, :count])]


def _spreads(found: Elasticities, output: int, rows: Integers, count: int) -> list[Estimates]:
    return [found.over(output, rows[:count])]
