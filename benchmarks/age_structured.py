"""A respiratory infection with waning immunity: 50 age bands of SEIR, and contacts between every pair of bands.

An illustration for the benchmarks, fitted to nothing. Time is in days. The bands are of one size, and each state is a
share of its band.
"""

import numpy as np
import sympy

from gsa import Model

BANDS, YEARS_A_BAND = 50, 1.6
AGEING = 1 / (365 * YEARS_A_BAND)
SEED = 1e-4


def contact_matrix() -> np.ndarray:
    """People meet their own age (most of all at school), the generations next to theirs, and anyone a little."""
    age = YEARS_A_BAND * (np.arange(BANDS) + 0.5)
    gap, mean_age = np.abs(age[:, None] - age), (age[:, None] + age) / 2
    at_school = np.exp(-(((mean_age - 12) / 8) ** 2))
    contacts = (1 + 3 * at_school) * np.exp(-gap / 4) + 0.4 * np.exp(-(((gap - 28) / 6) ** 2)) + 0.1
    return contacts / np.linalg.eigvalsh(contacts)[-1]


CONTACTS = contact_matrix()

model = Model("age_structured")
beta = model.parameter("beta", 0.5)
onset = model.parameter("onset", 1 / 3)
recovery = model.parameter("recovery", 0.2)
waning = model.parameter("waning", 1 / 180)

S = [model.state(f"S_{a}", initial=1 - SEED) for a in range(BANDS)]
E = [model.state(f"E_{a}", infected=True) for a in range(BANDS)]
I = [model.state(f"I_{a}", initial=SEED, infected=True) for a in range(BANDS)]
R = [model.state(f"R_{a}") for a in range(BANDS)]

model.flow(None, S[0], AGEING)
for a in range(BANDS):
    force = beta * sympy.Add(*(CONTACTS[a, b] * I[b] for b in range(BANDS)))
    model.infection(S[a], E[a], force * S[a])
    model.flow(E[a], I[a], onset * E[a])
    model.flow(I[a], R[a], recovery * I[a])
    model.flow(R[a], S[a], waning * R[a])
    for X in (S, E, I, R):
        model.flow(X[a], X[a + 1] if a + 1 < BANDS else None, AGEING * X[a])

model.output("infectious", sympy.Add(*I) / BANDS)
model.output("immune", sympy.Add(*R) / BANDS)
