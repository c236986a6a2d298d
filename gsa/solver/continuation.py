"""Safeguards for pseudo-transient continuation.

Its steps are too inaccurate to be sure of reaching the same attractor as the true solution. It is given up at any sign
that they may not: a large global error, the slowing and speeding up of a pass near a saddle, an oscillation (which
L-stable steps would damp), a state that grows again after it became negligible, or one that leaps up as it runs out.
"""

import math

from gsa.solver.compiled import inner
from gsa.solver.linear import solve
from gsa.solver.return_codes import ReturnCode
from gsa.solver.simd import Flags, Lanes, any_of, flags, larger, smaller, spread, where
from gsa.solver.workspace import DISTANCE, FLOOR, LEAST_SPEED, NEGATIVE, NEXT_SWITCH, Settings, Work, terminate

MAX_SPEED_UP = 3.0
MAX_REVERSALS = 4
MAX_GLOBAL_ERROR = 0.25


@inner
def guard_continuation(work: Work, settings: Settings, accepted: Flags, h: Lanes, change: Lanes) -> None:
    status, speed = work.status, change / h
    status[DISTANCE] = where(accepted, status[DISTANCE] + change, status[DISTANCE])
    at_switch = work.trial[work.size] >= work.constants[NEXT_SWITCH]
    near_saddle = (speed > MAX_SPEED_UP * status[LEAST_SPEED]) & (change > 1e-5) & (status[DISTANCE] > 3e-3)
    unreliable = near_saddle | _oscillates_or_regrows(work, accepted, accepted & at_switch)
    unreliable |= _propagate_error(work, settings, accepted) > MAX_GLOBAL_ERROR  # which overwrites the first stage
    terminate(work, accepted & unreliable, ReturnCode.UNRELIABLE.value)
    least = where(at_switch, math.inf, smaller(speed, status[LEAST_SPEED]))
    status[LEAST_SPEED] = where(accepted, least, status[LEAST_SPEED])


@inner
def guard_signs(work: Work, h: Lanes) -> None:
    """Only an accurate integration can tell whether a compartment dips below 0.

    It is called for where one is negative, or is heading for 0 with an outflow that would go on if it were empty.
    """
    drained, lowest, largest, worst = flags(False), spread(0.0), spread(0.0), spread(0.0)
    for position in range(work.compartment_count):  # a cheap test that nearly every step passes
        i = work.compartments[position]
        y, own_rate, margin = work.y[i], work.entries[work.diagonal[i]], 0.03 * work.peak[i]
        worst = smaller(smaller(margin * abs(own_rate) - (own_rate * y - work.slope[i]), y + margin), worst)
    if not any_of(worst < 0.0):
        return
    for position in range(work.compartment_count):
        i = work.compartments[position]
        y, slope, own_rate, margin = work.y[i], work.slope[i], work.entries[work.diagonal[i]], 0.03 * work.peak[i]
        outflow = own_rate * y - slope
        heading = (slope < 0.0) & (y + h * slope < 3.0 * margin)
        drained |= heading & (outflow > margin * abs(own_rate)) & (h * outflow > 0.1 * y)
        lowest, largest = smaller(where(y < -margin, y, 0.0), lowest), larger(work.peak[i], largest)
    suspect = (drained | (lowest < -1e-3 * largest)) & (work.status[NEGATIVE] == 0.0)
    terminate(work, suspect, ReturnCode.UNRELIABLE.value)


@inner
def _oscillates_or_regrows(work: Work, accepted: Flags, switching: Flags) -> Flags:
    """Few steps turn a state round, so the reversals are counted only once a cheaper pass has found one.

    A state whose first stage falls steeply should not end far higher. A later stage has then overshot 0 and met a pole
    of the rates, as of y / (k + y), and the error estimate may be small by chance.
    """
    found, floor = flags(False), work.status[FLOOR]
    against, regrowth = spread(0.0), spread(0.0)
    for i in range(work.size):
        old, new = work.y[i], work.trial[i]
        move = (new - old) * work.inverse_scale[i]
        against = larger(where(move * work.reversals[i] <= 0.0, abs(move), 0.0), against)
        should_not_grow = (abs(old) < floor * work.peak[i]) | (old * (old + 8.0 * work.k1[i]) < 0.0)
        regrowth = larger(where(should_not_grow & (old * new > 1.5 * old * old), abs(move), 0.0), regrowth)
    if any_of(switching | (accepted & (against > 1e-3))):
        for i in range(work.size):
            move, reversals = (work.trial[i] - work.y[i]) * work.inverse_scale[i], work.reversals[i]
            turned = accepted & (abs(move) > 1e-3) & (move * reversals <= 0.0)
            count = abs(reversals) + 1.0
            work.reversals[i] = where(switching, 0.0, where(turned, where(move > 0.0, count, -count), reversals))
            found |= turned & (count > MAX_REVERSALS)
    return found | (regrowth > 1e-7)


@inner
def _propagate_error(work: Work, settings: Settings, accepted: Flags) -> Lanes:
    """Advances the global error by exp(hJ), adds the local error, and returns the largest relative one.

    With w = (1 − hJ/4)⁻¹, which the step has factored, 3w² − 2w stands in for exp(hJ).
    """
    shift, largest = work.shift[0], spread(0.0)
    for i in range(work.size):
        work.right_side[i] = shift * work.excess[i]
    solve(work, work.right_side, work.k1)
    for i in range(work.size):
        work.right_side[i] = shift * (3.0 * work.k1[i] - 2.0 * work.excess[i])
    solve(work, work.right_side, work.k1)
    for i in range(work.size):
        # Errors beyond the tolerance are those of states that start from 0, which growth dilutes.
        local = where(abs(work.error[i]) * work.inverse_scale[i] <= settings.rtol, work.error[i], 0.0)
        total = work.k1[i] + local
        work.excess[i] = where(accepted, total, work.excess[i])
        largest = larger(abs(total) * work.inverse_scale[i], largest)
    return largest
