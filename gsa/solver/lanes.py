"""Teaches numba a vector with one set in each lane, so that the stepping code is SIMD by construction.

`rows[i]` is the i-th vector of an array, and `rows[i, lane]` one number of it. Arithmetic and comparisons work lane by
lane, on vectors and plain numbers alike. The functions declared here run only inside compiled code.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import NativeValue, lower_builtin, models, register_model, type_callable, unbox

from gsa.solver.emit import WIDTH

Lanes = Any  # a number for each lane
Flags = Any  # a truth value for each lane
Rows = Any  # the address of aligned vectors
Table = Any  # the address of 32-bit integers

_DOUBLE, _INT32, _INT64 = ir.DoubleType(), ir.IntType(32), ir.IntType(64)
_VECTOR, _MASK = ir.VectorType(_DOUBLE, WIDTH), ir.VectorType(ir.IntType(1), WIDTH)
_STORAGE = {"Lanes": _VECTOR, "Flags": _MASK, "Rows": _VECTOR.as_pointer(), "Table": _INT32.as_pointer()}
_BITS_OF_ONE = float(0x3FF0000000000000)


class LaneType(types.Type):
    pass


LANES, FLAGS, ROWS, TABLE = map(LaneType, _STORAGE)


@register_model(LaneType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: LaneType) -> None:
        super().__init__(manager, kind, _STORAGE[kind.name])


@unbox(LaneType)
def _unbox_address(kind: LaneType, number: Any, c: Any) -> NativeValue:
    return NativeValue(c.builder.bitcast(c.pyapi.long_as_voidptr(number), _STORAGE[kind.name]))


def _spread(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if not isinstance(kind, types.Number | types.Boolean):
        return value
    truth = isinstance(kind, types.Boolean)
    empty = ir.Constant(_MASK if truth else _VECTOR, ir.Undefined)
    first = builder.insert_element(
        empty, value if truth else context.cast(builder, value, kind, types.float64), _INT32(0)
    )
    return builder.shuffle_vector(first, empty, ir.Constant(ir.VectorType(_INT32, WIDTH), None))


def _teach(function: Any, takes: tuple[Any, ...], gives: Any, build: Callable[..., Any]) -> None:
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
        return build(builder, *(_spread(context, builder, *each) for each in zip(signature.args, values, strict=True)))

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
    _teach(function, takes, gives, build)
    return function


def _instruction_for(function: str) -> Callable[..., Any]:
    signature, name = ir.FunctionType(_VECTOR, [_VECTOR]), f"llvm.{function}.v{WIDTH}f64"
    return lambda builder, x: builder.call(cgutils.get_or_insert_function(builder.module, signature, name), [x])


def _rough_power(builder: Any, x: Any, exponent: Any) -> Any:
    """Within about 10%, from the bits of a float being nearly its logarithm."""
    whole, one = ir.VectorType(_INT64, WIDTH), ir.Constant(_VECTOR, [_BITS_OF_ONE] * WIDTH)
    logarithm = builder.fsub(builder.sitofp(builder.bitcast(x, whole), _VECTOR), one)
    return builder.bitcast(builder.fptosi(builder.fadd(builder.fmul(logarithm, exponent), one), whole), _VECTOR)


def _any(builder: Any, flags: Any) -> Any:
    return builder.icmp_unsigned("!=", builder.bitcast(flags, ir.IntType(WIDTH)), ir.IntType(WIDTH)(0))


def _arithmetic(instruction: str) -> Callable[..., Any]:
    return lambda builder, x, y: getattr(builder, instruction)(x, y, flags=["contract"])


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda builder, x, y: (builder.fcmp_unordered if sign == "!=" else builder.fcmp_ordered)(sign, x, y)


_PAIR = (LANES, LANES)
for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    for _prefix in ("", "i"):
        _teach(getattr(operator, _prefix + _name), _PAIR, LANES, _arithmetic(_instruction))
for _name, _sign in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}.items():
    _teach(getattr(operator, _name), _PAIR, FLAGS, _comparison(_sign))
for _operator in (operator.and_, operator.iand):
    _teach(_operator, (FLAGS, FLAGS), FLAGS, lambda builder, x, y: builder.and_(x, y))
for _operator in (operator.or_, operator.ior):
    _teach(_operator, (FLAGS, FLAGS), FLAGS, lambda builder, x, y: builder.or_(x, y))
_teach(operator.xor, (FLAGS, FLAGS), FLAGS, lambda builder, x, y: builder.xor(x, y))
_teach(operator.invert, (FLAGS,), FLAGS, lambda builder, x: builder.not_(x))
_teach(operator.neg, (LANES,), LANES, lambda builder, x: builder.fneg(x))
_teach(abs, (LANES,), LANES, _instruction_for("fabs"))

spread = _declared("spread", (LANES,), LANES, lambda builder, x: x)
flags = _declared("flags", (FLAGS,), FLAGS, lambda builder, x: x)
any_of = _declared("any_of", (FLAGS,), types.boolean, _any)
where = _declared("where", (FLAGS, LANES, LANES), LANES, lambda builder, mask, x, y: builder.select(mask, x, y))
square_root = _declared("square_root", (LANES,), LANES, _instruction_for("sqrt"))
rough_power = _declared("rough_power", _PAIR, LANES, _rough_power)
# Each gives its second argument where either is NaN.
larger = _declared("larger", _PAIR, LANES, lambda b, x, y: b.select(b.fcmp_ordered(">", x, y), x, y))
smaller = _declared("smaller", _PAIR, LANES, lambda b, x, y: b.select(b.fcmp_ordered("<", x, y), x, y))


def _item(container: Any, index: Any) -> Any:
    if container == TABLE:
        return types.int64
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


def _set(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    _, index, kind = signature.args
    one_lane = isinstance(index, types.BaseTuple)
    value = (
        context.cast(builder, values[2], kind, types.float64)
        if one_lane
        else _spread(context, builder, kind, values[2])
    )
    builder.store(value, _item_address(builder, index, *values[:2]))
    return context.get_dummy_value()


type_callable(operator.getitem)(lambda context: _item)
type_callable(operator.setitem)(lambda context: lambda rows, index, value: types.none if rows == ROWS else None)
for _index in (types.Integer, types.BaseTuple):
    lower_builtin(operator.getitem, LaneType, _index)(_get)
    lower_builtin(operator.setitem, LaneType, _index, types.Any)(_set)


def run_kernel(address: int, a: Rows, b: Rows, out: Rows, scratch: Rows) -> None:
    raise NotImplementedError("run_kernel runs only inside compiled code")


@lower_builtin(run_kernel, types.Integer, LaneType, LaneType, LaneType, LaneType)
def _run_kernel(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kernel = ir.FunctionType(ir.VoidType(), [_STORAGE["Rows"]] * 4)
    builder.call(builder.inttoptr(values[0], kernel.as_pointer()), values[1:])
    return context.get_dummy_value()


type_callable(run_kernel)(lambda context: lambda address, a, b, out, scratch: types.none)
