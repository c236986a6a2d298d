"""Stratified models, whose Jacobians are kept in extended form, against the same equations in NumPy."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
import sympy
from scipy.integrate import solve_ivp

from gsa import Model
from gsa.solver.emit import Module
from gsa.solver.formulas import Kernel
from gsa.solver.jacobian import Jacobian
from gsa.solver.tape import Tape

STAGES = ("S", "E1", "I1", "E2", "I2", "R")
DEFAULTS = {"beta1": 3, "beta2": 2, "onset": 2000, "waning": 0.4, "turnover": 0.05, "seed2": 1e-3}


def flows(y, contacts, season, beta1, beta2, onset, waning, turnover):
    """Two strains. `y` has a row for each stage and a column for each group, of numbers or of symbols."""
    prevalence1, prevalence2 = y[[2, 4]] / y.sum(axis=0)
    first = beta1 * season * (contacts @ prevalence1) * y[0]
    second = beta2 * (contacts @ prevalence2) * y[0]
    moves = [(0, 1, first), (1, 2, onset * y[1]), (2, 5, y[2]), (0, 3, second), (3, 4, onset * y[3]), (4, 5, y[4])]
    return [*moves, (5, 0, waning * y[5]), *((stage, 0, turnover * y[stage]) for stage in range(1, 6))]


class Stratified:
    """Each group's size is conserved."""

    def __init__(self, groups, forced):
        random = np.random.default_rng(groups)
        contacts = random.random((groups, groups)) + 3 * np.eye(groups)
        self.contacts, self.forced = contacts / contacts.sum(axis=1, keepdims=True), forced
        self.sizes = 10 ** random.uniform(0, 6, groups)
        self.model = model = Model()
        *rates, seed = (model.parameter(*each) for each in DEFAULTS.items())
        start = self.initial(seed)
        y = np.array([[model.state(f"{k}_{a}", start[i, a]) for a in range(groups)] for i, k in enumerate(STAGES)])
        for source, target, rate in flows(y, self.contacts, self.season(model.time, sympy), *rates):
            for a in range(groups):
                model.flow(y[source, a], y[target, a], rate[a])
        for name, states in zip(STAGES, y, strict=True):
            model.output(name, sum(states / self.sizes))

    def initial(self, seed):
        return np.outer([0.999 - seed, 0, 1e-3, 0, seed, 0], self.sizes)

    def season(self, time, library):
        return 1 + 0.3 * library.sin(time) if self.forced else 1

    def exact(self, end, **values):
        *rates, seed = (DEFAULTS | values).values()

        def slope(time, y):
            change = np.zeros((len(STAGES), len(self.sizes)))
            for source, target, rate in flows(y.reshape(change.shape), self.contacts, self.season(time, np), *rates):
                change[source] -= rate
                change[target] += rate
            return change.ravel()

        start = self.initial(seed)
        atol = np.tile(1e-16 * self.sizes, len(STAGES))
        last = solve_ivp(slope, (0, end), start.ravel(), "LSODA", rtol=1e-11, atol=atol).y[:, -1]
        return (last.reshape(start.shape) / self.sizes).sum(axis=1)

    def solved(self, **options):
        values = {name: options.pop(name) for name in DEFAULTS if name in options}
        row = self.model.evaluate(pd.DataFrame(values, index=[0]), **options).iloc[0]
        assert row.status == "ok", row.reason
        return row.iloc[: len(STAGES)].to_numpy(float)


stratified = cache(Stratified)
UNROLLED, IN_LOOPS = 7, 16
sizes = pytest.mark.parametrize("groups", [UNROLLED, IN_LOOPS])


@sizes
def test_the_cases_have_intermediates_and_both_kinds_of_factors(groups):
    program = stratified(groups, False).model._compile().steady.dynamics.program
    assert len(program.elimination.order) > program.size
    assert program.entries < program.size**2 / 4
    assert bool(program.kernels["factor"]) == (groups == UNROLLED)


@sizes
@pytest.mark.parametrize("forced", [False, True])
def test_a_stiff_run_agrees_with_scipy(groups, forced):
    """Explicit steps alone would number over 6,000."""
    case = stratified(groups, forced)
    assert case.solved(times=[20], max_steps=1500) == pytest.approx(case.exact(20), rel=1e-6)


@sizes
@pytest.mark.parametrize(
    "values",
    [{}, {"beta2": 4}, {"beta2": 40, "seed2": 0}, {"beta2": 4, "seed2": 1e-30}, {"beta1": 0.5, "beta2": 0.7}],
    ids=["first wins", "second wins", "stronger is absent", "stronger is rare", "both die out"],
)
def test_the_steady_state_is_where_scipy_ends(groups, values):
    case = stratified(groups, False)
    # SciPy's rounding would bring in a strain that is absent, and its absolute tolerance lose one that is rare.
    exact = case.exact(1000, **values | {0: {"beta2": 0}, 1e-30: {"seed2": 1e-3}}.get(values.get("seed2"), {}))
    assert case.solved(**values) == pytest.approx(exact, rel=1e-6, abs=1e-12)


@sizes
@pytest.mark.parametrize("options", [{}, {"times": [20]}])
def test_a_set_s_bits_do_not_depend_on_its_neighbours(groups, options):
    random = np.random.default_rng(0)
    sets = pd.DataFrame({name: value * 10 ** random.uniform(-0.5, 0.5, 20) for name, value in DEFAULTS.items()})
    sets.loc[::3, "seed2"], sets.loc[::7, "beta1"] = 0, [np.inf, -3, 0]
    solve = stratified(groups, False).model.evaluate
    shuffled = solve(sets.sample(frac=1, random_state=0), **options).sort_index()
    pd.testing.assert_frame_equal(shuffled, solve(sets, **options), check_exact=True)


def test_eliminating_the_intermediates_gives_the_jacobian():
    size, tape, module = 24, Tape(), Module()
    *states, time = inputs = [tape.input("a", row, varies=True) for row in range(size + 1)]
    total = tape.sum(states)
    pressure = tape.sum([tape.quotient(tape.sum(states[:9]), total), tape.product(time, tape.sum(states[20:]))])
    rates = [tape.product(each, tape.call("exp", pressure if i % 2 else total)) for i, each in enumerate(states)]
    jacobian = Jacobian.of(tape, rates, states, time)
    assert len(jacobian.rows) == size + 2

    results = jacobian.entries + jacobian.diagonal + jacobian.in_time
    module.add("formulas", tape, results, {node: ("a", row) for row, node in enumerate(inputs)})
    point = np.random.default_rng(0).uniform(0, 0.1, size + 1)
    entries, diagonal, in_time = np.split(Kernel(module, size + 1, 0, len(results))(point[None])[0], [-2 * size, -size])
    matrix = np.zeros((size + 2, size + 2))
    matrix[tuple(zip(*((i, j) for i, row in enumerate(jacobian.pattern) for j in row), strict=True))] = entries
    inner = np.linalg.solve(np.eye(2) - matrix[size:, size:], matrix[size:, :size])

    def exact_rates(x):
        y = x[:size]
        return y * np.exp(np.where(np.arange(size) % 2, y[:9].sum() / y.sum() + x[size] * y[20:].sum(), y.sum()))

    exact = np.array([exact_rates(point + step).imag * 1e30 for step in 1e-30j * np.eye(size + 1)]).T
    np.testing.assert_allclose(matrix[:size, :size] + matrix[:size, size:] @ inner, exact[:, :size], rtol=1e-12)
    np.testing.assert_allclose(diagonal, exact.diagonal(), rtol=1e-12)
    np.testing.assert_allclose(in_time, exact[:, size], rtol=1e-12)
