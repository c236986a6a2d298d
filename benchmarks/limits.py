"""How often the 95% limits hold the exact index: `python benchmarks/limits.py [REPEATS]`."""

import sys
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.stats import qmc, rankdata

from gsa.indices import functions
from gsa.parameters.table import read_parameters


@dataclass(frozen=True)
class Case:
    """A function, NaN outside its region, with its exact first-order and total indices."""

    function: Callable[[pd.DataFrame], ArrayLike]
    table: dict
    first: tuple[float, ...]
    total: tuple[float, ...]
    independent: bool = True

    def sets(self, cube: np.ndarray) -> tuple[pd.DataFrame, pd.Series]:
        sets = pd.DataFrame({p.name: p.quantile(cube[:, i]) for i, p in enumerate(read_parameters(self.table))})
        y = pd.Series(self.function(sets))
        return sets[y.notna()], y.dropna()

    def random(self, n: int, seed: int) -> tuple[pd.DataFrame, pd.Series]:
        sets, y = self.sets(np.random.default_rng(seed).random((3 * n, len(self.table))))
        return sets[:n], y[:n]

    def prcc(self) -> np.ndarray:
        """There is no closed form, so by its definition on a million quasi-random points."""
        sets, y = self.sets(qmc.Sobol(len(self.table), seed=1).random(2**20) + 2.0**-31)
        inverse = np.linalg.inv(np.corrcoef(rankdata(np.c_[sets, y], axis=0), rowvar=False))
        return -inverse[-1, :-1] / np.sqrt(inverse[-1, -1] * inverse.diagonal()[:-1])


def ishigami(x: pd.DataFrame) -> np.ndarray:
    a, b, c = x.to_numpy().T
    return np.sin(a) + 7 * np.sin(b) ** 2 + 0.1 * c**4 * np.sin(a)


def triangle(x: pd.DataFrame) -> np.ndarray:
    a, b = x.to_numpy().T
    return np.where(a + b >= 1, a * b, np.nan)


def half_normal(x: pd.DataFrame) -> np.ndarray:
    y = x.to_numpy() @ np.sqrt([0.6, 0.3, 0.1])
    return np.where(y > 0, y, np.nan)


CASES = {
    "Ishigami": Case(
        ishigami,
        {name: [-np.pi, np.pi] for name in "abc"},
        (0.313905, 0.442411, 0),
        (0.557589, 0.442411, 0.243684),
    ),
    "a b c": Case(lambda x: x.a * x.b * x.c, {name: [0, 1] for name in "abc"}, (9 / 37,) * 3, (16 / 37,) * 3),
    "a b, where a + b ≥ 1": Case(
        triangle,
        {name: [0, 1] for name in "ab"},
        (7 / 27,) * 2,
        (20 / 27,) * 2,
        independent=False,
    ),
    "normal sum, where above 0": Case(
        half_normal,
        {name: {"distribution": "normal", "mean": 0, "sd": 1} for name in "abc"},
        (0.3782, 0.1415, 0.0395),
        (0.7928, 0.5107, 0.2132),
        independent=False,
    ),
}
NEARLY_LINEAR = {
    "a + b": Case(lambda x: x.a + x.b, {name: [0, 1] for name in "ab"}, (0.5, 0.5), (0.5, 0.5)),
    "3 a + b": Case(lambda x: 3 * x.a + x.b, {name: [0, 1] for name in "ab"}, (0.9, 0.1), (0.9, 0.1)),
}


def coverage(case: Case, method: str, n: int, repeats: int) -> np.ndarray:
    """For each of the method's indices, the share of samples whose limits hold its exact value."""
    truth, estimator = {
        "prcc": (case.prcc, lambda seed: functions.prcc(*case.random(n, seed))),
        "conditional_first": (lambda: case.first, lambda seed: functions.conditional_first(*case.random(n, seed))),
        "conditional_total": (
            lambda: case.total,
            lambda seed: functions.conditional_total(case.function, case.table, size=n, seed=seed),
        ),
        "sobol": (
            lambda: case.first + case.total,
            lambda seed: functions.sobol(case.function, case.table, size=n, seed=seed),
        ),
    }[method]
    exact = np.array(truth())
    return np.mean([(found.low <= exact) & (exact <= found.high) for found in map(estimator, range(repeats))], axis=0)


def main(repeats: int) -> None:
    print(f"Coverage in {repeats:,} samples: the least and the greatest over a function's indices.\n")
    sizes = {"prcc": (200, 2000, 40_000), "conditional_first": (200, 2000, 40_000)}
    for method, ns in {**sizes, "conditional_total": (200, 2000), "sobol": (128, 512, 4096)}.items():
        for name, case in (CASES | NEARLY_LINEAR).items():
            if method != "sobol" or case.independent:
                shares = [coverage(case, method, n, repeats) for n in ns]
                cells = [f"n = {n:,}: {s.min():.1%} to {s.max():.1%}" for n, s in zip(ns, shares, strict=True)]
                print(f"{method:18}{name:27}", "   ".join(cells), flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 500)
