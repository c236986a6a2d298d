"""The PrEP model, without the tally of infections, which gsa also integrates when it is given times."""

from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

INITIAL = np.array([46.18, 5.11, 1.43, 0.48, 1.12])
OUTPUTS = ("I1", "I2", "A", "prevalence")
IN_BLOCKS = False
R_CONSTANTS = np.empty(0)


def stages(sets: pd.DataFrame, end: float) -> list[tuple[float, np.ndarray]]:
    p = SimpleNamespace(**dict(zip(sets.columns, sets.to_numpy().T, strict=True)))
    gains = [p.mu * p.K, p.c * p.beta_1, p.c * p.beta_2, p.k_1, p.k_2, p.alpha, p.phi, p.theta]
    losses = [p.mu + rate for rate in (p.phi, p.k_1, p.k_2 + p.alpha, p.delta, p.theta)]
    return [(end, np.array(gains + losses).T)]


def rates(y: Any, c: Any) -> tuple[Any, ...]:
    S, I1, I2, A, E = y
    births, b1, b2, k_1, k_2, alpha, phi, theta, loss_S, loss_I1, loss_I2, loss_A, loss_E = c
    incidence = (b1 * I1 + b2 * I2) * S
    return (
        births - incidence - loss_S * S + theta * E,
        incidence - loss_I1 * I1 + alpha * I2,
        k_1 * I1 - loss_I2 * I2,
        k_2 * I2 - loss_A * A,
        phi * S - loss_E * E,
    )


def outputs(y: np.ndarray) -> np.ndarray:
    return np.vstack([y[1:4], y[1:4].sum(axis=0) / y.sum(axis=0)])
