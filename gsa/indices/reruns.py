"""The callable through which estimators get further runs."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from gsa.arrays import Floats
from gsa.parameters.parameter import Parameter

# (sets × parameters, output names, precise) -> sets × outputs, with NaN where a set is not ok.
Rerun = Callable[[Floats, Sequence[str], bool], Floats]

_MOST_ROWS, _MOST_CELLS = 200_000, 6_000_000


def batches(count: int, runs_each: int, columns: int) -> Iterator[slice]:
    """Even slices of `count` items, each with as many runs as one request should hold."""
    most = max(1, min(_MOST_ROWS, _MOST_CELLS // columns) // runs_each)
    parts = -(-count // most)
    for part in range(parts):
        yield slice(count * part // parts, count * (part + 1) // parts)


def run_cube(cube: Floats, parameters: Sequence[Parameter], outputs: Sequence[str], rerun: Rerun) -> Floats:
    """The outputs, as (outputs, points), at points of the unit cube that stand for the parameters' quantiles."""
    results = np.empty((len(outputs), len(cube)))
    for rows in batches(len(cube), 1, len(parameters) + len(outputs)):
        sets = np.empty_like(cube[rows])
        for place, parameter in enumerate(parameters):
            # These designs repeat their values many times, and some quantile functions are slow.
            shares, where = np.unique(cube[rows, place], return_inverse=True)
            sets[:, place] = parameter.quantile(shares)[where]
        results[:, rows] = rerun(sets, outputs, False).T
    return results


def unit_problem(count: int) -> dict[str, object]:
    """The unit cube, as SALib describes a problem."""
    return {"num_vars": count, "names": [f"x{place}" for place in range(count)], "bounds": [[0.0, 1.0]] * count}
