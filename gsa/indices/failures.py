"""Where in a parameter's range the sets that are not ok gather."""

from dataclasses import dataclass

import numpy as np

from gsa.arrays import Floats

_LEAST_EXCESS = 0.25
_KUIPER_CRITICAL = 2.5  # Passed by chance about once in 5,000 times.
_MINOR_SIDE = 0.15


@dataclass(frozen=True)
class Gathering:
    """`share` of the `count` sets of this status have the parameter `where`, against `usual` of all the sets."""

    parameter: str
    status: int
    count: int
    where: str
    share: float
    usual: float


def gathering(parameter: str, status: int, lost: Floats, prior: Floats) -> Gathering | None:
    """The stretch with the greatest excess of lost sets, if it is beyond chance. Both arrays are sorted."""
    count = len(lost)
    if not 0 < count < len(prior):
        return None
    points = lost[np.unique(np.linspace(0, count - 1, 2000).astype(int))]
    before, up_to = (
        np.array([np.searchsorted(values, points, side) / len(values) for values in (lost, prior)])
        for side in ("left", "right")
    )
    start, stop = (before[1] - before[0]).argmax(), (up_to[0] - up_to[1]).argmax()
    above, below = before[1, start] - before[0, start], up_to[0, stop] - up_to[1, stop]
    excess, rest = above + below, 1 - count / len(prior)
    if excess < max(_LEAST_EXCESS * rest, _KUIPER_CRITICAL * np.sqrt(rest / count)):
        return None
    if above < _MINOR_SIDE * excess:
        where, shares = f"at or below {points[stop]:.3g}", up_to[:, stop]
    elif below < _MINOR_SIDE * excess:
        where, shares = f"at or above {points[start]:.3g}", 1 - before[:, start]
    elif start <= stop:
        where, shares = f"from {points[start]:.3g} to {points[stop]:.3g}", up_to[:, stop] - before[:, start]
    else:
        where, shares = f"outside {points[stop]:.3g} to {points[start]:.3g}", 1 + up_to[:, stop] - before[:, start]
    return Gathering(parameter, status, count, where, *shares.tolist())
