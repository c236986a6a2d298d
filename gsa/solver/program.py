"""A system of equations, compiled into the kernels that the integrator calls."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from gsa.errors import InputError
from gsa.solver.elimination import Elimination
from gsa.solver.emit import Module, Place
from gsa.solver.epochs import EpochLowering
from gsa.solver.forcing import cancelled_terms, monitoring_limit, step_limit
from gsa.solver.jacobian import Jacobian
from gsa.solver.native import NativeCode
from gsa.solver.root_functions import RootFunctions
from gsa.solver.statements import in_reading_order
from gsa.solver.system import System
from gsa.solver.tape import TOO_LARGE, Node, Tape

MOST_STATES = 1000
MOST_OPERATIONS = 1_000_000
MOST_UNROLLED_UPDATES = 3000
_ALWAYS = ("initialize", "prepare", "rates", "jacobian")
_KERNELS = (*_ALWAYS, "factor", "solve", "step_limit", "cancellation", "roots", "schedule", "jumps")


class Program:
    """The kernels, with their arguments `a`, `b` and `out`:

    - initialize: parameters → the constants that depend on nothing else
    - prepare: parameters, time → the other constants, which hold until the next switch
    - rates: constants, states and time → rates
    - jacobian: constants, states and time → the entries of `Jacobian` row by row, the rates' derivatives in time, and
      the diagonal where no entry holds it
    - factor: those entries, a shift → LU factors (small systems only)
    - solve: LU factors, a right side → the solution (likewise)
    - step_limit: constants, states and time → the longest step that cannot miss a pulse
    - cancellation: the same → the size of the terms in time that cancel in each rate

    `RootFunctions` describes the rest. The address of a kernel that is not needed is 0. The first two constants are the
    time of the next switch and the longest step.
    """

    def __init__(self, system: System) -> None:
        self.size, self.parameter_count = len(system.states), len(system.parameters)
        if self.size > MOST_STATES:
            raise InputError(f"The model has {self.size:,} states, and the limit is {MOST_STATES:,}. {TOO_LARGE}")
        self.first_increment = self.size - system.increments
        module, self._present = Module(), list(_ALWAYS)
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
            self._present += ["factor", "solve"]

        starts = np.cumsum([0, *map(len, pattern)])
        columns = [column for row in pattern for column in row]
        tables = {"row_start": starts, "column": columns, "diagonal": self._diagonal, "order": self.elimination.order}
        tables |= zip(("lower", "upper", "row_end", "factor_column"), self.elimination.tables(), strict=True)
        tables |= {"compartments": system.compartments, **self.roots.tables}
        self.tables = {name: np.array(table, np.int32) for name, table in tables.items()}
        self.entries, self.scratch_rows = len(columns), module.scratch
        self._code = NativeCode(module.text())
        self.kernels = {name: self._code.address(name) if name in self._present else 0 for name in _KERNELS}

    @cached_property
    def cost_ratio(self) -> float:
        """How many explicit steps cost as much as an implicit one, from their counts of operations."""
        plan, (rates, jacobian) = self.elimination, self._operations
        algebra = (2.5 * (plan.updates + plan.entries) + 16 * plan.entries) * (1 if self.kernels["factor"] else 2)
        return (8 * rates + 2 * jacobian + algebra + 160 * self.size + 100) / (12 * rates + 130 * self.size + 100)

    def _add_equations(self, module: Module, system: System) -> list[list[int]]:
        tape = Tape()
        parameters = [tape.input("a", row) for row in range(self.parameter_count)]
        variables = [tape.input("b", row, varies=True) for row in range(self.size + 1)]
        began = tape.input("began", 0)
        symbols = dict(zip([*system.parameters, *system.states, system.time], parameters + variables, strict=True))
        lower = EpochLowering(tape, symbols, variables[-1], began)
        lower.share_sums(term for terms in system.terms for term in terms)
        rates = [tape.sum([lower(term) for term in terms]) for terms in system.terms]

        slopes = Jacobian.of(tape, rates, variables[:-1], variables[-1])
        jacobian = slopes.entries + slopes.in_time
        jacobian += sorted(set(slopes.diagonal) - set(jacobian))
        places = {node: row for row, node in enumerate(jacobian)}
        self._diagonal, self.jacobian_rows = [places[node] for node in slopes.diagonal], len(jacobian)
        self.roots = roots = RootFunctions(system, lower, variables, rates)
        timed = lower.timed_nodes(rates + roots.observed)
        self.is_forced = not timed.isdisjoint(rates + roots.observed)
        # Tallies and integrals, which no rate reads, need no value within a step. They usually come last.
        read = set(tape.needed_by(rates + roots.observed, varying_only=True))
        self.read_count = max((i + 1 for i, node in enumerate(variables[:-1]) if node in read), default=0)
        self.has_timed_conditions = not timed.isdisjoint(roots.conditions)
        limit = step_limit(tape, variables, timed, roots.switching_functions)
        if (further := monitoring_limit(tape, variables, rates, roots.monitored)) is not None:
            limit = further if limit is None else tape.smaller(limit, further)
        cancelled = cancelled_terms(tape, variables, timed, rates)

        constants = [lower.next_switch(), lower.longest_step(self.is_forced)]
        used = tape.needed_by([*rates, *jacobian, *roots.nodes, *cancelled, limit or tape.zero], varying_only=True)
        hoisted = [node for node in used if not tape.varies[node] and tape.value(node) is None]
        constants += in_reading_order(tape, rates, hoisted, variables)
        self.constant_count = _add_constants(module, tape, constants, parameters, began)
        given = _places(a=constants, b=variables)
        counts = [module.operations]
        for name, results in ("rates", rates), ("jacobian", jacobian):
            module.add(name, tape, results, given)
            counts.append(module.operations)
        self._operations = np.diff(counts).tolist()
        if limit is not None:
            module.add("step_limit", tape, [limit], given)
            self._present.append("step_limit")
        if cancelled:
            module.add("cancellation", tape, cancelled, given)
            self._present.append("cancellation")
        self._present += roots.add_kernels(module, _places(a=constants))
        return slopes.pattern

    def _add_elimination(self, module: Module, pattern: list[list[int]]) -> None:
        tape, plan = Tape(), self.elimination
        a = [tape.input("a", row, varies=True) for row in range(plan.entries)]
        b = [tape.input("b", row, varies=True) for row in range(self.size)]
        entries = iter(a)
        jacobian = [{column: next(entries) for column in columns} for columns in pattern]
        intermediates = len(pattern) - self.size
        shifts = [b[0]] * self.size + [tape.one] * intermediates
        module.add("factor", tape, plan.unrolled_factor(tape, jacobian, shifts), _places(a=a, b=b))
        solution = plan.unrolled_solve(tape, a, b + [tape.zero] * intermediates)
        module.add("solve", tape, solution[: self.size], _places(a=a, b=b))


def _add_constants(module: Module, tape: Tape, constants: list[Node], parameters: list[Node], began: Node) -> int:
    """Returns the rows needed. After those of `constants` come the terms that `initialize` keeps for `prepare`."""
    timed = {began: None}
    for node in tape.needed_by(constants):
        if not timed.keys().isdisjoint(tape.operands(node)):
            timed[node] = None
    known = {*timed, *constants, *parameters}
    read = dict.fromkeys(each for node in timed for each in tape.operands(node))
    rows = constants + [node for node in read if node not in known and tape.value(node) is None]
    module.add("initialize", tape, [tape.zero if node in timed else node for node in rows], _places(a=parameters))
    fixed = {node: place for node, place in _places(out=rows).items() if node not in timed}
    module.add("prepare", tape, constants, {**_places(a=parameters, b=[began]), **fixed})
    return len(rows)


def _places(**arrays: Sequence[Node]) -> Mapping[Node, Place]:
    return {node: (name, row) for name, nodes in arrays.items() for row, node in enumerate(nodes)}
