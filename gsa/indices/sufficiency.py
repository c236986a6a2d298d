"""Whether the sample is large enough."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from gsa.arrays import Floats
from gsa.indices.estimates import Estimates

_LEADERS = 3


def convergence_rows(result: Estimates) -> Iterator[tuple[str, float, int, float]]:
    """Parameter, share, n and estimate."""
    if result.earlier and result.defined.any():
        for share, found in {**result.earlier, 1.0: result}.items():
            for name, n, estimate in zip(found.names, found.n.tolist(), found.estimate.tolist(), strict=True):
                yield name, share, n, estimate


def sufficiency_row(result: Estimates, target_width: float, runs_per_set: float) -> tuple[Any, ...] | None:
    """n, leaders, settled, width, target_width, n_needed and size_needed. Limits narrow as 1 / √n.

    The leaders are the three largest indices that can be told from 0, or else the largest. Their order has settled
    if half of the sets gave the same, and the limits of each are clear of the next one's.
    """
    widths = result.high - result.low
    if result.method == "elasticity" or not np.isfinite(widths).any():
        return None
    sizes = _sizes(result)
    order = [place for place in np.argsort(-sizes, kind="stable").tolist() if np.isfinite(widths[place])]
    clear = (result.low > 0) | ((result.high < 0) & (result.method == "prcc"))
    leaders = [place for place in order[:_LEADERS] if clear[place]] or order[:1]
    settled = all(
        clear[one] and sizes[one] - sizes[other] > (widths[one] + widths[other]) / 2
        for one, other in zip(
            leaders, [*leaders[1:], *(place for place in order if place not in leaders)], strict=False
        )
    )
    if result.earlier:
        settled &= np.argsort(-_sizes(result.earlier[0.5]), kind="stable")[: len(leaders)].tolist() == leaders
    n, width = int(result.n[leaders].min()), float(widths[leaders].max())
    row = (n, ", ".join(result.names[place] for place in leaders), bool(settled), width)
    # Morris's effects are in the output's units, which the target is not, and eFAST's error does not fall as 1 / √n.
    if result.method.startswith(("morris", "fast")):
        return *row, math.nan, None, None
    needed = max(math.ceil(n * (width / target_width) ** 2), len(result.names) + 4)
    own_design = result.method.startswith("sobol")
    return *row, target_width, needed, None if own_design else math.ceil(needed * runs_per_set)


def _sizes(result: Estimates) -> Floats:
    return np.nan_to_num(np.abs(result.estimate) if result.method == "prcc" else result.estimate, nan=-np.inf)
