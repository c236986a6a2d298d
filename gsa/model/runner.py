"""An equation model behind the protocol that every model follows."""

from collections.abc import Sequence

import numpy as np

from gsa.arrays import Floats, Integers, Mask
from gsa.errors import InputError
from gsa.model.compiled import CompiledModel, Solved
from gsa.model.dynamics import fault_of
from gsa.model.late import LATE
from gsa.model.naming import R0, Clock, at_time, outputs_meant
from gsa.model.protocol import FAILED, INFEASIBLE, NOT_STEADY, OK, Batch, Outcome
from gsa.solver.tolerances import Tolerances
from gsa.solver.workspace import Ending

# Sets are solved a slice at a time, which bounds the memory. Shorter ones leave threads waiting for the GIL.
MOST_SETS_A_SLICE = 16_384
NUMBERS_A_SLICE = 2**21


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
        if name.partition("@")[0] in declared.integrals and not self._clock.times:
            raise InputError(f"{place}: '{name}' is cumulative, so it has no steady state. Give times instead.")

    def compile(self, outputs: Sequence[str]) -> None:
        """Before any worker starts, which also brings out the faults in the model."""
        arbitrary = np.full((1, len(self._model.declared.parameters)), np.nan)  # it fails at its first step
        self._model.first_unmet(arbitrary)
        self._compute(
            arbitrary, np.arange(1), outputs, Tolerances(max_steps=1), np.empty((1, len(outputs))), _Verdicts(1)
        )

    def run(self, batch: Batch, outputs: Sequence[str], precise: bool = False) -> Outcome:
        tolerances = self._tolerances.precise() if precise else self._tolerances
        verdicts = _Verdicts(len(batch))
        values = np.empty((len(batch), len(outputs)), order="F")
        numbers_a_set = max(len(self._clock.times), 1) * (len(self._model.declared.states) + 1)
        step = min(max(NUMBERS_A_SLICE // numbers_a_set, 64), MOST_SETS_A_SLICE)
        for first in range(0, len(batch), step):
            parameters = self._model.all_parameters(batch.names, batch.values[first : first + step])
            rows = np.arange(first, first + len(parameters))
            self._screen(parameters, rows, verdicts)
            feasible = verdicts.status[rows] == OK
            if not feasible.all():
                parameters, rows = parameters[feasible], rows[feasible]
            if len(rows):
                self._compute(parameters, rows, outputs, tolerances, values, verdicts)
        values[verdicts.status != OK] = np.nan
        return Outcome(values, verdicts.status, verdicts.reason, tuple(verdicts.codes))

    def below_zero(self, batch: Batch) -> dict[str, tuple[int, str]]:
        """The compartments that start or end up negative: in how many of these sets, and where each was declared."""
        parameters = self._model.all_parameters(batch.names, batch.values)
        parameters, dynamics = parameters[self._model.first_unmet(parameters) < 0], self._solved.dynamics
        if not len(parameters) or not dynamics.states:
            return {}
        reached = self._states(parameters, self._tolerances)[0][:, :-1].reshape(
            len(parameters), -1, len(dynamics.states)
        )
        seen = np.concatenate([dynamics.initial(parameters)[:, None], reached], axis=1)
        negative = (seen.min(axis=1) < -1e-6 * abs(seen).max(axis=(1, 2))[:, None]).sum(axis=0)
        found = zip(dynamics.states, negative.tolist(), strict=True)
        return {state.symbol.name: (count, state.place) for state, count in found if count and state.is_drained}

    def close(self) -> None:
        pass

    @property
    def _solved(self) -> Solved:
        return self._model.over_time if self._clock.times else self._model.at_rest

    def _solves_for(self, outputs: Sequence[str]) -> bool:
        return not (self.offers_r0 and set(outputs) == {R0})

    def _screen(self, parameters: Floats, rows: Integers, verdicts: "_Verdicts") -> None:
        declared = self._model.declared
        missing = np.isnan(parameters)
        for column in np.flatnonzero(missing.any(axis=0)):
            name = list(declared.parameters)[column]
            verdicts.mark(rows, missing[:, column], FAILED, f"the parameter '{name}' is not a number")
        unmet = self._model.first_unmet(parameters)
        for position in np.unique(unmet[unmet >= 0]):
            verdicts.mark(rows, unmet == position, INFEASIBLE, declared.requirements[position][1])

    def _compute(
        self,
        parameters: Floats,
        rows: Integers,
        outputs: Sequence[str],
        tolerances: Tolerances,
        values: Floats,
        verdicts: "_Verdicts",
    ) -> None:
        found: dict[str, Floats] = {}
        if self._solves_for(outputs):
            found = self._solve(parameters, rows, tolerances, verdicts)
        if self.offers_r0 and R0 in outputs:
            found[R0], faults = self._model.reproduction(parameters, tolerances)
            for fault in faults:
                verdicts.mark(rows, *fault)
        table = np.array(list(found.values()))
        for position in np.flatnonzero(~np.isfinite(table).all(axis=1)):
            reason = f"the output '{list(found)[position]}' is not a finite number"
            verdicts.mark(rows, ~np.isfinite(table[position]), FAILED, reason)
        unbroken = rows[-1] - rows[0] + 1 == len(rows)
        for column, name in zip(values.T, outputs, strict=True):
            column[slice(rows[0], rows[-1] + 1) if unbroken else rows] = found[name]

    def _states(self, parameters: Floats, tolerances: Tolerances) -> tuple[Floats, Integers]:
        if self._clock.times:
            return self._solved.dynamics.to_times(parameters, self._clock, tolerances, self._solved.outputs)
        variables, endings = self._solved.dynamics.to_rest(parameters, self._clock.start, tolerances)
        variables[:, -1] = LATE
        return variables, endings

    def _solve(
        self, parameters: Floats, rows: Integers, tolerances: Tolerances, verdicts: "_Verdicts"
    ) -> dict[str, Floats]:
        solved, steady = self._solved, not self._clock.times
        variables, endings = self._states(parameters, tolerances)
        for ending in np.unique(endings[endings != Ending.ARRIVED]).tolist():
            verdicts.mark(rows, endings == ending, *fault_of(ending, steady=steady))
        values = solved.outputs(parameters, variables)
        for time in solved.later_times if steady else ():
            variables[:, -1] = time
            moved = abs(solved.outputs(parameters, variables) - values) > 1e-9 * abs(values)
            verdicts.mark(rows, np.any(moved, axis=1), NOT_STEADY, "an output never stops changing with time")
        by_output = values.T.reshape(-1, len(rows), len(self._clock.times) or 1)
        return dict(zip(self._solved_names, (at for each in by_output for at in each.T), strict=True))


class _Verdicts:
    """The first fault found in a set is the one that it keeps."""

    def __init__(self, size: int) -> None:
        self.status, self.reason = np.zeros(size, np.int8), np.zeros(size, np.int32)
        self.codes = {"": 0}

    def mark(self, rows: Integers, faulty: Mask, status: int, reason: str) -> None:
        if faulty.any():
            chosen = rows[faulty & (self.status[rows] == OK)]
            self.status[chosen], self.reason[chosen] = status, self.codes.setdefault(reason, len(self.codes))
