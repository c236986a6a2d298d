"""Some of a model's states, solved from their initial values, with a status and a reason for each ending."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gsa.arrays import Floats, Integers
from gsa.errors import InputError
from gsa.model.declarations import State
from gsa.model.naming import Clock
from gsa.model.protocol import FAILED, NOT_STEADY
from gsa.solver.formulas import Formulas
from gsa.solver.paths import solve_to_times
from gsa.solver.program import Program, System
from gsa.solver.steady import solve_to_rest
from gsa.solver.tolerances import Tolerances
from gsa.solver.workspace import Ending

_FAULTS = {
    Ending.OUT_OF_STEPS: (
        FAILED,
        "the solver ran out of steps; raise max_steps, or smooth a switch that keeps flipping",
    ),
    Ending.REGREW: (FAILED, "a state fell below what the solver resolves (atol, or 1e-250) and then grew again"),
    Ending.DOUBTFUL: (FAILED, "a state left 0 too abruptly for the solver to follow; give it a small initial value"),
    Ending.NOT_FINITE: (FAILED, "a state or a rate is not a finite number, as after 0/0 or the root of a negative"),
    Ending.STALLED: (FAILED, "the solver's step shrank to nothing: a state blows up, or a rate ceases to be defined"),
    Ending.UNBOUNDED: (NOT_STEADY, "a state grows without bound"),
    Ending.UNSTABLE: (NOT_STEADY, "it rests on an unstable equilibrium"),
}
_RESTLESS = (NOT_STEADY, "it was still moving after max_steps steps: it cycles, is forced, or settles very slowly")


def fault_of(ending: int, *, steady: bool) -> tuple[int, str]:
    return _RESTLESS if steady and ending == Ending.OUT_OF_STEPS else _FAULTS[Ending(ending)]


class Dynamics:
    def __init__(self, parameters: Sequence[Any], states: Sequence[State], time: Any, place: str) -> None:
        self.states = states
        self.initial = Formulas([[state.initial] for state in states], parameters)
        system = System(parameters, [state.symbol for state in states], time, [state.terms for state in states])
        try:
            self._program = Program(system)
        except InputError as error:
            raise InputError(f"{place}: {error}") from None

    def to_rest(
        self, parameters: Floats, start: float, tolerances: Tolerances, initial: Floats | None = None
    ) -> tuple[Floats, Integers]:
        """The states and then the time, with a row for each set, and each set's ending."""
        initial = self.initial(parameters) if initial is None else initial
        return solve_to_rest(self._program, parameters, initial, start, tolerances)

    def to_times(
        self, parameters: Floats, clock: Clock, tolerances: Tolerances, outputs: Formulas
    ) -> tuple[Floats, Integers]:
        """The same, with a row for each set and time. Small states are resolved as far as `outputs` need them."""
        initial, times = self.initial(parameters), np.array(clock.times)
        return solve_to_times(self._program, parameters, initial, clock.start, times, tolerances, outputs)
