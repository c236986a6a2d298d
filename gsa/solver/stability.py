"""Whether a point of rest is stable, for a small part of the cost of its eigenvalues.

The Cayley transform (σ − J)⁻¹(σ + J) shrinks every mode that decays and no other, for any σ > 0. So a disturbance
with some of every mode in it shrinks to nothing only if the point is stable. σ sweeps down from the fastest
rate, and is then aimed at what is left.
"""

import math
from enum import IntEnum

import numba

from gsa.arrays import Floats, Integers
from gsa.solver.compiled import MATRIX, entry, inner, pasted
from gsa.solver.emit import WIDTH
from gsa.solver.lanes import Flags, Lanes, any_of, flags, larger, run_kernel, smaller, spread, where
from gsa.solver.linear import factor, fastest_own_rate, linearise, solve
from gsa.solver.program import NEXT_SWITCH
from gsa.solver.tsit5 import rates_at_trial
from gsa.solver.workspace import SMALLEST, WORK, Work

GOLDEN, SILVER = (math.sqrt(5) - 1) / 2, math.sqrt(2) - 1
GONE = 1e-7
REPEATS = 3
SWEEPS = 3
PROBE_SPACING, LAST_PROBE = 1 / 512, 1e6  # as a share of the time since the start, and as such a time


class Verdict(IntEnum):
    UNDECIDED = 0
    STABLE = 1
    NEUTRAL = 2  # one of a line of equilibria, so where the set ends depends on the way that it came
    UNSTABLE = 3


@entry(WORK, numba.int64[::1], MATRIX, MATRIX, MATRIX, numba.int64, numba.float64[::1], numba.float64, numba.int8[::1])
def judge(
    work: Work,
    which: Integers,
    parameters: Floats,
    paths: Floats,
    initial: Floats,
    most_turns: int,
    since: Floats,
    start: float,
    verdicts: Integers,
) -> None:
    """A verdict on each of the `paths` in `which`.

    For a forced system, `since` holds the times from which each was no longer followed closely. It must be at rest
    throughout from then on.
    """
    for first in range(0, len(which), WIDTH):
        for lane in range(WIDTH):
            number = which[min(first + lane, len(which) - 1)]
            for row in range(parameters.shape[1]):
                work.parameters[row, lane] = parameters[number, row]
            for row in range(2 * work.size + 1):
                work.y[row, lane] = paths[number, row]
            for row in range(work.size):
                work.k6[row, lane] = initial[number, row]
            work.shift[0, lane] = since[min(first + lane, len(which) - 1)] if len(since) else 0.0
        work.shift[0] = _verdict(work, most_turns, len(since) > 0, start)
        for lane in range(min(WIDTH, len(which) - first)):
            verdicts[first + lane] = int(work.shift[0, lane])


@pasted
def _verdict(work: Work, most_turns: int, forced: bool, start: float) -> Lanes:
    run_kernel(work.prepare, work.parameters, work.time, work.constants, work.scratch)
    linearise(work, work.y)
    pace = fastest_own_rate(work)
    for i in range(work.size):
        work.k3[i] = where(work.peak[i] > 0.0, 1.0 / larger(work.peak[i], SMALLEST), 0.0)
    pace = where(pace > 0.0, pace, 1.0)

    verdict, running = spread(Verdict.UNDECIDED.value), flags(True)
    if forced:
        running = _stays_at_rest(work, pace, start)
    for attempt in range(2):
        _disturb(work, pace, attempt == 0)
        found = _shrink(work, pace, running, most_turns)
        # Neutral modes hide the others, which the second attempt looks at alone.
        verdict = where(running & ((found != Verdict.STABLE.value) | (attempt == 0)), found, verdict)
        running = running & (found == Verdict.NEUTRAL.value)
        if not any_of(running):
            break
    return verdict


@inner
def _disturb(work: Work, pace: Lanes, with_neutral_modes: bool) -> None:
    """Put into `k1` a disturbance that keeps the conserved totals, and leaves alone the states that were always 0."""
    nudge, v = work.k2, work.k1
    for i in range(work.size):
        down, up = (i + 1) * GOLDEN % 1, (i + 1) * SILVER % 1
        nudge[i] = (0.005 + 0.02 * up) * work.peak[i] - (0.03 + 0.03 * down) * work.y[i]
        work.trial[i] = work.y[i] + nudge[i]
    factor(work, 1e-5 * pace)
    rates_at_trial(work, work.time[0], work.right_side)
    for i in range(work.size):
        linear = spread(0.0)
        for place in range(work.row_start[i], work.row_start[i + 1]):
            linear += work.entries[place] * nudge[work.column[place]]
        usable = (abs(work.right_side[i]) < math.inf) & with_neutral_modes
        work.right_side[i] = where(usable, work.right_side[i], linear)
    solve(work, v)
    if with_neutral_modes:  # the way that the set came is the way that its errors point
        for i in range(work.size):
            v[i] += 0.1 * (work.y[i] - work.k6[i])


@inner
def _shrink(work: Work, pace: Lanes, running: Flags, most_turns: int) -> Lanes:
    v, w, weight = work.k1, work.k2, work.k3
    verdict, shift = spread(Verdict.UNDECIDED.value), 0.7 * pace
    for turn in range(most_turns):
        factor(work, shift)
        for i in range(work.size):
            work.right_side[i] = shift * v[i]
        solve(work, w)
        for _ in range(REPEATS):  # a solve costs far less than the factors
            for i in range(work.size):
                v[i] = 2.0 * w[i] - v[i]
                work.right_side[i] = shift * v[i]
            solve(work, w)
        kept, lost, left = spread(0.0), spread(0.0), spread(0.0)
        for i in range(work.size):
            difference = w[i] - v[i]
            v[i] = w[i] + difference
            kept += abs(w[i]) * weight[i]
            lost += abs(difference) * weight[i]
            left += abs(v[i]) * weight[i]
        aim = 0.25 * shift if turn < SWEEPS else smaller(larger(lost / kept, 0.02), 50.0) * shift
        found = where(aim < 1e-10 * pace, Verdict.NEUTRAL.value, Verdict.UNDECIDED.value)
        found = where(left <= GONE, Verdict.STABLE.value, where(left < 1e30, found, Verdict.UNSTABLE.value))
        verdict = where(running, found, verdict)
        running = running & (found == Verdict.UNDECIDED.value)
        if not any_of(running):
            break
        shift = where(running, aim, shift)
    return verdict


@inner
def _stays_at_rest(work: Work, pace: Lanes, start: float) -> Flags:
    """From the time in `shift`, which must be past the last switch."""
    run_kernel(work.prepare, work.parameters, work.shift, work.constants, work.scratch)
    resting, elapsed = work.constants[NEXT_SWITCH] == math.inf, work.shift[0] - start
    run_kernel(work.prepare, work.parameters, work.time, work.constants, work.scratch)
    last = larger(4.0 * elapsed, LAST_PROBE)
    for i in range(work.size):
        work.trial[i] = work.y[i]
    while any_of(resting & (elapsed < last)):
        rates_at_trial(work, start + elapsed, work.slope)
        for i in range(work.size):
            resting &= (abs(work.slope[i]) <= 1e-9 * pace * work.peak[i]) | (elapsed >= last)
        elapsed += PROBE_SPACING * (elapsed + 1.0)
    return resting
