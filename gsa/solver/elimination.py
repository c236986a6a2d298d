"""The LU factors of a diagonal of shifts less the Jacobian, planned once from the Jacobian's pattern."""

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

    def unrolled_factor(self, tape: Tape, jacobian: list[dict[int, Node]], shifts: list[Node]) -> list[Node]:
        """Row by row, so that each entry is one sum and needs one register.

        Both L and U are divided by the pivots, which halves the chain of dependent operations in a solve.
        """
        inverse_pivots, factors = [tape.zero] * len(self.order), []
        upper: dict[int, dict[int, Node]] = {}
        for row in self.order:
            # The entries are kept negated, as the Jacobian's are, so that every update is an addition.
            terms = {column: [node] for column, node in jacobian[row].items()}
            for pivot in self.before[row]:
                entry = tape.sum(terms[pivot])
                factors.append(tape.product(entry, inverse_pivots[pivot]))
                for column, above in upper[pivot].items():
                    terms.setdefault(column, []).append(tape.product(entry, above))
            inverse = inverse_pivots[row] = tape.reciprocal(tape.difference(shifts[row], tape.sum(terms.get(row, []))))
            upper[row] = {column: tape.product(tape.sum(terms[column]), inverse) for column in self.after[row]}
            factors += upper[row].values()
        return inverse_pivots + factors

    def unrolled_solve(self, tape: Tape, factors: list[Node], right_side: list[Node]) -> list[Node]:
        lower, upper, end, columns = (each.tolist() for each in self.tables())
        x = list(right_side)
        for row in self.order:
            x[row] = tape.sum(
                [x[row], *(tape.product(factors[k], x[columns[k]]) for k in range(lower[row], upper[row]))]
            )
        for row in reversed(self.order):
            terms = [tape.product(factors[k], x[columns[k]]) for k in range(upper[row], end[row])]
            x[row] = tape.sum([tape.product(factors[row], x[row]), *terms])
        return x
