"""The tests that end an integration towards a steady state."""

import math

from gsa.solver.compiled import inner
from gsa.solver.linear import evaluate_flux, largest_diagonal
from gsa.solver.return_codes import ReturnCode
from gsa.solver.simd import Flags, Lanes, any_of, flags, larger, smaller, spread, where
from gsa.solver.workspace import POLISHES, STEPS_AT_LIMIT, Settings, Work, terminate

VAST = 1e150
# Both are in units of the fastest time scale. A small rate alone would prove nothing, but at a steady state a step of
# the first length changes nothing. A step longer than the second would let rounding shift the conserved totals.
CONVINCING_STEP, SAFE_STEP = 1e5, 3e6


@inner
def detect_unbounded_growth(work: Work) -> None:
    largest = work.time[0]
    for i in range(work.size):
        largest = larger(work.peak[i], largest)
    terminate(work, largest > VAST, ReturnCode.UNBOUNDED.value)


@inner
def detect_steady_state(work: Work, settings: Settings, slowing: Flags, h: Lanes, change: Lanes) -> Lanes:
    """Returns the longest step allowed next."""
    rate = largest_diagonal(work)
    long = (h * rate >= CONVINCING_STEP) | (h >= 1e30)
    at_limit = slowing & (h * rate >= 0.9 * SAFE_STEP)
    work.status[STEPS_AT_LIMIT] += where(at_limit, 1.0, 0.0)
    limited = at_limit & (work.status[STEPS_AT_LIMIT] > 2.0)
    if any_of(limited):  # a fast state that is all but empty moves too little for its rounding to matter
        evaluate_flux(work)
        turnover = spread(0.0)
        for i in range(work.size):
            turnover = larger(where(work.peak[i] > 0.0, work.flux[i] * work.inverse_scale[i], 0.0), turnover)
        rate = where(limited, smaller(turnover, rate), rate)
    steady = slowing & long & (change <= larger(1e-14 * smaller(h * rate, SAFE_STEP), 1e-9))
    steady &= change <= settings.last_change
    if settings.continuation and any_of(steady):
        steady = _polished(work, steady)
    terminate(work, steady, ReturnCode.SUCCESS.value)
    longest = larger(SAFE_STEP / rate, h)
    if settings.gentle:
        longest = smaller(larger(1.1 * CONVINCING_STEP / rate, 2.0 * h), longest)
    return where(slowing, longest, math.inf)


@inner
def _polished(work: Work, steady: Flags) -> Flags:
    """Sets the states that are still vanishing to exactly 0. One whose steady value is tiny then comes back."""
    polishes, moving = work.status[POLISHES], flags(False)
    for i in range(work.size):
        moved, size = abs(work.trial[i] - work.y[i]), abs(work.trial[i])
        moving |= moved > 1e-6 * size
        work.trial[i] = where(steady & (polishes == 0.0) & (moved > 1e-3 * size), 0.0, work.trial[i])
    work.status[POLISHES] = where(steady, polishes + 1.0, polishes)
    return steady & (~moving | (polishes >= 4.0))
