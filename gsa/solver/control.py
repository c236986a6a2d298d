"""Whether a step is good enough, and how long the next may be. Errors are relative, state by state."""

import math

from gsa.solver.compiled import inner
from gsa.solver.lanes import Flags, Lanes, any_of, flags, larger, rough_power, smaller, spread, square_root, where
from gsa.solver.linear import eigenvalue_bound, gauge_flux, linearise
from gsa.solver.workspace import EPSILON, FORGIVING, LAST_ERROR, REFUSALS, Rules, Work

ROUNDING = 64 * EPSILON
LOOSE_SHARE = 0.1  # of a loose step's change, its error may be this much
NEARLY_THERE = 1e-2  # a relative change after which loose steps may leap
YOUNG = 0.1  # the share of a young state that one step has added


@inner
def scale_floor(work: Work, rules: Rules, i: int) -> Lanes:
    return larger(rules.depth * work.peak[i], rules.least_scale)


@inner
def measure(work: Work, rules: Rules) -> tuple[Lanes, Lanes, Flags]:
    """The error over the tolerance (infinite if not a number), the relative change, and whether a state is sunk.

    This is a large part of a step's time, so an explicit step has a loop of its own, which leaves out the change. An
    implicit one leaves the reciprocal of each state's scale in `k3`.
    """
    worst, squares, change, sunk = spread(0.0), spread(0.0), spread(0.0), flags(False)
    if rules.implicit:
        for i in range(work.size):
            old, new, floor = abs(work.y[i]), abs(work.trial[i]), scale_floor(work, rules, i)
            work.k3[i] = per_scale = 1.0 / larger(larger(old, new), floor)
            own = abs(work.error[i]) * per_scale
            worst, squares = larger(own, worst), squares + own * own
            change = larger(abs(work.trial[i] - work.y[i]) * per_scale, change)
            sunk |= (smaller(old, new) < floor) & (old > 0.0)
    else:
        for i in range(work.size):
            size = larger(abs(work.y[i]), abs(work.trial[i]))
            own = abs(work.error[i]) / larger(size, rules.least_scale)
            worst, squares = larger(own, worst), squares + own * own
            sunk |= (size < rules.least_scale) & (size > 0.0)
    error = larger(square_root(squares / max(work.size, 1)), worst * (1 / 3))  # the usual mean must not hide one state
    if rules.loose:  # a small oscillation must be followed, not damped, for long enough to be noticed
        error = larger(error, worst * (rules.rtol / LOOSE_SHARE) / larger(change, NEARLY_THERE))
    return where(squares < math.inf, error * (1 / rules.rtol), math.inf), change, sunk


@inner
def choose_wary(work: Work, rules: Rules, occupied: Flags, error: Lanes) -> Flags:
    """The lanes whose error gets a second look: that helped last time, a young state is at fault, or nothing helps."""
    usable = occupied & (error < math.inf)
    refused, young = usable & (error > 1.0), flags(False)
    if any_of(refused):
        for i in range(work.size):
            new = abs(work.trial[i])
            young |= (abs(work.error[i]) > rules.rtol * new) & (abs(work.y[i]) <= (1 - YOUNG) * new)
    forgiving = usable & (work.notes[FORGIVING] > 0.0) & (error > 0.03)
    return forgiving | (refused & (young | (work.notes[REFUSALS] > 1.0)))


@inner
def forgive(work: Work, rules: Rules, wary: Flags, h: Lanes, horizon: Lanes) -> Lanes:
    """The error again, less what no step could avoid or what will not last.

    Rounding in the rates and in the clock cannot be avoided. A state that has just left 0 grows as a power of time,
    which no step follows to a relative tolerance; but the growth dilutes its error, over a time too short for any mode
    of the system to amplify it. That error is kept as the state's doubt, to see later that it was indeed diluted.
    """
    linearise(work, work.trial)
    bound, stubborn = eigenvalue_bound(work), wary & (work.notes[REFUSALS] > 1.0)
    if any_of(stubborn):
        gauge_flux(work)
    error, clock = spread(0.0), abs(work.time[0]) + h
    reach = rules.lenience * smaller(smaller(1.0 / bound, horizon), 1e3 + clock) / (3.0 * h)
    for i in range(work.size):
        old, new, own = abs(work.y[i]), abs(work.trial[i]), abs(work.error[i])
        size = larger(larger(larger(old, new), own), scale_floor(work, rules, i))
        growth = (larger(new, own) - old) / size
        dilution = where(growth > YOUNG, smaller(larger(growth * reach, 1.0), 1e6), 1.0)
        noise = where(stubborn, ROUNDING * (h * work.flux[i] + clock * abs(work.slope[i])), 0.0)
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
    guess = where(pace > 0.0, (0.5 if rules.loose else 0.02) / pace, 1e-3)
    return larger(smaller(guess, 2.0), 1e3 * ROUNDING * abs(work.time[0]) + 1e-100)


@inner
def step_factor(work: Work, rules: Rules, error: Lanes) -> Lanes:
    error = smaller(larger(error, 1e-12), 1e12)
    if rules.implicit:
        factor = 0.85 * rough_power(error, -0.25)
    else:  # the last error steadies the step where stability limits it
        factor = 0.9 * rough_power(error, -0.17) * rough_power(work.notes[LAST_ERROR], 0.04)
        work.notes[LAST_ERROR] = where(error <= 1.0, larger(error, 1e-4), work.notes[LAST_ERROR])
    return smaller(larger(factor, 0.1), where(error <= 1.0, 4.0 if rules.loose else 10.0, 0.8))
