"""What every solver is asked, and the sets that it is given."""

import runpy
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from types import ModuleType

import age_structured
import numpy as np
import pandas as pd
from measuring import GEARING_STUDY, ROOT

from gsa import Model
from gsa.parameters.design import Design
from gsa.parameters.table import read_parameters
from peers.independent import ages, gearing, prep

RTOL, ATOL = 1e-6, 1e-9  # of every peer but heyoka
AGE_RANGES = {"beta": (0.35, 0.8), "onset": (0.2, 0.5), "recovery": (0.14, 0.25), "waning": (1 / 365, 1 / 90)}

# From sets to their (outputs, sets) and the seconds of CPU time that they took.
Solver = Callable[[pd.DataFrame], tuple[np.ndarray, float]]


class Missing(Exception):
    """A peer is not installed."""


@dataclass(frozen=True)
class Case:
    """Peers integrate to `end`, and so does gsa unless the case is `steady`."""

    title: str
    equations: ModuleType
    end: float
    steady: bool
    size: int

    @property
    def model(self) -> Model:
        return age_structured.model if self.equations is ages else _bundled(self.name)

    @property
    def name(self) -> str:
        return self.equations.__name__.rpartition(".")[2]

    def sets(self, size: int) -> pd.DataFrame:
        """Feasible ones only: gsa would skip the others, and a peer may never finish them."""
        if self.equations is ages:
            low, high = np.transpose(list(AGE_RANGES.values()))
            return pd.DataFrame(np.random.default_rng(0).uniform(low, high, (size, len(low))), columns=list(AGE_RANGES))
        sets = drawn(GEARING_STUDY if self.equations is gearing else ROOT / "studies/south-africa-prep", 2 * size)
        return sets[self.model.evaluate(sets).status != "infeasible"].head(size).reset_index(drop=True)


CASES = {
    "gearing-steady": Case("Gearing (16 states) to steady state; peers to year 500", gearing, 500.0, True, 256),
    "gearing-50": Case("Gearing (16 states) to year 50", gearing, 50.0, False, 256),
    "prep-steady": Case("PrEP (5 states) to steady state; peers to year 500", prep, 500.0, True, 256),
    "prep-50": Case("PrEP (5 states) to year 50", prep, 50.0, False, 256),
    "ages-steady": Case("Age-structured (200 states) to steady state; peers to day 3,650", ages, 3650.0, True, 16),
    "ages-365": Case("Age-structured (200 states) to day 365", ages, 365.0, False, 16),
}


@cache
def _bundled(name: str) -> Model:
    return runpy.run_path(str(ROOT / "models" / f"{name}.py"))["model"]


def drawn(study: Path, size: int) -> pd.DataFrame:
    parameters = read_parameters(study / "parameters.csv")
    values = Design(parameters, "lhs", size, seed=0).draw(np.arange(size))
    return pd.DataFrame(values, columns=[parameter.name for parameter in parameters])


def timed(solve: Callable[[pd.DataFrame], np.ndarray]) -> Solver:
    def solver(sets: pd.DataFrame) -> tuple[np.ndarray, float]:
        start = time.process_time()
        return solve(sets), time.process_time() - start

    return solver


def set_by_set(equations: ModuleType, end: float, advance: Callable[..., np.ndarray]) -> Solver:
    """`advance(y, duration, coefficients)` takes one set through one stage."""

    def solve(sets: pd.DataFrame) -> np.ndarray:
        states = np.tile(equations.INITIAL, (len(sets), 1))
        for duration, coefficients in equations.stages(sets, end):
            for y, c in zip(states, np.ascontiguousarray(coefficients), strict=True):
                y[:] = advance(y, duration, c.copy())
        return equations.outputs(states.T)

    return timed(solve)
