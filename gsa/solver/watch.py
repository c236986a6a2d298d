"""What is looked for after a step: rest, a saddle, stiffness, and states too small to resolve."""

import math

from gsa.solver.compiled import inner
from gsa.solver.control import scale_floor
from gsa.solver.lanes import Flags, Lanes, any_of, flags, larger, smaller, spread, where
from gsa.solver.linear import fastest_own_rate, gauge_flux, linearise, solve
from gsa.solver.program import NEXT_SWITCH
from gsa.solver.workspace import (
    ENDING,
    LEAST_SPEED,
    NEXT_REVIEW,
    POLISHES,
    SMALLEST,
    STEPS,
    STEPS_AT_LIMIT,
    TRAVELLED,
    Ending,
    Rules,
    Work,
)

DEEP = 1e-9  # of a state's peak
VAST = 1e150
REBOUND = 3.0
MOST_SWINGS = 4
MOST_DOUBT = 0.25
# At rest, a step this many times the fastest time scale changes nothing. A small rate alone would prove nothing.
LONG_STEP = 1e5
# A longer step than this would let rounding shift the conserved totals.
LONGEST_STEP = 1e7


@inner
def end(work: Work, lanes: Flags, ending: Ending) -> None:
    work.notes[ENDING] = where(lanes & (work.notes[ENDING] == 0.0), ending.value, work.notes[ENDING])


@inner
def watch_sunk_states(work: Work, rules: Rules, accepted: Flags) -> bool:
    """Keeps a vanishing state off 0, from which it could not return. Says whether `trial` was changed."""
    held, regrew = flags(False), flags(False)
    for i in range(work.size):
        old, new, floor = abs(work.y[i]), abs(work.trial[i]), scale_floor(work, rules, i)
        hold = accepted & (old > 0.0) & (new < SMALLEST) & (old < 1e10 * SMALLEST)
        kept = larger(new, 1e-20 * SMALLEST)
        work.trial[i] = where(hold, where(work.y[i] > 0.0, kept, -kept), work.trial[i])
        held |= hold
        # A state that leaps back up was refilled from elsewhere, and owes nothing to what it was.
        rising = (old > 0.0) & (old < 1e-2 * floor) & (new >= 1e-2 * floor) & (new < 1e6 * floor)
        regrew |= rising & (work.peak[i] > 1e3 * floor)
    if rules.minds_regrowth:
        end(work, accepted & regrew, Ending.REGREW)
    return bool(any_of(held))


@inner
def watch_for_endless_growth(work: Work) -> None:
    largest = work.time[0]
    for i in range(work.size):
        largest = larger(work.peak[i], largest)
    end(work, largest > VAST, Ending.UNBOUNDED)


@inner
def watch_for_a_fork(work: Work, rules: Rules, accepted: Flags, h: Lanes, change: Lanes) -> None:
    """Where a set passes close to the edge between two fates, its errors grow, and it slows down and speeds up."""
    notes, speed = work.notes, change / h
    notes[TRAVELLED] = where(accepted, notes[TRAVELLED] + change, notes[TRAVELLED])
    rebounded = (speed > REBOUND * notes[LEAST_SPEED]) & (change > 1e-5) & (notes[TRAVELLED] > 3e-3)
    doubted = _carry_doubt(work, rules, accepted) > MOST_DOUBT
    end(work, accepted & (rebounded | doubted | _turns_back(work, rules, accepted)), Ending.DOUBTFUL)
    least = where(work.trial[work.size] < work.constants[NEXT_SWITCH], smaller(speed, notes[LEAST_SPEED]), math.inf)
    notes[LEAST_SPEED] = where(accepted, least, notes[LEAST_SPEED])


@inner
def _turns_back(work: Work, rules: Rules, accepted: Flags) -> Flags:
    """Whether a state swings to and fro, which loose steps would damp, or grows again after sinking from sight."""
    found, switching = flags(False), accepted & (work.trial[work.size] >= work.constants[NEXT_SWITCH])
    for i in range(work.size):
        old, new, swings = work.y[i], work.trial[i], work.swings[i]
        move = (new - old) * work.k3[i]
        turned = accepted & (abs(move) > 1e-3) & (move * swings <= 0.0)
        count = abs(swings) + 1.0
        work.swings[i] = where(switching, 0.0, where(turned, where(move > 0.0, count, -count), swings))
        found |= turned & (count > MOST_SWINGS)
        found |= (abs(old) < rules.depth * work.peak[i]) & (old * new > 1.5 * old * old) & (abs(move) > 1e-7)
    return found


@inner
def _carry_doubt(work: Work, rules: Rules, accepted: Flags) -> Lanes:
    """With w = (1 − hJ/4)⁻¹, which the step has factored, 3w² − 2w stands in for exp(hJ)."""
    shift, largest = work.shift[0], spread(0.0)
    for i in range(work.size):
        work.right_side[i] = shift * work.doubt[i]
    solve(work, work.k1)
    for i in range(work.size):
        work.right_side[i] = shift * (3.0 * work.k1[i] - 2.0 * work.doubt[i])
    solve(work, work.k1)
    for i in range(work.size):
        # Errors beyond the tolerance are those of young states, which growth dilutes.
        doubt = work.k1[i] + where(abs(work.error[i]) * work.k3[i] <= rules.rtol, work.error[i], 0.0)
        work.doubt[i] = where(accepted, doubt, work.doubt[i])
        largest = larger(abs(doubt) * work.k3[i], largest)
    return largest


@inner
def watch_for_rest(work: Work, rules: Rules, slowing: Flags, h: Lanes, change: Lanes) -> Lanes:
    """Returns the longest step allowed."""
    pace = fastest_own_rate(work)
    long = (h * pace >= LONG_STEP) | (h >= 1e30)
    at_limit = slowing & (h * pace >= 0.9 * LONGEST_STEP)
    work.notes[STEPS_AT_LIMIT] += where(at_limit, 1.0, 0.0)
    limited = at_limit & (work.notes[STEPS_AT_LIMIT] > 2.0)
    if any_of(limited):  # a fast state that is all but empty moves too little for its rounding to matter
        gauge_flux(work)
        turnover = spread(0.0)
        for i in range(work.size):
            turnover = larger(where(work.peak[i] > 0.0, work.flux[i] * work.k3[i], 0.0), turnover)
        pace = where(limited, smaller(turnover, pace), pace)
    resting = slowing & long & (change <= larger(1e-14 * smaller(h * pace, LONGEST_STEP), 1e-9))
    if rules.loose and any_of(resting):
        resting = _polished(work, resting)
    end(work, resting, Ending.ARRIVED)
    longest = larger(LONGEST_STEP / pace, h)
    if rules.gentle:
        longest = smaller(larger(1.1 * LONG_STEP / pace, 2.0 * h), longest)
    return where(slowing, longest, math.inf)


@inner
def _polished(work: Work, resting: Flags) -> Flags:
    """Sets the states that are still vanishing to exactly 0. One that truly rests just above it then comes back."""
    polishes, moving = work.notes[POLISHES], flags(False)
    for i in range(work.size):
        moved, size = abs(work.trial[i] - work.y[i]), abs(work.trial[i])
        moving |= moved > 1e-6 * size
        work.trial[i] = where(resting & (polishes == 0.0) & (moved > 1e-3 * size), 0.0, work.trial[i])
    work.notes[POLISHES] = where(resting, polishes + 1.0, polishes)
    return resting & (~moving | (polishes >= 4.0))


@inner
def watch_for_stiffness(work: Work, rules: Rules, running: Flags, h: Lanes, last_time: float) -> None:
    notes = work.notes
    due = running & (notes[STEPS] >= notes[NEXT_REVIEW])
    notes[NEXT_REVIEW] = where(due, notes[STEPS] + 32.0, notes[NEXT_REVIEW])
    # On the way to rest, the steps so far are the best guess at those to come.
    steps_left = (last_time - work.time[0]) / h if last_time < math.inf else notes[STEPS]
    due &= steps_left > rules.patience
    if not any_of(due):
        return
    linearise(work, work.y)
    own_rate = fastest_own_rate(work)
    decayed = flags(False)
    if rules.leaves_decays:
        for i in range(work.size):
            decayed |= (abs(work.y[i]) < DEEP * work.peak[i]) & (abs(work.y[i]) > SMALLEST)
    end(work, due & ((h * own_rate > 0.8) | (decayed & (steps_left > 5 * rules.patience))), Ending.STIFF)
