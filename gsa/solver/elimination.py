"""The LU factors of shift × identity − Jacobian, planned once from the Jacobian's pattern."""

from dataclasses import dataclass

import numpy as np

from gsa.arrays import Integers
from gsa.solver.tape import Node, Tape


@dataclass(frozen=True)
class Elimination:
    """Rows are eliminated in `order`. `before[row]` and `after[row]` are its columns in L and in U, in that order.

    The factors are stored as each row's inverse pivot, then the L and U entries row by row in `order`.
    """

    order: list[int]
    before: list[list[int]]
    after: list[list[int]]

    @staticmethod
    def plan(pattern: list[list[int]]) -> "Elimination":
        """Markowitz's rule: always the pivot that can fill in least."""
        size = len(pattern)
        filled = np.zeros((size, size), bool)
        for row, columns in enumerate(pattern):
            filled[row, columns] = True
        np.fill_diagonal(filled, False)
        order: list[int] = []
        before: list[list[int]] = [[] for _ in pattern]
        after: list[list[int]] = [[] for _ in pattern]
        for _ in pattern:
            cost = np.count_nonzero(filled, axis=0) * np.count_nonzero(filled, axis=1)
            cost[order] = size**2
            pivot = int(cost.argmin())
            rows, columns_left = np.flatnonzero(filled[:, pivot]), np.flatnonzero(filled[pivot])
            filled[rows] |= filled[pivot]
            filled[rows, rows] = filled[pivot] = filled[:, pivot] = False
            order.append(pivot)
            after[pivot] = columns_left.tolist()
            for row in rows.tolist():
                before[row].append(pivot)
        return Elimination(order, before, after)

    @property
    def entries(self) -> int:
        return len(self.order) + sum(map(len, self.before + self.after))

    @property
    def updates(self) -> int:
        return sum(len(self.after[pivot]) for pivots in self.before for pivot in pivots)

    def tables(self) -> tuple[Integers, Integers, Integers, Integers]:
        """Where each row's L entries start, its U entries start and they end, and the column of every entry."""
        bounds = np.zeros((3, len(self.order)), np.int32)
        columns = list(range(len(self.order)))
        for row in self.order:
            bounds[:, row] = len(columns) + np.cumsum([0, len(self.before[row]), len(self.after[row])])
            columns += self.before[row] + self.after[row]
        return bounds[0], bounds[1], bounds[2], np.array(columns, np.int32)

    def unrolled_factor(self, tape: Tape, jacobian: list[dict[int, Node]], shift: Node) -> list[Node]:
        """Doolittle's form, in which each entry is one sum and so needs one register.

        The rows of U are divided by their pivots, which halves the chain of dependent operations in a solve.
        """
        inverse_pivots = [tape.zero] * len(self.order)
        rows: dict[int, dict[int, Node]] = {}
        for row in self.order:
            # The entries are kept negated, as the Jacobian's are, so that every update is an addition.
            terms = {column: [node] for column, node in jacobian[row].items()}
            entry = rows[row] = {}
            for pivot in self.before[row]:
                entry[pivot] = tape.product(tape.sum(terms[pivot]), inverse_pivots[pivot])
                for column in self.after[pivot]:
                    terms.setdefault(column, []).append(tape.product(entry[pivot], rows[pivot][column]))
            entry |= {column: tape.sum(terms[column]) for column in [row, *self.after[row]]}
            inverse_pivots[row] = tape.reciprocal(tape.difference(shift, entry[row]))
        factors = list(inverse_pivots)
        for row in self.order:
            factors += [rows[row][each] for each in self.before[row]]
            factors += [tape.product(rows[row][each], inverse_pivots[row]) for each in self.after[row]]
        return factors

    def unrolled_solve(self, tape: Tape, factors: list[Node], right_side: list[Node]) -> list[Node]:
        lower, upper, end, columns = (each.tolist() for each in self.tables())
        place = {row: position for position, row in enumerate(self.order)}
        x = list(right_side)
        for row in self.order:
            x[row] = tape.sum(
                [x[row], *(tape.product(factors[k], x[columns[k]]) for k in range(lower[row], upper[row]))]
            )
        for row in reversed(self.order):
            # The unknown found last is added last, so the other terms need not wait for it.
            entries = sorted(range(upper[row], end[row]), key=lambda k: -place[columns[k]])
            terms = [tape.product(factors[k], x[columns[k]]) for k in entries]
            x[row] = tape.sum([tape.product(factors[row], x[row]), *terms])
        return x
