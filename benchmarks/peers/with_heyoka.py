"""heyoka's Taylor integrator, in batch mode."""

from functools import cache
from types import ModuleType
from typing import Any

import heyoka
import numpy as np
import pandas as pd
import sympy

from peers.cases import Case, Solver, timed

BATCH, TOLERANCE = 8, 1e-7


def settings(case: Case) -> dict[str, Solver]:
    """Compact mode is slower, so only the large model, slow to unroll, gets it. A lower opt_level gains nothing."""
    compact = case.equations.IN_BLOCKS
    name = f"batch of {BATCH}" + ", compact_mode" * compact
    return {name + ", fast_math" * fast: _solver(case, compact_mode=compact, fast_math=fast) for fast in (True, False)}


def _solver(case: Case, **options: bool) -> Solver:
    equations = case.equations
    initial = np.repeat(equations.INITIAL[:, None], BATCH, axis=1)
    system = _system(equations, equations.stages(case.sets(1), case.end)[0][1].shape[1])
    integrator = heyoka.taylor_adaptive_batch(system, initial, tol=TOLERANCE, **options)
    state, parameters, propagate = integrator.state, integrator.pars, integrator.propagate_for

    def solve(sets: pd.DataFrame) -> np.ndarray:
        # No rate reads the clock, so it is never set back.
        stages = [
            ([duration] * BATCH, np.ascontiguousarray(c.T.reshape(c.shape[1], -1, BATCH).swapaxes(0, 1)))
            for duration, c in equations.stages(sets, case.end)
        ]
        ends = np.empty((len(sets) // BATCH, *initial.shape))
        for batch in range(len(ends)):
            state[...] = initial
            for durations, coefficients in stages:
                parameters[...] = coefficients[batch]
                propagate(durations)
            ends[batch] = state
        return equations.outputs(ends.swapaxes(0, 1).reshape(len(initial), -1))

    return timed(solve)


@cache
def _system(equations: ModuleType, coefficients: int) -> list[tuple[Any, Any]]:
    names = [f"y{i}" for i in range(len(equations.INITIAL))]
    states, c = heyoka.make_vars(*names), [heyoka.par[i] for i in range(coefficients)]
    if not equations.IN_BLOCKS:
        return list(zip(states, equations.rates(states, c), strict=True))
    # SymPy flattens a matrix product's chains of additions into the long sums that heyoka does best.
    symbols = sympy.symbols(f"c:{coefficients}")
    rates = np.concatenate(equations.rates(np.array(sympy.symbols(names)), symbols))
    known = dict(zip(symbols, c, strict=True))
    return [(state, heyoka.from_sympy(rate, known)) for state, rate in zip(states, rates, strict=True)]
