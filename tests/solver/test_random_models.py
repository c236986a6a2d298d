"""Seeded random compartment models, each written twice: for gsa, and in NumPy for SciPy's Radau."""

import numpy as np
import pandas as pd
import pytest
import sympy
from scipy.integrate import solve_ivp

from gsa import Model
from gsa.solver.driver import Trajectories
from gsa.solver.workspace import STEPS

RATES = (
    lambda source, other, t, lib: source,
    lambda source, other, t, lib: 3 * source * other,
    lambda source, other, t, lib: source * other / (0.2 + other),
    lambda source, other, t, lib: source * lib.exp(-other),
    lambda source, other, t, lib: source * lib.log(2 + other),
    lambda source, other, t, lib: source * (0.1 + other) ** 1.3,
    lambda source, other, t, lib: source * (1 + 0.5 * lib.sin(3 * t)),
)


class RandomModel:
    def __init__(self, seed, *, forced):
        random = np.random.default_rng(seed)
        size = random.integers(2, 9)
        self.units = 10.0 ** random.integers(-6, 10, size) if seed % 2 else np.ones(size)
        self.initial = random.random(size) * (random.random(size) < 0.7) + 0.1 * (np.arange(size) == 0)
        ring = [(k, (k + 1) % size, k, 0) for k in range(size)]
        kinds = len(RATES) - (not forced)
        others = [
            (*random.choice(size, 2, replace=False), random.integers(size), random.integers(kinds)) for _ in range(size)
        ]
        self.flows = ring + others
        fastest = 4 if seed % 3 == 0 else 0.5
        self.sets = pd.DataFrame(10 ** random.uniform(-1.5, fastest, (3, len(self.flows)))).add_prefix("k")

        self.model = model = Model()
        states = [model.state(f"x{k}", start) for k, start in enumerate(self.initial * self.units)]
        shares = [state / unit for state, unit in zip(states, self.units, strict=True)]
        for name, (source, target, other, kind) in zip(self.sets, self.flows, strict=True):
            rate = model.parameter(name) * RATES[kind](shares[source], shares[other], model.time, sympy)
            model.derivative(states[source], -rate * self.units[source])
            model.derivative(states[target], rate * self.units[target])
        for state, share in zip(states, shares, strict=True):
            model.output(state.name, share)

    def rates(self, t, y, constants):
        change = np.zeros(len(y))
        for k, (source, target, other, kind) in zip(constants, self.flows, strict=True):
            rate = k * RATES[kind](y[source], y[other], t, np)
            change[source] -= rate
            change[target] += rate
        return change

    def exact(self, row, end, rtol):
        return solve_ivp(
            self.rates, (0, end), self.initial, "Radau", args=(self.sets.to_numpy()[row],), rtol=rtol, atol=1e-16
        ).y[:, -1]


@pytest.mark.parametrize("seed", range(12))
def test_the_error_at_a_time_is_a_small_multiple_of_the_tolerance(seed):
    case = RandomModel(seed, forced=True)
    exact = case.exact(0, 4, 1e-9)
    for rtol in (1e-5, 1e-7):
        found = case.model.evaluate(case.sets, times=[4], rtol=rtol).iloc[0, :-2].to_numpy(float)
        assert abs(found / exact - 1).max() < 10 * rtol


@pytest.mark.parametrize("seed", [1, 2, 5])
def test_a_looser_tolerance_takes_less_work(seed, monkeypatch):
    """Seed 5 has a season that limits the steps of both methods, so the implicit one cannot pay."""
    case, work, usual = RandomModel(seed, forced=True), [], Trajectories.run
    sets = pd.DataFrame(10 ** np.random.default_rng(0).uniform(-2, 1.5, (64, len(case.flows)))).add_prefix("k")

    def counted(trajectories, settings, which, *rest):
        before = 0 if trajectories._are_new else trajectories.status[which, STEPS].sum()
        codes = usual(trajectories, settings, which, *rest)
        steps = trajectories.status[which, STEPS].sum() - before
        work[-1] += steps * (settings.cost_ratio if settings.implicit else 1)
        return codes

    monkeypatch.setattr(Trajectories, "run", counted)
    for rtol in 10.0 ** np.arange(-9, -2):
        work.append(0)
        case.model.evaluate(sets, times=[20, 100], rtol=rtol)
    assert work == sorted(work, reverse=True)
    assert work[-1] < work[0] / 3


@pytest.mark.parametrize("seed", range(12, 24))
def test_the_steady_state_is_where_radau_ends(seed):
    case = RandomModel(seed, forced=False)
    found = case.model.evaluate(case.sets).iloc[0, :-2].to_numpy(float)
    assert found == pytest.approx(case.exact(0, 3000, 1e-6), rel=1e-7, abs=0)


@pytest.mark.parametrize("options", [{}, {"times": [0.5, 4]}])
@pytest.mark.parametrize("seed", [0, 1, 3])
def test_a_set_s_bits_do_not_depend_on_its_neighbours(seed, options):
    case = RandomModel(seed, forced=False)
    random = np.random.default_rng(seed)
    sets = pd.DataFrame(10 ** random.uniform(-3, 4, (60, len(case.flows))), columns=case.sets.columns)
    sets.iloc[::7, 0] = np.resize([np.inf, -3, 0], 9)
    together = case.model.evaluate(sets, **options)
    shuffled = case.model.evaluate(sets.sample(frac=1, random_state=seed), **options).sort_index()
    alone = pd.concat([case.model.evaluate(sets.iloc[[row]], **options) for row in range(len(sets))])
    assert together["status"].nunique() > 1
    pd.testing.assert_frame_equal(together, shuffled, check_exact=True)
    pd.testing.assert_frame_equal(together, alone, check_exact=True)


END = 6


class EventfulModel(RandomModel):
    """A periodic pulse refills the first state, and part of the second is sent on when it rises through a level."""

    def __init__(self, seed):
        super().__init__(6 * seed + 2, forced=True)  # not stiff, and in plain units
        random, model = np.random.default_rng(seed), self.model
        self.first, self.period, self.share = random.uniform([0, 0.7, 0.3], [1, 2, 0.7])
        free = solve_ivp(self.rates, (0, END), self.initial, args=(self.sets.to_numpy()[0],)).y[1]
        self.level = 0.6 * free.max()
        a, b = (state.symbol for state in list(model._declared.states.values())[:2])
        count = model.state("count")
        model.event({a: a + self.share * b, b: (1 - self.share) * b}, at=self.first, every=self.period)
        model.event({a: a + 0.2 * b, b: 0.8 * b, count: count + 1}, when=b > self.level)
        model.output("count", count)
        model.maximum("peak", a * b)

    def exact(self, row):
        constants, y, t, count = self.sets.to_numpy()[row], self.initial.copy(), 0, 0
        peak = y[0] * y[1]

        def rising(t, y, constants):
            return y[1] - self.level

        def turning(t, y, constants):
            return np.dot(self.rates(t, y, constants)[:2], y[1::-1])

        rising.terminal, rising.direction, turning.direction = True, 1, -1
        options = {"events": (rising, turning), "args": (constants,), "rtol": 1e-11, "atol": 1e-14, "max_step": 0.1}
        for stop in [*np.arange(self.first, END, self.period), END]:
            while t < stop:
                found = solve_ivp(self.rates, (t, stop), y, "DOP853", **options)
                t, y = found.t[-1], found.y[:, -1].copy()
                peak = max(peak, y[0] * y[1], *(each[0] * each[1] for each in found.y_events[1]))
                share = 0.2 if found.status == 1 else self.share * (stop < END)
                y[:2] += [share * y[1], -share * y[1]]
                count, peak = count + (found.status == 1), max(peak, y[0] * y[1])
        return [*y, count, peak]


@pytest.mark.parametrize("seed", range(8))
def test_events_and_peaks_agree_with_scipy(seed):
    case = EventfulModel(seed)
    found = case.model.evaluate(case.sets[:2], times=[END])
    for row in range(2):
        assert found.iloc[row, :-2].tolist() == pytest.approx(case.exact(row), rel=5e-6)


def test_bits_do_not_depend_on_neighbours_with_events():
    case = EventfulModel(1)
    case.model.incidence("flow", case.model._declared.states["x0"].symbol, over=0.7)
    sets = pd.DataFrame(
        10 ** np.random.default_rng(0).uniform(-2, 2.5, (30, len(case.flows))), columns=case.sets.columns
    )
    options = {"times": np.linspace(0, END, 25), "burn_in": 0.1}
    together = case.model.evaluate(sets, **options)
    alone = pd.concat([case.model.evaluate(sets.iloc[[row]], **options) for row in range(len(sets))])
    assert together[f"count@{END}"].nunique() > 2
    pd.testing.assert_frame_equal(together, alone, check_exact=True)
