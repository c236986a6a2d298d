"""Weighted sums of stages, as loops over the states with the weights written in.

They are emitted as LLVM's instructions, which compile far faster than numba would compile the same sums.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable

from gsa.solver.simd import Lanes, LaneType, Rows, broadcast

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
            weights = _in_registers(context, builder, [weight for each in sums for weight in each.weights.values()])
            with cgutils.for_range(builder, size) as loop:
                # Backwards, since the cache still holds the last states that a kernel wrote.
                state = builder.sub(builder.sub(size, size.type(1)), loop.index)
                rows = {place: builder.gep(starts[place], [state]) for place in used if place is not None}
                results = {each.target: _emit_sum(builder, each, scale, rows, weights) for each in sums}
                for target, result in results.items():  # after all the loads, which LLVM can then share
                    builder.store(result, rows[target])
            builder.branch(done)
        builder.position_at_end(done)
        return context.get_dummy_value()

    type_callable(run)(lambda context: lambda number, size, stride, scale, stages, y, trial, other: types.none)
    return run


def _in_registers(context: Any, builder: Any, numbers: list[float]) -> dict[float, Any]:
    """LLVM would hoist plain constants out of the loop over the stages, and spill them round each call in it.

    It leaves volatile loads where they are.
    """
    distinct = [float(each) for each in dict.fromkeys(numbers) if each != 1]
    content = ir.Constant(ir.ArrayType(ir.DoubleType(), len(distinct)), distinct)
    table = cgutils.add_global_variable(builder.module, content.type, builder.module.get_unique_name("weights"))
    table.linkage, table.initializer = "private", content
    found = {1.0: ir.DoubleType()(1.0)}
    for place, number in enumerate(distinct):
        found[number] = builder.load(cgutils.gep(builder, table, 0, place))
        found[number].__class__ = _VolatileLoad
    return {number: broadcast(context, builder, types.float64, value) for number, value in found.items()}


class _VolatileLoad(ir.LoadInstr):  # type: ignore[misc]
    def descr(self, buf: list[str]) -> None:
        super().descr(buf)
        buf[-1] = buf[-1].replace("load", "load volatile", 1)


def _emit_sum(builder: Any, each: Sum, scale: Any, rows: Mapping[Place, Any], weights: Mapping[float, Any]) -> Any:
    base = None if each.base is None else builder.load(rows[each.base])
    total = None if each.scaled else base
    for stage, weight in each.weights.items():
        term = builder.fmul(builder.load(rows[stage]), weights[weight], flags=_FUSED)
        total = term if total is None else builder.fadd(total, term, flags=_FUSED)
    if not each.scaled:
        return total
    total = builder.fmul(scale, total, flags=_FUSED)
    return total if base is None else builder.fadd(base, total, flags=_FUSED)
