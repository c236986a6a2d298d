"""The error test and the choice of step size. Errors are relative, state by state."""

import math

from gsa.solver.compiled import inner
from gsa.solver.dop853 import dominant_rate, sharpened_error
from gsa.solver.simd import (
    Flags,
    Lanes,
    any_of,
    larger,
    nan_if_zero,
    rough_power,
    rough_reciprocal,
    smaller,
    spread,
    square_root,
    where,
)
from gsa.solver.workspace import (
    CEILING,
    CEILING_RISE,
    EPSILON,
    FLOOR,
    GROWTH_LIMIT,
    REJECTIONS,
    RELAXING,
    STEP_AFTER_SWITCH,
    STEPS,
    SWITCHED,
    Settings,
    Work,
)

ROUNDING = 64 * EPSILON
CORNER_PENALTY = 100.0  # across a jump or a kink, the error is much larger than its estimate
SHARE_OF_CHANGE = 0.1  # in a continuation, a step's error may be this much of its change
SMALL_CHANGE = 1e-2  # the relative change below which a set is tested for a steady state


@inner
def error_floor(work: Work, settings: Settings, i: int) -> Lanes:
    """Below this size, a state's error is absolute."""
    if not work.may_neglect[i]:
        return spread(settings.least_scale)
    return larger(work.status[FLOOR] * work.peak[i], settings.least_scale)


@inner
def error_norm(work: Work, settings: Settings, h: Lanes, corner: Flags) -> tuple[Lanes, Lanes, Flags, Flags]:
    """The error over the tolerance (infinite if not a number), the relative change, whether a state is negligible, and
    whether one may have been negative.

    It fills `inverse_scale`. This is a large part of a step's time, so each method has a loop of its own.
    """
    worst, squares, change, shortfall = spread(0.0), spread(0.0), spread(0.0), spread(0.0)
    lowest = spread(-1.0 if settings.implicit else 0.0)
    if settings.implicit:
        for i in range(work.size):
            old, new, floor = abs(work.y[i]), abs(work.trial[i]), error_floor(work, settings, i)
            work.inverse_scale[i] = inverse = 1.0 / larger(larger(old, new), floor)
            own = abs(work.error[i]) * inverse
            worst, squares = larger(own, worst), squares + own * own
            change = larger(abs(work.trial[i] - work.y[i]) * inverse, change)
            shortfall = smaller(smaller(new, nan_if_zero(old)) - floor, shortfall)
    else:
        weight = where(corner, 0.0, 0.01)  # the estimate of order 8 needs a smooth solution
        floored = any_of(work.status[FLOOR] > 0.0)
        for i in range(work.size):
            y, trial = work.y[i], work.trial[i]
            old, new = abs(y), abs(trial)
            floor = error_floor(work, settings, i) if floored else spread(settings.least_scale)
            work.inverse_scale[i] = inverse = rough_reciprocal(larger(larger(old, new), floor))
            lowest = smaller(smaller(smaller(y, trial), y + h * work.slope[i]), lowest)
            shortfall = smaller(smaller(new, nan_if_zero(old)) - floor, shortfall)
            work.error[i] = error = sharpened_error(work, i, h, weight, inverse)
            own = error * inverse
            worst, squares = larger(own, worst), squares + own * own
    mean = square_root(squares * (1 / max(work.size, 1)))
    error = larger(mean, worst * (1 / 3))  # the usual mean must not hide one state
    if settings.continuation:  # a small oscillation must be followed, not damped, for long enough to be noticed
        error = larger(error, worst * (settings.rtol / SHARE_OF_CHANGE) / larger(change, SMALL_CHANGE))
    error *= where(corner, CORNER_PENALTY, 1.0) / settings.rtol
    return where(squares < math.inf, error, math.inf), change, shortfall < 0.0, lowest < 0.0


@inner
def initial_step(work: Work, settings: Settings) -> Lanes:
    """A share of the shortest time in which a state would change by its own size."""
    rate = spread(0.0)
    for i in range(work.size):
        size = abs(work.y[i])
        own = abs(work.slope[i]) * rough_reciprocal(larger(size, error_floor(work, settings, i)))
        rate = larger(where(size > 0.0, own, 0.0), rate)
    share = 0.5 if settings.continuation else 0.02 if settings.implicit else 0.1
    guess = where(rate > 0.0, share / rate, 1e-3)
    return larger(smaller(guess, 2.0), 1e3 * ROUNDING * abs(work.time[0]) + 1e-100)


@inner
def step_factor(work: Work, settings: Settings, error: Lanes) -> Lanes:
    status, passed = work.status, error <= 1.0
    error = smaller(larger(error, 1e-12), 1e12)
    if settings.continuation:
        factor = smaller(0.85 * rough_power(error, -0.25), 4.0)
    elif settings.implicit:
        factor = 0.9 * rough_power(error, -0.2)
    else:
        # An error that is too large often comes from a fast transient, and so falls more slowly than h⁸.
        factor = 0.9 * rough_power(error, where(passed, -1 / 8, -1 / 6))
        factor = smaller(factor, 1.0 + smaller(status[GROWTH_LIMIT], 5.0))
        # Near the limit of stability the error rises far faster than h⁸, and even with PI control every other step is
        # rejected. So a rejection that follows an accepted step lets the next few grow only slowly.
        limit = where(status[REJECTIONS] == 0.0, 0.03, math.inf)
        status[GROWTH_LIMIT] = where(passed, 2.0 * status[GROWTH_LIMIT], limit)
        # In the first step of a state that starts from 0, only the dilution depends on h: as its 3rd to 8th power.
        factor = where(~passed & (status[RELAXING] == 1.0), 0.9 * rough_power(error, -1 / 5), factor)
    return smaller(larger(factor, 0.1), where(passed, 10.0, 0.8))


@inner
def step_after_switch(work: Work, accepted: Flags, switched: Flags, h: Lanes, proposed: Lanes) -> Lanes:
    """A switch starts a transient, for which the steps before it are too long. Those of one table are much alike, so
    the first step after each is limited by what suited the last.
    """
    status = work.status
    first = accepted & (status[SWITCHED] > 0.0) & (status[RELAXING] == 0.0)
    suited = where(status[REJECTIONS] > 0.0, h, larger(proposed, 1.1 * h))
    status[STEP_AFTER_SWITCH] = where(first, suited, status[STEP_AFTER_SWITCH])
    status[SWITCHED] = where(accepted, where(switched, 1.0, 0.0), status[SWITCHED])
    return where(switched, smaller(larger(status[STEP_AFTER_SWITCH], 0.1 * proposed), proposed), proposed)


@inner
def largest_stable_step(work: Work, first_rejection: Flags, h: Lanes) -> Lanes:
    """After an explicit step has failed by instability, the next ones stay just within the limit that it has shown.

    That ceiling rises ever faster, as the stiffness may end. A short run would gain too little to pay for the test.
    """
    status = work.status
    tested = first_rejection & (status[STEPS] > 40.0)
    if any_of(tested):
        product = h * dominant_rate(work)
        unstable = tested & (product > 6.0) & (product < 100.0)
        status[CEILING] = where(unstable, 5.8 * h / product, status[CEILING])
        status[CEILING_RISE] = where(unstable, 0.002, status[CEILING_RISE])
    status[CEILING] *= 1.0 + status[CEILING_RISE]
    status[CEILING_RISE] *= 1.08
    return status[CEILING]
