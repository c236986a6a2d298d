import numpy as np
import pandas as pd
import pytest
import sympy
from scipy.integrate import solve_ivp
from scipy.optimize import brentq
from solving import one_state, run, sir

from gsa import Model


@pytest.fixture(scope="module")
def logistic():
    return one_state(lambda i, m, beta: beta * i * (1 - i) - 0.1 * i, beta=0.3)


@pytest.mark.parametrize(("beta", "start"), [(0.3, 0.01), (0.101, 1e-6), (0.100001, 1e-12), (50, 1e-100)])
def test_an_epidemic_leaves_the_disease_free_root(logistic, beta, start):
    assert run(logistic, beta=beta, start=start)["x"] == pytest.approx(1 - 0.1 / beta, rel=1e-9)


@pytest.mark.parametrize(("beta", "start"), [(0.05, 0.01), (0.0999, 0.5), (0.1, 0.01), (0.3, 0), (0, 1)])
def test_extinction_is_exactly_zero(logistic, beta, start):
    found = run(logistic, beta=beta, start=start)
    assert (found["status"], found["x"]) == ("ok", 0)


def test_every_set_around_the_threshold_is_right(logistic):
    gap = np.geomspace(1e-7, 0.09, 2000)
    beta = 0.1 + np.concatenate([gap, -gap])
    found = logistic.evaluate(pd.DataFrame({"beta": beta, "start": np.resize([1e-9, 0.01, 0.9], len(beta))}))
    assert found["x"].to_numpy() == pytest.approx(np.maximum(1 - 0.1 / beta, 0), rel=1e-7, abs=0)


def test_a_tiny_steady_state_is_not_taken_for_zero():
    model = one_state(lambda x, m, imports: imports - x * (1 + x), imports=0)
    for imports in (1e-8, 1e-14, 1e-30):
        assert run(model, imports=imports, start=1)["x"] == pytest.approx(imports, rel=1e-7, abs=0)


def test_a_difference_that_cancels_is_zero_not_noise():
    model = Model()
    beta = model.parameter("beta")
    S, I = model.state("S", 0.9), model.state("I", 0.1)
    model.flow(S, I, beta * S * I)
    model.flow(I, S, I)
    model.output("prevalence", 1 - S)
    assert (model.evaluate(pd.DataFrame({"beta": np.linspace(0.1, 0.9, 200)}))["prevalence"] == 0).all()


def test_each_side_of_a_tipping_point_keeps_its_fate():
    model = one_state(lambda x, m: x * (x - 0.3) * (1 - x))
    gap = np.array([0.2, 0.01, 1e-4, 1e-7])
    found = model.evaluate(pd.DataFrame({"start": np.concatenate([0.3 - gap, 0.3 + gap])}))
    assert found["x"].tolist() == pytest.approx([0] * 4 + [1] * 4, rel=1e-12, abs=0)
    assert run(model, start=0.3)["status"] == "not_steady"


@pytest.mark.parametrize("bystander_rate", [0.05, 0.5])
def test_the_winner_of_a_close_race_is_the_true_one(bystander_rate):
    model = Model()
    x, y = model.state("x", 1e-4), model.state("y", model.parameter("seed"))
    bystander = model.state("z", 1)  # its steady decay hides the slowing near the saddle
    model.derivative(x, x * (1 - x - 3 * y))
    model.derivative(y, 1.7 * y * (1 - y - 2.5 * x))
    model.derivative(bystander, -bystander_rate * bystander)
    model.output("x", x)

    def lead(log_seed):
        def rates(t, logs):
            x, y = np.exp(logs)
            return [1 - x - 3 * y, 1.7 * (1 - y - 2.5 * x)]

        return -np.diff(solve_ivp(rates, (0, 40), [np.log(1e-4), log_seed], "DOP853", rtol=1e-11).y[:, -1])[0]

    gap = np.geomspace(1e-5, 3, 400)
    seeds = np.exp(brentq(lead, -30, -1, xtol=1e-9) + np.concatenate([-gap, gap]))
    assert model.evaluate(pd.DataFrame({"seed": seeds}))["x"].to_numpy() == pytest.approx([1] * 400 + [0] * 400)


@pytest.mark.parametrize(("r0", "seed"), [(2, 1e-3), (1.05, 1e-9), (0.5, 0.1), (18, 1e-6)])
def test_a_closed_epidemic_ends_at_its_final_size(r0, seed):
    left = np.exp(brentq(lambda log_s: log_s - np.log1p(-seed) + r0 * (1 - np.exp(log_s)), -40, -1e-4, xtol=1e-14))
    found = run(sir(), beta=r0, gamma=1, seed=seed)
    assert found["S"] == pytest.approx(left, rel=1e-6)
    assert found["R"] == pytest.approx(1 - left, rel=1e-6)
    assert found["I"] == 0


@pytest.mark.parametrize(("r0", "days"), [(2, 5), (1.2, 2), (15, 8), (5, 3)])
def test_deep_troughs_between_waves_are_no_extinction(r0, days):
    gamma, mu = 365 / days, 1 / 70
    found = run(sir(), beta=r0 * (gamma + mu), gamma=gamma, mu=mu, seed=1e-6)
    assert found["S"] == pytest.approx(1 / r0, rel=1e-9)
    assert found["I"] == pytest.approx(mu * (1 - 1 / r0) / (gamma + mu), rel=1e-8)


def test_a_conserved_total_stays_with_rates_far_apart():
    model = Model()
    a, b, c = model.state("a", 3), model.state("b"), model.state("c")
    for source, target, rate in ((a, b, 1e5), (b, a, 2e5), (b, c, 1), (c, a, 0.5)):
        model.flow(source, target, rate * source)
    model.output("c", c)
    assert run(model)["c"] == pytest.approx(3 * 2 / (2 + 1 + 2.00001), rel=1e-8)


def test_a_state_that_freezes_keeps_the_value_that_it_had():
    model = one_state(lambda x, m, until: -(x**2) * (1 - m.after(until)), until=5)
    assert run(model, start=1)["x"] == pytest.approx(1 / 6, rel=1e-6)


def test_a_switch_long_after_rest_is_still_taken():
    model = one_state(lambda x, m: 1 + m.after(1e6) - x)
    assert run(model, start=1)["x"] == pytest.approx(2, rel=1e-12)


@pytest.mark.parametrize(
    ("rate", "rest"),
    [
        (lambda x, m: sympy.exp(-m.time), 2),
        (lambda x, m: 3 / (1 + sympy.exp(200 - m.time)) - x, 3),
        (lambda x, m: m.table({0: 1, 50: 4}) - x, 4),
        (lambda x, m: sympy.Piecewise((1, x < 2.5), (0, True)), 2.5),
        (lambda x, m: sympy.Min(2, 5 * x) - x, 2),
    ],
)
def test_forcing_that_ends_and_corners(rate, rest):
    assert run(one_state(rate), start=1)["x"] == pytest.approx(rest, rel=1e-6)


@pytest.mark.parametrize(
    "rate",
    [
        lambda x, m: 1 + 0.3 * sympy.sin(2 * sympy.pi * m.time) - x,
        lambda x, m: 1 + 1e-4 * sympy.cos(m.time) - x,
        lambda x, m: sympy.Piecewise((5, sympy.Mod(m.time, 100) > 99), (1, True)) - x,
        lambda x, m: sympy.Piecewise((5, sympy.sin(m.time / 50) > 0.99), (1, True)) - x,
        lambda x, m: 1,
        lambda x, m: 0.01 * x,
        lambda x, m: 1 / x,
    ],
)
def test_seasons_and_endless_growth_are_not_steady(rate):
    found = run(one_state(rate), start=1, max_steps=20_000)
    assert found["status"] == "not_steady"
    assert np.isnan(found["x"])


@pytest.mark.parametrize("start", [2, 1.001])
def test_lotka_volterra_is_not_steady(start):
    model = Model()
    prey, predator = model.state("prey", start), model.state("predator", 1)
    model.derivative(prey, prey * (1 - predator))
    model.derivative(predator, predator * (prey - 1))
    model.output("prey", prey)
    assert run(model)["status"] == "not_steady"


def test_a_cycle_is_told_from_a_slow_spiral_on_either_side_of_its_birth():
    model = Model()
    b = model.parameter("b")
    x, y = model.state("x", 1.01), model.state("y", b)
    model.derivative(x, 1 - (b + 1) * x + x**2 * y)  # the Brusselator, which cycles for b > 2
    model.derivative(y, b * x - x**2 * y)
    model.output("y", y)
    found = model.evaluate(pd.DataFrame({"b": [0.5, 1.9, 1.995, 2.005, 2.1, 4]}))
    assert found["status"].tolist() == ["ok"] * 3 + ["not_steady"] * 3
    assert found["y"][:3].tolist() == pytest.approx([0.5, 1.9, 1.995], rel=1e-9)


def test_a_cycle_round_a_stable_point_is_not_taken_for_that_point():
    model = Model()
    centre, pull, turn, radius = map(model.parameter, ("centre", "pull", "turn", "radius"))
    x, y = model.state("x", centre + radius), model.state("y", centre)
    square = (x - centre) ** 2 + (y - centre) ** 2
    growth = -pull * (square - 1) * (square - 4)  # stable at radius 0 and 2, unstable at 1
    model.derivative(x, turn * (growth * (x - centre) - (y - centre)))
    model.derivative(y, turn * (growth * (y - centre) + (x - centre)))
    model.output("x", x)
    random, size = np.random.default_rng(0), 2000
    sets = pd.DataFrame(
        10 ** random.uniform([0.5, -2.3, -2], [1.3, 0, 2], (size, 3)), columns=["centre", "pull", "turn"]
    )
    sets["radius"] = 1 + random.choice([-1, 1], size) * 10 ** random.uniform(-4, -0.1, size)
    found = model.evaluate(sets, max_steps=20_000)
    assert found["status"].tolist() == np.where(sets["radius"] < 1, "ok", "not_steady").tolist()


def test_populations_and_shares_are_equally_accurate():
    model = Model()
    people, share = model.state("people", 1e3), model.state("share", 1e-12)
    model.derivative(people, 0.03 * people * (1 - people / 1e9))
    model.derivative(share, 2e-15 * people - 2 * share)
    model.output("people", people)
    model.output("share", share)
    assert run(model)[["people", "share"]].tolist() == pytest.approx([1e9, 1e-6], rel=1e-10, abs=0)


def test_a_tally_that_feeds_nothing_does_not_prevent_rest():
    model = one_state(lambda x, m: 2 - x)
    model.derivative(model.state("deaths"), 1)
    assert run(model, start=0)["x"] == pytest.approx(2)


def test_an_output_that_reads_the_clock():
    model = Model()
    x = model.state("x", 1)
    model.derivative(x, 1e6 * (2 - x))
    model.output("cost", x * model.after(2030) * (1 + model.parameter("season") * sympy.sin(model.time)))
    found = model.evaluate(pd.DataFrame({"season": [0, 0.1]}))
    assert (found["cost"][0], found["status"][1]) == (pytest.approx(2), "not_steady")


@pytest.mark.parametrize(
    "campaign",
    [
        lambda t, m: sympy.exp(-((t / 3) ** 2)) / (3 * sympy.sqrt(sympy.pi)),
        lambda t, m: (1 / (1 + sympy.exp(-t)) - 1 / (1 + sympy.exp(30 - t))) / 30,
        lambda t, m: sympy.Heaviside(t) * t * sympy.exp(-sympy.Abs(t)),
    ],
)
def test_a_smooth_campaign_after_a_long_lull_is_not_missed(campaign):
    model = one_state(lambda x, m, day: -x * campaign(m.time - day, m), day=0)
    found = model.evaluate(pd.DataFrame({"day": np.geomspace(40, 5000, 40)}))
    assert found["x"].to_numpy() == pytest.approx(np.exp(-1), rel=1e-6)


@pytest.mark.parametrize("chance", [lambda x: 1 - sympy.exp(-x), lambda x: 1 - (1 - x / 100) ** 100])
def test_a_chance_of_infection_keeps_its_digits_as_the_infection_fades(chance):
    model = one_state(lambda x, m, beta: 1e7 * chance(beta * x / 1e7) - x, beta=1)
    sets = pd.DataFrame({"beta": np.linspace(0.1, 0.99, 100)})
    assert (model.evaluate(sets)["x"] == 0).all()
    assert model.evaluate(sets, times=[50])["x@50"].to_numpy() == pytest.approx(
        np.exp(50 * (sets["beta"] - 1)), rel=2e-5, abs=0
    )


def test_an_infection_that_treatment_empties_does_not_leap_back():
    """A loose step that overshoots 0 meets the pole of the saturating treatment, beyond which the rate is positive."""
    model = Model()
    beta, capacity, half, begins, seed = map(model.parameter, ("beta", "capacity", "half", "begins", "seed"))
    x = model.state("x", seed)
    model.derivative(x, beta * x * (1 - x) - x - model.after(begins) * capacity * x / (half + x))
    model.output("x", x)
    low, high = [0.1, -2, -3, -0.5, -4], [0.7, -0.5, -1.5, 1.3, -0.5]
    sets = 10 ** np.random.default_rng(0).uniform(low, high, (60_000, 5))
    found = model.evaluate(pd.DataFrame(sets, columns=["beta", "capacity", "half", "begins", "seed"]))["x"]

    beta, capacity, half, begins, seed = sets.T
    level = 1 - 1 / beta
    reached = level / (1 + (level / seed - 1) * np.exp((1 - beta) * begins))
    spread = np.sqrt(((level + half) ** 2 / 4 - capacity / beta).astype(complex))
    tipping, upper = (level - half) / 2 - spread.real, (level - half) / 2 + spread.real
    exact = np.where((spread.imag == 0) & (reached > tipping), upper, 0)
    clear = abs(reached - tipping) > 0.2 * tipping
    assert found[clear].to_numpy() == pytest.approx(exact[clear], rel=1e-9, abs=0)
