"""Weighted sums of stages, as loops over the states with the weights written in.

They are emitted as LLVM's instructions, which compile far faster than numba would compile the same sums.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable

from gsa.solver.simd import Lanes, LaneType, Rows

Place = int | str  # a stage, or one of the arguments "y", "trial" and "other"
Passes = Callable[[int, int, int, Lanes, Rows, Rows, Rows, Rows], None]

_FUSED = ["contract"]


class Sum(NamedTuple):
    """target = base + the weighted stages, times the argument `scale` if `scaled`."""

    target: Place
    base: Place | None
    weights: Mapping[int, float]
    scaled: bool = True


def passes(plan: Mapping[int, Sequence[Sum]]) -> Passes:
    """A function for compiled code that forms the sums `plan[number]`, in one pass over the first `size` states."""

    def run(number: int, size: int, stride: int, scale: Lanes, stages: Rows, y: Rows, trial: Rows, other: Rows) -> None:
        raise NotImplementedError("sums of stages run only inside compiled code")

    @lower_builtin(run, *[types.Integer] * 3, *[LaneType] * 5)
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        number, size, stride, scale, stages, *named = values
        starts: dict[Place, Any] = dict(zip(("y", "trial", "other"), named, strict=True))
        done = builder.append_basic_block()
        switch = builder.switch(number, done)
        for case, sums in plan.items():
            block = builder.append_basic_block()
            switch.add_case(case, block)
            builder.position_at_end(block)
            used = dict.fromkeys(place for each in sums for place in (each.target, each.base, *each.weights))
            starts |= {
                k: builder.gep(stages, [builder.mul(stride, stride.type(k))]) for k in used if isinstance(k, int)
            }
            with cgutils.for_range(builder, size) as loop:
                rows = {place: builder.gep(starts[place], [loop.index]) for place in used if place is not None}
                results = {each.target: _emit_sum(builder, each, scale, rows) for each in sums}
                for target, result in results.items():  # after all the loads, which LLVM can then share
                    builder.store(result, rows[target])
            builder.branch(done)
        builder.position_at_end(done)
        return context.get_dummy_value()

    type_callable(run)(lambda context: lambda number, size, stride, scale, stages, y, trial, other: types.none)
    return run


def _emit_sum(builder: Any, each: Sum, scale: Any, rows: Mapping[Place, Any]) -> Any:
    base = None if each.base is None else builder.load(rows[each.base])
    total = None if each.scaled else base
    for stage, weight in each.weights.items():
        weights = ir.Constant(scale.type, [float(weight)] * scale.type.count)
        term = builder.fmul(builder.load(rows[stage]), weights, flags=_FUSED)
        total = term if total is None else builder.fadd(total, term, flags=_FUSED)
    if not each.scaled:
        return total
    total = builder.fmul(scale, total, flags=_FUSED)
    return total if base is None else builder.fadd(base, total, flags=_FUSED)
