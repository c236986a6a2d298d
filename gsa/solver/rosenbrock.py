"""The implicit methods, both L-stable: Rodas5P, and the cheaper RODAS for the loose steps of a continuation.

The increment u[j] of tableaus.py is kept as stage j + 1.
"""

import numpy as np

from gsa.solver.compiled import inner
from gsa.solver.linear import factor, solve
from gsa.solver.simd import Lanes, rows_from, where
from gsa.solver.stage_sums import STRIDE, Sum, passes
from gsa.solver.tableaus import INNER_NODE, RODAS, RODAS5P, RODAS5P_H, Rosenbrock
from gsa.solver.workspace import Work, evaluate_rates

# The stages of the two methods are numbered in one sequence, with one more number for the end of each one's step.
_LOOSE, _ACCURATE = (0, len(RODAS.d)), (len(RODAS.d) + 1, len(RODAS5P.d))
_NODES = np.array([*RODAS.nodes, 1, *RODAS5P.nodes], np.float64)
_TIME_WEIGHTS = np.array([*RODAS.d, 0, *RODAS5P.d], np.float64)


def _arguments(method: Rosenbrock, first: int) -> dict[int, list[Sum]]:
    """The last few, and then the new solution, each add an increment to the one before."""
    plan, last = {}, len(method.a)
    for stage, row in enumerate([*method.a[1:], (*method.a[-1], 1)], 1):
        base, weights = ("trial", {stage: 1.0}) if row == (*method.a[stage - 1], 1) else ("y", dict(enumerate(row, 1)))
        plan[first + stage] = [Sum("trial", base, weights, scaled=False)]
    plan[first + last].append(Sum("other", None, {last: 1.0}, scaled=False))
    return plan


def _right_sides(method: Rosenbrock, first: int) -> dict[int, list[Sum]]:
    return {
        first + stage: [Sum("other", "other", dict(enumerate(row, 1)))] for stage, row in enumerate(method.c) if row
    }


def _rodas5p_at(theta: float) -> Sum:
    dense = theta ** np.arange(3) @ np.array(RODAS5P_H)
    weights = theta * (np.array([*RODAS5P.a[-1], 1]) + (1 - theta) * dense)
    return Sum("trial", "y", dict(enumerate(weights, 1)), scaled=False)


_sum_argument = passes(_arguments(RODAS, _LOOSE[0]) | _arguments(RODAS5P, _ACCURATE[0]))
_sum_right_side = passes(_right_sides(RODAS, _LOOSE[0]) | _right_sides(RODAS5P, _ACCURATE[0]))
_sum_inner_point = passes({0: [_rodas5p_at(INNER_NODE)]})


@inner
def rosenbrock_step(work: Work, h: Lanes, end: Lanes, accurate: bool) -> None:
    """Fills `trial` and `error`, given the rates and the Jacobian at the step's start."""
    first, stages = _ACCURATE if accurate else _LOOSE
    size, per_h, side = work.size, 1.0 / h, work.right_side
    in_time = rows_from(work.entries, work.row_start[work.extended_size])
    factor(work, per_h * (1 / _TIME_WEIGHTS[first]))
    for stage in range(stages):
        rates, number = work.slope, first + stage
        if stage:
            rates, node = side, _NODES[number]
            evaluate_rates(work, work.trial, end if node == 1.0 else work.time[0] + node * h, side)
            _sum_right_side(number, size, per_h, work.slope, work.y, work.trial, side)
        if work.is_forced and _TIME_WEIGHTS[number]:
            for i in range(size):
                # Where a sigmoid has saturated, its derivative in time comes out as 0 × infinity.
                side[i] = rates[i] + _TIME_WEIGHTS[number] * h * where(in_time[i] == in_time[i], in_time[i], 0.0)
            rates = side
        solve(work, rates, rows_from(work.k1, stage * STRIDE))
        _sum_argument(number + 1, size, h, work.slope, work.y, work.trial, work.error)


@inner
def find_inner_point(work: Work, h: Lanes) -> None:
    """Fills `point` with Rodas5P's dense output at the node where DOP853 leaves one."""
    _sum_inner_point(0, work.size, h, work.slope, work.y, work.point, work.error)
