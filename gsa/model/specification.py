"""A model of any kind as plain values, from which it can be opened here or on another machine."""

import inspect
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from gsa.model.loading import load_object
from gsa.model.naming import Clock
from gsa.model.protocol import DEFAULT_TIMEOUT, Runner
from gsa.solver.tolerances import Tolerances

EQUATIONS, FUNCTION, COMMAND = "equations", "function", "command"


@dataclass(frozen=True)
class ModelSpec:
    """`file` is relative to `folder`, in which the model runs. `integers` are the parameters that are whole numbers."""

    kind: str
    folder: Path
    file: str = ""
    object: str | None = None
    command: tuple[str, ...] = ()
    vectorized: bool = False
    timeout: float = DEFAULT_TIMEOUT
    integers: tuple[str, ...] = ()
    clock: Clock = field(default_factory=Clock)
    tolerances: Tolerances = field(default_factory=Tolerances)


def kind_of(loaded: Any) -> str | None:
    # By name, so that a function's study need not import SymPy.
    if any(each.__module__ == "gsa.model.equations" for each in type(loaded).__mro__):
        return EQUATIONS
    return FUNCTION if callable(loaded) and not inspect.isclass(loaded) else None


def open_runner(spec: ModelSpec, loaded: Any = None) -> Runner:
    """`loaded` is the equation model, where it is already at hand."""
    common: dict[str, Any] = {"folder": spec.folder, "timeout": spec.timeout, "integers": spec.integers}
    if spec.kind == COMMAND:
        from gsa.model.external.command import CommandRunner

        return CommandRunner(spec.command, **common)
    if spec.kind == FUNCTION:
        from gsa.model.external.function import FunctionRunner

        return FunctionRunner(spec.folder / spec.file, spec.object, vectorized=spec.vectorized, **common)
    from gsa.model.runner import EquationRunner

    model = loaded or load_object(spec.folder / spec.file, spec.object, folder=spec.folder).object
    return EquationRunner(model._compile(), spec.clock, spec.tolerances)
