"""SIMD vectors for numba, with one parameter set in each lane.

LLVM cannot vectorise an adaptive integrator by itself, so the vectors are written out.

`rows[i]` is the i-th vector of an array, and `rows[i, lane]` one number of it. Arithmetic and comparisons work lane by
lane, on vectors and plain numbers alike. The functions declared here run only inside compiled code.
"""

import operator
from collections.abc import Callable
from typing import Annotated, Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import NativeValue, lower_builtin, models, register_model, type_callable, unbox

from gsa.solver.emit import WIDTH

Lanes = Any  # a number for each lane
Flags = Any  # a truth value for each lane
Rows = Annotated[Any, "Rows"]  # the address of aligned vectors
Table = Annotated[Any, "Table"]  # the address of 32-bit integers
Numbers = Annotated[Any, "Numbers"]  # the address of floats

_DOUBLE, _INT32, _INT64 = ir.DoubleType(), ir.IntType(32), ir.IntType(64)
_VECTOR, _BITS = ir.VectorType(_DOUBLE, WIDTH), ir.VectorType(ir.IntType(1), WIDTH)
# Only AVX-512 has registers for bits. Elsewhere a flag fills its lane, or every call would pack and unpack it.
_MASK = _BITS if WIDTH == 8 else ir.VectorType(_INT64, WIDTH)
_STORAGE = {
    "Lanes": _VECTOR,
    "Flags": _MASK,
    "Rows": _VECTOR.as_pointer(),
    "Table": _INT32.as_pointer(),
    "Numbers": _DOUBLE.as_pointer(),
}


class LaneType(types.Type):
    pass


LANES, FLAGS, ROWS, TABLE, NUMBERS = map(LaneType, _STORAGE)


@register_model(LaneType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: LaneType) -> None:
        super().__init__(manager, kind, _STORAGE[kind.name])


@unbox(LaneType)
def _unbox_address(kind: LaneType, number: Any, c: Any) -> NativeValue:
    return NativeValue(c.builder.bitcast(c.pyapi.long_as_voidptr(number), _STORAGE[kind.name]))


def broadcast(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if not isinstance(kind, types.Number | types.Boolean):
        return value
    truth = isinstance(kind, types.Boolean)
    empty = ir.Constant(_MASK if truth else _VECTOR, ir.Undefined)
    item = builder.sext(value, _MASK.element) if truth else context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(empty, item, _INT32(0))
    return builder.shuffle_vector(first, empty, ir.Constant(ir.VectorType(_INT32, WIDTH), None))


def _overload(function: Any, takes: tuple[Any, ...], gives: Any, build: Callable[..., Any]) -> None:
    """Plain values are spread over the lanes; an operator on plain values alone stays numba's own."""
    plain = {LANES: types.Number, FLAGS: types.Boolean}

    def fits(*given: Any) -> Any:
        matches = len(given) == len(takes) and all(
            kind == wanted or isinstance(kind, plain.get(wanted, ())) for kind, wanted in zip(given, takes, strict=True)
        )
        ours = function.__module__ == __name__ or any(isinstance(kind, LaneType) for kind in given)
        return gives if matches and ours else None

    typers = (lambda a: fits(a), lambda a, b: fits(a, b), lambda a, b, c: fits(a, b, c))
    type_callable(function)(lambda context: typers[len(takes) - 1])

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return build(
            builder, *(broadcast(context, builder, *each) for each in zip(signature.args, values, strict=True))
        )

    choices: list[tuple[Any, ...]] = [()]
    for wanted in takes:
        choices = [(*each, kind) for each in choices for kind in (LaneType, plain[wanted])]
    for choice in choices:
        if function.__module__ == __name__ or LaneType in choice:
            lower_builtin(function, *choice)(lower)


def _declared(name: str, takes: tuple[Any, ...], gives: Any, build: Callable[..., Any]) -> Callable[..., Any]:
    def function(*values: Any) -> Any:
        raise NotImplementedError(f"{name} runs only inside compiled code")

    function.__name__ = function.__qualname__ = name
    _overload(function, takes, gives, build)
    return function


def _instruction_for(function: str) -> Callable[..., Any]:
    signature, name = ir.FunctionType(_VECTOR, [_VECTOR]), f"llvm.{function}.v{WIDTH}f64"
    return lambda builder, x: builder.call(cgutils.get_or_insert_function(builder.module, signature, name), [x])


def _rough_power(builder: Any, x: Any, exponent: Any) -> Any:
    """For 1e-38 < x < 1e38, and capped there: read as an integer, a float's bits are nearly its logarithm.

    It is within about 10% for exponents up to 1.
    """
    single, whole = ir.VectorType(ir.FloatType(), WIDTH), ir.VectorType(_INT32, WIDTH)
    one = ir.Constant(_VECTOR, [float(0x3F800000)] * WIDTH)
    logarithm = builder.fsub(builder.sitofp(builder.bitcast(builder.fptrunc(x, single), whole), _VECTOR), one)
    bits, most = builder.fadd(builder.fmul(logarithm, exponent), one), ir.Constant(_VECTOR, [float(0x7E000000)] * WIDTH)
    bits = builder.fptosi(builder.select(builder.fcmp_ordered("<", bits, most), bits, most), whole)
    return builder.fpext(builder.bitcast(bits, single), _VECTOR)


def _rough_reciprocal(builder: Any, x: Any) -> Any:
    """Within 5.1% for a positive x, by negating that logarithm. That will do for a norm, and saves a division."""
    whole = ir.VectorType(_INT64, WIDTH)
    negated = builder.sub(ir.Constant(whole, [0x7FDE623822FC16E6] * WIDTH), builder.bitcast(x, whole))
    return builder.bitcast(negated, _VECTOR)


def _nan_if_zero(builder: Any, x: Any) -> Any:
    """For x ≥ 0, in one instruction: the float just below x, whose bits are all ones if x is 0."""
    whole = ir.VectorType(_INT64, WIDTH)
    return builder.bitcast(builder.sub(builder.bitcast(x, whole), ir.Constant(whole, [1] * WIDTH)), _VECTOR)


def _bits(builder: Any, flags: Any) -> Any:
    return builder.icmp_signed("<", flags, _MASK(None))


def _any(builder: Any, flags: Any) -> Any:
    return builder.icmp_unsigned("!=", builder.bitcast(_bits(builder, flags), ir.IntType(WIDTH)), ir.IntType(WIDTH)(0))


def _arithmetic(instruction: str) -> Callable[..., Any]:
    return lambda builder, x, y: getattr(builder, instruction)(x, y, flags=["contract"])


def _comparison(sign: str) -> Callable[..., Any]:
    compare = "fcmp_unordered" if sign == "!=" else "fcmp_ordered"
    return lambda builder, x, y: builder.sext(getattr(builder, compare)(sign, x, y), _MASK)


_PAIR = (LANES, LANES)
for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    for _prefix in ("", "i"):
        _overload(getattr(operator, _prefix + _name), _PAIR, LANES, _arithmetic(_instruction))
for _name, _sign in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}.items():
    _overload(getattr(operator, _name), _PAIR, FLAGS, _comparison(_sign))
for _operator in (operator.and_, operator.iand):
    _overload(_operator, (FLAGS, FLAGS), FLAGS, lambda builder, x, y: builder.and_(x, y))
for _operator in (operator.or_, operator.ior):
    _overload(_operator, (FLAGS, FLAGS), FLAGS, lambda builder, x, y: builder.or_(x, y))
_overload(operator.xor, (FLAGS, FLAGS), FLAGS, lambda builder, x, y: builder.xor(x, y))
_overload(operator.invert, (FLAGS,), FLAGS, lambda builder, x: builder.not_(x))
_overload(operator.neg, (LANES,), LANES, lambda builder, x: builder.fneg(x))
_overload(abs, (LANES,), LANES, _instruction_for("fabs"))

spread = _declared("spread", (LANES,), LANES, lambda builder, x: x)
flags = _declared("flags", (FLAGS,), FLAGS, lambda builder, x: x)
any_of = _declared("any_of", (FLAGS,), types.boolean, _any)
where = _declared("where", (FLAGS, LANES, LANES), LANES, lambda b, mask, x, y: b.select(_bits(b, mask), x, y))
square_root = _declared("square_root", (LANES,), LANES, _instruction_for("sqrt"))
rough_power = _declared("rough_power", _PAIR, LANES, _rough_power)
rough_reciprocal = _declared("rough_reciprocal", (LANES,), LANES, _rough_reciprocal)
nan_if_zero = _declared("nan_if_zero", (LANES,), LANES, _nan_if_zero)
# Each gives its second argument where either is NaN.
larger = _declared("larger", _PAIR, LANES, lambda b, x, y: b.select(b.fcmp_ordered(">", x, y), x, y))
smaller = _declared("smaller", _PAIR, LANES, lambda b, x, y: b.select(b.fcmp_ordered("<", x, y), x, y))


def _item(container: Any, index: Any) -> Any:
    if container == TABLE:
        return types.int64
    if container == NUMBERS:
        return types.float64
    if container == ROWS:
        return types.float64 if isinstance(index, types.BaseTuple) else LANES
    return None


def _item_address(builder: Any, kind: Any, container: Any, index: Any) -> Any:
    if not isinstance(kind, types.BaseTuple):
        return builder.gep(container, [index])
    row, lane = cgutils.unpack_tuple(builder, index)
    return builder.gep(builder.bitcast(builder.gep(container, [row]), _DOUBLE.as_pointer()), [lane])


def _get(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    item = builder.load(_item_address(builder, signature.args[1], *values))
    return builder.sext(item, _INT64) if signature.args[0] == TABLE else item


class _VolatileStore(ir.StoreInstr):  # type: ignore[misc]
    """LLVM would turn `x[i] = where(mask, new, x[i])` into a masked store, which is very slow on AMD's processors."""

    def descr(self, buf: list[str]) -> None:
        super().descr(buf)
        buf[-1] = buf[-1].replace("store", "store volatile", 1)


def _set(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    container, index, kind = signature.args
    one_lane = container == NUMBERS or isinstance(index, types.BaseTuple)
    value = (
        context.cast(builder, values[2], kind, types.float64)
        if one_lane
        else broadcast(context, builder, kind, values[2])
    )
    store = builder.store(value, _item_address(builder, index, *values[:2]))
    if not one_lane:
        store.__class__ = _VolatileStore
    return context.get_dummy_value()


type_callable(operator.getitem)(lambda context: _item)
type_callable(operator.setitem)(
    lambda context: lambda rows, index, value: types.none if rows in (ROWS, NUMBERS) else None
)
for _index in (types.Integer, types.BaseTuple):
    lower_builtin(operator.getitem, LaneType, _index)(_get)
    lower_builtin(operator.setitem, LaneType, _index, types.Any)(_set)


def rows_from(rows: Rows, first: int) -> Rows:
    raise NotImplementedError("rows_from runs only inside compiled code")


lower_builtin(rows_from, LaneType, types.Integer)(
    lambda context, builder, _, values: builder.gep(values[0], values[1:])
)
type_callable(rows_from)(lambda context: lambda rows, first: ROWS)


def run_kernel(address: int, a: Rows, b: Rows, out: Rows, scratch: Rows) -> None:
    raise NotImplementedError("run_kernel runs only inside compiled code")


def emit_kernel_call(builder: Any, address: Any, arguments: Any) -> None:
    kernel = ir.FunctionType(ir.VoidType(), [_STORAGE["Rows"]] * 4)
    builder.call(builder.inttoptr(address, kernel.as_pointer()), arguments)


@lower_builtin(run_kernel, types.Integer, LaneType, LaneType, LaneType, LaneType)
def _run_kernel(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    emit_kernel_call(builder, values[0], values[1:])
    return context.get_dummy_value()


type_callable(run_kernel)(lambda context: lambda address, a, b, out, scratch: types.none)
