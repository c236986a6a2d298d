"""diffrax in double precision, under `jit` and `vmap`."""

from collections.abc import Callable
from functools import cache
from types import ModuleType

import diffrax
import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd

from peers.cases import ATOL, RTOL, Case, Solver, timed

jax.config.update("jax_enable_x64", True)
jax.config.update("jax_platforms", "cpu")
jax.config.update("jax_cpu_enable_async_dispatch", False)

METHODS = ("Tsit5", "Dopri8")
WIDTHS = (8, 32, 256)


def settings(case: Case) -> dict[str, Solver]:
    return {f"{method}, vmap over {width}": _solver(case, method, width) for method in METHODS for width in WIDTHS}


def _solver(case: Case, method: str, width: int) -> Solver:
    advance = _compiled(case.equations, method)

    def solve(sets: pd.DataFrame) -> np.ndarray:
        states = np.tile(case.equations.INITIAL, (len(sets), 1))
        for duration, coefficients in case.equations.stages(sets, case.end):
            for first in range(0, len(sets), width):
                rows = slice(first, first + width)
                states[rows] = advance(states[rows], duration, coefficients[rows])
        return case.equations.outputs(states.T)

    return timed(solve)


@cache
def _compiled(equations: ModuleType, method: str) -> Callable[..., jax.Array]:
    join = jnp.concatenate if equations.IN_BLOCKS else jnp.stack
    term = diffrax.ODETerm(lambda _, y, c: join(equations.rates(y, c)))
    options = {
        "stepsize_controller": diffrax.PIDController(RTOL, ATOL),
        "adjoint": diffrax.ForwardMode(),  # A plain loop, with no checkpoints for gradients.
        "max_steps": 100_000,
        "throw": False,
    }

    def advance(y: jax.Array, duration: float, c: jax.Array) -> jax.Array:
        solution = diffrax.diffeqsolve(term, getattr(diffrax, method)(), 0.0, duration, None, y, c, **options)
        return jnp.where(solution.result == diffrax.RESULTS.successful, solution.ys[0], jnp.nan)

    return jax.jit(jax.vmap(advance, in_axes=(0, None, 0)))
