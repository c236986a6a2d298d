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

MOST_SETS_A_CALL = 256


def settings(case: Case) -> dict[str, Solver]:
    """Dopri8 took twice as long as Tsit5, and a narrower `vmap` was slower too."""
    advance, width = _compiled(case.equations), min(case.size, MOST_SETS_A_CALL)

    def solve(sets: pd.DataFrame) -> np.ndarray:
        states = np.tile(case.equations.INITIAL, (len(sets), 1))
        for duration, coefficients in case.equations.stages(sets, case.end):
            for first in range(0, len(sets), width):
                rows = slice(first, first + width)
                states[rows] = advance(states[rows], duration, coefficients[rows])
        return case.equations.outputs(states.T)

    return {f"Tsit5, vmap over {width}": timed(solve)}


@cache
def _compiled(equations: ModuleType) -> Callable[..., jax.Array]:
    join = jnp.concatenate if equations.IN_BLOCKS else jnp.stack
    term = diffrax.ODETerm(lambda _, y, c: join(equations.rates(y, c)))
    options = {
        "stepsize_controller": diffrax.PIDController(RTOL, ATOL),
        "adjoint": diffrax.ForwardMode(),  # A plain loop, with no checkpoints for gradients.
        "max_steps": 100_000,
        "throw": False,
    }

    def advance(y: jax.Array, duration: float, c: jax.Array) -> jax.Array:
        solution = diffrax.diffeqsolve(term, diffrax.Tsit5(), 0.0, duration, None, y, c, **options)
        return jnp.where(solution.result == diffrax.RESULTS.successful, solution.ys[0], jnp.nan)

    return jax.jit(jax.vmap(advance, in_axes=(0, None, 0)))
