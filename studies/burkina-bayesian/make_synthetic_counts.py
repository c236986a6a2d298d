"""Writes synthetic_counts.csv: 25 years of Poisson counts, simulated from the values below. Nobody was counted.

The equations are written out again and solved by SciPy, so that recovering these values also checks the model's file.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.integrate import solve_ivp
from scipy.stats import poisson

SEED = 1980
YEARS = np.arange(1981, 2006)

# Pairs are clients, then sex workers. Rates are a year.
POPULATION = np.array([24_151, 4_401])
INFECTION_RATE = np.array([0.2, 1.2])
AIDS_PROGRESSION_RATE = 1 / 9.12
AIDS_DEATH_RATE = 0.01512
DEATH_RATE = 0.016

OUTPUTS = ["infected_clients", "infected_sex_workers", "clients_with_aids", "sex_workers_with_aids"]


def change(_year: float, state: np.ndarray) -> np.ndarray:
    S, I, A = state.reshape(3, 2)
    partners_infected = (I / (S + I + A))[::-1]
    incidence = INFECTION_RATE * partners_infected * S
    return np.concatenate(
        [
            DEATH_RATE * (POPULATION - S) - incidence,
            incidence - (DEATH_RATE + AIDS_PROGRESSION_RATE) * I,
            AIDS_PROGRESSION_RATE * I - (DEATH_RATE + AIDS_DEATH_RATE) * A,
        ]
    )


def expected_counts() -> np.ndarray:
    """One row for each of OUTPUTS, and one column a year."""
    start = [*(POPULATION - 1), 1, 1, 0, 0]
    return solve_ivp(change, (1980, YEARS[-1]), start, "DOP853", t_eval=YEARS, rtol=1e-11, atol=1e-11).y[2:]


def synthetic_counts() -> pd.DataFrame:
    means = expected_counts().ravel()
    counts = poisson.ppf(np.random.default_rng(SEED).random(len(means)), means).astype(int)
    outputs, years = np.repeat(OUTPUTS, len(YEARS)), np.tile(YEARS, len(OUTPUTS))
    return pd.DataFrame({"output": outputs, "time": years, "value": counts, "source": "synthetic"})


if __name__ == "__main__":
    synthetic_counts().to_csv(Path(__file__).with_name("synthetic_counts.csv"), index=False, lineterminator="\n")
