"""What happens between steps: events fire, and the extremes take in the present values."""

import math

from gsa.solver.compiled import inner
from gsa.solver.return_codes import ReturnCode
from gsa.solver.root_finding import evaluate_roots, raise_maximum, time_resolution
from gsa.solver.simd import Flags, Lanes, any_of, flags, larger, rows_from, run_kernel, smaller, spread, where
from gsa.solver.workspace import (
    CODE,
    EPSILON,
    EVENTS,
    EVENTS_DONE_UNTIL,
    NEXT_EVENT,
    NEXT_SWITCH,
    NORM_EXPIRES,
    STARTED,
    Settings,
    Work,
    terminate,
)

# An event that fires again within this many times the resolution in time is taken to fire without end.
SHORTEST_INTERVAL = 1e4


@inner
def apply_events(work: Work, settings: Settings, running: Flags, reloaded: bool) -> None:
    """Fires the events that are due, in their declared order, and then any that those have triggered.

    It leaves `slope` and `roots_at_start` up to date.
    """
    status, t = work.status, work.time[0]
    # 3 × 0.1 is above 0.3, but an output at 0.3 must still come after the third event.
    slack = 16 * EPSILON * (abs(t) + abs(settings.start))
    fresh = running & (status[STARTED] == 0.0)
    if any_of(fresh):
        _start(work, settings, fresh, slack)
    if work.schedule and reloaded:
        _schedule(work, running)
    # Likewise a switch at 0.9 comes before the event at 3 × 0.3, which is below it.
    early = running & (larger(status[NEXT_EVENT], work.constants[NEXT_SWITCH]) <= t + slack)
    if any_of(early):
        work.time[0] = t = where(early, work.constants[NEXT_SWITCH], t)
        run_kernel(work.prepare, work.parameters, work.time, work.constants, work.scratch)
        run_kernel(work.rates, work.constants, work.y, work.slope, work.scratch)
    while True:
        evaluate_roots(work, work.y, work.slope, t, work.roots_at_start)
        _update_extremes(work, running, fresh)
        fired, timed = flags(False), running & (status[NEXT_EVENT] <= t + slack)
        for event in range(work.event_count):  # which fire is settled before any does
            if work.event_condition[event] < 0:
                firing = timed & (work.event_times[event] <= t + slack)
            else:
                holds = work.roots_at_start[work.event_condition[event]]
                firing = running & (holds > work.triggers[2 * event])
                work.triggers[2 * event] = where(running, holds, work.triggers[2 * event])
            if any_of(firing):
                _fire(work, settings, event, firing)
                fired |= firing
        if not any_of(fired):
            break
        if any_of(timed):
            status[EVENTS_DONE_UNTIL] = where(timed, t + slack, status[EVENTS_DONE_UNTIL])
            _schedule(work, running)
        run_kernel(work.rates, work.constants, work.y, work.slope, work.scratch)
        running, fresh = running & (status[CODE] == ReturnCode.RUNNING.value), flags(False)
    _update_extremes(work, running, running)
    if settings.continuation and work.event_count:  # its long steps would pass an event that is still to come
        pending = smaller(status[NEXT_EVENT], work.constants[NEXT_SWITCH]) < math.inf
        terminate(work, pending, ReturnCode.UNRELIABLE.value)


@inner
def _start(work: Work, settings: Settings, fresh: Flags, slack: Lanes) -> None:
    """A condition fires at the start only if it did not hold just before, as with `time >= start`."""
    status = work.status
    before = work.time[0] - slack - 1e-200
    status[STARTED] = where(fresh, 1.0, status[STARTED])
    status[EVENTS_DONE_UNTIL] = where(fresh, before, status[EVENTS_DONE_UNTIL])
    for extreme in range(work.extreme_count):
        work.extremes[2 * extreme] = where(fresh, -math.inf, work.extremes[2 * extreme])
        work.extremes[2 * extreme + 1] = where(fresh, math.nan, work.extremes[2 * extreme + 1])
    if not work.event_count:
        return
    work.shift[0] = before
    run_kernel(work.prepare, work.parameters, work.shift, work.constants, work.scratch)
    evaluate_roots(work, work.y, work.slope, before, work.roots_at_start)
    run_kernel(work.prepare, work.parameters, work.time, work.constants, work.scratch)
    for event in range(work.event_count):
        holds = work.roots_at_start[max(work.event_condition[event], 0)]
        work.triggers[2 * event] = where(fresh, holds, work.triggers[2 * event])
        work.triggers[2 * event + 1] = where(fresh, -math.inf, work.triggers[2 * event + 1])


@inner
def _schedule(work: Work, running: Flags) -> None:
    run_kernel(
        work.schedule, work.parameters, rows_from(work.status, EVENTS_DONE_UNTIL), work.event_times, work.scratch
    )
    earliest = spread(math.inf)
    for event in range(work.event_count):
        time = work.event_times[event]
        terminate(work, running & ~(time > work.status[EVENTS_DONE_UNTIL]), ReturnCode.BAD_SCHEDULE.value)
        earliest = smaller(time, earliest)
    work.status[NEXT_EVENT] = earliest


@inner
def _fire(work: Work, settings: Settings, event: int, firing: Flags) -> None:
    if settings.continuation:
        terminate(work, firing, ReturnCode.UNRELIABLE.value)
    if work.event_condition[event] >= 0:
        since = work.time[0] - work.triggers[2 * event + 1]
        too_soon = firing & (since < SHORTEST_INTERVAL * time_resolution(work, settings))
        terminate(work, too_soon, ReturnCode.ENDLESS_EVENTS.value)
    work.triggers[2 * event + 1] = where(firing, work.time[0], work.triggers[2 * event + 1])
    work.status[NORM_EXPIRES] = where(firing, 0.0, work.status[NORM_EXPIRES])
    work.status[EVENTS] += where(firing, 1.0, 0.0)
    run_kernel(work.jumps, work.constants, work.y, work.new_values, work.scratch)
    for change in range(work.change_start[event], work.change_start[event + 1]):
        i = work.changed_state[change]
        work.y[i] = where(firing, work.new_values[change], work.y[i])
        work.peak[i] = larger(abs(work.y[i]), work.peak[i])
        terminate(work, firing & ~(abs(work.y[i]) < math.inf), ReturnCode.NOT_FINITE.value)


@inner
def _update_extremes(work: Work, for_conditions: Flags, for_maxima: Flags) -> None:
    """The first time that a condition holds is the time of the maximum of its truth value, if that is 1."""
    maxima = work.function_count - work.crossing_count
    for extreme in range(work.extreme_count):
        value = work.roots_at_start[work.extreme_source[extreme]]
        lanes = for_maxima if extreme < maxima else for_conditions & (value > 0.0)
        raise_maximum(work, extreme, lanes, value, work.time[0])
