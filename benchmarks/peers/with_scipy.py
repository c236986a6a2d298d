"""SciPy: `solve_ivp` with equations in Python, `odeint` with equations in numba, and the reference."""

from collections.abc import Callable
from functools import cache
from types import ModuleType

import numba
import numpy as np
import pandas as pd
from scipy.integrate import odeint, solve_ivp

from peers.cases import ATOL, RTOL, Case, Solver, set_by_set

METHODS = ("LSODA", "RK45", "DOP853", "BDF")
FOREVER = 1e8


def solve_ivp_settings(case: Case) -> dict[str, Solver]:
    return {method: with_solve_ivp(case, method) for method in METHODS}


def with_solve_ivp(case: Case, method: str) -> Solver:
    rates = case.equations.rates

    def advance(y: np.ndarray, duration: float, c: np.ndarray) -> np.ndarray:
        floats = c.tolist()  # Python's floats are quicker than NumPy's, one at a time.
        if case.equations.IN_BLOCKS:
            slope = lambda _, y: np.concatenate(rates(y, floats))  # noqa: E731
        else:
            slope = lambda _, y: rates(y.tolist(), floats)  # noqa: E731
        solution = solve_ivp(slope, (0, duration), y, method, rtol=RTOL, atol=ATOL)
        return solution.y[:, -1] if solution.success else np.full_like(y, np.nan)

    return set_by_set(case.equations, case.end, advance)


def odeint_settings(case: Case) -> dict[str, Solver]:
    return {"LSODA, compiled Jacobian": _with_odeint(case.equations, case.end, RTOL, ATOL)}


def reference(case: Case, sets: pd.DataFrame) -> np.ndarray:
    return _with_odeint(case.equations, FOREVER if case.steady else case.end, 1e-12, 1e-16)(sets)[0]


def _with_odeint(equations: ModuleType, end: float, rtol: float, atol: float) -> Solver:
    slope, jacobian = _compiled(equations)

    def advance(y: np.ndarray, duration: float, c: np.ndarray) -> np.ndarray:
        return odeint(slope, y, (0, duration), (c,), jacobian, col_deriv=True, rtol=rtol, atol=atol, mxstep=10**6)[-1]

    return set_by_set(equations, end, advance)


@cache
def _compiled(equations: ModuleType) -> tuple[Callable[..., np.ndarray], Callable[..., np.ndarray]]:
    rates = numba.njit(equations.rates, fastmath=True)
    if equations.IN_BLOCKS:
        slope = numba.njit(lambda y, _, c: np.concatenate(rates(y, c)))
    else:
        slope = numba.njit(lambda y, _, c: np.array(rates(y, c)))

    @numba.njit
    def jacobian(y: np.ndarray, time: float, c: np.ndarray) -> np.ndarray:
        """The differences that LSODA would take, without a call through Python for each."""
        columns, moved, here = np.empty((len(y), len(y))), y.copy(), slope(y, time, c)
        for j in range(len(y)):
            step = 1e-8 * (1 + abs(y[j]))
            moved[j] += step
            there = slope(moved, time, c)
            for i in range(len(y)):
                columns[j, i] = (there[i] - here[i]) / step
            moved[j] = y[j]
        return columns

    return slope, jacobian
