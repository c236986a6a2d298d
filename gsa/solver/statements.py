"""A kernel as a list of assignments, with those of one form gathered into loops (loop rerolling).

A stratified model repeats a few formulas over its strata, and SymPy hands them over written out in full. Compiled as
they stand, they overflow the instruction cache, and LLVM takes a millisecond over each. Assignments that differ only
in their operands are therefore found again, whatever the model, and become one loop over a table of those operands.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from gsa.solver.elementary import BRANCH_FREE
from gsa.solver.tape import Node, Tape

Place = tuple[str, int]  # an array and a row of it

# An operation and the forms of its operands. A leaf is ("number",) or the name of an array, as in ("scratch",).
Form = tuple[Any, ...]

NUMBER: Form = ("number",)
LARGEST_INLINED = 6  # leaves. A larger term is a statement of its own, as it is then likelier to match another.

# A short kernel does better in registers than in loops. So does one of middling length that loops hardly shorten.
MOST_UNROLLED_LEAVES, MOST_IRREGULAR_LEAVES = 600, 5000
LEAST_COMPRESSION, LOOP_OVERHEAD = 4, 8
FEWEST_ITERATIONS, FEWEST_LOOP_LEAVES = 3, 24


class Statement(NamedTuple):
    """`node` is `form` applied to `leaves`. It goes to that row of the output or, with no row, to the scratch array."""

    node: Node
    row: int | None
    form: Form
    leaves: list[Node]


@dataclass
class Block:
    """Statements in the order in which they run. Those of a loop have one form, and write to one array."""

    statements: list[Statement]
    is_loop: bool


def blocks_of(tape: Tape, results: Sequence[Node], given: Mapping[Node, Place]) -> list[Block]:
    """The statements that compute `results` from the nodes in `given`."""
    groups = _grouped(_Splitter(tape, results, given).statements())
    written_out = sum(len(each.leaves) for group in groups for each in group)
    rolled_up = sum(len(group[0].leaves) + LOOP_OVERHEAD for group in groups)
    is_regular = written_out > MOST_UNROLLED_LEAVES and written_out > LEAST_COMPRESSION * rolled_up
    blocks: list[Block] = []
    for group in groups:
        is_long = len(group) * (len(group[0].leaves) + 1) >= FEWEST_LOOP_LEAVES
        is_repeated = is_long and (is_regular or written_out > MOST_IRREGULAR_LEAVES)
        is_loop = len(group) >= FEWEST_ITERATIONS and (is_repeated or group[0].form[0] in BRANCH_FREE)
        if is_loop or not blocks or blocks[-1].is_loop:
            blocks.append(Block(group, is_loop))
        else:
            blocks[-1].statements += group
    for block in blocks:
        if not block.is_loop:  # the tape's own order keeps fewer values live at once
            block.statements.sort(key=lambda each: (each.node < 0, each.node))
    return blocks


def in_reading_order(
    tape: Tape, results: Sequence[Node], constants: Sequence[Node], variables: Sequence[Node]
) -> list[Node]:
    """`constants`, as a kernel first reads them. Stored so, they are read in sequence, which caches favour."""
    kept = dict.fromkeys(constants, ("a", 0))
    blocks = blocks_of(tape, results, kept | dict.fromkeys(variables, ("b", 0)))
    read = [leaf for block in blocks for each in block.statements for leaf in each.leaves if leaf in kept]
    return list(dict.fromkeys([*read, *constants]))


def operations_in(form: Form) -> int:
    """A product that a sum adds counts as one with the addition."""
    operands = form[1:]
    fused = sum(each[0] == "product" for each in operands[1:]) if form[0] == "sum" else 0
    return max(len(operands) - 1, 1) - fused + sum(map(operations_in, operands)) if operands else 0


class _Splitter:
    """Cuts the tape into trees, at each value that is used twice, is a result, is a function's, or is large."""

    def __init__(self, tape: Tape, results: Sequence[Node], given: Mapping[Node, Place]) -> None:
        self._tape, self._results, self._given = tape, results, given
        self._rows = {node: row for row, node in reversed(list(enumerate(results))) if self._is_computed(node)}
        self._inlined: dict[Node, tuple[Form, list[Node]]] = {}

    def statements(self) -> list[Statement]:
        uses, statements = self._uses(), []
        for node in sorted(uses):
            form, leaves = self._tree(node)
            is_call = self._tape.steps[node][0] == "call"
            if uses[node] == 1 and node not in self._rows and len(leaves) <= LARGEST_INLINED and not is_call:
                self._inlined[node] = form, leaves
            else:
                statements.append(Statement(node, self._rows.get(node), form, leaves))
        copied = [(row, node) for row, node in enumerate(self._results) if self._rows.get(node) != row]
        copied = [(row, node) for row, node in copied if self._given.get(node) != ("out", row)]
        return statements + [Statement(-1, row, *self._operand(node)) for row, node in copied]

    def _is_computed(self, node: Node) -> bool:
        return node not in self._given and self._tape.steps[node][0] != "number"

    def _is_fused(self, node: Node, term: Node) -> bool:
        """A sum multiplies as it adds, at no cost, so it reads the factors of its terms."""
        return self._tape.steps[node][0] == "sum" and self._tape.steps[term][0] == "product" and term not in self._given

    def _uses(self) -> dict[Node, int]:
        uses, waiting = dict.fromkeys(self._rows, 0), list(self._rows)
        while waiting:
            node = waiting.pop()
            for term in self._tape.operands(node):
                for read in self._tape.operands(term) if self._is_fused(node, term) else (term,):
                    if read in uses:
                        uses[read] += 1
                    elif self._is_computed(read):
                        uses[read] = 1
                        waiting.append(read)
        return uses

    def _tree(self, node: Node) -> tuple[Form, list[Node]]:
        step = self._tape.steps[node]
        parts = [
            self._tree(each) if self._is_fused(node, each) else self._operand(each)
            for each in self._tape.operands(node)
        ]
        if step[0] == "sum":  # in a standard order, so that like sums have like forms
            parts.sort(key=lambda part: (part[0][0] == "product", part[0], part[1][-1]))
        form = (step[1] if step[0] == "call" else step[0], *[form for form, _ in parts])
        return form, [leaf for _, leaves in parts for leaf in leaves]

    def _operand(self, node: Node) -> tuple[Form, list[Node]]:
        if node in self._inlined:
            return self._inlined[node]
        if self._tape.steps[node][0] == "number":
            return NUMBER, [node]
        return (self._given[node][0] if node in self._given else "out" if node in self._rows else "scratch",), [node]


def _grouped(statements: list[Statement]) -> list[list[Statement]]:
    """List scheduling. Each turn takes the form with the largest share of its statements ready, so as not to split it.

    A statement may follow one that it reads within a group, as a loop runs in order.
    """
    kinds: dict[tuple[Form, bool], int] = {}
    kind_of = [kinds.setdefault((each.form, each.row is None), len(kinds)) for each in statements]
    position = {each.node: index for index, each in enumerate(statements)}
    readers: list[list[int]] = [[] for _ in statements]
    unmet, left = [], Counter(kind_of)
    ready: dict[int, list[int]] = {}
    for index, each in enumerate(statements):
        needs = {position[leaf] for leaf in each.leaves if leaf in position}
        unmet.append(len(needs))
        for need in needs:
            readers[need].append(index)
        if not needs:
            ready.setdefault(kind_of[index], []).append(index)
    groups = []
    while ready:
        kind = max(ready, key=lambda each: (len(ready[each]) / left[each], -ready[each][0]))
        group = ready[kind]
        group.sort()
        for index in group:  # it grows meanwhile
            for reader in readers[index]:
                unmet[reader] -= 1
                if not unmet[reader]:
                    ready.setdefault(kind_of[reader], []).append(reader)
        left[kind] -= len(ready.pop(kind))
        groups.append([statements[index] for index in group])
    return groups
