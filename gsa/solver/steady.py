"""The stable state in which each set comes to rest.

Most sets go straight to one: loose implicit steps grow until they are Newton's method, and the point is then tested for
stability. Where that leaves any doubt about where the trajectory goes, it is followed to the tolerances, for longer and
longer, with a new attempt to settle after each stretch.
"""

import math

import numpy as np

from gsa.arrays import Floats, Integers, Mask
from gsa.solver.paths import IMPLICIT, Paths
from gsa.solver.program import Program
from gsa.solver.stability import Verdict, judge
from gsa.solver.tolerances import Tolerances
from gsa.solver.workspace import ENDING, SMALLEST, STEPS, TRAVELLED, Ending, Rules

LOOSE = Rules(
    rtol=3e-3,
    depth=1e-4,
    least_scale=SMALLEST,
    most_steps=300.0,
    longest_step=math.inf,
    patience=0.0,
    implicit=True,
    loose=True,
    leaves_decays=False,
    minds_regrowth=False,
)
FIRST_STRETCH = 60


def solve_to_rest(
    program: Program, parameters: Floats, initial: Floats, start: float, tolerances: Tolerances
) -> tuple[Floats, Integers]:
    """States and the time, of shape (sets, states + 1), and each set's ending."""
    settling = Paths(program, parameters, initial, start)
    endings = np.full(len(initial), Ending.ARRIVED, np.int8)
    doubtful = np.arange(len(initial))
    # Loose steps can miss a pulse or overshoot a corner, and nothing afterwards would show it.
    trusted = not (program.has_hidden_corners or program.is_forced)
    if trusted:
        verdict = _settle(settling, doubtful, tolerances)
        doubtful = doubtful[(verdict != Verdict.STABLE) | _turned_negative(settling)]
    if len(doubtful):
        settling.rows[doubtful], endings[doubtful] = _follow_to_rest(
            program, parameters[doubtful], initial[doubtful], start, tolerances, trusted
        )
    return settling.rows[:, : program.size + 1], endings


def _follow_to_rest(
    program: Program, parameters: Floats, initial: Floats, start: float, tolerances: Tolerances, trusted: bool
) -> tuple[Floats, Integers]:
    followed, settling = (Paths(program, parameters, initial, start) for _ in range(2))
    endings = np.full(len(initial), Ending.OUT_OF_STEPS, np.int8)
    waiting, stretch = np.arange(len(initial)), FIRST_STRETCH
    while len(waiting):
        followed.follow(waiting, tolerances, min(stretch, tolerances.max_steps))
        ending = followed.notes[waiting, ENDING]
        going = np.isin(ending, (Ending.OUT_OF_STEPS, Ending.ARRIVED))
        endings[waiting[~going]] = ending[~going]
        waiting, at_rest = waiting[going], ending[going] == Ending.ARRIVED

        settling.rows[waiting] = followed.rows[waiting]
        settling.notes[waiting, STEPS] = 0
        verdict = _settle(settling, waiting, tolerances)
        near = settling.notes[waiting, TRAVELLED] <= 100 * tolerances.rtol
        overshot = ((settling.states[waiting] < 0) & (followed.states[waiting] > 0)).any(axis=1)
        done = np.where(near, np.isin(verdict, (Verdict.STABLE, Verdict.NEUTRAL)), verdict == Verdict.STABLE)
        done &= near | (trusted & ~overshot)
        endings[waiting[done]] = Ending.ARRIVED

        # At rest but not stable: either a sunk state has been lost, or the set sits on the edge between two fates.
        stuck = at_rest & (verdict == Verdict.UNSTABLE)
        lost = stuck & (followed.method[waiting] == IMPLICIT)
        followed.make_strict(waiting[lost])
        endings[waiting[stuck & ~lost]] = Ending.UNSTABLE
        spent = (followed.steps(waiting) >= tolerances.max_steps) | (stretch > 64 * tolerances.max_steps)
        waiting, stretch = waiting[~(done | spent | (stuck & ~lost))], 2 * stretch
    return settling.rows, endings


def _settle(paths: Paths, which: Integers, tolerances: Tolerances) -> Integers:
    rules = LOOSE._replace(most_steps=min(LOOSE.most_steps, float(tolerances.max_steps)))
    resting = paths.march(rules, which) == Ending.ARRIVED
    verdict = np.full(len(which), Verdict.UNDECIDED, np.int8)
    found = verdict[resting]
    arrays = (paths.parameters, paths.rows, paths.initial)
    judge(paths.work, which[resting], *arrays, tolerances.max_steps, paths.program.is_forced, found)
    verdict[resting] = found
    return verdict


def _turned_negative(paths: Paths) -> Mask:
    """A loose step may carry a small state through 0, to an equilibrium that the trajectory cannot reach."""
    return ((paths.states < 0) & (paths.initial >= 0)).any(axis=1)
