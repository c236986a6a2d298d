"""Dataclasses that compiled code reads through one pointer.

numba passes a named tuple field by field, which makes every call slow to compile and to run.
"""

import struct
from collections.abc import Mapping
from dataclasses import fields
from functools import cached_property
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import NativeValue, infer_getattr, lower_getattr_generic, models, register_model, unbox

from gsa.solver.emit import WIDTH
from gsa.solver.simd import NUMBERS, ROWS, TABLE, Numbers, Rows, Table

_WORD = ir.IntType(64)
_FIELD_TYPES = {
    int: types.int64,
    float: types.float64,
    bool: types.boolean,
    Rows: ROWS,
    Table: TABLE,
    Numbers: NUMBERS,
}
_layouts: dict[str, dict[str, tuple[int, Any]]] = {}
_first_rows: dict[str, Mapping[str, int]] = {}


class Structure:
    """The base of such a dataclass. Pass its `packed` bytes, and keep it alive: they hold its arrays' addresses."""

    @classmethod
    def numba_type(cls, first_rows: Mapping[str, int] | None = None) -> "_StructureType":
        """The arrays in `first_rows` lie at those rows of one block, so one register addresses them all."""
        _first_rows[cls.__name__] = first_rows or {}
        members = enumerate(fields(cls))  # type: ignore[arg-type]
        _layouts[cls.__name__] = {each.name: (place, _FIELD_TYPES[each.type]) for place, each in members}
        return _StructureType(cls.__name__)

    @cached_property
    def packed(self) -> bytes:
        layout = _layouts[type(self).__name__]
        values = (getattr(self, name) for name in layout)
        codes = "".join("d" if kind is types.float64 else "q" for _, kind in layout.values())
        return struct.pack(codes, *(each.ctypes.data if isinstance(each, np.ndarray) else each for each in values))


class _StructureType(types.Type):
    pass


@register_model(_StructureType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _StructureType) -> None:
        super().__init__(manager, kind, _WORD.as_pointer())


@unbox(_StructureType)
def _unbox(kind: _StructureType, packed: Any, c: Any) -> NativeValue:
    return NativeValue(c.builder.bitcast(c.pyapi.bytes_as_string(packed), _WORD.as_pointer()))


@infer_getattr
class _Fields(AttributeTemplate):
    key = _StructureType

    def generic_resolve(self, kind: _StructureType, name: str) -> Any:  # type: ignore[override]
        return _layouts[kind.name][name][1]


@lower_getattr_generic(_StructureType)
def _field(context: Any, builder: Any, kind: _StructureType, pointer: Any, name: str) -> Any:
    builder.function.attributes.alignstack = 8 * WIDTH  # or half of the vectors that spill straddle two cache lines
    builder.function.attributes.add("optsize")  # unrolling loops would take a sixth of the first compile, for no gain
    rows = _first_rows[kind.name]
    if row := rows.get(name):
        return builder.gep(_field(context, builder, kind, pointer, min(rows, key=rows.__getitem__)), [_WORD(row)])
    place, field_type = _layouts[kind.name][name]
    stored = _WORD if field_type is types.boolean else context.get_value_type(field_type)
    value = builder.load(builder.bitcast(builder.gep(pointer, [_WORD(place)]), stored.as_pointer()))
    value.set_metadata("invariant.load", builder.module.add_metadata([]))  # so it can be moved out of loops
    return builder.trunc(value, ir.IntType(1)) if field_type is types.boolean else value
