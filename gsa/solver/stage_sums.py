"""Weighted sums of stages, as loops over the states with the weights written in.

They are emitted as LLVM's instructions, which compile far faster than numba would compile the same sums.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable

from gsa.solver.simd import Lanes, LaneType, Rows, broadcast

Place = int | str  # a stage, or one of the arguments "y", "trial" and "other"
Passes = Callable[[int, int, Lanes, Rows, Rows, Rows, Rows], None]

# The rows from one stage to the next: more than any model's states, and such that the stages of a small model fall in
# different sets of the cache.
STRIDE = 1024 + 18

_FUSED = ["contract"]


class Sum(NamedTuple):
    """target = base + the weighted stages, times the argument `scale` if `scaled`.

    A scaled sum that `continues` also has the weighted stages of the sum before it.
    """

    target: Place
    base: Place | None
    weights: Mapping[int, float]
    scaled: bool = True
    continues: bool = False


def passes(plan: Mapping[int, Sequence[Sum]]) -> Passes:
    """A function for compiled code that forms the sums `plan[number]`, in one pass over the first `size` states."""

    def run(number: int, size: int, scale: Lanes, stages: Rows, y: Rows, trial: Rows, other: Rows) -> None:
        raise NotImplementedError("sums of stages run only inside compiled code")

    @lower_builtin(run, *[types.Integer] * 2, *[LaneType] * 5)
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        number, size, scale, stages, y, trial, other = values
        done = builder.append_basic_block()
        switch = builder.switch(number, done)
        for case, sums in plan.items():
            block = builder.append_basic_block()
            switch.add_case(case, block)
            builder.position_at_end(block)
            emit_pass(context, builder, sums, size, scale, stages, {"y": y, "trial": trial, "other": other})
            builder.branch(done)
        builder.position_at_end(done)
        return context.get_dummy_value()

    type_callable(run)(lambda context: lambda number, size, scale, stages, y, trial, other: types.none)
    return run


def emit_pass(
    context: Any,
    builder: Any,
    sums: Sequence[Sum],
    size: Any,
    scale: Any,
    stages: Any,
    named: Mapping[Place, Any],
    copies: int = 1,
) -> None:
    """A loop that takes `copies` states at a time, and so may write past `size`."""
    units = _units(sums)
    ratios = [weight / unit for each, unit in zip(sums, units, strict=True) for weight in each.weights.values()]
    weights = _in_registers(context, builder, ratios + units)
    scales = {unit: builder.fmul(scale, weights[unit]) for unit in units}
    used = dict.fromkeys(place for each in sums for place in (each.target, each.base, *each.weights))
    starts = dict(named)
    starts |= {k: builder.gep(stages, [size.type(k * STRIDE)]) for k in used if isinstance(k, int)}
    count = builder.udiv(builder.add(size, size.type(copies - 1)), size.type(copies))
    with cgutils.for_range(builder, count) as loop:
        # Backwards, since the cache still holds the last states that a kernel wrote.
        after = builder.mul(builder.sub(count, loop.index), size.type(copies))
        stores: list[tuple[Any, Any]] = []
        for state in [builder.sub(after, size.type(copy + 1)) for copy in range(copies)]:
            rows = {place: builder.gep(starts[place], [state]) for place in used if place is not None}
            stores += _emit_sums(builder, sums, rows, weights, scales)
        for result, address in stores:  # after all the loads, which LLVM can then share
            builder.store(result, address)


def _units(sums: Sequence[Sum]) -> list[float]:
    """A scaled sum's first weight moves into its scale, which saves a multiplication for every state."""
    units: list[float] = []
    for each in sums:
        units.append(units[-1] if each.continues else next(iter(each.weights.values())) if each.scaled else 1.0)
    return units


def _in_registers(context: Any, builder: Any, numbers: list[float]) -> dict[float, Any]:
    """LLVM would hoist plain constants out of a loop over the stages, and spill them round each call in it.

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


def _emit_sums(
    builder: Any,
    sums: Sequence[Sum],
    rows: Mapping[Place, Any],
    weights: Mapping[float, Any],
    scales: Mapping[float, Any],
) -> Iterator[tuple[Any, Any]]:
    """For one state: each result, and where it goes."""
    total = None
    for each, unit in zip(sums, _units(sums), strict=True):
        base = None if each.base is None else builder.load(rows[each.base])
        total = total if each.continues else None if each.scaled else base
        for stage, weight in each.weights.items():
            total = _multiply_add(builder, builder.load(rows[stage]), weights[weight / unit], total)
        yield _multiply_add(builder, scales[unit], total, base) if each.scaled else total, rows[each.target]


def _multiply_add(builder: Any, x: Any, y: Any, total: Any) -> Any:
    product = builder.fmul(x, y, flags=_FUSED)
    return product if total is None else builder.fadd(total, product, flags=_FUSED)
