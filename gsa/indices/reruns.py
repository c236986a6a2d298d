"""The callable through which estimators get further runs."""

from collections.abc import Iterator, Sequence
from typing import Protocol

import numpy as np

from gsa.arrays import Floats, Integers
from gsa.parameters.prior import Prior

_MOST_ROWS, _MOST_CELLS = 200_000, 6_000_000
_ROUNDING = 1e-10


class Rerun(Protocol):
    def __call__(
        self,
        sets: Floats,
        outputs: Sequence[str],
        precise: bool = False,
        *,
        anchors: Floats | None = None,
        streams: Integers | None = None,
    ) -> Floats:
        """The outputs, as (sets, outputs), at sets of the varying parameters. NaN where there is no value.

        `precise` asks for all the digits to be had. For a random model, row i uses the random numbers of the set
        `anchors[i]`, by default itself, in the stream `streams[i]`, by default 0. In precise runs, any model may
        take `anchors[i]` to be a set close to row i.
        """


def batches(count: int, runs_each: int, columns: int) -> Iterator[slice]:
    """Even slices of `count` items, each with as many runs as one request should hold."""
    most = max(1, min(_MOST_ROWS, _MOST_CELLS // columns) // runs_each)
    parts = -(-count // most)
    for part in range(parts):
        yield slice(count * part // parts, count * (part + 1) // parts)


def run_cube(
    cube: Floats, prior: Prior, outputs: Sequence[str], rerun: Rerun, streams: Integers | None = None
) -> Floats:
    """The outputs, as (outputs, points), at the quantiles in `cube` of independent parameters.

    Points with the same stream have common random numbers.
    """
    results = np.empty((len(outputs), len(cube)))
    for rows in batches(len(cube), 1, len(prior) + len(outputs)):
        sets = np.empty_like(cube[rows])
        for place, parameter in enumerate(prior.parameters):
            # These designs repeat their values many times, and some quantile functions are slow.
            shares, where = np.unique(cube[rows, place], return_inverse=True)
            sets[:, place] = parameter.quantile(shares)[where]
        anchors = np.broadcast_to(prior.baseline, sets.shape)
        results[:, rows] = rerun(sets, outputs, anchors=anchors, streams=None if streams is None else streams[rows]).T
    return results


def differ(one: Floats, other: Floats) -> bool:
    """Whether two runs of the same sets disagree by more than rounding, where both have a value."""
    with np.errstate(invalid="ignore"):
        return bool((np.abs(one - other) > _ROUNDING * np.maximum(np.abs(one), np.abs(other))).any())
