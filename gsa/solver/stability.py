"""Linear stability of a steady state, by a power iteration that costs far less than its eigenvalues.

The Cayley transform (σ − J)⁻¹(σ + J) shrinks every mode that decays and no other, for any σ > 0. So a perturbation
with some of every mode in it shrinks to nothing only if the point is stable. σ sweeps down from the fastest
rate, and is then aimed at what is left.
"""

import math
from enum import IntEnum

import numba

from gsa.arrays import Floats, Integers
from gsa.solver.compiled import MATRIX, WRITABLE_MATRIX, entry, inlined, inner
from gsa.solver.emit import WIDTH
from gsa.solver.linear import evaluate_jacobian, factor, largest_diagonal, multiply, solve
from gsa.solver.newton import converge
from gsa.solver.simd import Flags, Lanes, any_of, flags, larger, run_kernel, smaller, spread, where
from gsa.solver.workspace import NEXT_SWITCH, TINY, WORK, Work, evaluate_rates

GOLDEN, SILVER = (math.sqrt(5) - 1) / 2, math.sqrt(2) - 1
DECAYED = 1e-7
REPEATS = 4
SWEEPS = 2
PROBE_SPACING, LAST_PROBE = 1 / 512, 1e6  # as a share of the time since the start, and as such a time
MAX_CLOSE_PROBES = 20_000  # a season would otherwise be probed closely all the way


class Stability(IntEnum):
    UNDECIDED = 0
    STABLE = 1
    NEUTRAL = 2  # one of a line of equilibria, so where the set ends depends on the way that it came
    UNSTABLE = 3


@entry(
    *(WORK, numba.int64[::1], MATRIX, WRITABLE_MATRIX, MATRIX),
    *(numba.int64, numba.float64[::1], numba.float64, numba.float64, numba.int8[::1]),
)
def classify_stability(
    work: Work,
    which: Integers,
    parameters: Floats,
    saved: Floats,
    initial: Floats,
    max_iterations: int,
    since: Floats,
    start: float,
    last_change: float,
    results: Integers,
) -> None:
    """The `Stability` of each of the `saved` sets in `which`.

    For a forced system, `since` holds the times from which each was no longer followed closely. It must be steady
    throughout from then on. With a `last_change` above 0, Newton's method first takes the sets to their steady states,
    until it changes them by no more than that share. Those that are stable are saved.
    """
    for first in range(0, len(which), WIDTH):
        for lane in range(WIDTH):
            number = which[min(first + lane, len(which) - 1)]
            for row in range(parameters.shape[1]):
                work.parameters[row, lane] = parameters[number, row]
            work.time[0, lane] = saved[number, work.size]
            for row in range(work.size):
                work.y[row, lane], work.peak[row, lane] = saved[number, row], saved[number, work.size + 1 + row]
                work.k4[row, lane] = initial[number, row]
            work.shift[0, lane] = since[min(first + lane, len(which) - 1)] if len(since) else 0.0
        work.shift[0] = _classify(work, max_iterations, len(since) > 0, start, last_change)
        for lane in range(min(WIDTH, len(which) - first)):
            results[first + lane] = int(work.shift[0, lane])
            if last_change and results[first + lane] == Stability.STABLE.value:
                for row in range(work.size):
                    saved[which[first + lane], row] = work.y[row, lane]


@inlined
def _classify(work: Work, max_iterations: int, forced: bool, start: float, last_change: float) -> Lanes:
    run_kernel(work.initialize, work.parameters, work.time, work.constants, work.scratch)
    run_kernel(work.prepare, work.parameters, work.time, work.constants, work.scratch)
    running = converge(work, work.constants[NEXT_SWITCH] == math.inf, last_change) if last_change else flags(True)
    evaluate_jacobian(work)
    rate = largest_diagonal(work)
    for i in range(work.size):
        work.k3[i] = where(work.peak[i] > 0.0, 1.0 / larger(work.peak[i], TINY), 0.0)
    rate = where(rate > 0.0, rate, 1.0)

    result = spread(Stability.UNDECIDED.value)
    if forced:
        running = _stays_steady(work, rate, start)
    for attempt in range(2):
        _perturb(work, rate, attempt == 0)
        found = _iterate(work, rate, running, max_iterations)
        # Neutral modes hide the others, which the second attempt looks at alone.
        result = where(running & ((found != Stability.STABLE.value) | (attempt == 0)), found, result)
        running = running & (found == Stability.NEUTRAL.value)
        if not any_of(running):
            break
    return result


@inner
def _perturb(work: Work, rate: Lanes, with_neutral_modes: bool) -> None:
    """Put into `k1` a perturbation that keeps the conserved totals, and leaves alone the states that were always 0."""
    offset, v = work.k2, work.k1
    for i in range(work.size):
        down, up = (i + 1) * GOLDEN % 1, (i + 1) * SILVER % 1
        offset[i] = (0.005 + 0.02 * up) * work.peak[i] - (0.03 + 0.03 * down) * work.y[i]
        work.trial[i] = work.y[i] + offset[i]
    factor(work, 1e-5 * rate)
    evaluate_rates(work, work.trial, work.time[0], work.right_side)
    multiply(work, offset, work.flux, False)
    for i in range(work.size):
        usable = (abs(work.right_side[i]) < math.inf) & with_neutral_modes
        work.right_side[i] = where(usable, work.right_side[i], work.flux[i])
    solve(work, work.right_side, v)
    if with_neutral_modes:  # the way that the set came is the way that its errors point
        for i in range(work.size):
            v[i] += 0.1 * (work.y[i] - work.k4[i])


@inner
def _iterate(work: Work, rate: Lanes, running: Flags, max_iterations: int) -> Lanes:
    v, w, weight = work.k1, work.k2, work.k3
    result, shift = spread(Stability.UNDECIDED.value), 0.97 * rate  # at the rate itself, a pivot could be 0
    for iteration in range(max_iterations):
        factor(work, shift)
        for i in range(work.size):
            work.right_side[i] = shift * v[i]
        solve(work, work.right_side, w)
        for _ in range(REPEATS):  # a solve costs far less than the factors
            for i in range(work.size):
                v[i] = 2.0 * w[i] - v[i]
                work.right_side[i] = shift * v[i]
            solve(work, work.right_side, w)
        kept, lost, left = spread(0.0), spread(0.0), spread(0.0)
        for i in range(work.size):
            difference = w[i] - v[i]
            v[i] = w[i] + difference
            kept += abs(w[i]) * weight[i]
            lost += abs(difference) * weight[i]
            left += abs(v[i]) * weight[i]
        aim = 0.25 * shift if iteration < SWEEPS else smaller(larger(lost / kept, 0.02), 50.0) * shift
        found = where(aim < 1e-10 * rate, Stability.NEUTRAL.value, Stability.UNDECIDED.value)
        found = where(left <= DECAYED, Stability.STABLE.value, where(left < 1e30, found, Stability.UNSTABLE.value))
        result = where(running, found, result)
        running = running & (found == Stability.UNDECIDED.value)
        if not any_of(running):
            break
        shift = where(running, aim, shift)
    return result


@inner
def _stays_steady(work: Work, rate: Lanes, start: float) -> Flags:
    """From the time in `shift`, which must be past the last switch."""
    run_kernel(work.prepare, work.parameters, work.shift, work.constants, work.scratch)
    steady, elapsed = work.constants[NEXT_SWITCH] == math.inf, work.shift[0] - start
    run_kernel(work.prepare, work.parameters, work.time, work.constants, work.scratch)
    last, probes = larger(4.0 * elapsed, LAST_PROBE), 0
    for i in range(work.size):
        work.trial[i] = work.y[i]
    while any_of(steady & (elapsed < last)):
        evaluate_rates(work, work.trial, start + elapsed, work.slope)
        for i in range(work.size):
            steady &= (abs(work.slope[i]) <= 1e-9 * rate * work.peak[i]) | (elapsed >= last)
        spacing = PROBE_SPACING * (elapsed + 1.0)
        probes += 1
        if work.step_limit and probes < MAX_CLOSE_PROBES:
            run_kernel(work.step_limit, work.constants, work.trial, work.shift, work.scratch)
            spacing = smaller(larger(work.shift[0], 1e-6 * spacing), spacing)
        elapsed += spacing
    return steady
