"""Drives sets through the integrator: from one method to the other, and to a restart where a shortcut has failed.

The shortcuts are the relaxed error test for states that start from 0 (relaxed_test.py) and the error floor for states
that have decayed (switching.py). Each is checked afterwards. A set for which one mattered, or which failed in any way,
starts again in strict mode, with neither.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gsa.arrays import Floats, Integers, Mask
from gsa.solver.diagnosis import Failure, diagnose
from gsa.solver.integrate import integrate
from gsa.solver.program import Program
from gsa.solver.return_codes import ReturnCode
from gsa.solver.tolerances import Tolerances
from gsa.solver.workspace import (
    CODE,
    EVENTS,
    EXCESS_ALLOWED,
    FIRST_REVIEW,
    FLOOR,
    NEGATIVE,
    NEGLIGIBLE,
    NEXT_REVIEW,
    SAVED_STATUS,
    STEP,
    STEPS,
    STRICT,
    TINY,
    Sets,
    Settings,
    workspace,
)

NO_TIMES = np.empty(0)
# A second line of defence for forced systems, behind forcing.py. With no last time, it is of the time gone by.
STEPS_OVER_FORCING, STEPS_OVER_FORCING_TO_STEADY = 48, 128
_FINAL = (ReturnCode.SUCCESS, ReturnCode.MAX_STEPS, ReturnCode.ENDLESS_EVENTS, ReturnCode.BAD_SCHEDULE)
_IS_FINAL = np.isin(list(ReturnCode), _FINAL)


@dataclass(frozen=True, eq=False)
class Solution:
    """`values` has the states, the time, and the value and time of each extreme, with a row for each set and time.

    `negative` is the position of the first compartment that fell below 0 in each set, or −1. `failures` describes the
    sets whose code is not SUCCESS.
    """

    values: Floats
    codes: Integers
    negative: Integers
    failures: list[Failure]


class Trajectories:
    """Sets in the course of their integration. `parameters` and `initial` have a row for each.

    Nothing is saved until they have first been run, all together, or `take_over` has been called.
    """

    def __init__(self, program: Program, parameters: Floats, initial: Floats, start: float) -> None:
        self.program, self.parameters, self.start = program, parameters, start
        self.initial = np.asarray(initial, np.float64)
        self.work, size = workspace(program), program.size
        self.saved = saved = np.empty((len(initial), self.work.saved_rows))
        self.states, self.time, self.status = saved[:, :size], saved[:, size], saved[:, -SAVED_STATUS:]
        self.peak, self.excess = saved[:, size + 1 : 2 * size + 1], saved[:, 2 * size + 1 : 3 * size + 1]
        self.implicit = np.zeros(len(initial), bool)
        self._are_new = True

    def take_over(self, which: Integers, saved: Floats) -> None:
        if self._are_new:
            self.saved[:], self._are_new = 0, False
        self.saved[which] = saved

    def run(self, settings: Settings, which: Integers, times: Floats = NO_TIMES, recorded: Floats = NO_TIMES) -> Floats:
        """One method, until each set has a return code. Returns the codes."""
        if len(which):
            assert not self._are_new or len(which) == len(self.saved)
            parameters, initial = (_with_strides(each) for each in (self.parameters, self.initial))
            queue = which.astype(np.int32)
            sets = Sets(
                queue, len(queue), *parameters, *initial, self._are_new, self.saved, times, len(times), recorded
            )
            integrate(self.work, settings, sets)
            self._are_new = False
        return self.status[which, CODE]

    def solve(
        self,
        which: Integers,
        tolerances: Tolerances,
        max_steps: int,
        times: Floats = NO_TIMES,
        recorded: Floats = NO_TIMES,
    ) -> None:
        """To the tolerances, changing method as need be."""
        while len(which):
            unfinished = [which[:0]]
            for implicit, group in [(each, which[self.implicit[which] == each]) for each in (False, True)]:
                if not len(group):
                    continue
                codes = self.run(self._settings(implicit, tolerances, max_steps, times), group, times, recorded)
                if (codes == ReturnCode.SUCCESS).all():
                    continue
                switch = (codes == ReturnCode.SWITCH_METHOD) | ((codes == ReturnCode.STEP_TOO_SMALL) & (not implicit))
                restart = ~switch & ~_IS_FINAL[codes.astype(int)] & ~self.is_strict(group)
                self.implicit[group[switch]] = not implicit
                self.status[group[switch & (codes == ReturnCode.STEP_TOO_SMALL)], STEP] = 0
                self.restart_strictly(group[restart])
                unfinished.append(group[switch | restart])
            which = np.concatenate(unfinished)

    def is_strict(self, which: Integers) -> Mask:
        return self.status[which, STRICT] > 0

    def restart_strictly(self, which: Integers) -> None:
        self.implicit[which], self.saved[which] = False, 0
        self.states[which], self.time[which] = self.initial[which], self.start
        self.status[which, STRICT], self.status[which, NEXT_REVIEW] = 1, FIRST_REVIEW

    def has_excess_error(self, which: Integers, tolerances: Tolerances) -> Mask:
        """Whether an error that was accepted above the tolerance has not yet been diluted."""
        allowed = EXCESS_ALLOWED * (tolerances.rtol * self.peak[which] + tolerances.atol + TINY)
        return np.any(self.excess[which] > allowed, axis=1)

    def solution(self, values: Floats, codes: Integers) -> Solution:
        failed = np.flatnonzero(codes != ReturnCode.SUCCESS)
        mostly_events = self.status[failed, EVENTS] > self.status[failed, STEPS] / 20
        codes[failed[mostly_events & (codes[failed] == ReturnCode.MAX_STEPS)]] = ReturnCode.ENDLESS_EVENTS
        failures = diagnose(self.work, failed, codes[failed], self.parameters[failed], self.saved[failed], self.start)
        negative, compartments = self.status[:, NEGATIVE].astype(np.int32) - 1, self.program.tables["compartments"]
        # No step has started from the last state, which an event or a continuation may have set.
        times = len(values) // max(len(codes), 1) or 1
        last = values[times - 1 :: times, : self.program.size]
        if len(compartments) and not last.min(initial=0) >= 0:
            sets, states = np.divmod(np.flatnonzero(last < 0), self.program.size)
            seen = np.isin(states, compartments) & (last[sets, states] < -1e-6 * self.peak[sets].max(axis=1, initial=0))
            sets, first = np.unique(sets[seen], return_index=True)
            negative[sets] = np.where(negative[sets] < 0, states[seen][first], negative[sets])
        return Solution(values, codes, negative, failures)

    def _settings(self, implicit: bool, tolerances: Tolerances, max_steps: int, times: Floats) -> Settings:
        program, timed = self.program, len(times) > 0
        max_step = (times[-1] - self.start) / STEPS_OVER_FORCING if timed else 1 / STEPS_OVER_FORCING_TO_STEADY
        return Settings(
            rtol=tolerances.rtol,
            least_scale=max(TINY, tolerances.atol / tolerances.rtol),
            max_steps=max_steps,
            start=self.start,
            end=times[-1] if timed else math.inf,
            max_step=max_step if program.is_forced else math.inf,
            max_step_growth=0.0 if timed else max_step,
            cost_ratio=program.cost_ratio,
            implicit=implicit,
            continuation=False,
            gentle=True,
            # An implicit step's dense output has no error control, and an extreme is known only at the end of a step.
            dense_output=len(times) > 1 and not implicit and not program.roots.counts["extreme_count"],
        )


def _with_strides(array: Floats) -> tuple[Floats, int, int]:
    return array, array.strides[0] // array.itemsize, array.strides[1] // array.itemsize


def solve_to_times(
    program: Program,
    parameters: Floats,
    initial: Floats,
    start: float,
    times: Floats,
    tolerances: Tolerances,
    outputs: Callable[[Floats, Floats], Floats] | None,
) -> Solution:
    """`times` must rise. A decayed state is neglected only if `outputs` do not feel it, and never without `outputs`."""
    trajectories, times = Trajectories(program, parameters, initial, start), np.ascontiguousarray(times, np.float64)
    columns = program.size + 1 + 2 * program.roots.counts["extreme_count"]
    recorded = np.zeros((len(initial), len(times), columns))
    trajectories.solve(np.arange(len(initial)), tolerances, tolerances.max_steps, times, recorded)
    status = trajectories.status
    again = np.flatnonzero((status[:, FLOOR] > 0) & (status[:, CODE] == ReturnCode.SUCCESS))
    if len(again):
        if outputs:
            again = again[_outputs_feel_negligible_states(trajectories, again, recorded[again], outputs)]
        else:
            again = again[(abs(trajectories.states[again]) < NEGLIGIBLE * trajectories.peak[again]).any(axis=1)]
        trajectories.restart_strictly(again)
        trajectories.solve(again, tolerances, tolerances.max_steps, times, recorded)
    return trajectories.solution(recorded.reshape(-1, columns), status[:, CODE].astype(np.int8))


def _outputs_feel_negligible_states(
    trajectories: Trajectories, which: Integers, recorded: Floats, outputs: Callable[[Floats, Floats], Floats]
) -> Mask:
    """A logarithm or a ratio magnifies a state that was not resolved, which shows when that state is perturbed."""
    size = trajectories.program.size
    peak, states = trajectories.peak[which, None], recorded[..., :size]
    moved, highest = recorded.copy(), recorded.copy()
    perturbation = np.linspace(0.5, 1, size) * (abs(states) + 1e-6 * NEGLIGIBLE * peak)
    moved[..., :size] += np.where(abs(states) < NEGLIGIBLE * peak, perturbation, 0)
    highest[..., :size] = peak
    found, other, scale = (
        outputs(trajectories.parameters[which], each.reshape(-1, recorded.shape[-1]))
        for each in (recorded, moved, highest)
    )
    with np.errstate(invalid="ignore"):
        unmoved = abs(other - found) <= 1e-7 * np.fmax(abs(found), np.nan_to_num(abs(scale), posinf=0))
    unmoved = (unmoved & np.isfinite(found)) | (np.isnan(found) & np.isnan(other))
    return ~np.all(unmoved.reshape(len(which), -1), axis=1)
