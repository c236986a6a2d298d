import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import sympy
from scipy.integrate import solve_ivp
from solving import one_state, run

from gsa import InputError, Model
from gsa.solver import native
from gsa.solver.cache import cache_folder
from gsa.solver.program import MOST_STATES

AGES = 50
AGEING, WANING, ONSET = 0.5, 0.3, 40
CONTACTS = np.exp(-abs(np.subtract.outer(range(AGES), range(AGES))) / 8) / 14


def test_200_states_with_a_dense_contact_matrix():
    model = Model()
    beta, gamma = model.parameter("beta"), model.parameter("gamma")
    S, E, I, R = (
        [model.state(f"{name}{a}", start * (name != "I" or a == 20)) for a in range(AGES)]
        for name, start in zip("SEIR", (1, 0, 1e-3, 0), strict=True)
    )
    model.flow(None, S[0], AGEING)
    for a in range(AGES):
        model.flow(S[a], E[a], beta * S[a] * sum(CONTACTS[a, b] * I[b] for b in range(AGES)))
        for source, target, rate in ((E, I, ONSET), (I, R, gamma), (R, S, WANING)):
            model.flow(source[a], target[a], rate * source[a])
        for group in (S, E, I, R):
            model.flow(group[a], group[a + 1] if a + 1 < AGES else None, AGEING * group[a])
    model.output("infected", sum(I))

    def rates(t, y):
        s, e, i, r = y = y.reshape(4, AGES)
        infections = 9 * s * (CONTACTS @ i)
        older = AGEING * (np.column_stack([[1, 0, 0, 0], y[:, :-1]]) - y)
        return (
            older + np.array([WANING * r - infections, infections - ONSET * e, ONSET * e - 4 * i, 4 * i - WANING * r])
        ).ravel()

    start = np.zeros(4 * AGES)
    start[:AGES], start[2 * AGES + 20] = 1, 1e-3
    exact = (
        solve_ivp(rates, (0, 400), start, "LSODA", [5, 400], rtol=1e-10, atol=1e-16).y[2 * AGES : 3 * AGES].sum(axis=0)
    )
    assert run(model, beta=9, gamma=4, times=[5])["infected@5"] == pytest.approx(exact[0], rel=1e-6)
    assert run(model, beta=9, gamma=4)["infected"] == pytest.approx(exact[1], rel=1e-7)
    assert model._compile().steady.dynamics.program.kernels["factor"] == 0, (
        "the loops, not the unrolled factors, are meant"
    )


def test_a_model_past_the_limit_is_refused():
    model = Model()
    for k in range(MOST_STATES + 1):
        state = model.state(f"x{k}", 1)
        model.flow(state, None, state)
    model.output("last", state)
    with pytest.raises(InputError, match=r"1,001 states, and the limit is 1,000"):
        model.evaluate(pd.DataFrame(index=[0]))


def test_kernels_are_compiled_once_and_damaged_ones_again(tmp_path, monkeypatch):
    monkeypatch.setattr(native, "cached", tmp_path.joinpath)

    def solve():
        assert run(one_state(lambda x, m: 5 - x))["x"] == pytest.approx(5)
        return {path: path.stat().st_ino for path in tmp_path.glob("*.kernel")}

    first = solve()
    assert first
    assert solve() == first
    for path in first:
        path.write_bytes(path.read_bytes()[:200])
    assert all(path.stat().st_size > 200 for path in solve())


READ_ONLY_RUN = """
import os, tempfile, numba.core.dispatcher, pandas
from gsa import Model
from gsa.solver import native

def refuse(*arguments, **options):
    raise OSError("Read-only file system")

def compile_nothing(*arguments):
    raise SystemExit("compiled again")

if os.environ["READ_ONLY"]:  # permissions would not bind the superuser
    usual = tempfile.TemporaryFile
    tempfile.TemporaryFile = lambda dir: (refuse if str(dir).startswith(os.environ["GSA_CACHE"]) else usual)(dir=dir)
    native._compile = numba.core.dispatcher._FunctionCompiler.compile = compile_nothing
model = Model()
model.cumulative("area", model.time)
print(model.evaluate(pandas.DataFrame(index=[0]), times=[4])["area@4"][0])
"""


def test_a_filled_cache_that_is_read_only_is_used():
    environment = os.environ | {"GSA_CACHE": str(cache_folder())}
    for read_only in ("", "yes"):
        command = [sys.executable, "-c", READ_ONLY_RUN]
        found = subprocess.check_output(command, env=environment | {"READ_ONLY": read_only}, text=True)
        assert float(found) == pytest.approx(8)


def test_the_stages_of_the_largest_model_do_not_overlap():
    model, rates = Model(), np.linspace(0.1, 2, MOST_STATES)
    states = [model.state(f"x{k}", 1) for k in range(MOST_STATES)]
    for state, rate in zip(states, rates, strict=True):
        model.flow(state, None, rate * state)
    model.output("total", sympy.Add(*states))
    assert run(model, times=[2])["total@2"] == pytest.approx(np.exp(-2 * rates).sum(), rel=1e-7)
