"""The indices that run a design of their own, over independent parameters: Sobol, Morris and eFAST."""

from collections.abc import Callable
from functools import partial

import numpy as np

from gsa.indices import fast, morris
from gsa.indices.brackets import ALL
from gsa.indices.estimates import Estimates, with_earlier
from gsa.indices.findings import Findings
from gsa.indices.reruns import Rerun, run_cube
from gsa.indices.runs import Sample
from gsa.indices.sobol import Saltelli

HOLES = "Sobol's design meets runs that are not ok"
DEPENDENT = "it needs independent parameters, and selecting sets makes them dependent"

_MOST_TRAJECTORIES = 1024
_CERTAIN_HOLES = 10  # A design that expects this many is whole once in 22,000 times.


def add_sobol(sample: Sample, rerun: Rerun, findings: Findings) -> list[str]:
    """Returns the outputs for which the design has holes."""
    request, parameters = sample.request, sample.runs.parameters
    design = Saltelli(parameters, request.sobol_size, request.second_order, request.seed)
    holed = list(request.outputs)
    if not _holes_certain(sample, design.runs):
        values = run_cube(design.cube, parameters, request.outputs, rerun)
        for output, y in zip(request.outputs, values, strict=True):
            if np.isfinite(y).all():
                holed.remove(output)
                findings.add(output, ALL, *with_earlier(partial(design.estimates, y), design.size))
    if request.second_order:
        for output in holed:
            findings.add(output, ALL, design.blank(design.size, HOLES)[-1])
        _decline_brackets(sample, findings, lambda n: design.blank(n, DEPENDENT)[-1:])
    return holed


def add_morris(sample: Sample, rerun: Rerun, findings: Findings) -> None:
    request, parameters = sample.request, sample.runs.parameters
    design = morris.Trajectories(parameters, min(request.sobol_size, _MOST_TRAJECTORIES), request.seed)
    for output, y in zip(request.outputs, run_cube(design.cube, parameters, request.outputs, rerun), strict=True):
        findings.add(output, ALL, *with_earlier(partial(design.estimates, y), design.size))
    _decline_brackets(sample, findings, partial(_blanks, sample, morris.METHODS, DEPENDENT))


def add_fast(sample: Sample, rerun: Rerun, findings: Findings) -> None:
    request, parameters = sample.request, sample.runs.parameters
    size = fast.curve_size(len(parameters), request.sobol_size)
    if _holes_certain(sample, size * len(parameters)):
        results = {output: _blanks(sample, fast.METHODS, fast.HOLES, size) for output in request.outputs}
    else:
        results = fast.fast(parameters, request.outputs, rerun, size, request.seed)
    for output, found in results.items():
        findings.add(output, ALL, *found)
    _decline_brackets(sample, findings, partial(_blanks, sample, fast.METHODS, DEPENDENT))


def _holes_certain(sample: Sample, runs: int) -> bool:
    lost = sample.size - len(sample.rows[ALL])
    # One or two lost sets may be a mishap, such as a worker that died, and no region of the ranges.
    return lost > 2 and lost * runs > _CERTAIN_HOLES * sample.size


def _blanks(sample: Sample, methods: tuple[str, ...], reason: str, n: int) -> list[Estimates]:
    return [Estimates.blank(method, sample.names, n, reason) for method in methods]


def _decline_brackets(sample: Sample, findings: Findings, blanks: Callable[[int], list[Estimates]]) -> None:
    for output in sample.request.outputs:
        for label in sample.request.selection.labels_for(output)[1:]:
            findings.add(output, label, *blanks(len(sample.rows[label])))
