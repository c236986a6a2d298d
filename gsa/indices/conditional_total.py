"""Total indices within a bracket: each parameter is drawn again from its prior until the set is back inside."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from gsa.arrays import Floats, Integers, Mask, key_of, uniform
from gsa.indices.estimates import Z_FLOOR, Estimates, obstacle, percent, standardised, t_95, varies
from gsa.indices.reruns import Rerun, batches
from gsa.parameters.parameter import Parameter

MOST_TRIES = 200
CAPPED = f"of the sets reached the cap of {MOST_TRIES} tries"

_LEAST_RETURNED = 0.5


@dataclass(frozen=True, eq=False)
class Target:
    """Some of the sets, by row, whose redraws must land in one bracket and have the outputs in these columns."""

    bracket: str
    rows: Integers
    columns: Sequence[int]


def redraw(
    sets: Floats,
    numbers: Integers,
    targets: Sequence[Target],
    parameters: Sequence[Parameter],
    outputs: Sequence[str],
    rerun: Rerun,
    brackets_of: Callable[[Floats], dict[str, Mask]],
    seed: int,
) -> list[Floats]:
    """For each target, (its outputs, parameters, its sets): the first try that landed inside, or NaN if none did.

    A try depends only on the seed, the set's number, the parameter and its turn. So targets share their runs, and
    the way in which tries are batched changes nothing.
    """
    count = len(parameters)
    found = [np.full((len(target.columns), count, len(target.rows)), np.nan) for target in targets]
    slots = np.full((len(targets), len(sets)), -1)
    for slot, target in zip(slots, targets, strict=True):
        slot[target.rows] = np.arange(len(target.rows))
    waiting = np.repeat(slots[:, None] >= 0, count, axis=1)
    keys = [key_of(seed, "redraw", parameter.name) for parameter in parameters]
    done = 0
    while done < MOST_TRIES and waiting.any():
        # Rounds grow, so that there are few of them and few tries are wasted after a success.
        tries = min(max(1, done // 3), MOST_TRIES - done)
        pending = np.argwhere(waiting.any(axis=0))
        for part in batches(len(pending), tries, count + len(outputs)):
            places, rows = pending[part].T
            batch = sets.take(np.repeat(rows, tries), axis=0)
            turns = (
                numbers[rows].astype(np.uint64)[:, None] * MOST_TRIES + np.arange(done, done + tries, dtype="u8")
            ).ravel()
            starts = np.searchsorted(places, np.arange(count + 1)) * tries
            for place in np.flatnonzero(np.diff(starts)).tolist():
                own = slice(starts[place], starts[place + 1])
                batch[own, place] = parameters[place].quantile(uniform(turns[own], keys[place]))
            values = rerun(batch, outputs, False)
            inside, finite = brackets_of(values), np.isfinite(values)
            for index, target in enumerate(targets):
                landed = (inside[target.bracket] & finite[:, target.columns].all(axis=1)).reshape(-1, tries)
                back = np.flatnonzero(waiting[index, places, rows] & landed.any(axis=1))
                first = values[back * tries + landed[back].argmax(axis=1)]
                found[index][:, places[back], slots[index, rows[back]]] = first[:, target.columns].T
                waiting[index, places[back], rows[back]] = False
        done += tries
    return found


def conditional_total(names: Sequence[str], y: Floats, redrawn: Floats) -> Estimates:
    """mean (Y − Y′)² / (2 Var Y), with the variance over both halves of the pairs. `redrawn` is (parameters, sets)."""
    reason = obstacle(y, len(names))
    result = Estimates.blank("conditional_total", names, len(y), reason)
    if reason:
        return result
    for place, again in enumerate(redrawn):
        back = np.isfinite(again)
        n = result.n[place] = int(back.sum())
        if n < len(y):
            share = 1 - n / len(y)
            result.notes[place].append(f"{'under 1%' if share < 0.01 else percent(round(share, 2))} {CAPPED}")
        pairs = np.array([y[back], again[back]])
        if n < max(_LEAST_RETURNED * len(y), 3) or not varies(pairs.ravel()):
            continue
        pairs = standardised(pairs)
        gaps = (pairs[0] - pairs[1]) ** 2 / 2
        total = gaps.mean()
        error = (gaps - total * (pairs**2).mean(axis=0)).std(ddof=1) / np.sqrt(n)
        # A mean of squares is skewed, so the limits are symmetric in its logarithm.
        factor = np.exp(t_95(n - 1) * error / total) if total else 1
        result.estimate[place], result.low[place], result.high[place] = total, total / factor, total * factor
        result.noise_floor[place] = Z_FLOOR * error
    return result.mark_if_wide()
