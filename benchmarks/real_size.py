"""Published models of real size, on one core: `python benchmarks/real_size.py [--cases ...] [--peers ...]`.

gsa runs through `model.evaluate` with its default settings. The baseline is C generated from the same equations
(`gcc -O2`, Dormand–Prince, rtol = atol = 1e-6, stopping at each switch). The solvers take turns on the same sets, and
each keeps its least CPU time. Compiling is not counted. An error is the largest relative gap from reference.csv.
A second table has gsa's time at each `rtol`, none of which may be above that of the tighter one before it.
`--cases` also takes the models of peers/invented.py, which heyoka is not given.
The exit status is 1 if a target is missed.
"""

from measuring import figure, hardware, keep_to_one_core, print_table

keep_to_one_core()

# ruff: noqa: E402
import argparse
import math
import sys

import numpy as np
import pandas as pd
from peers.cases import Missing, Solver, timed
from peers.invented import INVENTED, Invented
from peers.published import NAMES, Equations, Published
from peers.with_c import CompiledC

from gsa.solver.tolerances import Tolerances

LEAST_RATIO, LARGEST_ERROR = 3, 2e-6
RTOLS = (1e-9, 1e-8, 1e-7, 1e-6, 1e-5, 1e-4, 1e-3)
PEERS = ("C", "heyoka")
SETS = {"karamoja": 512, "covid": 128, "cotonou": 128} | dict.fromkeys(INVENTED, 64)


def solvers_of(case: Published, peers: list[str], tolerances: dict[str, float]) -> dict[str, Solver]:
    def with_gsa(sets: pd.DataFrame) -> np.ndarray:
        return case.model.evaluate(sets, **case.clock, **tolerances)[case.columns].to_numpy().T

    solvers = {"gsa": timed(with_gsa)}
    try:
        if peers:
            compiled = CompiledC(Equations(case))
            solvers["C"] = timed(compiled)
        if "heyoka" in peers and case.name in NAMES:
            from peers.with_heyoka import on_published

            solvers["heyoka"] = timed(on_published(compiled))
    except (ModuleNotFoundError, Missing) as error:
        print(f"A peer is skipped: {error}.\n")
    return solvers


def measure(case: Published, solvers: dict[str, Solver], size: int, rounds: int) -> dict[str, tuple[float, float]]:
    """Each solver's seconds a set, and its error."""
    sets = case.sets(size)
    errors = {who: case.error(solve(sets.head(16))[0]) for who, solve in solvers.items()}
    seconds = dict.fromkeys(solvers, math.inf)
    for who, solve in list(solvers.items()) * rounds:
        seconds[who] = min(seconds[who], solve(sets)[1] / len(sets))
    return {who: (seconds[who], errors[who]) for who in solvers}


def compare_tolerances(cases: list[Published], size: int | None, rounds: int) -> bool:
    """Prints each time as a share of the default's. Says whether a looser tolerance was never slower."""
    rows, slower = [], []
    for case in cases:
        solvers = {f"{rtol:.0e}": solvers_of(case, [], {"rtol": rtol})["gsa"] for rtol in RTOLS}
        seconds = np.array([each for each, _ in measure(case, solvers, size or SETS[case.name], rounds).values()])
        rows.append([case.name, *(f"{each:.2f}" for each in seconds / seconds[RTOLS.index(Tolerances.rtol)])])
        if (np.diff(seconds) > 0).any():
            slower.append(case.name)
    print_table(("Time against the default, at rtol", *solvers), rows)
    print(f"Target: a looser tolerance is never slower: {verdict(slower)}.")
    return not slower


def verdict(missed: list[str]) -> str:
    return f"MISSED on {', '.join(missed)}" if missed else "met"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--cases", nargs="+", choices=SETS, default=NAMES)
    parser.add_argument("--peers", nargs="*", choices=PEERS, default=PEERS)
    parser.add_argument("--size", type=int, help="how many sets each case has: a multiple of 8")
    parser.add_argument("--rounds", type=int, default=7)
    parser.add_argument("--rtol", type=float, help="gsa's, in place of its default")
    parser.add_argument("--atol", type=float, help="likewise")
    asked = parser.parse_args()
    tolerances = {name: getattr(asked, name) for name in ("rtol", "atol") if getattr(asked, name) is not None}

    print(f"{hardware()}; one core. Each cell is the µs a set, and then the error.\n")
    rows, missed, cases = [], [], {name: (Published if name in NAMES else Invented)(name) for name in asked.cases}
    for name, case in cases.items():
        found = measure(case, solvers_of(case, asked.peers, tolerances), asked.size or SETS[name], asked.rounds)
        cells = {who: f"{figure(1e6 * seconds)} ({error:.0e})" for who, (seconds, error) in found.items()}
        ratio = found.get("C", [math.nan])[0] / found["gsa"][0]
        states = len(case.model._declared.states) + len(case.model._declared.integrals)
        rows.append([name, str(states), *(cells.get(who, "") for who in ("gsa", *PEERS)), f"{ratio:.1f} times"])
        if ratio < LEAST_RATIO or not found["gsa"][1] <= LARGEST_ERROR:
            missed.append(name)
    print_table(("Model", "States", "gsa", *PEERS, "gsa against C"), rows)
    print(f"Target: at least {LEAST_RATIO} times the C, with errors within {LARGEST_ERROR:g}: {verdict(missed)}.\n")
    is_ordered = compare_tolerances(list(cases.values()), asked.size, asked.rounds + 2)
    return int(bool(missed) or not is_ordered)


if __name__ == "__main__":
    sys.exit(main())
