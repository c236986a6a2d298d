"""Set by set, the value of one parameter at which an output reaches a target."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gsa.arrays import Floats, Integers
from gsa.calibration.scenarios import spread

COLUMNS = ("name", "baseline", "median", "low", "high", "n", "note")


class Crossings(NamedTuple):
    """`values` is NaN where there is none, and `outside` then says where: −1 below the range, 1 above, 0 unknown."""

    values: Floats
    outside: Integers


def find_crossings(output: Callable[[Integers, Floats], Floats], targets: Floats, low: float, high: float) -> Crossings:
    """`output` takes the positions of some sets and the parameter's value in each. All sets are searched together."""
    from scipy.optimize.elementwise import find_root

    everyone = np.arange(len(targets))
    at_low, at_high = (output(everyone, np.full(len(targets), end)) - targets for end in (low, high))
    values = np.where(at_low == 0, float(low), np.nan)
    searched = everyone[(at_low != 0) & (np.sign(at_low) * at_high <= 0)]

    def still_to_go(x: Floats, sets: Integers) -> Floats:
        known = np.where(x == low, at_low[sets], at_high[sets])
        gap = known if np.isin(x, (low, high)).all() else output(sets, x) - targets[sets]
        # An output that stays on its target, as a prevalence stays at 0, reaches it where that begins.
        return np.where(gap == 0, -1e-300, np.sign(at_low[sets]) * gap)

    if len(searched):
        tolerances = {"xatol": 1e-9 * (high - low), "xrtol": 1e-12, "fatol": 0.0, "frtol": 0.0}
        found = find_root(still_to_go, (float(low), float(high)), args=(searched,), tolerances=tolerances, maxiter=200)
        values[searched] = np.where(found.success & np.isfinite(found.f_bracket).all(axis=0), found.x, np.nan)
    same_side = np.sign(at_low) * np.sign(at_high) > 0
    return Crossings(values, np.where(same_side, np.where(abs(at_low) < abs(at_high), -1, 1), 0))


def threshold_row(name: str, crossings: Crossings, parameter: str, low: float, high: float) -> tuple[object, ...]:
    """The first of the crossings is that at the baseline values."""
    fates = {
        -1: f"past the target already at {parameter} = {low:g}, or moving away from it",
        1: f"short of the target still at {parameter} = {high:g}",
        0: "without an answer, as a run failed or the target is undefined",
    }
    lost, sets = crossings.outside[1:][np.isnan(crossings.values[1:])], len(crossings.values) - 1
    notes = [
        f"{count:,} of {sets:,} sets are {fate}" for side, fate in fates.items() if (count := (lost == side).sum())
    ]
    if len(lost) < sets and notes:
        notes.append("the figures are over the rest")
    if np.isnan(crossings.values[0]):
        notes.append(f"the baseline is {fates[int(crossings.outside[0])]}")
    return name, crossings.values[0], *spread(crossings.values[1:]), "; ".join(notes)
