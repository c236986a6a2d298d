"""From a tape to LLVM functions that work on a vector of sets at once.

Every kernel is `void name(a, b, out, scratch)`, each argument an aligned array of vectors.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, reduce
from itertools import pairwise
from typing import Any

import numpy as np

from gsa.solver.elementary import BRANCH_FREE, definitions
from gsa.solver.ir import VECTOR, WIDTH, Function, Vector, literal
from gsa.solver.statements import Block, Form, Place, Statement, blocks_of, operations_in
from gsa.solver.tape import Node, Tape

__all__ = ["WIDTH", "Module", "Place"]

# LLVM's time grows faster than the length of a basic block, so a long run of statements is cut into functions.
LEAVES_A_FUNCTION = 1000

_ARGUMENTS = "ptr noalias %a, ptr noalias %b, ptr noalias %out, ptr noalias %scratch"
_PREDICATES = {"less": "olt", "at_most": "ole", "equal": "oeq"}
_ROW_BYTES = 8 * WIDTH
_LANES_IN_FLIGHT = 24

Column = tuple[Any, ...]  # a number for each iteration of a loop


@dataclass
class Module:
    """Kernels that are compiled together. `scratch` is the most rows that any of them needs."""

    scratch: int = 1
    operations: int = 0
    _functions: list[str] = field(default_factory=list)
    _called: dict[str, int] = field(default_factory=dict)
    _arrays: dict[bytes, str] = field(default_factory=dict)

    def add(self, name: str, tape: Tape, results: Sequence[Node], given: Mapping[Node, Place]) -> None:
        """A kernel that writes `results` to `out`, and reads the nodes in `given` rather than computing them."""
        blocks = [piece for block in blocks_of(tape, results, given) for piece in _cut(block)]
        places = self._places(blocks, given)
        functions: list[_Kernel] = []
        for block in blocks:
            if not functions or functions[-1].leaves + _leaves_in(block) > LEAVES_A_FUNCTION:
                functions.append(_Kernel(self._called, tape, places, self._array))
            (functions[-1].loop if block.is_loop else functions[-1].straight)(block.statements)
            self.operations += sum(max(operations_in(each.form), 1) for each in block.statements)
        whole = functions[0] if len(functions) == 1 else Function(self._called)
        for number, function in enumerate(functions if len(functions) > 1 else ()):
            self._functions.append(function.text(f"internal void @{name}.{number}({_ARGUMENTS})"))
            whole.lines.append(f"call void @{name}.{number}({_ARGUMENTS})")
        self._functions.append(whole.text(f"void @{name}({_ARGUMENTS})"))

    def text(self) -> str:
        arrays = [_constant(name, content) for content, name in self._arrays.items()]
        return "\n".join([*arrays, *self._functions, *definitions(self._called), "!0 = !{}"])

    def _places(self, blocks: list[Block], given: Mapping[Node, Place]) -> dict[Node, Place]:
        """A value that only its own straight-line block reads stays in a register, and has no place."""
        home = {each.node: block for block in blocks for each in block.statements}
        stored = {
            leaf
            for block in blocks
            for each in block.statements
            for leaf in each.leaves
            if block.is_loop or home.get(leaf) is not block
        }
        places, rows = dict(given), 0
        for each in (each for block in blocks for each in block.statements):
            if each.row is not None:
                places[each.node] = ("out", each.row)
            elif each.node in stored:
                places[each.node], rows = ("scratch", rows), rows + 1
        self.scratch = max(self.scratch, rows)
        return places

    def _array(self, items: np.ndarray) -> str:
        """The name of a constant array."""
        return self._arrays.setdefault(items.tobytes(), f"@array.{len(self._arrays)}")


def _constant(name: str, content: bytes) -> str:
    escaped = "\\" + content.hex("\\")
    return f'{name} = private constant [{len(content)} x i8] c"{escaped}", align 8'


def _copies(statements: list[Statement]) -> int:
    """How many of a loop's statements to run in one iteration."""
    written = {each.node for each in statements}
    if any(leaf in written for each in statements for leaf in each.leaves):
        return 1
    first, last = statements[0], statements[-1]
    if first.form[0] in BRANCH_FREE:  # one long chain of dependent instructions
        iterations = math.ceil(len(statements) * WIDTH / _LANES_IN_FLIGHT)
        return math.ceil(len(statements) / iterations)
    shared = sum(a == b for a, b in zip(first.leaves, last.leaves, strict=True))
    if len(first.leaves) <= 4 and len(statements) % 4 == 0 and len(statements) >= 16:
        return 4
    return 2 if len(statements) >= 8 and (shared > 4 or len(first.leaves) <= 8) else 1


def _leaves_in(block: Block) -> int:
    return sum(len(each.leaves) for each in block.statements[: 1 if block.is_loop else None])


def _cut(block: Block) -> list[Block]:
    if block.is_loop:
        return [block]
    pieces, leaves = [Block([], False)], 0
    for each in block.statements:
        if leaves and leaves + len(each.leaves) > LEAVES_A_FUNCTION:
            pieces.append(Block([], False))
            leaves = 0
        pieces[-1].statements.append(each)
        leaves += len(each.leaves)
    return pieces


class _Kernel(Function):
    def __init__(
        self,
        called: dict[str, int],
        tape: Tape,
        places: Mapping[Node, Place],
        array: Callable[[np.ndarray], str],
    ) -> None:
        super().__init__(called)
        self._tape, self._places, self._array = tape, places, array
        self.leaves = 0
        self._depths: dict[str, int] = {}  # the longest chain of operations that leads to each value

    def straight(self, statements: list[Statement]) -> None:
        registers: dict[Node, Vector] = {}

        def read(node: Node) -> Vector:
            number = self._tape.value(node)
            if number is not None:
                return self.constant(number)
            if node not in registers:
                array, row = self._places[node]
                registers[node] = self._load(array, self._address(f"%{array}", row * _ROW_BYTES))
            return registers[node]

        for each in statements:
            self.leaves += len(each.leaves)
            registers[each.node] = value = self._evaluate(each.form, map(read, each.leaves), inline=False)
            if place := self._target(each):
                self._store(value, self._address(f"%{place[0]}", place[1] * _ROW_BYTES))

    def loop(self, statements: list[Statement]) -> None:
        """An iteration interleaves the instructions of a few statements (unroll and jam).

        They then share the operands that they have in common, and one's instructions fill the other's waits.
        """
        self.leaves += len(statements[0].leaves)
        label, copies = f"loop{len(self.lines)}", _copies(statements)
        statements = statements + statements[-1:] * (-len(statements) % copies)
        self.lines += [f"br label %{label}.entry", f"{label}.entry:", f"br label %{label}", f"{label}:"]
        index = self.instruction(f"phi i64 [0, %{label}.entry], [%{label}.next, %{label}]")
        shares = [statements[first::copies] for first in range(copies)]
        self._loop_body(shares, index)
        self.lines.append(f"%{label}.next = add nuw nsw i64 {index}, 1")
        is_done = self.instruction(f"icmp eq i64 %{label}.next, {len(shares[0])}")
        self.lines += [f"br i1 {is_done}, label %{label}.exit, label %{label}", f"{label}.exit:"]

    def _loop_body(self, shares: list[list[Statement]], index: str) -> None:
        """Operands that move in step from one iteration to the next share a column of the table of offsets."""
        operands = [list(zip(*(each.leaves for each in share), strict=True)) for share in shares]
        columns = [column for share in operands for column in share]
        targets = [[place for place in map(self._target, share) if place] for share in shares]
        places = {each: [self._places[leaf] for leaf in each] for each in columns if self._tape.value(each[0]) is None}
        numbers = {each: tuple(self._tape.steps[leaf][1] for leaf in each) for each in columns if each not in places}
        irregular = [each for each in map(_offsets, [*places.values(), *targets]) if _common_difference(each) is None]
        offset = self._table("i32", irregular, index)
        number = self._table("double", numbers.values(), index)

        def address(column: list[Place]) -> str:
            base, first = f"%{column[0][0]}", column[0][1]
            if (step := _common_difference(offsets := _offsets(column))) is None:
                base = self._address(base, self.instruction(f"sext i32 {offset(offsets)} to i64"))
            elif step:
                base = self._address(base, self.instruction(f"mul nsw i64 {index}, {step}"))
            return self._address(base, first * _ROW_BYTES)

        def read(column: tuple[Node, ...]) -> Vector:
            if column in places:
                return self._load(places[column][0][0], address(places[column]))
            if len(set(column)) == 1:
                return self.constant(numbers[column][0])
            first = self.instruction(f"insertelement {VECTOR} poison, double {number(numbers[column])}, i32 0")
            return self.vector(f"shufflevector {VECTOR} {first}, {VECTOR} poison, <{WIDTH} x i32> zeroinitializer")

        first, bodies, values = len(self.lines), [], []
        for share in operands:
            start = len(self.lines)
            values.append(self._evaluate(shares[0][0].form, map(read, share), inline=True))
            bodies.append(self.lines[start:])
        merged = sorted((k / len(body), copy, line) for copy, body in enumerate(bodies) for k, line in enumerate(body))
        self.lines[first:] = [line for *_, line in merged]
        for value, column in zip(values, targets, strict=True):
            self._store(value, address(column))

    def _table(self, kind: str, columns: Iterable[Column], index: str) -> Callable[[Column], str]:
        """A function that gives a column's item in the row `index`. Only the columns that vary are stored."""
        kept = {each: k for k, each in enumerate(dict.fromkeys(each for each in columns if len(set(each)) > 1))}
        text = literal if kind == "double" else str
        if kept:
            name = self._array(np.array(list(kept), np.float64 if kind == "double" else np.int32).T)
            row = self.instruction(f"getelementptr inbounds [{len(kept)} x {kind}], ptr {name}, i64 {index}")

        def item(column: Column) -> str:
            if column not in kept:
                return text(column[0])
            address = self.instruction(f"getelementptr inbounds {kind}, ptr {row}, i64 {kept[column]}")
            return self.instruction(f"load {kind}, ptr {address}, !invariant.load !0")

        return item

    def _evaluate(self, form: Form, leaves: Iterator[Vector], *, inline: bool) -> Vector:
        operation = form[0]
        if len(form) == 1:
            return next(leaves)
        if operation == "sum":
            return self._sum(form[1:], leaves, inline=inline)
        values = [self._evaluate(each, leaves, inline=inline) for each in form[1:]]
        return self._after(values, self._apply(operation, values, inline=inline), 1 if operation == "product" else 4)

    def _apply(self, operation: str, values: list[Vector], *, inline: bool) -> Vector:
        if operation in ("product", "quotient"):
            return values[0] * values[1] if operation == "product" else values[0] / values[1]
        if operation == "choose":
            return values[0].compare("one", 0).where(values[1], values[2])
        if operation in _PREDICATES:
            return values[0].compare(_PREDICATES[operation], values[1]).where(1, 0)
        if operation == "lookup":
            return self._lookup(values[0])
        return BRANCH_FREE[operation](*values) if inline and operation in BRANCH_FREE else self.call(operation, *values)

    def _sum(self, terms: Sequence[Form], leaves: Iterator[Vector], *, inline: bool) -> Vector:
        """A long sum has four running totals, so that an addition need not wait for the one before.

        Outside a loop, whose iterations fill each other's waits, the terms are also added as they become ready.
        """
        factors: Iterable[list[Vector]] = (
            [self._evaluate(each, leaves, inline=inline) for each in (term[1:] if term[0] == "product" else [term])]
            for term in terms
        )
        if not inline:
            factors = sorted(factors, key=lambda each: (self._depth(each), len(each)))
        totals: list[Vector] = []
        for position, each in enumerate(factors):
            if len(totals) < (4 if len(terms) > 12 else 1):
                totals.append(self._after(each, each[0] * each[1]) if each[1:] else each[0])
            else:
                total = totals[chain := position % len(totals)]
                added = each[0].multiply_add(each[1], total) if each[1:] else total + each[0]
                totals[chain] = self._after([total, *each], added)
        return reduce(lambda a, b: self._after([a, b], a + b), sorted(totals, key=lambda each: self._depth([each])))

    def _depth(self, values: Iterable[Vector]) -> int:
        return max(self._depths.get(each.name, 0) for each in values)

    def _after(self, operands: list[Vector], result: Vector, delay: int = 1) -> Vector:
        self._depths[result.name] = self._depth(operands) + delay
        return result

    def _lookup(self, position: Vector) -> Vector:
        """Whatever a lane holds, even a NaN, it reads within the array."""
        result = "poison"
        inside = (position > 0).where(position, 0).clip(0, len(self._tape.data) - 1)
        indices = self.instruction(f"fptosi {VECTOR} {inside.name} to <{WIDTH} x i32>")
        for lane in range(WIDTH):
            index = self.instruction(f"extractelement <{WIDTH} x i32> {indices}, i32 {lane}")
            address = self.instruction(f"getelementptr double, ptr {self._data}, i32 {index}")
            item = self.instruction(f"load double, ptr {address}")
            result = self.instruction(f"insertelement {VECTOR} {result}, double {item}, i32 {lane}")
        return Vector(self, result)

    @cached_property
    def _data(self) -> str:
        return self._array(np.array(self._tape.data, np.float64))

    def _target(self, statement: Statement) -> Place | None:
        return self._places.get(statement.node) if statement.row is None else ("out", statement.row)

    def _address(self, base: str, offset: int | str) -> str:
        return self.instruction(f"getelementptr inbounds i8, ptr {base}, i64 {offset}") if offset else base

    def _load(self, array: str, address: str) -> Vector:
        """Told that an input never changes, LLVM reads it again rather than spilling it to the stack."""
        return self.vector(f"load {VECTOR}, ptr {address}" + ", !invariant.load !0" * (array in ("a", "b")))

    def _store(self, value: Vector, address: str) -> None:
        self.lines.append(f"store {VECTOR} {value.name}, ptr {address}")


def _common_difference(offsets: Column) -> int | None:
    """Evenly spaced offsets need no table."""
    steps = {after - before for before, after in pairwise(offsets)} or {0}
    return steps.pop() if len(steps) == 1 else None


def _offsets(places: Sequence[Place]) -> tuple[int, ...]:
    """In bytes, from the first."""
    return tuple((row - places[0][1]) * _ROW_BYTES for _, row in places)
