"""Workers, compiling, tables, R0 and size: `python benchmarks/scaling.py [--size N] [--large] [--parts ...]`.

Times are by the clock, but for R0's and the tables', so the machine should be quiet. A start is timed from a new
process to its exit after one result. The exit status is 1 if a target is missed.
"""

import argparse
import compileall
import math
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from measuring import FULL_SIZE, ROOT, Figures, Run, checkout, run_gearing_study, warm_the_cache
from peers.cases import CASES
from threadpoolctl import threadpool_limits

from gsa import Model
from gsa.execution.workers import allowed_cores

FIRST_RESULT = """
import runpy, pandas
model = runpy.run_path({file!r})["model"]
assert model.evaluate(pandas.DataFrame({sets!r}), **{clock!r}).status[0] == "ok"
"""
LARGE_TIMES, FLAT = 10, 1.25
# The case, its model, its title, and the most seconds with an empty cache and with a full one.
STARTS = (
    ("gearing-steady", ROOT / "models" / "gearing.py", "Gearing to steady state", 20, 2),
    ("ages-365", ROOT / "benchmarks" / "age_structured.py", "200 states to a time", 60, None),
)


def study_run(size: int, jobs: int) -> Run:
    warm_the_cache()
    return run_gearing_study(size, jobs)


def workers(figures: Figures, size: int) -> None:
    if allowed_cores() < 2:
        print("Two workers against one is skipped: there is one core.")
        return
    warm_the_cache()
    turns = [[run_gearing_study(size, jobs) for jobs in (1, 2)] for _ in range(3)]
    one, two = (min(runs, key=lambda run: run.sets_seconds) for runs in zip(*turns, strict=True))
    for name, run in (("one worker", one), ("two workers", two)):
        figures.add(f"{size:,} sets, {name}: the sets' stage", run.sets_seconds, "s")
        figures.add(f"{size:,} sets, {name}: the whole run", run.seconds, "s")
    figures.add("Two workers against one: the sets' stage", one.sets_seconds / two.sets_seconds, "times", least=1.8)
    figures.add("Two workers against one: the whole run", one.seconds / two.seconds, "times")


def start_seconds(name: str, file: Path, cache_folder: str, root: Path = ROOT) -> float:
    case = CASES[name]
    clock = {"until": "steady"} if case.steady else {"times": [case.end]}
    script = FIRST_RESULT.format(file=str(file), sets=case.sets(1).to_dict("list"), clock=clock)
    start = time.perf_counter()
    environment = os.environ | {"GSA_CACHE": cache_folder, "PYTHONPATH": str(root)}
    subprocess.run([sys.executable, "-c", script], env=environment, cwd=root, check=True)
    return time.perf_counter() - start


def compiling(figures: Figures, _: int) -> None:
    for name, file, title, first, cached in STARTS:
        with tempfile.TemporaryDirectory() as empty:
            seconds = [start_seconds(name, file, empty) for _ in range(4 if cached else 2)]
        figures.add(f"{title}: first start, with an empty cache", seconds[0], "s", most=first)
        figures.add(f"{title}: cached start", min(seconds[1:]), "s", most=cached)


def compiling_against(figures: Figures, revision: str) -> None:
    """The two take three turns each, with an empty cache."""
    with checkout(revision) as earlier:
        for root in (ROOT, earlier):
            compileall.compile_dir(root / "gsa", quiet=1)
        for name, file, title, *_ in STARTS:
            least = dict.fromkeys((ROOT, earlier), math.inf)
            for root in list(least) * 3:
                with tempfile.TemporaryDirectory() as empty:
                    least[root] = min(least[root], start_seconds(name, file, empty, root))
            figures.add(f"{title}: first start", least[ROOT], "s")
            figures.add(f"{title}: its speed against {revision}", least[earlier] / least[ROOT], "times", least=1)


def r0(figures: Figures, size: int) -> None:
    for name, title in (("gearing-steady", "gearing"), ("prep-steady", "PrEP")):
        sets, least = CASES[name].sets(min(size, 20_000)), math.inf
        for _ in range(4):  # The first compiles.
            with threadpool_limits(1):
                start = time.process_time()
                found = CASES[name].model.evaluate(sets, outputs=["R0"])
                least = min(least, time.process_time() - start)
        figures.add(f"R0 a set, {title} ({found.R0.count():,} of {len(sets):,} found)", 1e6 * least / len(sets), "µs")


def tables(figures: Figures, _: int) -> None:
    """An SIS model whose transmission follows a table with a value a day, solved over the whole of it."""
    sets = pd.DataFrame({"beta": np.linspace(0.2, 0.4, 64)})
    for length in (10, 100, 1000, 10_000):  # The first loads the integrator.
        start, model = time.process_time(), Model()
        season = model.table(dict(enumerate(np.random.default_rng(0).uniform(0.5, 1.5, length))))
        infected = model.state("I", 0.01)
        model.derivative(infected, model.parameter("beta") * season * infected * (1 - infected) - 0.1 * infected)
        model.output("prevalence", infected)
        model.evaluate(sets.head(1), times=[1])
        ready, batch = time.process_time(), pd.concat([sets] * min(10_000 // length, 100))
        model.evaluate(batch, times=[length])
        if length > 10:
            each = (time.process_time() - ready) / len(batch) / length
            figures.add(f"A table of {length:,} values: solving, for each set and value", 1e6 * each, "µs")
            figures.add(f"A table of {length:,} values: declaring and compiling", ready - start, "s")


def large(figures: Figures, size: int) -> None:
    runs = {sets: study_run(sets, allowed_cores()) for sets in (size, LARGE_TIMES * size)}
    for sets, run in runs.items():
        figures.add(f"{sets:,} sets: the whole run", run.seconds, "s")
        figures.add(f"{sets:,} sets: memory while the sets run", run.sets_memory, "GB")
        figures.add(f"{sets:,} sets: peak memory", run.peak_memory, "GB", most=4)
    usual, big = runs.values()
    figures.add(f"{LARGE_TIMES} times the sets: time", big.seconds / usual.seconds, "times", most=12)
    growth = big.sets_memory / usual.sets_memory
    figures.add(f"{LARGE_TIMES} times the sets: memory while they run (flat)", growth, "times", most=FLAT)


PARTS = {"workers": workers, "compiling": compiling, "tables": tables, "r0": r0}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--size", type=int, default=FULL_SIZE, help="the targets are for the default, %(default)s")
    parser.add_argument("--large", action="store_true", help=f"also run {LARGE_TIMES} times as many sets")
    parser.add_argument("--parts", nargs="*", choices=PARTS, default=list(PARTS))
    parser.add_argument("--against", metavar="REVISION", help="also time the first start beside that git revision's")
    asked = parser.parse_args()
    figures = Figures()
    for part in [PARTS[name] for name in asked.parts] + [large] * asked.large:
        print(f"Measuring: {part.__name__}", file=sys.stderr, flush=True)
        part(figures, asked.size)
    if asked.against:
        compiling_against(figures, asked.against)
    return figures.report()


if __name__ == "__main__":
    sys.exit(main())
