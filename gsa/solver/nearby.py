"""The steady states of sets that lie beside others, as the points of a finite difference do.

Each is a few Newton steps from its anchor's steady state, if that is isolated. Where a total is conserved or a state
has frozen, the steady state depends on the way there, and so the set is solved from its initial values.
"""

from dataclasses import dataclass, replace

import numpy as np

from gsa.arrays import Floats, Integers, Mask
from gsa.solver.driver import Solution, Trajectories
from gsa.solver.program import Program
from gsa.solver.return_codes import ReturnCode
from gsa.solver.stability import GOLDEN, Stability
from gsa.solver.steady import (
    continue_to_steady_state,
    converge_by_newton,
    is_smooth,
    reach_steady_state,
    turned_negative,
)
from gsa.solver.tolerances import Tolerances
from gsa.solver.workspace import DISTANCE, STEPS

NEAR = 1e-3  # the relative change of a parameter
_DISPLACEMENT, _RETURNED = 1e-3, 1e-4  # as a share of a state, and then of the displacement
_FURTHEST = 0.02  # the relative change of a state
# What is left to go is in proportion to the difference that is wanted, and so does not cancel in it.
_LAST_CHANGE, _MOST_STEPS = 1e-12, 30


@dataclass(frozen=True, eq=False)
class Anchors:
    """`parameters` and `initial` have a row for each anchor, and `of_set` is the row of each set's."""

    parameters: Floats
    initial: Floats
    of_set: Integers


def solve_from_anchors(
    program: Program, parameters: Floats, initial: Floats, start: float, tolerances: Tolerances, anchors: Anchors
) -> Solution:
    result, codes = Trajectories(program, parameters, initial, start), np.zeros(len(initial), np.int8)
    found = np.zeros(len(initial), bool)
    if is_smooth(program):
        steady, reached = reach_steady_state(program, anchors.parameters, anchors.initial, start, tolerances)
        steady.status[:, STEPS] = steady.status[:, DISTANCE] = steady.excess[:] = 0
        usable = _is_isolated(steady, np.flatnonzero(reached == ReturnCode.SUCCESS), tolerances)
        own = anchors.parameters[anchors.of_set]
        which = np.flatnonzero(usable[anchors.of_set] & (abs(parameters - own) <= NEAR * abs(own)).all(axis=1))
        result.take_over(which, steady.saved[anchors.of_set[which]])
        found[which] = converge_by_newton(result, which, tolerances, _LAST_CHANGE)
        which = which[~found[which]]
        briefly = replace(tolerances, max_steps=min(tolerances.max_steps, _MOST_STEPS))
        stable = continue_to_steady_state(result, which, briefly, _LAST_CHANGE) == Stability.STABLE
        found[which] = stable & (result.status[which, DISTANCE] <= _FURTHEST)
        found &= ~turned_negative(result)
        codes[found] = ReturnCode.SUCCESS
    if len(rest := np.flatnonzero(~found)):
        from_start, codes[rest] = reach_steady_state(program, parameters[rest], initial[rest], start, tolerances)
        result.take_over(rest, from_start.saved)
    return result.solution(result.saved[:, : program.size + 1], codes)


def _is_isolated(steady: Trajectories, which: Integers, tolerances: Tolerances) -> Mask:
    """Whether each set comes back from a displacement that keeps no total, and that seeds the empty states too."""
    displaced = Trajectories(steady.program, steady.parameters, steady.initial, steady.start)
    displaced.take_over(which, steady.saved[which])
    states, peak = steady.states[which], steady.peak[which]
    empty = _DISPLACEMENT * np.where(peak > 0, peak, np.maximum(peak.max(axis=1, initial=0, keepdims=True), 1e-3))
    shares = 0.5 + (np.arange(steady.program.size) * GOLDEN) % 0.5
    displacement = _DISPLACEMENT * shares * np.where(states != 0, abs(states), empty)
    displaced.states[which] += displacement
    isolated = np.zeros(len(steady.saved), bool)
    isolated[which] = continue_to_steady_state(displaced, which, tolerances) == Stability.STABLE
    isolated[which] &= (abs(displaced.states[which] - states) <= _RETURNED * displacement).all(axis=1)
    return isolated
