"""The stable steady state that each set reaches from its initial values.

Most sets go straight to one by pseudo-transient continuation (Kelley and Keyes, 1998): implicit steps at a very loose
tolerance, which grow until they are Newton's method. The point is then tested for stability. Where it is unsure that
the true solution goes there too (continuation.py), the set is integrated to the tolerances instead, in stretches of
doubling length, with a new continuation after each.
"""

import math
from dataclasses import replace

import numpy as np

from gsa.arrays import Floats, Integers, Mask
from gsa.solver.driver import Solution, Trajectories
from gsa.solver.newton import LAST_CHANGE
from gsa.solver.program import Program
from gsa.solver.return_codes import ReturnCode
from gsa.solver.stability import Stability, classify_stability
from gsa.solver.tolerances import Tolerances
from gsa.solver.workspace import CODE, DISTANCE, NEGLIGIBLE, STEPS, TINY, Settings

CONTINUATION_RTOL, CONTINUATION_STEPS = 3e-2, 300
FIRST_STRETCH = 60  # steps


def solve_to_steady_state(
    program: Program, parameters: Floats, initial: Floats, start: float, tolerances: Tolerances
) -> Solution:
    result, codes = reach_steady_state(program, parameters, initial, start, tolerances)
    return result.solution(result.saved[:, : program.size + 1], codes)


def is_smooth(program: Program) -> bool:
    """If not, loose steps could miss a pulse or overshoot a corner, and nothing afterwards would show it."""
    return not (program.roots.has_corners or program.is_forced or program.roots.counts["event_count"])


def reach_steady_state(
    program: Program, parameters: Floats, initial: Floats, start: float, tolerances: Tolerances
) -> tuple[Trajectories, Integers]:
    """With each set's return code."""
    result = Trajectories(program, parameters, initial, start)
    codes = np.full(len(initial), ReturnCode.SUCCESS, np.int8)
    unsure, smooth = np.arange(len(initial)), is_smooth(program)
    if smooth:
        stability = _continue_and_converge(result, tolerances)
        unsure = unsure[(stability != Stability.STABLE) | turned_negative(result)]
    if len(unsure):
        saved, codes[unsure] = _integrate_then_continue(
            program, parameters[unsure], initial[unsure], start, tolerances, smooth
        )
        result.take_over(unsure, saved)
    return result, codes


def _integrate_then_continue(
    program: Program, parameters: Floats, initial: Floats, start: float, tolerances: Tolerances, smooth: bool
) -> tuple[Floats, Integers]:
    accurate, continued = (Trajectories(program, parameters, initial, start) for _ in range(2))
    # On a line of equilibria, the errors of every step stay in the answer.
    tolerances = replace(tolerances, rtol=max(tolerances.rtol / 10, 1e-14), atol=tolerances.atol / 10)
    codes = np.full(len(initial), ReturnCode.MAX_STEPS, np.int8)
    waiting, stretch = np.arange(len(initial)), FIRST_STRETCH
    while len(waiting):
        accurate.solve(waiting, tolerances, min(stretch, tolerances.max_steps))
        code = accurate.status[waiting, CODE]
        # Only a set that nothing moves gets so far, and only a growing mode then rejects an implicit step.
        code[(code == ReturnCode.STEP_TOO_SMALL) & (accurate.time[waiting] > 1e30)] = ReturnCode.UNSTABLE
        going = np.isin(code, (ReturnCode.MAX_STEPS, ReturnCode.SUCCESS))
        codes[waiting[~going]] = code[~going]
        waiting, still = waiting[going], code[going] == ReturnCode.SUCCESS

        stability, done = _continue_from(accurate, continued, waiting, tolerances)
        overshot = ((continued.states[waiting] < 0) & (accurate.states[waiting] > 0)).any(axis=1)
        done |= smooth & (stability == Stability.STABLE) & ~overshot
        # At a threshold, an infection fades too slowly for any step to finish it off.
        fading = ~done & (abs(accurate.states[waiting]) < NEGLIGIBLE * accurate.peak[waiting]).any(axis=1)
        done[fading] = _continue_from(accurate, continued, waiting[fading], tolerances, faded=NEGLIGIBLE)[1]

        # Steady but not stable: either a negligible state has been lost, or the set lies on a separatrix.
        stuck = still & (stability == Stability.UNSTABLE)
        inaccurate = done & accurate.has_excess_error(waiting, tolerances)
        again = ~accurate.is_strict(waiting) & (stuck | inaccurate)
        accurate.restart_strictly(waiting[again])
        outcomes = [ReturnCode.MAX_STEPS, ReturnCode.UNRELIABLE, ReturnCode.SUCCESS, ReturnCode.UNSTABLE]
        codes[waiting] = np.select([again, inaccurate, done, stuck], outcomes, ReturnCode.MAX_STEPS)
        spent = (accurate.status[waiting, STEPS] >= tolerances.max_steps) | (stretch > 64 * tolerances.max_steps)
        waiting, stretch = waiting[again | ~(done | spent | stuck)], 2 * stretch
    # A jump in a rate may leave an emptied state just below 0.
    continued.states[(continued.states < 0) & (continued.states > -10 * tolerances.rtol * continued.peak)] = 0
    return np.where((codes == ReturnCode.SUCCESS)[:, None], continued.saved, accurate.saved), codes


def _continue_from(
    accurate: Trajectories, continued: Trajectories, which: Integers, tolerances: Tolerances, faded: float = 0.0
) -> tuple[Integers, Mask]:
    """The stability, and whether each set was so near its steady state that loose steps can have done no harm."""
    continued.take_over(which, accurate.saved[which])
    continued.status[which, STEPS] = continued.excess[which] = 0
    continued.states[which] *= abs(accurate.states[which]) >= faded * accurate.peak[which]
    stability = continue_to_steady_state(continued, which, tolerances)
    near = continued.status[which, DISTANCE] <= 100 * tolerances.rtol
    return stability, near & np.isin(stability, (Stability.STABLE, Stability.NEUTRAL))


def _continue_and_converge(trajectories: Trajectories, tolerances: Tolerances) -> Integers:
    """Newton's method finishes most sets. The others go on from where they were handed over.

    A precise run is not handed over. It is used to tell noise from a true difference, and so needs rounding of its own.
    """
    every, settings = np.arange(len(trajectories.saved)), _settings(trajectories, tolerances)
    codes = trajectories.run(replace(settings, hands_over=not settings.gentle), every)
    steady, converging = codes == ReturnCode.SUCCESS, codes == ReturnCode.CONVERGING
    stability = _stability(trajectories, every, converging, tolerances, last_change=LAST_CHANGE)
    stability[steady] = _stability(trajectories, every, steady, tolerances)[steady]
    rest = every[converging & (stability != Stability.STABLE)]
    stability[rest] = continue_to_steady_state(trajectories, rest, tolerances)
    return stability


def continue_to_steady_state(
    trajectories: Trajectories, which: Integers, tolerances: Tolerances, last_change: float = math.inf
) -> Integers:
    """Returns the `Stability` of where each set has ended."""
    since = trajectories.time[which] if trajectories.program.is_forced else None
    codes = trajectories.run(replace(_settings(trajectories, tolerances), last_change=last_change), which)
    return _stability(trajectories, which, codes == ReturnCode.SUCCESS, tolerances, since)


def converge_by_newton(trajectories: Trajectories, which: Integers, tolerances: Tolerances, last_change: float) -> Mask:
    """Whether each set has reached a stable steady state close by. The others are left where they were."""
    tested = np.ones(len(which), bool)
    return _stability(trajectories, which, tested, tolerances, last_change=last_change) == Stability.STABLE


def _settings(trajectories: Trajectories, tolerances: Tolerances) -> Settings:
    return Settings(
        rtol=CONTINUATION_RTOL,
        least_scale=TINY,
        max_steps=min(CONTINUATION_STEPS, tolerances.max_steps),
        start=trajectories.start,
        end=math.inf,
        max_step=math.inf,
        max_step_growth=0.0,
        cost_ratio=1.0,
        implicit=True,
        continuation=True,
        gentle=tolerances.rtol < 1e-9,
        dense_output=False,
    )


def _stability(
    trajectories: Trajectories,
    which: Integers,
    tested: Mask,
    tolerances: Tolerances,
    since: Floats | None = None,
    last_change: float = 0.0,
) -> Integers:
    """Undecided for the sets that are not `tested`."""
    stability = np.full(len(which), Stability.UNDECIDED, np.int8)
    found, since = stability[tested], np.empty(0) if since is None else since[tested]
    arrays = trajectories.parameters, trajectories.saved, trajectories.initial
    options = tolerances.max_steps, since, trajectories.start, last_change
    classify_stability(trajectories.work, which[tested], *arrays, *options, found)
    stability[tested] = found
    return stability


def turned_negative(trajectories: Trajectories) -> Mask:
    """A loose step may carry a small state through 0, to an equilibrium that the true solution cannot reach."""
    turned = np.zeros(len(trajectories.states), bool)
    sets, states = np.divmod(np.flatnonzero(trajectories.states < 0), max(trajectories.program.size, 1))
    turned[sets[trajectories.initial[sets, states] >= 0]] = True
    return turned
