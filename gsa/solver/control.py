"""Whether a step is good enough, and how long the next may be. Errors are relative, state by state."""

import math

from gsa.solver.compiled import inner
from gsa.solver.lanes import Flags, Lanes, flags, larger, rough_power, smaller, spread, where
from gsa.solver.workspace import EPSILON, LAST_ERROR, Rules, Work

ROUNDING = 64 * EPSILON


@inner
def scale_floor(work: Work, rules: Rules, i: int) -> Lanes:
    return larger(rules.depth * work.peak[i], rules.least_scale)


@inner
def measure(work: Work, rules: Rules) -> tuple[Lanes, Lanes, Flags]:
    """The error over the tolerance (infinite if not a number), the relative change, and whether a state is sunk."""
    error, change, poison, sunk = spread(0.0), spread(0.0), spread(0.0), flags(False)
    for i in range(work.size):
        old, new, floor = abs(work.y[i]), abs(work.trial[i]), scale_floor(work, rules, i)
        per_size = 1.0 / larger(larger(old, new), floor)
        own = abs(work.error[i]) * per_size
        error = larger(own, error)
        change = larger(abs(work.trial[i] - work.y[i]) * per_size, change)
        poison += own + new
        sunk |= (smaller(old, new) < floor) & (old > 0.0)
    return where(poison < math.inf, error * (1 / rules.rtol), math.inf), change, sunk


@inner
def forgiven_error(work: Work, rules: Rules, h: Lanes, horizon: Lanes) -> Lanes:
    """The error again, less what no step could avoid or what will not last. It needs `flux`.

    Rounding in the rates and in the clock cannot be avoided. A state that has just left 0 grows as a power of time,
    which no step follows to a relative tolerance; but the growth dilutes its error, over a `horizon` too short for
    any mode of the system to amplify it.
    """
    error, clock = spread(0.0), abs(work.time[0]) + h
    reach = horizon / (3.0 * h)
    for i in range(work.size):
        old, own = abs(work.y[i]), abs(work.error[i])
        size = larger(larger(larger(old, abs(work.trial[i])), own), scale_floor(work, rules, i))
        growth = larger(abs(work.trial[i]) + own - old, 0.0)
        dilution = smaller(larger(smaller(growth / size, 1.0) * reach, 1.0), 1e6)
        noise = ROUNDING * (h * work.flux[i] + clock * abs(work.slope[i]))
        error = larger(
            own / (rules.rtol * size * dilution * dilution * dilution + smaller(noise, 1e-3 * size + own)), error
        )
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
