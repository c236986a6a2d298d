"""The Jacobian of the rates, in extended form (Griewank and Walther, chapter 9).

A force of infection reads many states and enters many rates, so it fills the Jacobian. Such a sum is kept as an
intermediate variable, with a row and a column of its own, and the matrix stays about as sparse as the flow diagram.
Eliminating the intermediates gives the Jacobian itself.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cache, reduce
from operator import or_

from gsa.solver.derivatives import Gradient, gradients
from gsa.solver.tape import Node, Tape

ROW_COST = 4  # an intermediate's pivot and unknown, counted in entries
LEAST_ENTRIES_SAVED, MOST_ENTRIES_KEPT = 100, 0.6

Bits = int  # a set of rows or of columns


@dataclass(frozen=True)
class Jacobian:
    """`rows` are those of the states and then of the intermediates, each of which reads only earlier ones.

    A state's row always holds its own column. `diagonal` is that of the Jacobian itself.
    """

    rows: list[Gradient]
    diagonal: list[Node]
    in_time: list[Node]

    @staticmethod
    def of(tape: Tape, rates: Sequence[Node], states: Sequence[Node], time: Node) -> "Jacobian":
        size = len(states)
        rows = gradients(tape, rates, states, _intermediates(tape, rates, states))
        rows[:size] = [{row: tape.zero} | each for row, each in enumerate(rows[:size])]
        rows = [dict(sorted(each.items())) for each in rows]
        in_time = [each.get(0, tape.zero) for each in gradients(tape, rates, [time])]
        return Jacobian(rows, _diagonal(tape, rows, size), in_time)

    @property
    def pattern(self) -> list[list[int]]:
        return [list(each) for each in self.rows]

    @property
    def entries(self) -> list[Node]:
        return [node for each in self.rows for node in each.values()]


def _diagonal(tape: Tape, rows: list[Gradient], size: int) -> list[Node]:
    @cache
    def derivative(row: int, state: int) -> Node:
        through = [(slope, derivative(each, state)) for each, slope in rows[row].items() if each >= size]
        terms = [tape.product(slope, inner) for slope, inner in through if inner != tape.zero]
        direct = rows[row].get(state, tape.zero)
        return tape.sum([direct, *terms]) if terms else direct

    return [derivative(state, state) for state in range(size)]


def _intermediates(tape: Tape, rates: Sequence[Node], states: Sequence[Node]) -> list[Node]:
    """The sums that save entries, or none if all together save few.

    Of two nested sums, the outer is decided first, as it may be the only reader of the inner.
    """
    nodes = [node for node in tape.needed_by(rates, varying_only=True) if tape.varies[node]]
    sums = {node for node in nodes if tape.steps[node][0] == "sum"} - set(rates)
    own_rows = dict.fromkeys(nodes, 0)
    for row, rate in enumerate(rates):
        own_rows[rate] = own_rows.get(rate, 0) | 1 << row

    def saves_entries(node: Node, readers: Bits, read: Bits) -> bool:
        rows, columns = readers.bit_count(), read.bit_count()
        return node in sums and rows * columns > rows + columns + ROW_COST

    def rows_reading(columns_read: dict[Node, Bits]) -> tuple[dict[Node, Bits], list[Node]]:
        found = dict(own_rows)
        kept: list[Node] = []
        for node in reversed(nodes):
            readers = found[node]
            if saves_entries(node, readers, columns_read.get(node, 0)):
                readers = 1 << len(states) + len(kept)
                kept.append(node)
            for operand in tape.operands(node):
                found[operand] = found.get(operand, 0) | readers
        return found, kept[::-1]

    def columns_read(readers: dict[Node, Bits]) -> dict[Node, Bits]:
        found = {state: 1 << column for column, state in enumerate(states)}
        passed, count = dict(found), len(states)
        for node in nodes:
            if operands := tape.operands(node):
                found[node] = passed[node] = reduce(or_, (passed.get(each, 0) for each in operands))
            if saves_entries(node, readers.get(node, 0), found.get(node, 0)):
                passed[node], count = 1 << count, count + 1
        return found

    def entries(readers: dict[Node, Bits], columns: Collection[Node]) -> int:
        return sum(readers.get(node, 0).bit_count() for node in columns)

    plain = rows_reading({})[0]
    extended, kept = rows_reading(columns_read(plain))
    before, after = entries(plain, states), entries(extended, [*states, *kept]) + ROW_COST * len(kept)
    return kept if after <= min(before - LEAST_ENTRIES_SAVED, MOST_ENTRIES_KEPT * before) else []
