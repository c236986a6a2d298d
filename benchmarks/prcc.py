"""PRCC with limits, beside pingouin in the same run: `python benchmarks/prcc.py [ROWS]`."""

import sys
import time

import numpy as np
import pandas as pd
import pingouin
from threadpoolctl import threadpool_limits

from gsa.indices.functions import prcc

PARAMETERS, LEAST_RATIO = 20, 10


def main(rows: int) -> int:
    generator = np.random.default_rng(0)
    sets = pd.DataFrame(generator.random((rows, PARAMETERS))).add_prefix("x")
    y = np.exp(sets @ np.linspace(-1, 1, PARAMETERS)) + generator.normal(0, 0.5, rows)
    runs = sets.assign(y=y)
    with threadpool_limits(1):
        start = time.perf_counter()
        ours = prcc(sets, y)
        middle = time.perf_counter()
        theirs = [pingouin.partial_corr(runs, x, "y", list(sets.columns.drop(x)), method="spearman") for x in sets]
        end = time.perf_counter()
    gap = np.abs(ours.estimate.to_numpy() - pd.concat(theirs).r.to_numpy()).max()
    ratio = (end - middle) / (middle - start)
    print(f"{rows:,} rows of {PARAMETERS} parameters, one thread")
    print(f"gsa       {middle - start:7.2f} s\npingouin  {end - middle:7.2f} s")
    print(f"{ratio:.0f} times faster (at least {LEAST_RATIO} wanted); the coefficients differ by at most {gap:.1e}")
    return int(ratio < LEAST_RATIO or not gap < 1e-10)


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if len(sys.argv) > 1 else 800_000))
