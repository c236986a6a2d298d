"""A model's declarations as machine code. Each part is compiled when it is first needed."""

from collections.abc import Collection, Sequence
from functools import cached_property

import numpy as np

from gsa.arrays import Floats, Integers
from gsa.errors import InputError, suggest
from gsa.model.computed import with_computed
from gsa.model.declarations import Declarations
from gsa.model.expressions import nodes_of
from gsa.model.problems import BurnIn, SteadyProblem, TimedProblem
from gsa.model.reproduction import Reproduction
from gsa.solver.formulas import Formulas


class CompiledModel:
    def __init__(self, declared: Declarations) -> None:
        self.declared = declared
        self.steady_outputs = declared.steady_outputs

    @cached_property
    def steady(self) -> SteadyProblem:
        return SteadyProblem(self.declared)

    @cached_property
    def timed(self) -> TimedProblem:
        return TimedProblem(self.declared)

    @cached_property
    def steady_burn_in(self) -> BurnIn:
        return BurnIn(self.declared, self.steady.states)

    @cached_property
    def timed_burn_in(self) -> BurnIn:
        return BurnIn(self.declared, self.timed.states)

    @cached_property
    def reproduction(self) -> Reproduction:
        return Reproduction(self.declared)

    @cached_property
    def _requirements(self) -> Formulas:
        return Formulas([[condition] for condition, _ in self.declared.requirements], self.declared.parameter_symbols)

    @cached_property
    def _constants_required(self) -> list[list[int]]:
        """For each requirement, the columns of the computed constants that it reads."""
        constants = list(enumerate(self.declared.parameter_symbols))[len(self.declared.parameters) :]
        parts = [nodes_of([condition]) for condition, _ in self.declared.requirements]
        return [[column for column, symbol in constants if symbol in each] for each in parts]

    def first_unmet(self, parameters: Floats) -> Integers:
        """For each set, the position of the first requirement that it fails, or −1."""
        if not self.declared.requirements:
            return np.full(len(parameters), -1)
        unmet = self._requirements(parameters) == 0
        for column, constants in enumerate(self._constants_required):  # an undefined constant decides nothing
            if constants:
                unmet[:, column] &= ~np.isnan(parameters[:, constants]).any(axis=1)
        return np.where(unmet.any(axis=1), unmet.argmax(axis=1), -1)

    def check_parameters(self, names: Collection[str], place: str) -> None:
        """The names must all be the model's, and cover those with no default."""
        declared = self.declared.parameters
        for name in names:
            if name not in declared:
                raise InputError(f"{place}: the model has no parameter '{name}'. {suggest(str(name), declared)}")
        for name, parameter in declared.items():
            if parameter.default is None and name not in names:
                raise InputError(
                    f"{parameter.place}: the parameter '{name}' has no value. Give it a default there, "
                    f"or a value in {place}."
                )

    def all_parameters(self, names: Sequence[str], values: Floats) -> Floats:
        """The sets with every parameter of the model, in its order, and then the computed constants."""
        columns = {name: column for column, name in enumerate(names)}
        # Each column is an odd number of cache lines, or those of one set could compete for one place in the cache.
        whole = np.empty((8 * (len(values) // 8 + 1 | 1), len(self.declared.parameters)), order="F")[: len(values)]
        for column, (name, parameter) in enumerate(self.declared.parameters.items()):
            whole[:, column] = values[:, columns[name]] if name in columns else parameter.default
        return self._with_constants(whole) if self.declared.computed else whole

    def _with_constants(self, parameters: Floats) -> Floats:
        """The user's functions see only the sets that meet every requirement on the parameters alone."""
        known = [not constants for constants in self._constants_required]
        whole = np.full((len(parameters), len(self.declared.parameter_symbols)), np.nan, order="F")
        whole[:, : parameters.shape[1]] = parameters
        feasible = self._requirements(whole)[:, known].all(axis=1) if any(known) else np.ones(len(whole), bool)
        whole[feasible] = with_computed(self.declared, parameters[feasible])
        return whole
