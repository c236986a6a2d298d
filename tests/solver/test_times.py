import math

import numpy as np
import pandas as pd
import pytest
import sympy
from scipy.integrate import quad, solve_ivp
from solving import one_state, run, sir

from gsa import Model


def robertson():
    model = Model()
    a, b, c = model.state("a", 1), model.state("b"), model.state("c")
    model.flow(a, b, 0.04 * a)
    model.flow(b, a, 1e4 * b * c)
    model.flow(b, c, 3e7 * b**2)
    for state in (a, b, c):
        model.output(state.name, state)
    return model


@pytest.mark.parametrize("end", [40, 1e5, 1e11])
def test_robertson_s_problem_takes_hundreds_of_steps(end):
    def rates(t, y):
        forward, back, onward = 0.04 * y[0], 1e4 * y[1] * y[2], 3e7 * y[1] ** 2
        return [back - forward, forward - back - onward, onward]

    exact = solve_ivp(rates, (0, end), [1, 0, 0], "LSODA", rtol=1e-11, atol=1e-24).y[:, -1]
    assert run(robertson(), times=[end], max_steps=999)[:3].tolist() == pytest.approx(exact, rel=1e-5, abs=0)


def test_rates_of_1e5_and_1_take_hundreds_of_steps():
    model = Model()
    fast, slow = model.state("fast", 1), model.state("slow")
    model.flow(fast, slow, 1e5 * fast)
    model.flow(slow, None, slow)
    model.output("fast", fast)
    model.output("slow", slow)
    found = run(model, times=[5], max_steps=700)
    assert found["slow@5"] == pytest.approx(math.exp(-5) / (1 - 1e-5), rel=1e-6)
    assert found["fast@5"] == 0


def test_a_decay_keeps_its_relative_accuracy():
    assert run(one_state(lambda x, m: -x), times=[100])["x@100"] == pytest.approx(math.exp(-100), rel=1e-5, abs=0)


@pytest.mark.parametrize("stiff", [False, True])
def test_the_second_wave_comes_on_time_after_a_trough_of_1e_minus_30(stiff):
    gamma, mu, beta = 26, 1 / 70, 52
    model = Model()
    S, I = model.state("S", 0.999), model.state("I", 1e-3)
    model.derivative(S, mu - beta * S * I - mu * S)
    model.derivative(I, beta * S * I - (gamma + mu) * I)
    if stiff:
        shadow = model.state("shadow", 1)
        model.derivative(shadow, 1e6 * (S - shadow))
    model.output("I", I)

    def rates(t, y):
        return [mu - beta * y[0] * np.exp(y[1]) - mu * y[0], beta * y[0] - gamma - mu]

    times = [30, 60, 80]
    exact = np.exp(
        solve_ivp(rates, (0, 80), [0.999, np.log(1e-3)], "DOP853", times, rtol=1e-13, atol=1e-14, max_step=0.05).y[1]
    )
    assert exact.min() < 1e-30
    assert run(model, times=times)[:3].tolist() == pytest.approx(exact, rel=2e-4, abs=0)


def test_a_trough_too_deep_to_hold_is_a_failure_not_a_guess():
    found = run(sir(), beta=1460, gamma=365, mu=1 / 70, times=[200])
    assert found["status"] == "failed"
    assert "grew again" in found["reason"]


def test_a_long_chain_that_starts_empty():
    model = Model()
    stages = [model.state(f"stage{k}", 1 if k == 0 else 0) for k in range(25)]
    for stage, following in zip(stages, [*stages[1:], None], strict=True):
        model.flow(stage, following, stage)
    model.output("last", stages[-1])
    for time in (2, 30):
        exact = math.exp(-time) * time**24 / math.factorial(24)
        assert run(model, times=[time], max_steps=3000).iloc[0] == pytest.approx(exact, rel=1e-5, abs=0)


def test_populations_and_shares_are_equally_accurate():
    model = Model()
    people, share = model.state("people", 1e9), model.state("share", 1e-6)
    model.derivative(people, 0.02 * people)
    model.derivative(share, -share * people / 1e9)
    model.output("people", people)
    model.output("share", share)
    found = model.evaluate(pd.DataFrame(index=[0]), times=[1990], start=1980).iloc[0]
    assert found[:2].tolist() == pytest.approx(
        [1e9 * math.exp(0.2), 1e-6 * math.exp(-50 * math.expm1(0.2))], rel=1e-6, abs=0
    )


FORCINGS = {
    "exp": (lambda t, s: s.exp(-t / 3), []),
    "log and root": (lambda t, s: s.log(1 + t) * s.sqrt(t), []),
    "power": (lambda t, s: (1 + t) ** -1.7 + 2**-t, []),
    "season": (lambda t, s: 1 + s.cos(2 * s.pi * t) * s.sin(t) + s.tan(t / 9), []),
    "sigmoids": (lambda t, s: s.tanh(t - 4) + s.atan(t) + s.erf(t - 2) + s.sinh(t / 9) * s.cosh(t / 7), []),
    "pulse": (lambda t, s: s.exp(-(((t - 6.1) / 0.03) ** 2)), [6, 6.1, 6.2]),
    "ramp": (lambda t, s: s.Min(2, s.Max(0, t - 3)) + s.Abs(7 - t), [3, 5, 7]),
    "brief": (lambda t, s: s.Piecewise((1000, (t > 4) & (t <= 4.0001)), (0, True)), [4, 4.0001]),
    "either": (
        lambda t, s: s.Piecewise((1, (t < 1) | (t >= 8)), (t, ~(2 * t > 7)), (s.sign(t - 5), True)),
        [1, 3.5, 5, 8],
    ),
    "yearly": (lambda t, s: s.Piecewise((50, s.Mod(t, 3) > 2.99), (0, True)), [2.99, 3, 5.99, 6, 8.99, 9]),
    "stairs": (lambda t, s: s.floor(t / 3) + s.ceiling(t / 4) * s.frac(t), list(range(1, 10))),
    "curved": (lambda t, s: s.Piecewise((3, t**2 > 30), (1, True)), [30**0.5]),
}


@pytest.mark.parametrize("pull", [0, 1e5])
@pytest.mark.parametrize("name", FORCINGS)
def test_forcings_integrate_to_their_areas(name, pull):
    forcing, corners = FORCINGS[name]
    model = one_state(lambda x, m, pull: pull * (2 + sympy.exp(-m.time) - x), pull=0)
    model.cumulative("area", forcing(model.time, sympy))
    t = sympy.Symbol("t", real=True)
    formula = forcing(t, sympy)
    exact = quad(
        lambda time: float(formula.xreplace({t: sympy.Float(time)})), 0, 10, points=corners or None, epsrel=1e-9
    )[0]
    assert run(model, pull=pull, times=[10])["area@10"] == pytest.approx(exact, rel=2e-6)


def test_a_switch_at_a_parameter_is_exact_and_counts_from_its_own_time():
    model = Model()
    when = model.parameter("when")
    model.cumulative("years", model.after(when))
    model.output("on", model.after(when))
    found = model.evaluate(pd.DataFrame({"when": [-1, 0, 3.3, 5, 7]}), times=[0, 5])
    assert found["years@5"].tolist() == pytest.approx([5, 5, 1.7, 0, 0], rel=1e-14, abs=0)
    assert found[["on@0", "on@5"]].to_numpy().T.tolist() == [[1, 1, 0, 0, 0], [1, 1, 1, 1, 0]]


def test_a_table_over_time():
    model = Model()
    values = {2010: model.parameter("target", 0.9), 2000: 0.1, 2004: 0.5}
    for name, steps in (("line", False), ("step", True)):
        model.output(name, model.table(values, steps=steps))
        model.cumulative(f"{name}_area", model.table(values, steps=steps))
    found = model.evaluate(pd.DataFrame(index=[0]), times=[1995, 2004, 2007, 2020], start=1990).iloc[0]
    assert found.filter(like="line@").tolist() == pytest.approx([0.1, 0.5, 0.7, 0.9])
    assert found.filter(like="step@").tolist() == pytest.approx([0.1, 0.5, 0.5, 0.9])
    assert found["line_area@2020"] == pytest.approx(1 + 1.2 + 4.2 + 9, rel=1e-11)
    assert found["step_area@2020"] == pytest.approx(1 + 0.4 + 3 + 9, rel=1e-11)


def test_a_table_of_many_points():
    values = pd.Series(np.random.default_rng(0).random(1200))
    model = Model()
    model.cumulative("area", model.table(values))
    assert run(model, times=[1199])["area@1199"] == pytest.approx(np.trapezoid(values), rel=1e-10)


def test_a_fixed_supply_empties_a_state_and_stops():
    model = one_state(lambda x, m: -sympy.Piecewise((0.3, x > 0), (0, True)))
    assert run(model, times=[2, 9])[:2].tolist() == pytest.approx([0.4, 0], abs=1e-9)


def test_a_root_of_an_empty_state():
    model = one_state(lambda x, m: 1e5 * (sympy.sqrt(x) - x))
    assert run(model, start=0, times=[1])["x@1"] == 0
    assert run(model, start=0.1, times=[1])["x@1"] == pytest.approx(1)


@pytest.mark.parametrize("options", [{}, {"times": [2]}, {"times": [1e6]}])
@pytest.mark.parametrize(
    "rate",
    [
        lambda x, m: x**2,
        lambda x, m: x * (sympy.exp(x) - 1),
        lambda x, m: -x / sympy.sqrt(2 * x + 1e-9) - x * sympy.sqrt(0.9 - x),
        lambda x, m: sympy.Max(0, x * sympy.log(0.5 - x)),
    ],
)
def test_a_blow_up_or_an_undefined_rate_fails_alone(rate, options):
    found = one_state(rate).evaluate(pd.DataFrame({"start": [0, 1, 0]}), **options)
    assert found["status"].tolist() == ["ok", "failed", "ok"]
    assert found["reason"].astype(bool).tolist() == [False, True, False]
    assert found.iloc[:, 0].isna().tolist() == [False, True, False]


def test_an_empty_population_fails_with_its_reason():
    model = Model()
    size = model.parameter("size")
    S, I = model.state("S", size), model.state("I", size / 9)
    model.flow(S, I, S * I / (S + I))
    model.output("I", I)
    found = model.evaluate(pd.DataFrame({"size": [9, 0, np.nan]}), times=[1])
    assert found["status"].tolist() == ["ok", "failed", "failed"]
    assert "0/0" in found["reason"][1]
    assert "'size' is not a number" in found["reason"][2]


def test_the_budget_of_steps_is_kept():
    found = run(sir(), times=[100], max_steps=5)
    assert (found["status"], "max_steps" in found["reason"]) == ("failed", True)
    assert run(sir(), max_steps=5)["status"] == "not_steady"


def test_the_error_follows_the_tolerance():
    model = one_state(lambda x, m: x * (1 - x))
    for rtol in (1e-4, 1e-7, 1e-10, 1e-13):
        assert run(model, start=1e-3, times=[8], rtol=rtol)["x@8"] == pytest.approx(
            1 / (1 + 999 * math.exp(-8)), rel=3 * rtol
        )


@pytest.mark.parametrize(
    "week",
    [
        lambda t: sympy.Piecewise((1 / 7, sympy.cos(2 * sympy.pi * t / 365) > math.cos(7 * math.pi / 365)), (0, True)),
        lambda t: sympy.exp(-(((sympy.Mod(t + 100, 365) - 100) / 2) ** 2)) / (2 * math.sqrt(math.pi)),
    ],
)
def test_a_campaign_of_one_week_a_year_is_never_stepped_over(week):
    model = one_state(lambda x, m, day: -x * week(m.time - day) / 30, day=0)
    found = model.evaluate(pd.DataFrame({"day": np.linspace(20, 340, 24)}), times=[30 * 365])
    assert found.iloc[:, 0].to_numpy() == pytest.approx(math.exp(-1), rel=1e-5)


def test_the_logarithm_of_a_state_that_has_all_but_gone_from_a_stiff_model():
    model = Model()
    virus, shadow = model.state("virus", 1e7), model.state("shadow", 1)
    model.derivative(virus, -3 * virus)
    model.derivative(shadow, 1e6 * (2 - shadow))
    model.output("log_virus", sympy.log(virus))
    assert run(model, times=[9, 30])[:2].tolist() == pytest.approx([math.log(1e7) - 27, math.log(1e7) - 90], abs=1e-4)


def test_centuries_of_seasons_beside_a_corner_on_a_state_stay_within_the_budget():
    model = one_state(lambda x, m: sympy.cos(2 * sympy.pi * m.time) - sympy.Max(x - 9, 0))
    assert run(model, times=[400.25])["x@400.25"] == pytest.approx(1 + 1 / (2 * math.pi), rel=1e-6)


def test_the_error_estimate_is_not_fooled_where_one_of_its_parts_changes_sign():
    rate, start = np.random.default_rng(0).uniform([0.2, -6], [2, -2], (20_000, 2)).T
    model = one_state(lambda x, m, r: r * x * (1 - x), r=1)
    found = model.evaluate(pd.DataFrame({"r": rate, "start": 10**start}), times=[10])["x@10"]
    assert found.to_numpy() == pytest.approx(1 / (1 + (10**-start - 1) * np.exp(-10 * rate)), rel=1e-6)


@pytest.mark.parametrize("rtol", [1e-4, 1e-7])
def test_a_set_goes_back_to_the_explicit_method_when_the_stiffness_ends(rtol):
    model = Model()
    x, v, fast = model.state("x", 1), model.state("v", 0), model.state("fast", 0.5)
    model.derivative(x, model.after(100) * v)
    model.derivative(v, -model.after(100) * x)
    model.derivative(fast, 1e4 * (1 - model.after(100)) * (2 + model.time - fast))
    model.output("radius", x**2 + v**2)
    assert run(model, times=[400], rtol=rtol, max_steps=1200)["radius@400"] == pytest.approx(1, rel=300 * rtol)


def test_a_fast_transient_is_seen_where_the_usual_error_estimate_is_blind():
    """One step would span the run, and at a rate of 5.65 leave a quarter of the transient with an estimate of 0."""
    rate, start = np.linspace(5.5, 5.8, 301), 1 + 1e-4
    model = one_state(lambda x, m, k: k * (1 - x), k=1)
    found = model.evaluate(pd.DataFrame({"k": rate, "start": start}), times=[1])["x@1"]
    assert found.to_numpy() == pytest.approx(1 + (start - 1) * np.exp(-rate), rel=3e-7)


@pytest.mark.parametrize("rtol", [1e-5, 1e-7, 1e-9])
def test_growth_and_decay_gain_little_error_in_each_e_fold(rtol):
    rate = np.outer([1, -1], np.linspace(0.1, 0.5, 41)).ravel()
    model = one_state(lambda x, m, k: k * x, k=1)
    found = model.evaluate(pd.DataFrame({"k": rate}), times=[100], rtol=rtol)["x@100"]
    assert abs(np.log(found) / (100 * rate) - 1).max() < 0.5 * rtol
