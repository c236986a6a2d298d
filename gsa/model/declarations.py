"""What a model's file has declared."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from gsa.model.expressions import Quantity, nodes_of


@dataclass
class ParameterDeclaration:
    symbol: Quantity
    default: float | None
    place: str


@dataclass
class State:
    """Its rate of change is the sum of `terms`, of which `infections` are the new infections that it receives."""

    symbol: Quantity
    initial: Any
    place: str
    infected: bool = False
    disease_free: Any = None
    terms: list[Any] = field(default_factory=list)
    infections: list[Any] = field(default_factory=list)
    is_drained: bool = False  # a flow leaves it


@dataclass
class Declarations:
    place: str
    time: Quantity
    parameters: dict[str, ParameterDeclaration] = field(default_factory=dict)
    states: dict[str, State] = field(default_factory=dict)
    integrals: dict[str, State] = field(default_factory=dict)
    outputs: dict[str, Any] = field(default_factory=dict)
    requirements: list[tuple[Any, str]] = field(default_factory=list)

    @property
    def parameter_symbols(self) -> list[Quantity]:
        return [parameter.symbol for parameter in self.parameters.values()]

    @property
    def has_infection(self) -> bool:
        return any(state.infections for state in self.states.values())

    def states_in_use(self, also: Iterable[Any] = ()) -> list[State]:
        """Those that feed a flow, a rate or an expression in `also`. A tally of deaths would never come to rest."""
        used = nodes_of([*also, *(term for state in self.states.values() for term in state.terms)])
        return [state for state in self.states.values() if state.symbol in used or state.is_drained]
