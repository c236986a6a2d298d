"""Some of a model's states, compiled for the solver together with their initial values."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import sympy

from gsa.arrays import Floats, Integers
from gsa.errors import InputError
from gsa.model.declarations import State
from gsa.solver.driver import Solution, solve_to_times
from gsa.solver.formulas import Formulas
from gsa.solver.nearby import Anchors, solve_from_anchors
from gsa.solver.program import Program
from gsa.solver.steady import solve_to_steady_state
from gsa.solver.system import System
from gsa.solver.tolerances import Tolerances


class Dynamics:
    """`features` are the further fields of a `System`: its events, maxima and so on."""

    def __init__(
        self, parameters: Sequence[Any], states: Sequence[State], time: Any, place: str, **features: Any
    ) -> None:
        self.states, self.names = states, [state.symbol.name for state in states]
        self.initial = Formulas([[state.initial] for state in states], parameters)
        self.compartments = _compartments(states)
        symbols, terms = [state.symbol for state in states], [state.terms for state in states]
        try:
            self.program = Program(System(parameters, symbols, time, terms, compartments=self.compartments, **features))
        except InputError as error:
            raise InputError(f"{place}: {error}") from None

    def to_steady_state(
        self, parameters: Floats, start: float, tolerances: Tolerances, initial: Floats | None = None
    ) -> Solution:
        initial = self.initial(parameters) if initial is None else initial
        return solve_to_steady_state(self.program, parameters, initial, start, tolerances)

    def from_anchors(
        self, parameters: Floats, start: float, tolerances: Tolerances, anchors: Floats, of_set: Integers
    ) -> Solution:
        """To a steady state, given the parameters of sets that lie close by, and which of those is each set's."""
        used, of_set = np.unique(of_set, return_inverse=True)
        nearby = Anchors(anchors[used], self.initial(anchors[used]), of_set)
        return solve_from_anchors(self.program, parameters, self.initial(parameters), start, tolerances, nearby)

    def to_rest(
        self, parameters: Floats, start: float, tolerances: Tolerances, initial: Floats | None = None
    ) -> tuple[Floats, Integers]:
        """Just the steady states followed by the time, with a row for each set, and each set's return code."""
        solution = self.to_steady_state(parameters, start, tolerances, initial)
        return solution.values, solution.codes

    def to_times(
        self,
        parameters: Floats,
        start: float,
        times: Floats,
        tolerances: Tolerances,
        initial: Floats,
        outputs: Callable[[Floats, Floats], Floats] | None = None,
    ) -> Solution:
        """Small states are resolved as far as `outputs` need them, or in full."""
        return solve_to_times(self.program, parameters, initial, start, times, tolerances, outputs)


def _compartments(states: Sequence[State]) -> list[int]:
    """The states that must not be negative. A term that leaves one and enters another is a flow, however declared."""
    terms = [
        [part.as_coeff_Mul() for term in state.terms if not state.is_integral for part in sympy.Add.make_args(term)]
        for state in states
    ]
    everywhere = {(float(number), rest) for own in terms for number, rest in own if not rest.is_Number}
    return [
        i
        for i, (state, own) in enumerate(zip(states, terms, strict=True))
        if state.is_drained or state.infected or any((-float(number), rest) in everywhere for number, rest in own)
    ]
