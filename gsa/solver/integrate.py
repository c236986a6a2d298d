"""The integration loop.

Each SIMD lane has its own set, time and step size. A branch may be taken for one lane's sake, but must never change
another's numbers: that is why a set's result is the same to the bit in any batch.
"""

import math

from gsa.solver.compiled import entry, inlined, inner
from gsa.solver.continuation import guard_continuation, guard_signs
from gsa.solver.dop853 import dop853_step, prepare_dense_output
from gsa.solver.events import apply_events
from gsa.solver.lane_queue import refill_lanes
from gsa.solver.linear import evaluate_jacobian, pivot_signs
from gsa.solver.recording import last_output_time, record, record_within_step
from gsa.solver.relaxed_test import follow_dilution, needs_relaxed_test, relaxed_error_norm
from gsa.solver.return_codes import ReturnCode
from gsa.solver.root_finding import examine_step, sample_roots, set_bracket, time_resolution, update_maxima
from gsa.solver.rosenbrock import rosenbrock_step
from gsa.solver.simd import Flags, Lanes, any_of, flags, larger, run_kernel, smaller, spread, where
from gsa.solver.small_states import detect_negative_states, empty_exhausted_states, guard_negligible_states
from gsa.solver.step_control import (
    SMALL_CHANGE,
    error_norm,
    initial_step,
    largest_stable_step,
    step_after_switch,
    step_factor,
)
from gsa.solver.switching import review_method
from gsa.solver.termination import detect_steady_state, detect_unbounded_growth
from gsa.solver.workspace import (
    BRACKET_END,
    BRACKET_START,
    CODE,
    DILUTING,
    EPSILON,
    LAST_CHANGE,
    LONGEST_STEP,
    NEXT_EVENT,
    NEXT_SWITCH,
    NEXT_TIME,
    NORM_EXPIRES,
    REJECTIONS,
    RELAXING,
    SET,
    SETS,
    SETTINGS,
    STEP,
    STEPS,
    WORK,
    Sets,
    Settings,
    Work,
    evaluate_rates,
    terminate,
)


@entry(WORK, SETTINGS, SETS)
def integrate(work: Work, settings: Settings, sets: Sets) -> None:
    """Continues each set from its saved state, with one method, until it has a return code."""
    status, taken, stale = work.status, 0, True
    status[SET] = -1.0
    while True:
        running, reloaded = status[SET] >= 0.0, False
        if taken == 0 or any_of(running & (status[CODE] != 0.0)):
            before, taken = taken, refill_lanes(work, settings, sets, taken)
            running, reloaded = status[SET] >= 0.0, taken > before
            if not any_of(running):
                return
        if reloaded:
            run_kernel(work.initialize, work.parameters, work.time, work.constants, work.scratch)
        if reloaded or any_of(running & (work.time[0] >= work.constants[NEXT_SWITCH])):
            run_kernel(work.prepare, work.parameters, work.time, work.constants, work.scratch)
            stale = True
        if stale:
            run_kernel(work.rates, work.constants, work.y, work.slope, work.scratch)
            stale = False
        if any_of(running & (status[STEP] == 0.0)):
            for i in range(work.size):
                work.peak[i] = larger(abs(work.y[i]), work.peak[i])
            status[STEP] = where(status[STEP] == 0.0, initial_step(work, settings), status[STEP])
        if work.roots:
            apply_events(work, settings, running, reloaded)
        due = running & (status[CODE] == 0.0) & (work.time[0] >= status[NEXT_TIME])
        if any_of(due):
            record(work, settings, sets, due, work.y)
        if not any_of(running & (status[CODE] != 0.0)):
            stale = _attempt_step(work, settings, sets, running)


@inlined
def _attempt_step(work: Work, settings: Settings, sets: Sets, running: Flags) -> bool:
    """One step in every lane. Says whether `slope` must be computed again."""
    status, t, accurate = work.status, work.time[0], not settings.continuation
    wanted, longest = status[STEP], spread(math.inf)
    breakpoint_ = smaller(work.constants[NEXT_SWITCH], status[NEXT_EVENT])
    if accurate:
        longest = smaller(
            work.constants[LONGEST_STEP], settings.max_step + settings.max_step_growth * (t - settings.start)
        )
        wanted = smaller(wanted, longest)
    to_pulse = spread(math.inf)
    if work.step_limit and accurate:
        run_kernel(work.step_limit, work.constants, work.y, work.shift, work.scratch)
        to_pulse = larger(work.shift[0], 0.5 * time_resolution(work, settings))
    horizon = smaller(smaller(0.25 * (smaller(breakpoint_, status[NEXT_TIME]) - t), longest), to_pulse)
    end = _end_of_step(work, settings, sets, running, wanted, to_pulse, breakpoint_)
    h = end - t
    if settings.implicit:
        evaluate_jacobian(work)
        rosenbrock_step(work, h, end, accurate)
        if accurate:
            evaluate_rates(work, work.trial, end, work.end_slope)
        else:
            guard_signs(work, h)
    else:
        dop853_step(work, h, end)

    corner = flags(False)
    if work.function_count and accurate:
        corner = sample_roots(work, settings, h, end)
    error, change, negligible, low = error_norm(work, settings, h, corner)
    if any_of(corner):  # a step as short as the resolution in time takes the set across
        error = where(corner & (h <= time_resolution(work, settings)) & (error < math.inf), 1e-3, error)
    relaxing = needs_relaxed_test(work, settings, running, h, error)
    if any_of(relaxing):
        relaxed, rounding = relaxed_error_norm(work, settings, relaxing, h, horizon, corner)
        helped = where(relaxed < 0.5 * error, where(rounding, 2.0, 1.0), 0.0)
        status[RELAXING] = where(relaxing, helped, status[RELAXING])
        error = where(relaxing, relaxed, error)
    rejections = where(error > 1.0, status[REJECTIONS] + 1.0, 0.0)
    if settings.implicit:
        # A long implicit step would damp a mode that ought to grow, and would miss it altogether in a negligible state.
        growing, suspect = pivot_signs(work)
        error = where(growing | (suspect & negligible & accurate), larger(error, 16.0), error)
    interpolating = running & (error <= 1.0) & (status[NEXT_TIME] < end)
    if any_of(interpolating):
        error = larger(prepare_dense_output(work, h, interpolating) * (1 / settings.rtol), error)
    accepted = running & (error <= 1.0)

    proposed = h * step_factor(work, settings, error)
    proposed = where(accepted & (h < wanted) & (proposed > h), larger(proposed, wanted), proposed)
    if not settings.implicit:
        proposed = smaller(largest_stable_step(work, running & (rejections == 1.0), h), proposed)
        proposed = step_after_switch(work, accepted, accepted & (end >= breakpoint_), h, proposed)
    status[REJECTIONS] = rejections
    retake = flags(False)
    if work.function_count and accurate:
        failed = running & corner & ~accepted & (error < math.inf)
        retake = examine_step(work, settings, accepted, failed, h, end)
        proposed = where(retake & failed, larger(0.5 * wanted, proposed), proposed)
    if work.compartment_count and accurate and any_of(low):
        dipped = detect_negative_states(work, settings, accepted & ~retake, h)
        if any_of(dipped):
            dipped &= h > time_resolution(work, settings)
            set_bracket(work, dipped, t + 0.5 * h, end)
            retake |= dipped
    accepted &= ~retake

    stale, diluting = not accurate, accepted & (status[DILUTING] > 0.0)
    if accurate and any_of(diluting):
        follow_dilution(work, settings, diluting, h)
    if accurate and any_of(accepted & negligible):
        stale = guard_negligible_states(work, settings, accepted)
    if any_of(interpolating):
        record_within_step(work, settings, sets, accepted, h, end)
    if work.extreme_count and accurate:
        update_maxima(work, settings, accepted, h, end)
    if settings.implicit and settings.end == math.inf:
        if not accurate:
            guard_continuation(work, settings, accepted, h, change)
        slowing = accepted & (change < SMALL_CHANGE) & (breakpoint_ == math.inf)
        if any_of(slowing):
            if not accurate:  # what is left to go is within the tolerance, so the error no longer grows with the step
                converging = slowing & (proposed > 2 * h) & (change < 0.5 * status[LAST_CHANGE])
                proposed = where(converging, larger(proposed, 1000 * h), proposed)
                terminate(work, converging & ~negligible & settings.hands_over, ReturnCode.CONVERGING.value)
            proposed = smaller(detect_steady_state(work, settings, slowing, h, change), proposed)
        status[LAST_CHANGE] = where(accepted, change, status[LAST_CHANGE])
    status[STEPS] += 1.0
    terminate(
        work, (status[STEPS] >= settings.max_steps) & ~(accepted & (end >= settings.end)), ReturnCode.MAX_STEPS.value
    )
    if accurate:
        review_method(work, settings, sets, accepted & (end < settings.end), h, smaller(proposed, longest))
    _advance(work, accepted, end, accurate)
    # After a switch, the continuation's step size says little about the new rates.
    switched = accepted & (end >= breakpoint_)
    status[STEP] = where(switched & (not accurate), 0.0, proposed)
    status[NORM_EXPIRES] = where(switched, 0.0, status[NORM_EXPIRES])

    stuck = running & ~accepted & ~retake & ~(proposed > 4 * EPSILON * abs(t) + 1e-200)
    if any_of(stuck | (running & (error == math.inf))):
        stale = _handle_failed_steps(work, settings, running & (error == math.inf), stuck, h) or stale
    if settings.end == math.inf and accurate:
        detect_unbounded_growth(work)
    return stale


@inner
def _end_of_step(
    work: Work, settings: Settings, sets: Sets, running: Flags, wanted: Lanes, limit: Lanes, stop: Lanes
) -> Lanes:
    """A step is stretched a little to reach a time at which it must stop, and never passes one."""
    status, t = work.status, work.time[0]
    for row in range(BRACKET_START, BRACKET_END + 1):
        status[row] = where(status[row] > t, status[row], math.inf)
        stop = smaller(status[row], stop)
    reach = smaller(limit, 1.05 * wanted)
    output_time = status[NEXT_TIME]
    if settings.dense_output and any_of(running & (output_time < t + reach)):
        output_time = last_output_time(work, sets, running, smaller(t + reach, status[NEXT_EVENT]))
    stop = smaller(output_time, stop)
    return where(t + reach >= stop, stop, t + smaller(wanted, reach))


@inner
def _advance(work: Work, accepted: Flags, end: Lanes, with_slopes: bool) -> None:
    work.time[0] = where(accepted, end, work.time[0])
    if with_slopes and not any_of(~accepted):  # the usual case, which need not read the old values
        for i in range(work.size):
            work.y[i] = value = work.trial[i]
            work.peak[i], work.slope[i] = larger(abs(value), work.peak[i]), work.end_slope[i]
        return
    for i in range(work.size):
        value = where(accepted, work.trial[i], work.y[i])
        work.y[i] = value
        work.peak[i] = larger(abs(value), work.peak[i])
        if with_slopes:
            work.slope[i] = where(accepted, work.end_slope[i], work.slope[i])


@inner
def _handle_failed_steps(work: Work, settings: Settings, undefined: Flags, stuck: Flags, h: Lanes) -> bool:
    """Ends the sets that no shorter step can help. Says whether a state was changed."""
    total = spread(0.0)
    for i in range(work.size):
        total += abs(work.slope[i]) + abs(work.y[i])
    terminate(work, undefined & ~(total < math.inf), ReturnCode.NOT_FINITE.value)
    emptied = empty_exhausted_states(work, settings, (undefined | stuck) & (not settings.continuation), h)
    terminate(work, stuck & ~emptied, ReturnCode.STEP_TOO_SMALL.value)
    return bool(any_of(emptied))
