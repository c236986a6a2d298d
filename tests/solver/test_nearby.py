"""Elasticities at a steady state, whose points are solved from the set beside them, against closed forms."""

import numpy as np
import pytest

import gsa
from gsa import Model
from gsa.model.naming import clock_of
from gsa.model.protocol import Batch
from gsa.model.runner import EquationRunner
from gsa.solver import nearby
from gsa.solver.tolerances import Tolerances


def at_baseline(model, values):
    table = {name: [0.9 * value, 1.1 * value] for name, value in values.items()}
    study = gsa.Study(model, table, indices={"methods": ["elasticity"], "sobol_size": 16})
    indices = gsa.run(study, size=32, jobs=1, quiet=True).indices
    return indices[indices["bracket"] == "baseline"].set_index("parameter")["estimate"].to_dict()


@pytest.fixture
def from_start(monkeypatch):
    """The count of sets, anchors among them, that are solved from their initial values."""
    counts, usual = [], nearby.reach_steady_state
    monkeypatch.setattr(nearby, "reach_steady_state", lambda *given: counts.append(len(given[1])) or usual(*given))
    return counts


@pytest.mark.parametrize("fast", [1, 1e4])
def test_an_isolated_steady_state_is_reached_from_its_anchor(from_start, fast):
    model = Model()
    beta, gamma, seed = map(model.parameter, ("beta", "gamma", "seed"))
    x, follower = model.state("x", seed), model.state("follower")
    model.derivative(x, beta * x * (1 - x) - gamma * x)
    model.derivative(follower, fast * (x - follower))
    model.output("y", follower)
    found = at_baseline(model, {"beta": 3, "gamma": 1, "seed": 0.01})
    assert found == pytest.approx({"beta": 0.5, "gamma": -0.5, "seed": 0}, abs=1e-7)
    assert sum(from_start) == 17


def test_a_conserved_total_still_follows_its_parameter(from_start):
    model = Model()
    beta, gamma, people = map(model.parameter, ("beta", "gamma", "people"))
    S, I = model.state("S", 0.99 * people), model.state("I", 0.01 * people)
    model.flow(S, I, beta * S * I)
    model.flow(I, S, gamma * I)
    model.output("y", I)  # people − gamma / beta
    found = at_baseline(model, {"beta": 1, "gamma": 1, "people": 3})
    assert found == pytest.approx({"beta": 0.5, "gamma": -0.5, "people": 1.5}, abs=1e-5)
    assert sum(from_start) == 17 + 17 * 7


def test_a_state_that_froze_at_zero_still_follows_what_filled_it():
    model = Model()
    gain, loss = map(model.parameter, ("gain", "loss"))
    stock, x = model.state("stock"), model.state("x")
    model.derivative(stock, (gain - loss) * (1 - model.after(2)))
    model.derivative(x, 4 + stock - x)
    model.output("y", x)
    assert at_baseline(model, {"gain": 1, "loss": 1}) == pytest.approx({"gain": 0.5, "loss": -0.5}, abs=1e-5)


def test_a_point_across_the_threshold_leaves_its_anchor_s_extinction():
    model = Model()
    x = model.state("x", 0.1)
    model.derivative(x, model.parameter("beta") * x * (1 - x) - x)
    model.output("x", x)
    runner = EquationRunner(model._compile(), clock_of("steady", None, 0, "", None), Tolerances())
    betas, numbers = np.array([[0.9996], [0.9999], [1.0002], [2.0]]), np.arange(4)
    batch = Batch(("beta",), betas, numbers, Batch(("beta",), np.full((4, 1), 0.9997), numbers))
    found = runner.run(batch, ["x"], precise=True).values
    assert found == pytest.approx(np.maximum(1 - 1 / betas, 0), rel=1e-8, abs=0)
