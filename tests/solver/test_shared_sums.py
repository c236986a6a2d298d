"""A contact matrix of numbers times sums of states, which SymPy multiplies out."""

import numpy as np
import pandas as pd
import pytest
import sympy
from scipy.integrate import solve_ivp

from gsa import Model
from gsa.solver.emit import Module
from gsa.solver.formulas import Kernel
from gsa.solver.lowering import Lowering
from gsa.solver.tape import Tape

GROUPS, WEIGHTS = 8, np.array([1, 0.5, 0.3, 0.7, 1])
CONTACTS = np.random.default_rng(0).uniform(0.1, 1, (GROUPS, GROUPS))


def compiled(sums, symbols):
    tape, module = Tape(), Module()
    nodes = {symbol: tape.input("b", row, varies=True) for row, symbol in enumerate(symbols)}
    lower = Lowering(tape, nodes)
    lower.share_sums(sums)
    module.add("formulas", tape, list(map(lower, sums)), {node: ("b", row) for row, node in enumerate(nodes.values())})
    return Kernel(module, 0, len(symbols), len(sums)), module.operations


@pytest.mark.parametrize("nudge", [0, 1e-12, 0.1])
def test_only_terms_that_are_in_proportion_are_added_once(nudge):
    matrix = np.kron(CONTACTS, WEIGHTS)
    matrix[3, 7] *= 1 + nudge
    symbols = sympy.symbols(f"x:{matrix.shape[1]}")
    kernel, operations = compiled([2 + sympy.exp(symbols[0]) + row @ symbols for row in matrix], symbols)
    values = np.random.default_rng(1).random((5, len(symbols)))
    exact = 2 + np.exp(values[:, :1]) + values @ matrix.T
    assert kernel(np.empty((5, 0)), values) == pytest.approx(exact, rel=4e-15, abs=0)
    assert operations < 0.4 * matrix.size


def test_an_epidemic_with_several_infectious_stages_agrees_with_scipy():
    def rates(y, beta):
        force = beta * (CONTACTS @ (WEIGHTS @ y[1:]))
        flows = np.array([force * y[0], *y[1:]])
        return np.array([0.1 * (1 - y[0]), *flows[:-1]]) - flows

    start = np.outer([1, 1e-4, 0, 0, 0, 0], np.ones(GROUPS))
    model = Model()
    states = np.array([[model.state(f"y{k}_{a}", value) for a, value in enumerate(row)] for k, row in enumerate(start)])
    for state, rate in zip(states.flat, rates(states, model.parameter("beta")).flat, strict=True):
        model.derivative(state, rate)
        model.output(state.name, state)
    found = model.evaluate(pd.DataFrame({"beta": [0.2]}), times=[30]).iloc[0, :-2]
    exact = solve_ivp(
        lambda t, y: rates(y.reshape(start.shape), 0.2).ravel(), (0, 30), start.ravel(), rtol=1e-11, atol=1e-20
    )
    assert found.tolist() == pytest.approx(exact.y[:, -1], rel=1e-6, abs=0)
