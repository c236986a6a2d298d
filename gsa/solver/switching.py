"""The choice between the explicit and the implicit method, for each set.

Stiffness only says that the implicit method may be cheaper. It is tried if the solution also changes slowly enough for
long steps. Its steps are then compared with the explicit ones at the ratio of their costs, and the set goes back if
they do not pay. Costs are counted in operations, never timed, so that results can be repeated.
"""

import math

from gsa.solver.compiled import inner
from gsa.solver.dop853 import dominant_rate
from gsa.solver.linear import jacobian_norm, largest_diagonal
from gsa.solver.return_codes import ReturnCode
from gsa.solver.simd import Flags, Lanes, any_of, flags, larger, smaller, spread, where
from gsa.solver.workspace import (
    EXPLICIT_STEP,
    FLOOR,
    MEAN_STEP,
    NEGLIGIBLE,
    NEXT_REVIEW,
    RELAXING,
    REVIEWED_STEPS,
    REVIEWED_TIME,
    STEPS,
    STRICT,
    TIMES_DONE,
    TINY,
    Sets,
    Settings,
    Work,
    terminate,
)

IMPLICIT_INTERVAL = 4.0  # steps from one review to the next
IMPLICIT_CHANGE = 0.17  # about how much an implicit step changes the solution, at an rtol of 1e-7
STIFF = 2.5  # h × the dominant eigenvalue. DOP853 is stable up to 6.4.
TRIAL_WORTH = 25.0  # the explicit steps still to come must cost as much as this many implicit ones
LONG_DECAY, LONG_DECAY_TO_STEADY = 1000.0, 200.0  # the steps to come, beyond which a decayed state is neglected


@inner
def review_method(work: Work, settings: Settings, sets: Sets, accepted: Flags, h: Lanes, proposed: Lanes) -> None:
    status = work.status
    due = accepted & (status[STEPS] >= status[NEXT_REVIEW])
    if not any_of(due):
        return
    interval = spread(IMPLICIT_INTERVAL) if settings.implicit else larger(smaller(0.2 * status[STEPS], 40.0), 6.0)
    status[NEXT_REVIEW] = where(due, status[STEPS] + interval, status[NEXT_REVIEW])
    timed, explicit_step, worth = settings.end < math.inf, proposed, TRIAL_WORTH * settings.cost_ratio
    if settings.implicit:
        # The stiffness may have changed since the explicit method was left.
        surely_stable = larger(2.0 / jacobian_norm(work, work.entries), status[EXPLICIT_STEP])
        explicit_step = smaller(6.0 / largest_diagonal(work), surely_stable)
        explicit_step = where(explicit_step < math.inf, explicit_step, status[EXPLICIT_STEP])
        # Rejections and stops count, so this is the time gained, and not the step proposed.
        end = work.time[0] + h
        mean_step = (end - status[REVIEWED_TIME]) / (status[STEPS] - status[REVIEWED_STEPS])
        back = due & (mean_step < settings.cost_ratio * explicit_step) & (mean_step < 1.05 * status[MEAN_STEP])
        status[MEAN_STEP] = where(due, mean_step, status[MEAN_STEP])
        status[REVIEWED_TIME] = where(due, end, status[REVIEWED_TIME])
        status[REVIEWED_STEPS] = where(due, status[STEPS], status[REVIEWED_STEPS])
    # On the way to a steady state, the steps so far are the best guess at those to come.
    steps_left = (settings.end - work.time[0]) / larger(explicit_step, proposed) if timed else status[STEPS]
    long = (
        due & (status[STRICT] + status[FLOOR] == 0.0) & (steps_left > (LONG_DECAY if timed else LONG_DECAY_TO_STEADY))
    )
    floored = _has_decayed_state(work) & long if any_of(long) else long
    status[FLOOR] = where(floored, NEGLIGIBLE, status[FLOOR])

    if settings.implicit:
        switch = back & ~floored
        # A failed trial puts off the next, which bounds their share of the cost.
        status[NEXT_REVIEW] = where(switch, status[STEPS] + worth, status[NEXT_REVIEW])
    else:
        stops = sets.time_count - status[TIMES_DONE]  # the implicit method stops at every output time
        switch = due & (steps_left > worth + settings.cost_ratio * stops)
        if any_of(switch):
            stiffness = h * dominant_rate(work)
            switch &= stiffness > STIFF
            # Far from the limit of stability, accuracy sets the step, and a method of lower order seldom gains.
            allowed = IMPLICIT_CHANGE * (settings.rtol / 1e-7) ** 0.2 * smaller(stiffness / 5.0, 1.0)
            # Steps are short while states fill from 0, and then say nothing of how many are left.
            endless = (steps_left > 100 * worth) & (status[STEPS] > worth) & (status[RELAXING] != 1.0)
            switch &= (settings.cost_ratio * _relative_change(work) < allowed) | endless
        status[EXPLICIT_STEP] = where(switch, proposed, status[EXPLICIT_STEP])
        # It takes two reviews to see whether the steps grow, so the first comes early.
        status[NEXT_REVIEW] = where(switch, status[STEPS] + 2.0, status[NEXT_REVIEW])
    terminate(work, switch, ReturnCode.SWITCH_METHOD.value)


@inner
def _relative_change(work: Work) -> Lanes:
    change = spread(0.0)
    for i in range(work.first_increment):
        change = larger(abs(work.trial[i] - work.y[i]) * work.inverse_scale[i], change)
    return change


@inner
def _has_decayed_state(work: Work) -> Flags:
    decayed = flags(False)
    for i in range(work.size):
        decayed |= (abs(work.y[i]) < NEGLIGIBLE * work.peak[i]) & (abs(work.y[i]) > TINY)
    return decayed
