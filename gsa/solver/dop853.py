"""The explicit method: Dormand and Prince's pair of order 8(5, 3), with its dense output of order 7."""

import math
from typing import Any

import numpy as np
from numba import types
from numba.extending import lower_builtin, type_callable

from gsa.solver.compiled import inner
from gsa.solver.simd import (
    Flags,
    Lanes,
    LaneType,
    Rows,
    emit_kernel_call,
    larger,
    rough_reciprocal,
    rows_from,
    spread,
    square_root,
    where,
)
from gsa.solver.stage_sums import STRIDE, Place, Sum, emit_pass, passes
from gsa.solver.tableaus import B3, E5, INNER_STAGE, A, C, D
from gsa.solver.workspace import WORK, Work, evaluate_rates

_NODES = np.array(C)
# Stage 1 is spent once stage 3 has its argument, so it and a spare row hold partial sums. After the step they hold:
_THIRD_ORDER_ERROR, _LAST_ARGUMENT = _PARTIAL = 1, 16  # the latter is that of stage 11


def _error_weights() -> dict[int, float]:
    """Mostly the solution less the embedded one of order 6, which follows the true error more closely than E5 does.

    That is a divided difference of the stages. It ignores the last, so a share of E5 watches the end of the step.
    """
    nodes = {stage: C[stage] for stage in E5 if C[stage] < 1}
    sixth = {stage: 1 / math.prod(c - other for other in nodes.values() if other != c) for stage, c in nodes.items()}
    return {stage: 0.1 * weight - 4e-4 * sixth.get(stage, 0.0) for stage, weight in E5.items()}


def _plan() -> dict[int, list[Sum]]:
    """The sums that are formed before each stage is evaluated. Those of stage 12 are the solution and its errors.

    The stages of a large model do not fit the first-level cache, and reading them is most of a step's time. So a pass
    that forms one stage's argument also sums all that is already known of the next two.
    """
    plan = {stage: [Sum("trial", "y", A[stage])] for stage in range(1, 13)}
    for first in 6, 9:
        for partial, stage in zip(_PARTIAL, (first + 1, first + 2), strict=True):
            plan[first].append(Sum(partial, "y", {each: weight for each, weight in A[stage].items() if each < first}))
            plan[stage] = [Sum("trial", partial, {each: weight for each, weight in A[stage].items() if each >= first})]
    less_third = {stage: -weight for stage, weight in B3.items()}
    plan[12] += [Sum(_THIRD_ORDER_ERROR, None, less_third, continues=True), Sum("other", None, _error_weights())]
    return plan


def _take_stages(work: Work, h: Lanes, end: Lanes, inner_point: Rows) -> None:
    raise NotImplementedError("the stages run only inside compiled code")


@lower_builtin(_take_stages, WORK, LaneType, LaneType, LaneType)
def _emit_stages(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """One stage after another, since a loop over them would choose each pass by an indirect jump."""
    work, h, end, inner_point = values

    def field(name: str) -> Any:
        return context.get_getattr(WORK, name)(context, builder, WORK, work, name)

    def row(number: int) -> Any:
        return builder.gep(field("slope"), [context.get_constant(types.int64, number * STRIDE)])

    for stage, sums in _plan().items():
        argument = {INNER_STAGE: inner_point, 11: row(_LAST_ARGUMENT)}.get(stage, field("trial"))
        size = field("size" if stage == 12 else "read_count")
        named: dict[Place, Any] = {"y": field("y"), "trial": argument, "other": field("error")}
        emit_pass(context, builder, sums, size, h, row(0), named, copies=2 if len(sums) == 1 else 1)
        elapsed = builder.fmul(h, h.type([C[stage]] * h.type.count))
        time = end if stage >= 11 else builder.fadd(builder.load(field("time")), elapsed)
        builder.store(time, builder.gep(argument, [field("size")]))
        emit_kernel_call(builder, field("rates"), [field("constants"), argument, row(stage), field("scratch")])
    return context.get_dummy_value()


type_callable(_take_stages)(lambda context: lambda work, h, end, inner_point: types.none)
_sum_dense_stages = passes({stage: [Sum("trial", "y", A[stage])] for stage in range(13, 16)})
_sum_coefficients = passes({0: [Sum(stage, None, row) for stage, row in enumerate(D, 1)]})


@inner
def dop853_step(work: Work, h: Lanes, end: Lanes) -> None:
    """Fills `trial` and `end_slope`, `error` with the embedded estimate, and `point` for root finding."""
    _take_stages(work, h, end, work.point if work.function_count else work.trial)


@inner
def dominant_rate(work: Work) -> Lanes:
    """The largest modulus of an eigenvalue, from the two stages at the step's end (Hairer and Wanner, IV.2)."""
    argument, rates = rows_from(work.slope, _LAST_ARGUMENT * STRIDE), rows_from(work.slope, 11 * STRIDE)
    in_rates = in_states = spread(0.0)
    for i in range(work.read_count):
        in_rate = (work.end_slope[i] - rates[i]) * work.inverse_scale[i]
        in_state = (work.trial[i] - argument[i]) * work.inverse_scale[i]
        in_rates, in_states = in_rates + in_rate * in_rate, in_states + in_state * in_state
    return square_root(in_rates / in_states)


@inner
def sharpened_error(work: Work, i: int, h: Lanes, weight: Lanes, inverse_scale: Lanes) -> Lanes:
    """e² / max(e, weight × e3), which behaves as h⁸. It is Hairer's combination, but taken state by state.

    Where e happens to change sign, that would pass a poor step. The square of the relative e3 is also of order 8, and
    puts a floor under it. The gap between the two stages at the step's end does the same for a fast decaying mode.
    """
    third = abs(work.slope[_THIRD_ORDER_ERROR * STRIDE + i])
    error = abs(work.error[i] + 0.0 * work.end_slope[i])  # which rejects a step that ends where a rate is undefined
    error = larger(abs(work.end_slope[i] - work.slope[11 * STRIDE + i]) * (h * (1 / 64)), error)
    floor = 0.015 * third * (third * inverse_scale)
    return larger(floor, error * (error * rough_reciprocal(larger(weight * third, error))))


@inner
def prepare_dense_output(work: Work, h: Lanes, lanes: Flags) -> Lanes:
    """Puts the interpolant's highest coefficients in stages 1 to 4, which are spent. Returns its relative error.

    That is taken as the gap to the interpolant of one order less. The step's own error does not bound it, above all
    near the limit of stability.
    """
    for stage in range(13, 16):
        _sum_dense_stages(stage, work.read_count, h, work.slope, work.y, work.point, work.error)
        evaluate_rates(work, work.point, work.time[0] + _NODES[stage] * h, rows_from(work.slope, stage * STRIDE))
    _sum_coefficients(0, work.size, h, work.slope, work.y, work.point, work.error)
    worst = total = spread(0.0)
    for i in range(work.size):
        own = abs(work.k4[i]) * work.inverse_scale[i]
        worst, total = larger(own, worst), total + own
    return where(lanes, where(total < 1e300, worst * (1 / 360), 1e300), 0.0)


@inner
def interpolate(work: Work, h: Lanes, theta: Lanes) -> None:
    """Fills `point` with the solution at a share theta of the step."""
    rest = 1.0 - theta
    for i in range(work.size):
        change = work.trial[i] - work.y[i]
        second = h * work.slope[i] - change
        third = change - h * work.end_slope[i] - second
        higher = work.k1[i] + theta * (work.k2[i] + rest * (work.k3[i] + theta * work.k4[i]))
        work.point[i] = work.y[i] + theta * (change + rest * (second + theta * (third + rest * higher)))
