"""Sets entering and leaving their lanes."""

import math

from gsa.arrays import Floats, Integers
from gsa.solver.compiled import inner
from gsa.solver.emit import WIDTH
from gsa.solver.workspace import (
    DILUTED,
    ENDING,
    LANE_NOTES,
    LAST_ERROR,
    LEAST_SPEED,
    NEXT_REVIEW,
    NEXT_TIME,
    PATH_NOTES,
    SET,
    STEPS,
    TIMES_DONE,
    Ending,
    Rules,
    Work,
)


@inner
def serve_lanes(
    work: Work,
    rules: Rules,
    which: Integers,
    taken: int,
    parameters: Floats,
    paths: Floats,
    times: Floats,
    kept: Floats,
) -> int:
    """Records the states that are due, and refills the lanes whose sets have ended. Returns how many are now taken."""
    notes = work.notes
    for lane in range(WIDTH):
        while True:
            number = int(notes[SET, lane])
            if number >= 0:
                if work.time[0, lane] >= notes[NEXT_TIME, lane]:
                    _record(work, rules, lane, number, times, kept)
                if notes[ENDING, lane] == Ending.RUNNING.value:
                    break
                for row in range(paths.shape[1]):
                    paths[number, row] = work.y[row, lane]
                notes[SET, lane] = -1
            if taken == len(which):
                break
            _load(work, lane, which[taken], parameters, paths, times)
            taken += 1
    return taken


@inner
def _load(work: Work, lane: int, number: int, parameters: Floats, paths: Floats, times: Floats) -> None:
    for row in range(parameters.shape[1]):
        work.parameters[row, lane] = parameters[number, row]
    for row in range(paths.shape[1]):
        work.y[row, lane] = paths[number, row]
    for i in range(work.size):
        work.swings[i, lane] = 0
    notes = work.notes
    for note in range(PATH_NOTES, LANE_NOTES):
        notes[note, lane] = 0
    notes[SET, lane], notes[ENDING, lane], notes[NEXT_REVIEW, lane] = (
        number,
        Ending.RUNNING.value,
        notes[STEPS, lane] + 64,
    )
    notes[LAST_ERROR, lane], notes[LEAST_SPEED, lane] = 1e-2, math.inf
    notes[NEXT_TIME, lane] = times[int(notes[TIMES_DONE, lane])] if len(times) else math.inf


@inner
def _record(work: Work, rules: Rules, lane: int, number: int, times: Floats, kept: Floats) -> None:
    notes = work.notes
    if notes[ENDING, lane] == Ending.REGREW.value:
        return
    done = int(notes[TIMES_DONE, lane])
    for i in range(work.size):
        value, peak = work.y[i, lane], work.peak[i, lane]
        noise = 10 * rules.rtol * max(rules.depth * peak, rules.least_scale)
        if work.doubt[i, lane] > DILUTED * rules.rtol * max(peak, rules.least_scale):
            notes[ENDING, lane] = Ending.DOUBTFUL.value
            return
        # Noise about 0 would be ranked as if it meant something.
        kept[number * len(times) + done, i] = (
            0.0 if abs(value) < noise or -rules.overshoot * peak < value < 0 else value
        )
    notes[TIMES_DONE, lane] = done + 1
    if done + 1 == len(times):
        notes[ENDING, lane] = Ending.ARRIVED.value
    else:
        notes[NEXT_TIME, lane] = times[done + 1]
