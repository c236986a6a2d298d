"""The gearing model. The states are I and then T, each in the order of GROUPS."""

from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

GROUPS = ("FBB", "FNB", "FTS", "F", "CBB", "CNB", "MTS", "M")
INITIAL = np.array([0.01, 0.01] + [0.0] * 14)
OUTPUTS = tuple({"F": "prev_female", "M": "prev_male"}.get(group, f"prev_{group}") for group in GROUPS)
IN_BLOCKS = False

MU, GAMMA, GAMMA_ART, ART_UPTAKE, ART_START = 1 / 35, 0.1, 0.025, 0.3, 20.0
ART_EFFICACY, CIRCUMCISION_EFFICACY, C_MTS, ACTS_TS, ACTS_GENERAL = 0.9, 0.6, 12, 3, 3


def stages(sets: pd.DataFrame, end: float) -> list[tuple[float, np.ndarray]]:
    p = SimpleNamespace(**dict(zip(sets.columns, sets.to_numpy().T, strict=True)))
    n_F = 1 - p.P_FBB - p.P_FNB - p.P_FTS
    n_CBB, n_CNB = p.P_FBB * p.C_FBB / p.C_CBB, p.P_FNB * p.C_FNB / p.C_CNB
    n_MTS = (1 - p.xi) * p.P_FTS * p.C_FTS / C_MTS
    n_C = n_CBB + n_CNB
    n_M = 1 - n_C - n_MTS
    b, u, h = p.beta_fm * (1 - CIRCUMCISION_EFFICACY), ACTS_TS * (1 - p.f_FTS), n_C + n_M
    young, general = p.beta_mf * p.C_FTS * u, p.beta_mf * ACTS_GENERAL / h
    to_women = [p.beta_mf * p.C_FBB * (1 - p.f_FBB), p.beta_mf * p.C_FNB * (1 - p.f_FNB)]
    to_women += [young * p.xi * n_CBB / n_C, young * p.xi * n_CNB / n_C, young * (1 - p.xi)]
    to_women += [general * n_CBB, general * n_CNB, general * n_M]
    to_men = [b * p.C_CBB * (1 - p.f_FBB), b * p.C_CNB * (1 - p.f_FNB), b * u * p.xi * p.P_FTS * p.C_FTS / n_C]
    to_men += [b * C_MTS * u, b * ACTS_GENERAL * n_F / h]
    turnover = [1 / years for years in (p.D_FBB, p.D_FNB, p.D_FTS, p.D_CBB, p.D_CNB, p.D_MTS)]
    sizes = (p.P_FBB / n_F, p.P_FNB / n_F, p.P_FTS / n_F, n_CBB / n_M, n_CNB / n_M, n_MTS / n_M)
    returns = [size * rate for size, rate in zip(sizes, turnover, strict=True)]
    before = np.array([*to_women, *to_men, *turnover, *returns, np.zeros(len(sets)), np.full(len(sets), MU + GAMMA)])
    after = before.copy()
    after[-2:] += ART_UPTAKE
    return [(ART_START, before.T), (end - ART_START, after.T)]


def rates(y: Any, c: Any) -> tuple[Any, ...]:
    I0, I1, I2, I3, I4, I5, I6, I7, T0, T1, T2, T3, T4, T5, T6, T7 = y
    a04, a15, a24, a25, a26, a34, a35, a37, a40, a51, a42, a62, a73 = c[:13]  # aij: the force on group i from group j
    d0, d1, d2, d4, d5, d6, r0, r1, r2, r4, r5, r6, tau, loss = c[13:]
    left, treated_loss = 1 - ART_EFFICACY, MU + GAMMA_ART
    v0, v1, v2, v3 = I0 + left * T0, I1 + left * T1, I2 + left * T2, I3 + left * T3
    v4, v5, v6, v7 = I4 + left * T4, I5 + left * T5, I6 + left * T6, I7 + left * T7
    general = a73 * v3
    e = a42 * v2 + general
    i0, i1, i2, i4, i5, i6 = I3 - I0, I3 - I1, I3 - I2, I7 - I4, I7 - I5, I7 - I6
    t0, t1, t2, t4, t5, t6 = T3 - T0, T3 - T1, T3 - T2, T7 - T4, T7 - T5, T7 - T6
    return (
        a04 * v4 * (1 - I0 - T0) - loss * I0 + d0 * i0,
        a15 * v5 * (1 - I1 - T1) - loss * I1 + d1 * i1,
        (a24 * v4 + a25 * v5 + a26 * v6) * (1 - I2 - T2) - loss * I2 + d2 * i2,
        (a34 * v4 + a35 * v5 + a37 * v7) * (1 - I3 - T3) - loss * I3 - (r0 * i0 + r1 * i1 + r2 * i2),
        (a40 * v0 + e) * (1 - I4 - T4) - loss * I4 + d4 * i4,
        (a51 * v1 + e) * (1 - I5 - T5) - loss * I5 + d5 * i5,
        a62 * v2 * (1 - I6 - T6) - loss * I6 + d6 * i6,
        general * (1 - I7 - T7) - loss * I7 - (r4 * i4 + r5 * i5 + r6 * i6),
        tau * I0 - treated_loss * T0 + d0 * t0,
        tau * I1 - treated_loss * T1 + d1 * t1,
        tau * I2 - treated_loss * T2 + d2 * t2,
        tau * I3 - treated_loss * T3 - (r0 * t0 + r1 * t1 + r2 * t2),
        tau * I4 - treated_loss * T4 + d4 * t4,
        tau * I5 - treated_loss * T5 + d5 * t5,
        tau * I6 - treated_loss * T6 + d6 * t6,
        tau * I7 - treated_loss * T7 - (r4 * t4 + r5 * t5 + r6 * t6),
    )


def outputs(y: np.ndarray) -> np.ndarray:
    return y[:8] + y[8:]


R_CONSTANTS = np.array([1 - ART_EFFICACY, MU + GAMMA_ART])
