"""Sets entering and leaving the SIMD lanes. A lane is refilled as soon as its set ends, so none stands idle."""

import math

from gsa.solver.compiled import inner
from gsa.solver.emit import WIDTH
from gsa.solver.return_codes import ReturnCode
from gsa.solver.simd import Rows
from gsa.solver.workspace import (
    BRACKET_END,
    BRACKET_START,
    CEILING,
    CODE,
    CONTINUATION_FLOOR,
    FIRST_REVIEW,
    FLOOR,
    GROWTH_LIMIT,
    LEAST_SPEED,
    NEXT_EVENT,
    NEXT_REVIEW,
    NEXT_TIME,
    REVIEWED_STEPS,
    REVIEWED_TIME,
    SAVED_STATUS,
    SET,
    STATUS_ROWS,
    STEP_AFTER_SWITCH,
    STEPS,
    TIMES_DONE,
    Sets,
    Settings,
    Work,
)


@inner
def refill_lanes(work: Work, settings: Settings, sets: Sets, taken: int) -> int:
    """Saves the sets that have ended, and loads the next ones. Returns how many have now been taken from the queue."""
    status = work.status
    for lane in range(WIDTH):
        number = int(status[SET, lane])
        if number >= 0:
            if status[CODE, lane] == ReturnCode.RUNNING.value:
                continue
            _exchange(work, sets, lane, number, True)
            status[SET, lane] = -1
        if taken < sets.count:
            _load(work, settings, sets, lane, sets.which[taken])
            taken += 1
    return taken


@inner
def _exchange(work: Work, sets: Sets, lane: int, number: int, saving: bool) -> None:
    """Copies what is kept of a set, from its lane to its row of `saved` or back."""
    first = number * work.saved_rows
    first = _copy(sets, first, work.y, work.size + 1, lane, saving)
    first = _copy(sets, first, work.peak, work.size, lane, saving)
    first = _copy(sets, first, work.excess, work.size, lane, saving)
    first = _copy(sets, first, work.extremes, 2 * (work.extreme_count + work.event_count), lane, saving)
    _copy(sets, first, work.status, SAVED_STATUS, lane, saving)


@inner
def _copy(sets: Sets, first: int, rows: Rows, count: int, lane: int, saving: bool) -> int:
    if saving:
        for row in range(count):
            sets.saved[first + row] = rows[row, lane]
    else:
        for row in range(count):
            rows[row, lane] = sets.saved[first + row]
    return first + count


@inner
def _load(work: Work, settings: Settings, sets: Sets, lane: int, number: int) -> None:
    status = work.status
    for row in range(work.parameter_count):
        work.parameters[row, lane] = sets.parameters[number * sets.set_stride + row * sets.parameter_stride]
    if sets.are_new:
        for i in range(work.size):
            work.y[i, lane] = sets.initial[number * sets.initial_set_stride + i * sets.initial_state_stride]
            work.peak[i, lane] = work.excess[i, lane] = 0
        for row in range(2 * (work.extreme_count + work.event_count)):
            work.extremes[row, lane] = 0
        for row in range(SAVED_STATUS):
            status[row, lane] = 0
        work.time[0, lane], status[NEXT_REVIEW, lane] = settings.start, FIRST_REVIEW
    else:
        _exchange(work, sets, lane, number, False)
    if settings.continuation:
        status[FLOOR, lane] = CONTINUATION_FLOOR
    for i in range(work.size):
        work.reversals[i, lane] = 0
    for row in range(SAVED_STATUS, STATUS_ROWS):
        status[row, lane] = 0
    status[SET, lane], status[CODE, lane] = number, ReturnCode.RUNNING.value
    status[REVIEWED_TIME, lane], status[REVIEWED_STEPS, lane] = work.time[0, lane], status[STEPS, lane]
    status[LEAST_SPEED, lane] = status[GROWTH_LIMIT, lane] = status[NEXT_EVENT, lane] = math.inf
    status[BRACKET_START, lane] = status[BRACKET_END, lane] = math.inf
    status[CEILING, lane] = status[STEP_AFTER_SWITCH, lane] = math.inf
    status[NEXT_TIME, lane] = sets.times[int(status[TIMES_DONE, lane])] if sets.time_count else math.inf
