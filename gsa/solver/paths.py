"""Sets on their way, and the methods that each is handed on to when one will not do."""

import math
from collections.abc import Callable

import numpy as np

from gsa.arrays import Floats, Integers, Mask
from gsa.solver.march import march
from gsa.solver.program import Program
from gsa.solver.tolerances import Tolerances
from gsa.solver.watch import DEEP
from gsa.solver.workspace import DILUTED, ENDING, PATH_NOTES, SMALLEST, STEP, STEPS, Ending, Rules, workspace

# Explicit steps come first, then implicit ones. Both forgive much in young states, and the second lets a state sink out
# of sight. If either turns out to have mattered, or the set fails, it starts again with neither.
EXPLICIT, IMPLICIT, STRICT_EXPLICIT, STRICT_IMPLICIT = range(4)
NO_TIMES = np.empty(0)
STEPS_OVER_FORCING = 256


class Paths:
    """`parameters` and `initial` have a row for each set."""

    def __init__(self, program: Program, parameters: Floats, initial: Floats, start: float) -> None:
        self.program, self.parameters, self.initial, self.start = program, parameters, initial, start
        self.work, self._memory = workspace(program)
        size = program.size
        self.rows = np.zeros((len(initial), 3 * size + 1 + PATH_NOTES))
        self.states, self.time, self.notes = self.rows[:, :size], self.rows[:, size], self.rows[:, 3 * size + 1 :]
        self.peak, self.doubt = self.rows[:, size + 1 : 2 * size + 1], self.rows[:, 2 * size + 1 : 3 * size + 1]
        self.method = np.full(len(initial), EXPLICIT)
        self._begin(slice(None))

    def _begin(self, which: Integers | slice) -> None:
        self.states[which], self.time[which] = self.initial[which], self.start

    def march(self, rules: Rules, which: Integers, times: Floats = NO_TIMES, kept: Floats | None = None) -> Floats:
        """Returns the endings."""
        if len(which):
            march(self.work, rules, which, self.parameters, self.rows, times, self.states if kept is None else kept)
        return self.notes[which, ENDING]

    def follow(
        self,
        which: Integers,
        tolerances: Tolerances,
        most_steps: int,
        times: Floats = NO_TIMES,
        kept: Floats | None = None,
    ) -> None:
        """To the tolerances, changing method as need be, until each set has an ending."""
        for method in range(4):
            group = which[self.method[which] == method]
            ending = self.march(self._rules(method, tolerances, most_steps, times), group, times, kept)
            if method in (EXPLICIT, IMPLICIT):
                hopeful = (Ending.ARRIVED, Ending.OUT_OF_STEPS, Ending.STIFF)
                self.make_strict(group[~np.isin(ending, hopeful + (Ending.STALLED,) * (method == EXPLICIT))])
            if method in (EXPLICIT, STRICT_EXPLICIT):
                handed_on = group[np.isin(ending, (Ending.STIFF, Ending.STALLED))]
                self.method[handed_on] += 1
                self.notes[handed_on, STEP] = 0

    def make_strict(self, which: Integers) -> None:
        self.method[which], self.rows[which] = STRICT_EXPLICIT, 0
        self._begin(which)

    def still_owe(self, which: Integers, tolerances: Tolerances) -> Mask:
        """Whether an error that was forgiven has not been diluted."""
        allowed = DILUTED * (tolerances.rtol * self.peak[which] + tolerances.atol + SMALLEST)
        return np.any(self.doubt[which] > allowed, axis=1)

    def steps(self, which: Integers) -> Floats:
        return self.notes[which, STEPS]

    def _rules(self, method: int, tolerances: Tolerances, most_steps: int, times: Floats) -> Rules:
        program = self.program
        timed = len(times) > 0
        # No pulse must be stepped over. With no last time, the steps may grow with the time gone by.
        span = (times[-1] if timed else 1.0) - self.start
        return Rules(
            # The error of a step across a jump is much larger than its estimate.
            rtol=max(tolerances.rtol / (100 if program.has_hidden_corners else 1), 1e-14),
            depth=DEEP if method == IMPLICIT else 0.0,
            least_scale=max(SMALLEST, tolerances.atol / tolerances.rtol),
            most_steps=float(most_steps),
            longest_step=span / STEPS_OVER_FORCING if program.is_forced else math.inf,
            step_share=0.0 if timed else 1 / STEPS_OVER_FORCING,
            patience=400 * program.implicit_cost * (1e-7 / tolerances.rtol) ** 0.25,
            lenience=1.0 if method in (EXPLICIT, IMPLICIT) else 1e-6,
            overshoot=tolerances.rtol,
            implicit=method in (IMPLICIT, STRICT_IMPLICIT),
            loose=False,
            gentle=True,
            leaves_decays=method == EXPLICIT,
            # When a state comes back does not matter to where it comes to rest.
            minds_regrowth=timed or method == IMPLICIT,
        )


def solve_to_times(
    program: Program,
    parameters: Floats,
    initial: Floats,
    start: float,
    times: Floats,
    tolerances: Tolerances,
    outputs: Callable[[Floats, Floats], Floats],
) -> tuple[Floats, Integers]:
    """States and the time, of shape (sets × times, states + 1), and each set's ending. `times` must rise."""
    paths = Paths(program, parameters, initial, start)
    kept = np.zeros((len(initial) * len(times), program.size + 1))
    kept[:, -1] = np.tile(times, len(initial))
    paths.follow(np.arange(len(initial)), tolerances, tolerances.max_steps, times, kept)
    arrived = np.flatnonzero((paths.method == IMPLICIT) & (paths.notes[:, ENDING] == Ending.ARRIVED))
    if len(arrived):
        again = arrived[
            _sunk_states_matter(paths, arrived, kept.reshape(len(initial), len(times), -1)[arrived], outputs)
        ]
        paths.make_strict(again)
        paths.follow(again, tolerances, tolerances.max_steps, times, kept)
    return kept, paths.notes[:, ENDING].astype(np.int8)


def _sunk_states_matter(
    paths: Paths, which: Integers, kept: Floats, outputs: Callable[[Floats, Floats], Floats]
) -> Mask:
    """A logarithm or a ratio magnifies a state that was not resolved. `kept` is (sets, times, states + 1)."""
    peak, states = paths.peak[which, None], kept[..., :-1]
    shift = np.linspace(0.5, 1, states.shape[-1])
    moved, highest = kept.copy(), kept.copy()
    moved[..., :-1] += np.where(abs(states) < DEEP * peak, shift * (abs(states) + 1e-6 * DEEP * peak), 0)
    highest[..., :-1] = peak
    found, other, scale = (
        outputs(paths.parameters[which], each.reshape(-1, kept.shape[-1])) for each in (kept, moved, highest)
    )
    with np.errstate(invalid="ignore"):
        unmoved = abs(other - found) <= 1e-7 * np.fmax(abs(found), np.nan_to_num(abs(scale), posinf=0))
    return ~np.all((unmoved & np.isfinite(found)).reshape(len(which), -1), axis=1)
