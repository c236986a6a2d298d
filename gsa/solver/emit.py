"""From a tape to LLVM functions that work on a vector of sets at once.

Every kernel is `void name(a, b, out, scratch)`, each argument an aligned array of vectors.
"""

import struct
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from gsa.solver.tape import Node, Tape

WIDTH = 8
VECTOR = f"<{WIDTH} x double>"
# LLVM's time grows faster than a function's length, so a long kernel is cut into parts.
OPERATIONS_A_PART = 1000

Place = tuple[str, int]

_ARGUMENTS = "ptr noalias %a, ptr noalias %b, ptr noalias %out, ptr noalias %scratch"
_INTRINSICS = ("sqrt", "fabs", "floor", "fmuladd")
_PREDICATES = {"less": "olt", "at_most": "ole", "equal": "oeq"}


@dataclass
class Module:
    """Kernels that are compiled together. `scratch` is the most rows that any of them needs."""

    scratch: int = 1
    operations: int = 0
    _functions: list[str] = field(default_factory=list)
    _called: dict[str, int] = field(default_factory=dict)

    def add(self, name: str, tape: Tape, results: Sequence[Node], given: Mapping[Node, Place]) -> None:
        """A kernel that writes `results` to `out`, and reads the nodes in `given` rather than computing them."""
        parts = _cut(tape, results, given)
        places = dict(given)
        home = {node: number for number, part in enumerate(parts) for node in part}
        for number, part in enumerate(parts):
            for operand in (each for node in part for each in _reads(tape, node, given)):
                if home.get(operand, number) != number and operand not in places:
                    places[operand] = ("scratch", len(places) - len(given))
        self.scratch = max(self.scratch, len(places) - len(given))

        rows: dict[Node, list[int]] = {}
        for row, node in enumerate(results):
            rows.setdefault(node, []).append(row)
        for number, part in enumerate(parts):
            body = _Body(tape, places, given, self._called)
            for node in part:
                body.compute(node)
                for place in [("out", row) for row in rows.get(node, ())] + ([places[node]] if node in places else []):
                    if place[0] in ("out", "scratch"):
                        body.store(node, place)
            self.operations += body.operations
            self._define(name if len(parts) == 1 else f"{name}.{number}", body.lines)
        if len(parts) > 1:
            self._define(name, [f"call void @{name}.{number}({_ARGUMENTS})" for number in range(len(parts))])

    def text(self) -> str:
        return "\n".join([*self._functions, *(_library(name, count) for name, count in sorted(self._called.items()))])

    def _define(self, name: str, lines: list[str]) -> None:
        self._functions.append("\n  ".join([f"define void @{name}({_ARGUMENTS}) nounwind {{", *lines, "ret void\n}"]))


def _fused(tape: Tape, term: Node, given: Mapping[Node, Place]) -> bool:
    return tape.steps[term][0] == "product" and term not in given


def _reads(tape: Tape, node: Node, given: Mapping[Node, Place]) -> list[Node]:
    """A sum multiplies as it adds, so it reads the factors of its terms."""
    operands = () if node in given else tape.operands(node)
    if tape.steps[node][0] != "sum":
        return list(operands)
    return [each for term in operands for each in (tape.operands(term) if _fused(tape, term, given) else [term])]


def _cut(tape: Tape, results: Sequence[Node], given: Mapping[Node, Place]) -> list[list[Node]]:
    needed, waiting = set(results), list(results)
    while waiting:
        for operand in _reads(tape, waiting.pop(), given):
            if operand not in needed and operand not in given and tape.value(operand) is None:
                needed.add(operand)
                waiting.append(operand)
    parts: list[list[Node]] = [[]]
    length = 0
    for node in sorted(needed):
        if length > OPERATIONS_A_PART:
            parts.append([])
            length = 0
        parts[-1].append(node)
        length += len(tape.operands(node)) or 1
    return parts


class _Body:
    def __init__(
        self, tape: Tape, places: Mapping[Node, Place], given: Mapping[Node, Place], called: dict[str, int]
    ) -> None:
        self.tape, self.places, self.given, self.called = tape, places, given, called
        self.lines: list[str] = []
        self.operations = 0
        self._registers: dict[Node, str] = {}

    def compute(self, node: Node) -> None:
        self.operations += max(len(self.tape.operands(node)) - 1, 1)
        if node not in self.given and self.tape.value(node) is None:
            self._registers[node] = self._operation(node)

    def store(self, node: Node, place: Place) -> None:
        self.lines.append(f"store {VECTOR} {self._read(node)}, ptr {self._address(place)}")

    def _operation(self, node: Node) -> str:
        operation, operands = self.tape.steps[node][0], self.tape.operands(node)
        if operation == "sum":
            return self._sum(operands)
        values = [self._read(each) for each in operands]
        if operation == "call":
            return self._call(self.tape.steps[node][1], values)
        if operation in ("product", "quotient"):
            return self._line(f"{'fmul' if operation == 'product' else 'fdiv'} {VECTOR} {values[0]}, {values[1]}")
        if operation == "choose":
            return self._select(f"one {VECTOR} {values[0]}, zeroinitializer", values[1], values[2])
        return self._select(f"{_PREDICATES[operation]} {VECTOR} {values[0]}, {values[1]}", _splat(1), _splat(0))

    def _sum(self, terms: tuple[Node, ...]) -> str:
        if len(terms) > 12:  # four chains keep the processor busy
            first, second, third, fourth = (self._chain(terms[start::4]) for start in range(4))
            return self._add(self._add(first, second), self._add(third, fourth))
        return self._chain(terms)

    def _chain(self, terms: tuple[Node, ...]) -> str:
        total = ""
        for term in sorted(terms, key=lambda each: _fused(self.tape, each, self.given)):
            if not _fused(self.tape, term, self.given):
                total = self._add(total, self._read(term)) if total else self._read(term)
                continue
            left, right = (self._read(each) for each in self.tape.operands(term))
            total = (
                self._call("fmuladd", [left, right, total]) if total else self._line(f"fmul {VECTOR} {left}, {right}")
            )
        return total

    def _add(self, left: str, right: str) -> str:
        return self._line(f"fadd {VECTOR} {left}, {right}")

    def _select(self, comparison: str, then: str, otherwise: str) -> str:
        mask = self._line(f"fcmp {comparison}")
        return self._line(f"select <{WIDTH} x i1> {mask}, {VECTOR} {then}, {VECTOR} {otherwise}")

    def _call(self, function: str, values: list[str]) -> str:
        self.called[function] = len(values)
        return self._line(
            f"call {VECTOR} @{_vector_name(function)}({', '.join(f'{VECTOR} {each}' for each in values)})"
        )

    def _read(self, node: Node) -> str:
        value = self.tape.value(node)
        if value is not None:
            return _splat(value)
        if node not in self._registers:
            self._registers[node] = self._line(f"load {VECTOR}, ptr {self._address(self.places[node])}")
        return self._registers[node]

    def _address(self, place: Place) -> str:
        return self._line(f"getelementptr {VECTOR}, ptr %{place[0]}, i64 {place[1]}")

    def _line(self, instruction: str) -> str:
        self.lines.append(f"%v{len(self.lines)} = {instruction}")
        return f"%v{len(self.lines) - 1}"


def _splat(value: float) -> str:
    return f"splat (double 0x{struct.pack('>d', value).hex().upper()})"


def _vector_name(function: str) -> str:
    return f"llvm.{function}.v{WIDTH}f64" if function in _INTRINSICS else f"lanes.{function}"


def _library(function: str, count: int) -> str:
    """An instruction of the processor's, or else the C library's function, lane by lane."""
    signature = f"{VECTOR} @{_vector_name(function)}({', '.join(f'{VECTOR} %x{k}' for k in range(count))})"
    if function in _INTRINSICS:
        return f"declare {signature}"
    lines, result = (
        [f"declare double @{function}({', '.join(['double'] * count)})\ndefine {signature} nounwind {{"],
        "poison",
    )
    for lane in range(WIDTH):
        lines += [f"%x{k}.{lane} = extractelement {VECTOR} %x{k}, i32 {lane}" for k in range(count)]
        lines.append(f"%y{lane} = call double @{function}({', '.join(f'double %x{k}.{lane}' for k in range(count))})")
        lines.append(f"%r{lane} = insertelement {VECTOR} {result}, double %y{lane}, i32 {lane}")
        result = f"%r{lane}"
    return "\n  ".join([*lines, f"ret {VECTOR} {result}\n}}"])
