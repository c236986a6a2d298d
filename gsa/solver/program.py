"""A system of equations, compiled into the kernels that the stepping code calls."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gsa.errors import InputError
from gsa.solver.derivatives import gradients
from gsa.solver.elimination import Elimination
from gsa.solver.emit import Module, Place
from gsa.solver.epochs import EpochLowering
from gsa.solver.native import NativeCode
from gsa.solver.tape import TOO_LARGE, Node, Tape

MOST_STATES = 1000
MOST_OPERATIONS = 400_000
MOST_UNROLLED_UPDATES = 3000

# The first rows of an epoch's constants.
NEXT_SWITCH, LONGEST_STEP = range(2)


@dataclass(frozen=True)
class System:
    """SymPy symbols, and for each state the terms whose sum is its rate of change."""

    parameters: Sequence[Any]
    states: Sequence[Any]
    time: Any
    terms: Sequence[Sequence[Any]]


class Program:
    """The kernels, with their arguments `a`, `b` and `out`:

    - prepare: parameters, time → constants of the epoch
    - rates: constants, states and time → rates
    - jacobian: constants, states and time → the Jacobian's entries row by row, then the rates' derivatives in time
    - factor: those entries, a shift → LU factors (small systems only)
    - solve: LU factors, a right side → the solution (likewise)
    """

    def __init__(self, system: System) -> None:
        self.size, self.parameter_count = len(system.states), len(system.parameters)
        if self.size > MOST_STATES:
            raise InputError(f"The model has {self.size:,} states, and the limit is {MOST_STATES:,}. {TOO_LARGE}")
        module = Module()
        pattern = self._add_equations(module, system)
        if module.operations > MOST_OPERATIONS:
            raise InputError(
                f"The model's rates and their derivatives take {module.operations:,} operations, and the limit is "
                f"{MOST_OPERATIONS:,}. {TOO_LARGE}"
            )
        self.elimination = Elimination.plan(pattern)
        unrolled = self.size > 0 and self.elimination.updates <= MOST_UNROLLED_UPDATES
        if unrolled:
            self._add_elimination(module, pattern)

        starts = np.cumsum([0, *map(len, pattern)])
        diagonal = [starts[row] + columns.index(row) for row, columns in enumerate(pattern)]
        columns = [column for row in pattern for column in row]
        tables = {"row_start": starts, "column": columns, "diagonal": diagonal, "order": self.elimination.order}
        tables |= zip(("lower", "upper", "row_end", "factor_column"), self.elimination.tables(), strict=True)
        self.tables = {name: np.array(table, np.int32) for name, table in tables.items()}
        self.entries, self.scratch_rows = len(columns), module.scratch
        self._code = NativeCode(module.text())
        self.kernels = {name: self._code.address(name) for name in ("prepare", "rates", "jacobian")}
        self.kernels |= {name: self._code.address(name) if unrolled else 0 for name in ("factor", "solve")}

    @property
    def implicit_cost(self) -> float:
        """Roughly how many explicit steps cost as much as an implicit one."""
        plan = self.elimination
        return 1 + (2 * self.entries + plan.updates + 6 * plan.entries) / (6 * self._rate_operations + 40 * self.size)

    def _add_equations(self, module: Module, system: System) -> list[list[int]]:
        tape = Tape()
        parameters = [tape.input("a", row) for row in range(self.parameter_count)]
        variables = [tape.input("b", row, varies=True) for row in range(self.size + 1)]
        began = tape.input("began", 0)
        symbols = dict(zip([*system.parameters, *system.states, system.time], parameters + variables, strict=True))
        lower = EpochLowering(tape, symbols, variables[-1], began)
        rates = [tape.sum([lower(term) for term in terms]) for terms in system.terms]

        slopes = gradients(tape, rates, variables)
        pattern = [sorted({row, *each} - {self.size}) for row, each in enumerate(slopes)]
        jacobian = [slopes[row].get(column, tape.zero) for row, columns in enumerate(pattern) for column in columns]
        jacobian += [each.get(self.size, tape.zero) for each in slopes]
        self.has_hidden_corners = lower.has_hidden_corners
        self.is_forced = lower.is_forced(rates)

        constants = [lower.next_switch(), lower.longest_step(self.is_forced)]
        used = tape.needed_by(rates + jacobian, varying_only=True)
        constants += [node for node in used if not tape.varies[node] and tape.value(node) is None]
        self.constant_count = len(constants)
        module.add("prepare", tape, constants, _places(a=parameters, b=[began]))
        given = _places(a=constants, b=variables)
        before = module.operations
        module.add("rates", tape, rates, given)
        self._rate_operations = module.operations - before
        module.add("jacobian", tape, jacobian, given)
        return pattern

    def _add_elimination(self, module: Module, pattern: list[list[int]]) -> None:
        tape, plan = Tape(), self.elimination
        a = [tape.input("a", row, varies=True) for row in range(plan.entries)]
        b = [tape.input("b", row, varies=True) for row in range(self.size)]
        entries = iter(a)
        jacobian = [{column: next(entries) for column in columns} for columns in pattern]
        module.add("factor", tape, plan.unrolled_factor(tape, jacobian, b[0]), _places(a=a, b=b))
        module.add("solve", tape, plan.unrolled_solve(tape, a, b), _places(a=a, b=b))


def _places(**arrays: Sequence[Node]) -> Mapping[Node, Place]:
    return {node: (name, row) for name, nodes in arrays.items() for row, node in enumerate(nodes)}
