"""An equation model behind the protocol that every model follows."""

from collections.abc import Sequence

import numpy as np

from gsa.arrays import Floats, Integers, Mask
from gsa.errors import InputError
from gsa.model.compiled import CompiledModel
from gsa.model.dynamics import Dynamics
from gsa.model.late import LATE
from gsa.model.naming import R0, Clock, at_time, outputs_meant
from gsa.model.problems import SteadyProblem, TimedProblem
from gsa.model.protocol import FAILED, INFEASIBLE, NOT_STEADY, OK, Batch, Outcome
from gsa.model.reasons import Statuses
from gsa.model.reproduction import Fault
from gsa.solver.driver import Solution
from gsa.solver.return_codes import ReturnCode
from gsa.solver.tolerances import Tolerances

# Sets are solved a slice at a time, which bounds the memory. Shorter ones leave threads waiting for the GIL.
MAX_SETS_A_SLICE = 16_384
NUMBERS_A_SLICE = 2**21

Anchors = tuple[Floats, Integers]  # all the parameters of each, and which is each set's


class EquationRunner:
    def __init__(self, model: CompiledModel, clock: Clock, tolerances: Tolerances) -> None:
        self._model, self._clock, self._tolerances = model, clock, tolerances
        declared = model.declared
        timed = [at_time(name, time) for name in declared.outputs for time in clock.times]
        self._solved_names = tuple(timed if clock.times else model.steady_outputs)
        self.offers_r0 = declared.has_infection and R0 not in declared.outputs and R0 not in declared.parameters

    def outputs(self, pilot: Batch | None = None) -> tuple[str, ...]:
        """All but R0, which is computed only where it is named."""
        return self._solved_names

    def outputs_named(self, names: Sequence[str] | None, place: str) -> tuple[str, ...]:
        if names is None:
            if not self._solved_names:
                cause = "only cumulative outputs, which need times" if self._model.declared.outputs else "no outputs"
                raise InputError(f"{self._model.declared.place}: the model has {cause}. Add one with model.output.")
            return self._solved_names
        known = self._solved_names + ((R0,) if self.offers_r0 else ())
        names = [names] if isinstance(names, str) else names
        for name in names:
            self.explain_absence(name, place)
        return tuple(dict.fromkeys(each for name in names for each in outputs_meant(name, known, place)))

    def explain_absence(self, name: str, place: str) -> None:
        """Raises if `name` is one that a user may expect of this model, but that it lacks."""
        declared = self._model.declared
        if name == R0 and not declared.has_infection and R0 not in declared.outputs:
            raise InputError(f"{place}: R0 needs the flows of new infection. Declare them with model.infection.")
        bare = name.partition("@")[0]
        if bare in declared.outputs and bare not in self._model.steady_outputs and not self._clock.times:
            kind = "is cumulative" if bare in declared.integrals else "depends on the whole trajectory"
            raise InputError(f"{place}: '{name}' {kind}, so it has no steady state. Give times instead.")

    def compile(self, outputs: Sequence[str]) -> None:
        """Before any worker starts, which also brings out the faults in the model."""
        arbitrary = np.full((1, len(self._model.declared.parameter_symbols)), np.nan)  # it fails at its first step
        self._model.first_unmet(arbitrary)
        self._compute(
            arbitrary, np.arange(1), outputs, Tolerances(max_steps=1), np.empty((1, len(outputs))), Statuses(1)
        )

    def run(self, batch: Batch, outputs: Sequence[str], precise: bool = False) -> Outcome:
        tolerances = self._tolerances.precise() if precise else self._tolerances
        statuses = Statuses(len(batch))
        values = np.empty((len(batch), len(outputs)), order="F")
        declared = self._model.declared
        columns = len(declared.states) + 1 + 2 * len(declared.path_symbols)
        numbers_a_set = max(len(self._clock.times), 1) * (1 + len(declared.incidences)) * columns
        step = min(max(NUMBERS_A_SLICE // numbers_a_set, 64), MAX_SETS_A_SLICE)
        anchors = self._distinct(batch.anchors) if precise else None
        for first in range(0, len(batch), step):
            parameters = self._model.all_parameters(batch.names, batch.values[first : first + step])
            rows = np.arange(first, first + len(parameters))
            self._screen(parameters, rows, statuses)
            feasible = statuses.status[rows] == OK
            if not feasible.all():
                parameters, rows = parameters[feasible], rows[feasible]
            if len(rows):
                self._compute(parameters, rows, outputs, tolerances, values, statuses, anchors)
        values[statuses.status != OK] = np.nan
        return Outcome(values, statuses.status, statuses.reason, tuple(statuses.codes))

    def close(self) -> None:
        pass

    def _distinct(self, anchors: Batch | None) -> Anchors | None:
        """Only a steady state can be found from another's."""
        if anchors is None or not len(anchors) or self._clock.times or self._clock.burn_in is not None:
            return None
        is_new = np.r_[True, (anchors.values[1:] != anchors.values[:-1]).any(axis=1)]
        return self._model.all_parameters(anchors.names, anchors.values[is_new]), np.cumsum(is_new) - 1

    def _solves_for(self, outputs: Sequence[str]) -> bool:
        return not (self.offers_r0 and set(outputs) == {R0})

    def _screen(self, parameters: Floats, rows: Integers, statuses: Statuses) -> None:
        declared = self._model.declared
        missing = np.isnan(parameters)
        for column in np.flatnonzero(missing[:, : len(declared.parameters)].any(axis=0)).tolist():
            name = list(declared.parameters)[column]
            statuses.mark(rows, missing[:, column], FAILED, f"the parameter '{name}' is not a number")
        unmet = self._model.first_unmet(parameters)
        for position in np.unique(unmet[unmet >= 0]):
            statuses.mark(rows, unmet == position, INFEASIBLE, declared.requirements[position][1])
        for column, name in enumerate(declared.computed, len(declared.parameters)):
            statuses.mark(rows, missing[:, column], FAILED, f"the computed constant '{name}' is not a finite number")

    def _compute(
        self,
        parameters: Floats,
        rows: Integers,
        outputs: Sequence[str],
        tolerances: Tolerances,
        values: Floats,
        statuses: Statuses,
        anchors: Anchors | None = None,
    ) -> None:
        found: dict[str, Floats] = {}
        explained: list[Fault] = []
        if self.offers_r0 and R0 in outputs:
            found[R0], explained = self._model.reproduction(parameters, tolerances)
            for sets, _, _ in explained:
                found[R0][sets] = np.nan
        # Whether a set fails must not depend on which outputs were asked for, so an undefined R0 needs the others too.
        solved = np.ones(len(rows), bool) if self._solves_for(outputs) else ~np.isfinite(found[R0])
        has_value = np.isfinite(found[R0]) if found else np.zeros(len(rows), bool)
        if solved.all() and self._solved_names:
            found |= self._solve(parameters, rows, tolerances, statuses, anchors)
            has_value |= np.isfinite(list(found.values())).any(axis=0)
        elif solved.any() and self._solved_names:
            others = self._solve(parameters[solved], rows[solved], tolerances, statuses, anchors)
            has_value[solved] = np.isfinite(list(others.values())).any(axis=0)
        if self.offers_r0 and not has_value.all() and R0 not in outputs:
            has_value[~has_value] = self._has_r0(parameters[~has_value], rows[~has_value], tolerances, statuses)
        _explain_undefined({name: found[name] for name in outputs}, explained, has_value, rows, statuses)
        unbroken = rows[-1] - rows[0] + 1 == len(rows)
        for column, name in zip(values.T, outputs, strict=True):
            column[slice(rows[0], rows[-1] + 1) if unbroken else rows] = found[name]

    def _has_r0(self, parameters: Floats, rows: Integers, tolerances: Tolerances, statuses: Statuses) -> Mask:
        defined = statuses.status[rows] == OK
        if defined.any() and not np.isnan(parameters).all():
            try:
                r0, faults = self._model.reproduction(parameters[defined], tolerances)
            except InputError:  # the model was not declared with R0 in mind
                return np.zeros(len(rows), bool)
            defined[defined] = np.isfinite(r0) & ~np.any([sets for sets, _, _ in faults], axis=0)
        return defined

    def _solve(
        self, parameters: Floats, rows: Integers, tolerances: Tolerances, statuses: Statuses, anchors: Anchors | None
    ) -> dict[str, Floats]:
        clock = self._clock
        problem = self._model.timed if clock.times else self._model.steady
        dynamics = problem.dynamics
        initial = dynamics.initial(parameters)
        if clock.burn_in is not None:
            burn_in = self._model.timed_burn_in if clock.times else self._model.steady_burn_in
            solution, size = burn_in.solve(parameters, clock, tolerances), len(problem.states)
            _report(solution, dynamics, rows, statuses, steady=clock.burn_in == "steady", prefix="in the burn-in, ")
            initial[:, :size] = np.where(
                solution.codes[:, None] == ReturnCode.SUCCESS, solution.values[:, :size], np.nan
            )
        if isinstance(problem, TimedProblem):
            solution = problem.solve(parameters, clock, tolerances, initial)
        else:
            if anchors:
                solution = dynamics.from_anchors(parameters, clock.start, tolerances, anchors[0], anchors[1][rows])
            else:
                solution = dynamics.to_steady_state(parameters, clock.start, tolerances, initial)
            solution.values[:, -1] = LATE
        _report(solution, dynamics, rows, statuses, steady=not clock.times)
        values = problem.outputs(parameters, solution.values)
        for time in problem.later_times if isinstance(problem, SteadyProblem) else ():
            solution.values[:, -1] = time
            with np.errstate(invalid="ignore"):
                moved = abs(problem.outputs(parameters, solution.values) - values) > 1e-9 * abs(values)
            statuses.mark(rows, np.any(moved, axis=1), NOT_STEADY, "an output never stops changing with time")
        by_output = values.T.reshape(-1, len(rows), len(clock.times) or 1)
        return dict(zip(self._solved_names, (at for each in by_output for at in each.T), strict=True))


def _report(
    solution: Solution, dynamics: Dynamics, rows: Integers, statuses: Statuses, *, steady: bool, prefix: str = ""
) -> None:
    for failure in solution.failures:
        statuses.mark_failure(rows, failure, dynamics.names, steady=steady, prefix=prefix)
    statuses.remark_negative(rows, solution.negative, dynamics.names)


def _explain_undefined(
    found: dict[str, Floats], explained: list[Fault], has_value: Mask, rows: Integers, statuses: Statuses
) -> None:
    """Empties the values that are not finite, and gives each set the reason for the first of them."""
    undefined = [(~np.isfinite(values), name) for name, values in found.items() if not np.isfinite(values).all()]
    unexplained = np.ones(len(rows), bool)
    faults = explained + [(sets, FAILED, f"the output '{name}' is undefined") for sets, name in undefined]
    for sets, status, reason in faults:
        statuses.mark(rows, sets & ~has_value, status, reason)
        statuses.remark(rows, sets & unexplained, reason)
        unexplained &= ~sets
    for sets, name in undefined:
        found[name][sets] = np.nan
