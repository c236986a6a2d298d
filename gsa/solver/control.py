"""Whether a step is good enough, and how long the next may be. Errors are relative, state by state."""

import math

from gsa.solver.compiled import inner
from gsa.solver.lanes import Flags, Lanes, flags, larger, rough_power, smaller, spread, where
from gsa.solver.linear import gauge, linearise
from gsa.solver.workspace import EPSILON, LAST_ERROR, Rules, Work

ROUNDING = 64 * EPSILON
YOUNG = 0.1  # the share of a young state that one step has added


@inner
def scale_floor(work: Work, rules: Rules, i: int) -> Lanes:
    return larger(rules.depth * work.peak[i], rules.least_scale)


@inner
def measure(work: Work, rules: Rules) -> tuple[Lanes, Flags, Flags]:
    """The error over the tolerance (infinite if not a number), and whether some state is young, and some sunk."""
    error, poison, young, sunk = spread(0.0), spread(0.0), flags(False), flags(False)
    for i in range(work.size):
        old, new, floor = abs(work.y[i]), abs(work.trial[i]), scale_floor(work, rules, i)
        own = abs(work.error[i]) / larger(larger(old, new), floor)
        error = larger(own, error)
        young |= (own > rules.rtol) & (old <= (1 - YOUNG) * new)
        poison += own + new
        sunk |= (smaller(old, new) < floor) & (old > 0.0)
    return where(poison < math.inf, error * (1 / rules.rtol), math.inf), young, sunk


@inner
def forgive(work: Work, rules: Rules, wary: Flags, h: Lanes, horizon: Lanes) -> Lanes:
    """The error again, less what no step could avoid or what will not last.

    Rounding in the rates and in the clock cannot be avoided. A state that has just left 0 grows as a power of time,
    which no step follows to a relative tolerance; but the growth dilutes its error, over a time too short for any mode
    of the system to amplify it. That error is kept as the state's doubt, to see later that it was indeed diluted.
    """
    linearise(work, work.trial)
    bound, _ = gauge(work)
    error, clock = spread(0.0), abs(work.time[0]) + h
    reach = rules.lenience * smaller(smaller(1.0 / bound, horizon), 1e3 + clock) / (3.0 * h)
    for i in range(work.size):
        old, new, own = abs(work.y[i]), abs(work.trial[i]), abs(work.error[i])
        size = larger(larger(larger(old, new), own), scale_floor(work, rules, i))
        growth = smaller((new + own - old) / size, 1.0)
        dilution = where(growth > YOUNG, smaller(larger(growth * reach, 1.0), 1e6), 1.0)
        noise = smaller(ROUNDING * (h * work.flux[i] + clock * abs(work.slope[i])), 1e-3 * size + own)
        error = larger(own / (rules.rtol * size * dilution * dilution * dilution + noise), error)
        work.right_side[i] = where(dilution > 1.0, own - noise, 0.0)
    if not rules.loose:
        for i in range(work.size):
            work.doubt[i] = where(wary & (error <= 1.0), larger(work.right_side[i], work.doubt[i]), work.doubt[i])
    return error


@inner
def first_step(work: Work, rules: Rules) -> Lanes:
    pace = spread(0.0)
    for i in range(work.size):
        size = abs(work.y[i])
        pace = larger(where(size > 0.0, abs(work.slope[i]) / larger(size, scale_floor(work, rules, i)), 0.0), pace)
    guess = where(pace > 0.0, (0.1 if rules.loose else 0.02) / pace, 1e-3)
    return larger(smaller(guess, 1.0), 1e3 * ROUNDING * abs(work.time[0]) + 1e-100)


@inner
def step_factor(work: Work, rules: Rules, error: Lanes) -> Lanes:
    error = smaller(larger(error, 1e-12), 1e12)
    if rules.implicit:
        factor = 0.85 * rough_power(error, -0.25)
    else:  # the last error steadies the step where stability limits it
        factor = 0.9 * rough_power(error, -0.17) * rough_power(work.notes[LAST_ERROR], 0.04)
        work.notes[LAST_ERROR] = where(error <= 1.0, larger(error, 1e-4), work.notes[LAST_ERROR])
    return smaller(larger(factor, 0.1), where(error <= 1.0, 30.0 if rules.loose else 10.0, 0.8))
