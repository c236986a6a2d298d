"""The stable state in which each set comes to rest.

Most sets go straight to one: loose implicit steps grow until they are Newton's method, and the point is then tested for
stability. Where that leaves any doubt about where the trajectory goes, it is followed to the tolerances, for longer and
longer, with a new attempt to settle after each stretch.
"""

import math
from dataclasses import replace

import numpy as np

from gsa.arrays import Floats, Integers, Mask
from gsa.solver.paths import IMPLICIT, Paths
from gsa.solver.program import Program
from gsa.solver.stability import Verdict, judge
from gsa.solver.tolerances import Tolerances
from gsa.solver.watch import DEEP
from gsa.solver.workspace import ENDING, SMALLEST, STEPS, TRAVELLED, Ending, Rules

LOOSE = Rules(
    rtol=3e-2,
    depth=1e-4,
    least_scale=SMALLEST,
    most_steps=300.0,
    longest_step=math.inf,
    step_share=0.0,
    patience=0.0,
    lenience=1.0,
    overshoot=0.0,
    implicit=True,
    loose=True,
    gentle=False,
    leaves_decays=False,
    minds_regrowth=False,
)
FIRST_STRETCH = 120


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
    # On a line of equilibria, the errors of every step stay in the answer.
    tolerances = replace(tolerances, rtol=max(tolerances.rtol / 10, 1e-14), atol=tolerances.atol / 10)
    endings = np.full(len(initial), Ending.OUT_OF_STEPS, np.int8)
    waiting, stretch = np.arange(len(initial)), FIRST_STRETCH
    while len(waiting):
        followed.follow(waiting, tolerances, min(stretch, tolerances.max_steps))
        ending = followed.notes[waiting, ENDING]
        # Only a set that nothing moves gets so far, and only a growing mode then refuses an implicit step.
        ending[(ending == Ending.STALLED) & (followed.time[waiting] > 1e30)] = Ending.UNSTABLE
        going = np.isin(ending, (Ending.OUT_OF_STEPS, Ending.ARRIVED))
        endings[waiting[~going]] = ending[~going]
        waiting, at_rest = waiting[going], ending[going] == Ending.ARRIVED

        verdict, done = _settle_from(followed, settling, waiting, tolerances)
        overshot = ((settling.states[waiting] < 0) & (followed.states[waiting] > 0)).any(axis=1)
        done |= trusted & (verdict == Verdict.STABLE) & ~overshot
        # At a threshold, an infection fades too slowly for any step to finish it off.
        fading = ~done & (abs(followed.states[waiting]) < DEEP * followed.peak[waiting]).any(axis=1)
        done[fading] = _settle_from(followed, settling, waiting[fading], tolerances, faded=DEEP)[1]

        # At rest but not stable: either a sunk state has been lost, or the set sits on the edge between two fates.
        stuck = at_rest & (verdict == Verdict.UNSTABLE)
        owing = done & followed.still_owe(waiting, tolerances)
        again = (followed.method[waiting] <= IMPLICIT) & (stuck | owing)
        followed.make_strict(waiting[again])
        outcomes = (Ending.OUT_OF_STEPS, Ending.DOUBTFUL, Ending.ARRIVED)
        endings[waiting] = np.select([again, owing, done, stuck], [*outcomes, Ending.UNSTABLE], Ending.OUT_OF_STEPS)
        spent = (followed.steps(waiting) >= tolerances.max_steps) | (stretch > 64 * tolerances.max_steps)
        waiting, stretch = waiting[again | ~(done | spent | stuck)], 2 * stretch
    # A jump in a rate may leave an emptied state just below 0.
    settling.states[(settling.states < 0) & (settling.states > -10 * tolerances.rtol * settling.peak)] = 0
    return settling.rows, endings


def _settle_from(
    followed: Paths, settling: Paths, which: Integers, tolerances: Tolerances, faded: float = 0.0
) -> tuple[Integers, Mask]:
    """The verdicts, and whether each set was so near to rest that loose steps can have done no harm."""
    settling.rows[which] = followed.rows[which]
    settling.notes[which, STEPS] = settling.doubt[which] = 0
    settling.states[which] *= abs(followed.states[which]) >= faded * followed.peak[which]
    verdict = _settle(settling, which, tolerances)
    near = settling.notes[which, TRAVELLED] <= 100 * tolerances.rtol
    return verdict, near & np.isin(verdict, (Verdict.STABLE, Verdict.NEUTRAL))


def _settle(paths: Paths, which: Integers, tolerances: Tolerances) -> Integers:
    rules = LOOSE._replace(most_steps=min(LOOSE.most_steps, float(tolerances.max_steps)), gentle=tolerances.rtol < 1e-9)
    since = paths.time[which] if paths.program.is_forced else np.empty(0)
    resting = paths.march(rules, which) == Ending.ARRIVED
    verdict = np.full(len(which), Verdict.UNDECIDED, np.int8)
    found = verdict[resting]
    arrays = (paths.parameters, paths.rows, paths.initial)
    judge(paths.work, which[resting], *arrays, tolerances.max_steps, since[resting[: len(since)]], paths.start, found)
    verdict[resting] = found
    return verdict


def _turned_negative(paths: Paths) -> Mask:
    """A loose step may carry a small state through 0, to an equilibrium that the trajectory cannot reach."""
    turned = np.zeros(len(paths.states), bool)
    sets, states = np.divmod(np.flatnonzero(paths.states < 0), max(paths.program.size, 1))
    turned[sets[paths.initial[sets, states] >= 0]] = True
    return turned
