"""The error test again, less what no step size could avoid or what will not last.

Rounding in the rates and in the time cannot be avoided. A state that starts from 0 grows as a power of time, and a
first step has the same relative error however short it is. But that growth dilutes the error, for as long as it
outruns ‖J‖, the fastest rate at which any mode could amplify it. Such an error is accepted, noted in `excess`, and
followed until it has been diluted.
"""

import math

from gsa.solver.compiled import inner
from gsa.solver.linear import evaluate_flux, evaluate_jacobian, jacobian_norm
from gsa.solver.return_codes import ReturnCode
from gsa.solver.simd import (
    Flags,
    Lanes,
    any_of,
    flags,
    larger,
    rough_power,
    rough_reciprocal,
    run_kernel,
    smaller,
    spread,
    where,
)
from gsa.solver.step_control import CORNER_PENALTY, ROUNDING, error_floor
from gsa.solver.workspace import (
    DILUTING,
    EXCESS_ALLOWED,
    JACOBIAN_NORM,
    NORM_EXPIRES,
    REJECTIONS,
    RELAXED_SINCE,
    RELAXING,
    STEPS,
    STRICT,
    Settings,
    Work,
    terminate,
)

NORM_LIFE = 8.0  # steps
RAPID_GROWTH = 0.1  # the share of a state that one step has added
HIGHEST_POWER = 30.0


@inner
def needs_relaxed_test(work: Work, settings: Settings, running: Flags, h: Lanes, error: Lanes) -> Flags:
    """The lanes where it helped at the last step, a rapidly growing state is at fault, or steps keep being rejected."""
    usable = running & (error < math.inf)
    rejected, growing = usable & (error > 1.0), flags(False)
    short = rejected & (h * work.status[JACOBIAN_NORM] < 1.0)  # a longer step leaves no time for dilution
    if any_of(short):
        for i in range(work.size):
            new = abs(work.trial[i])
            growing |= (abs(work.error[i]) > settings.rtol * new) & (abs(work.y[i]) <= (1 - RAPID_GROWTH) * new)
    helped = usable & (work.status[RELAXING] > 0.0) & (error > 0.03)
    return helped | (short & growing) | (rejected & (work.status[REJECTIONS] > 1.0))


@inner
def allows_rounding(work: Work) -> Flags:
    """Only once shorter steps have not helped, since the bound on it is generous. A start from 0 may take a few."""
    relaxing = work.status[RELAXING]
    return (work.status[REJECTIONS] > where(relaxing == 1.0, 4.0, 1.0)) | (relaxing > 1.0)


@inner
def relaxed_error_norm(
    work: Work, settings: Settings, lanes: Flags, h: Lanes, horizon: Lanes, corner: Flags
) -> tuple[Lanes, Flags]:
    """The error over what is allowed, and whether rounding was at fault. It counts on no dilution beyond `horizon`."""
    status, stuck = work.status, lanes & allows_rounding(work)
    if any_of(stuck):  # at the step's start, since the rates of a step that has exploded would excuse any error
        evaluate_jacobian(work)
        evaluate_flux(work)
        if work.cancellation:
            run_kernel(work.cancellation, work.constants, work.y, work.right_side, work.scratch)
            for i in range(work.size):
                work.flux[i] += larger(work.right_side[i], 0.0)
    error, noiseless, clock = spread(0.0), spread(0.0), abs(work.time[0]) + h
    goes_on = (status[RELAXING] + status[DILUTING] > 0.0) & (status[NORM_EXPIRES] > 0.0)  # a switch or an event ends it
    status[RELAXED_SINCE] = where(lanes & ~goes_on, work.time[0], status[RELAXED_SINCE])
    age, norm = work.time[0] - status[RELAXED_SINCE] + h, _fastest_growth(work, lanes)
    caution = where(corner, 0.0, where(status[STRICT] > 0.0, 1e-6, 1.0))
    horizon = smaller(horizon, 1e3 + clock)
    reach, furthest = caution * smaller(1.0 / norm, horizon) / (3.0 * h), 1.0 + horizon / age
    by_power = (caution == 1.0) & (not settings.implicit)
    rtol = settings.rtol * where(corner, 1 / CORNER_PENALTY, 1.0)
    for i in range(work.size):
        old, new, own = abs(work.y[i]), abs(work.trial[i]), abs(work.error[i])
        size = larger(larger(larger(old, new), own), error_floor(work, settings, i))
        growth = (larger(new, own) - old) * rough_reciprocal(size)
        dilution, in_need = spread(1.0), lanes & (growth > RAPID_GROWTH) & (own > 0.003 * rtol * size)
        if any_of(in_need):
            dilution = smaller(larger(growth * reach, 1.0), 1e6)
            dilution = dilution * dilution * dilution  # the power is taken as 3, unless a higher one shows
            dilution = larger(where(by_power, _dilution(work, i, age, age * norm, furthest), 1.0), dilution)
            dilution = where(in_need, dilution, 1.0)
        allowed = rtol * size * dilution
        noise = ROUNDING * (h * work.flux[i] + clock * abs(work.slope[i]))
        noise = where(stuck & (noise < math.inf), noise, 0.0)
        error, noiseless = larger(own / (allowed + noise), error), larger(own * rough_reciprocal(allowed), noiseless)
        work.right_side[i] = where(dilution > 1.0, own - noise, 0.0)
    if not settings.continuation:
        for i in range(work.size):
            work.excess[i] = where(lanes & (error <= 1.0), larger(work.right_side[i], work.excess[i]), work.excess[i])
        status[DILUTING] = where(lanes & (error <= 1.0) & by_power, 1.0, status[DILUTING])
    return error, error < 0.5 * noiseless


@inner
def _dilution(work: Work, i: int, age: Lanes, amplification: Lanes, furthest: Lanes) -> Lanes:
    """Of an error in a state that grows as ageᵖ, by the time that the age has grown x-fold: xᵖ / exp(‖J‖ age (x − 1)).

    That is greatest at x = p / (‖J‖ age). The slope shows p, unless the value itself is wrong, which takes a power
    beyond the method's order.
    """
    power = smaller(larger(age * work.end_slope[i] / work.trial[i], 0.0), HIGHEST_POWER)
    power = where(abs(work.error[i]) < 1e-3 * abs(work.trial[i]), power, larger(power, 8.0))
    rate = amplification * rough_reciprocal(power)
    fold = larger(smaller(smaller(rough_reciprocal(rate), furthest), 1e30), 1.0)
    exponent = rate * (fold - 1.0)  # at most 1, so that a few terms give its exponential
    return rough_power(larger(fold * (1.0 - exponent * (1.0 - 0.37 * exponent)), 1.0), power)


@inner
def follow_dilution(work: Work, settings: Settings, lanes: Flags, h: Lanes) -> None:
    """Amplifies each excess error as much as the accepted step could have, and forgets it once it has been diluted.

    A set ends as unreliable if one is left in a state that no longer outruns that amplification.
    """
    half = 1.0 + 0.5 * h * work.status[JACOBIAN_NORM]
    amplification, waiting, failed = half * half, flags(False), flags(False)
    for i in range(work.size):
        excess, new = work.excess[i], abs(work.trial[i])
        allowed = EXCESS_ALLOWED * settings.rtol * larger(larger(new, work.peak[i]), settings.least_scale)
        left, outruns = excess > allowed, new >= amplification * abs(work.y[i])
        waiting |= left & outruns
        failed |= (excess > 10.0 * allowed) & ~outruns
        work.excess[i] = where(lanes & left & outruns, amplification * excess, excess)
    work.status[DILUTING] = where(lanes, where(waiting, 1.0, 0.0), work.status[DILUTING])
    terminate(work, lanes & failed, ReturnCode.UNRELIABLE.value)


@inner
def _fastest_growth(work: Work, lanes: Flags) -> Lanes:
    """‖J‖ at the step's end. It is costly, so one that two steps in a row have agreed on serves for a few more."""
    status = work.status
    known, due = status[JACOBIAN_NORM], lanes & (status[STEPS] >= status[NORM_EXPIRES])
    if not any_of(due):
        return known
    run_kernel(work.jacobian, work.constants, work.trial, work.end_entries, work.scratch)
    norm = jacobian_norm(work, work.end_entries)
    settled = (abs(norm - known) < 0.1 * known) & (status[STEPS] == status[NORM_EXPIRES])
    status[NORM_EXPIRES] = where(due, status[STEPS] + where(settled, NORM_LIFE, 1.0), status[NORM_EXPIRES])
    status[JACOBIAN_NORM] = where(due & (norm < math.inf), norm, known)
    return where(due, norm, known)
