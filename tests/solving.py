"""Small models that the solver's and the model's tests share."""

from functools import cache

import pandas as pd

from gsa import Model

_OPTIONS = ("times", "outputs", "rtol", "atol", "max_steps")


def one_state(rate, **defaults):
    """x' = rate(x, model, *parameters), from the parameter `start`."""
    model = Model()
    parameters = [model.parameter(name, value) for name, value in defaults.items()]
    x = model.state("x", model.parameter("start", 1))
    model.derivative(x, rate(x, model, *parameters))
    model.output("x", x)
    return model


@cache
def sir():
    model = Model()
    beta, gamma, mu, seed = map(model.parameter, ("beta", "gamma", "mu", "seed"), (2, 1, 0, 1e-3))
    S, I, R = model.state("S", 1 - seed), model.state("I", seed, infected=True), model.state("R")
    model.infection(S, I, beta * S * I)
    model.flow(I, R, gamma * I)
    model.flow(None, S, mu)
    for state in (S, I, R):
        model.flow(state, None, mu * state)
        model.output(state.name, state)
    return model


def run(model, **values):
    """The row of results for one set. Keywords are parameters, but for the solver's options."""
    options = {name: values.pop(name) for name in _OPTIONS if name in values}
    return model.evaluate(pd.DataFrame(values, index=[0]), **options).iloc[0]
