"""States that start from 0 and then seed an epidemic, which magnifies any error of the first steps."""

import numpy as np
import pandas as pd
import pytest
import sympy
from scipy.special import gamma, gammainc

from gsa import Model

END = 40


def seeded_by(source):
    """x' = growth × x + source(model, width), from 0."""
    model = Model()
    x, width = model.state("x"), model.parameter("width")
    model.derivative(x, model.parameter("growth") * x + source(model, width))
    model.output("x", x)
    return model


def sets_with(widths):
    random = np.random.default_rng(0)
    return pd.DataFrame({"growth": random.uniform(0.1, 0.5, 400), "width": 10 ** random.uniform(*widths, 400)})


@pytest.mark.parametrize("stages", [3, 10, 30])
def test_a_chain_of_stages_fills_accurately_and_in_few_steps(stages):
    def last_outflow(model, width):
        chain = [model.state(f"y{k}", int(k == 0)) for k in range(stages)]
        for source, target in zip(chain, [*chain[1:], None], strict=True):
            model.flow(source, target, source / width)
        return chain[-1] / width

    sets = sets_with((0.3, 1))
    growth, width = sets.to_numpy().T
    exact = np.exp(growth * END) / (1 + growth * width) ** stages * gammainc(stages, (growth + 1 / width) * END)
    found = seeded_by(last_outflow).evaluate(sets, times=[END], max_steps=120)[f"x@{END}"]
    assert found.to_numpy() == pytest.approx(exact, rel=1e-6, abs=0)


@pytest.mark.parametrize("power", [1.5, 2.5, 9])
def test_a_source_that_stops_before_it_has_diluted_the_first_errors(power):
    model = seeded_by(lambda model, width: model.time**power * sympy.exp(-model.time / width))
    sets = sets_with((-3, -0.5))
    growth, width = sets.to_numpy().T
    exact = np.exp(growth * END) * gamma(power + 1) / (growth + 1 / width) ** (power + 1)
    assert model.evaluate(sets, times=[END])[f"x@{END}"].to_numpy() == pytest.approx(exact, rel=3e-6, abs=0)
