"""The age-structured model. The states are S, E, I and R, each from the youngest band to the oldest."""

from typing import Any

import numpy as np
import pandas as pd
from age_structured import AGEING, BANDS, CONTACTS, SEED

INITIAL = np.repeat([1 - SEED, 0, SEED, 0], BANDS)
OUTPUTS = ("infectious", "immune")
IN_BLOCKS = True
R_CONSTANTS = np.append(AGEING, CONTACTS.ravel(order="F"))

_STATES = np.arange(4 * BANDS)
YOUNGER, INFLOW, BIRTHS = np.roll(_STATES, 1), AGEING * (_STATES % BANDS > 0), AGEING * (_STATES == 0)


def stages(sets: pd.DataFrame, end: float) -> list[tuple[float, np.ndarray]]:
    return [(end, sets[["beta", "onset", "recovery", "waning"]].to_numpy())]


def rates(y: Any, c: Any) -> tuple[Any, ...]:
    S, E, I, R = y[:BANDS], y[BANDS : 2 * BANDS], y[2 * BANDS : 3 * BANDS], y[3 * BANDS :]
    aged = (BIRTHS + INFLOW * y[YOUNGER] - AGEING * y).reshape(4, BANDS)
    infected, ill, recovered, waned = c[0] * (CONTACTS @ I) * S, c[1] * E, c[2] * I, c[3] * R
    return aged[0] + waned - infected, aged[1] + infected - ill, aged[2] + ill - recovered, aged[3] + recovered - waned


def outputs(y: np.ndarray) -> np.ndarray:
    return y.reshape(4, BANDS, -1)[2:].mean(axis=1)
