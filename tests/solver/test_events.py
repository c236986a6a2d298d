"""Burn-in, events, extremes and incidences against closed forms."""

import math

import numpy as np
import pandas as pd
import pytest
import sympy
from solving import one_state, run

from gsa import InputError, Model

STIFFNESS = [0, 1e6]


def state_of(model):
    return model._declared.states["x"].symbol


def oscillator(stiff):
    """x = exp(growth × t) sin(t), beside a fast state that hands the set to the implicit method."""
    model = Model()
    growth = model.parameter("growth", 0)
    x, v, fast = model.state("x", 0), model.state("v", 1), model.state("fast", 1)
    model.derivative(x, growth * x + v)
    model.derivative(v, growth * v - x)
    model.derivative(fast, stiff * (3 + x - fast))
    return model, x


def test_a_timed_event_takes_all_its_values_from_before_it_and_precedes_the_output():
    model = Model()
    a, b = model.state("a", 1), model.state("b", 5)
    model.derivative(a, -a)
    model.event({a: b, b: a}, at=model.parameter("day"))
    model.output("a", a)
    model.output("b", b)
    found = model.evaluate(pd.DataFrame({"day": [-1, 0, 1, 2, 3]}), times=[2])
    decay = math.exp(-1)
    assert found["a@2"].tolist() == pytest.approx([decay**2, 5 * decay**2, 5 * decay, 5, decay**2], rel=1e-6)
    assert found["b@2"].tolist() == pytest.approx([5, 1, decay, decay**2, 5], rel=1e-6)


def test_periodic_events_include_both_ends_despite_rounding():
    model = one_state(lambda x, m: 0)
    x = state_of(model)
    model.event({x: x + 1}, at=0, every=model.parameter("every"), until=0.7)
    model.event({x: 10 * x}, at=[0.7, 5])
    found = model.evaluate(pd.DataFrame({"start": 0, "every": [0.1, 0, 1e-9]}), times=[0, 0.3, 0.7, 9])
    assert found.iloc[0, :4].tolist() == [1, 4, 80, 800]
    assert found["status"].tolist() == ["ok", "failed", "failed"]
    assert "`every`" in found["reason"][1]
    assert "without end" in found["reason"][2]


@pytest.mark.parametrize("stiff", STIFFNESS)
def test_a_trigger_and_a_release(stiff):
    model = Model()
    x, closed, count, fast = model.state("x", 0.01), model.state("closed"), model.state("count"), model.state("fast")
    model.derivative(x, (0.2 - 0.3 * closed) * x)
    model.derivative(fast, stiff * (x - fast))
    model.event({closed: 1, count: count + 1}, when=x > 0.05)
    model.event({closed: 0}, when=x < 0.01)
    model.output("x", x)
    model.output("count", count)
    model.time_when("first", closed > 0.5)
    model.maximum("peak", x)
    rise = math.log(5) / 0.2
    found = run(model, times=[10 * 3 * rise + 2]).tolist()
    assert found[:4] == pytest.approx([0.01 * math.exp(0.4), 10, rise, 0.05], rel=1e-5)


@pytest.mark.parametrize("stiff", STIFFNESS)
def test_brief_crossings_all_fire(stiff):
    model, x = oscillator(stiff)
    count, level = model.state("count"), model.parameter("level")
    model.event({count: count + 1}, when=x > level)
    model.output("count", count)
    model.time_when("first", x > level)
    levels = np.array([0.5, 1 - 1e-3, 1 - 2e-5, 1 + 2e-5])
    found = model.evaluate(pd.DataFrame({"level": levels}), times=[30])
    assert found["count@30"].tolist() == [5, 5, 5, 0]
    assert np.sin(found["first@30"][:3].to_numpy()) == pytest.approx(levels[:3], abs=5e-7)
    assert (found["first@30"][:3] < math.pi / 2).all()
    assert found.iloc[3, 2:].tolist() == ["ok", "the output 'first@30' is undefined"]


def test_a_brief_crossing_is_found_where_the_steps_are_exact_and_long():
    model = one_state(lambda x, m: 2 * (500 - m.time))
    model.time_when("top", state_of(model) > 250_000 - 1)
    model.time_when("window", (state_of(model) > 90_000) & (state_of(model) < 90_001))
    found = run(model, start=0, times=[5000])
    assert found[["top@5000", "window@5000"]].tolist() == pytest.approx([499, 100], rel=1e-7)


def test_a_condition_that_holds_at_the_start_has_not_become_true():
    model = one_state(lambda x, m: 0)
    x = state_of(model)
    model.event({x: x + 1}, when=x > 0)
    model.event({x: x + 10}, when=(model.time >= 0) & (x > 0))
    model.event({x: x + 100}, when=x > 5)
    model.event({x: x + 1000}, when=(model.time - 700) ** 2 < 1e-4)
    model.time_when("positive", x > 0)
    assert run(model, times=[0, 2000]).tolist()[:4] == [111, 1111, 0, 0]


def test_events_that_accumulate_fail_with_the_time():
    model = Model()
    height, speed = model.state("height", 0.5), model.state("speed")
    model.derivative(height, speed)
    model.derivative(speed, -1)
    model.event({speed: -model.parameter("bounce") * speed}, when=height < 0)
    model.output("height", height)
    found = model.evaluate(pd.DataFrame({"bounce": [1, 0.5, 0.05]}), times=[10])
    assert found["height@10"][0] == pytest.approx(0.5, rel=1e-7)
    assert found["reason"][1].startswith("events fire without end")
    assert [reason.split()[-1] for reason in found["reason"][1:]] == ["3", "1.11"]


def test_a_relay_with_no_gap_fails():
    model = Model()
    x, on = model.state("x", 0.5), model.state("on", 1)
    model.derivative(x, 2 * on - 1)
    model.event({on: 0}, when=x > 1)
    model.event({on: 1}, when=x < 1)
    model.output("x", x)
    assert run(model, times=[9])["reason"].startswith("events fire without end")


@pytest.mark.parametrize("stiff", STIFFNESS)
def test_extremes_over_several_waves(stiff):
    model, x = oscillator(stiff)
    model.maximum("high", x)
    model.minimum("low", x)
    model.time_of_maximum("when", x)
    growth = np.array([-0.1, -1e-4, 1e-4, 0.1])
    found = model.evaluate(pd.DataFrame({"growth": growth}), times=[1, 19])
    top = np.arctan2(1, -growth) + np.where(growth > 0, 4 * math.pi, 0)
    assert found["high@1"].to_numpy() == pytest.approx(np.exp(growth) * math.sin(1), rel=1e-6)
    assert found["when@1"].tolist() == [1] * 4
    assert found["when@19"].to_numpy() == pytest.approx(top, rel=1e-6)
    assert found["high@19"].to_numpy() == pytest.approx(np.exp(growth * top) * np.sin(top), rel=1e-6)
    assert found["low@19"].to_numpy() == pytest.approx(-np.exp(growth * (top + math.pi)) * np.sin(top), rel=1e-6)


def test_peaks_at_corners_and_jumps():
    model = one_state(lambda x, m: x * (1 - 3 * m.after(2)))
    x, y = state_of(model), model.state("y", 1)
    model.derivative(y, 1)
    model.event({y: 0}, at=2.5)
    for name, expression in {"switch": x, "kink": sympy.Min(y, 4 - y), "jump": y}.items():
        model.maximum(name, expression)
        model.time_of_maximum(f"{name}_time", expression)
    assert run(model, times=[4]).tolist()[1:7] == pytest.approx([math.exp(2), 2, 2, 1, 3.5, 2.5], rel=1e-6)


@pytest.mark.parametrize("times", [[0.5, 3, 60], np.arange(0, 60.01, 0.1)])
def test_an_incidence_keeps_its_digits_beside_a_large_total(times):
    model = one_state(lambda x, m: -x)
    cases = model.incidence("cases", state_of(model), over=1)
    model.incidence("long", state_of(model), over=7.25)
    model.output("share", cases / model.cumulative("total", state_of(model)))
    found, t = run(model, times=times), np.array(times)
    for name, over in ("cases", 1), ("long", 7.25):
        exact = np.exp(-np.maximum(t - over, 0)) - np.exp(-t)
        assert found.filter(like=f"{name}@").to_numpy(float) == pytest.approx(exact, rel=5e-6, abs=0)
    assert found["share@3"] == pytest.approx((math.exp(-2) - math.exp(-3)) / (1 - math.exp(-3)), rel=1e-6)


@pytest.mark.parametrize(("burn_in", "begins"), [("steady", 2), (1.5, 2 - math.exp(-1.5)), (0, 1)])
def test_a_burn_in_holds_the_clock_and_comes_before_all_else(burn_in, begins):
    model = one_state(lambda x, m: m.table({1900: 7, 2000: 2}) * (1 - m.after(2000)) - x)
    x = state_of(model)
    model.event({x: 100}, at=1999.5)
    model.event({x: 3 * x}, at=2001)
    model.cumulative("area", x)
    model.minimum("low", x)
    found = model.evaluate(pd.DataFrame(index=[0]), times=[2000, 2001], start=2000, burn_in=burn_in).iloc[0]
    exact = begins * np.array([1, 3 / math.e, 0, 1 - 1 / math.e, 1, 1 / math.e])
    assert found[:6].tolist() == pytest.approx(exact, rel=1e-6)


def test_a_burn_in_that_never_rests_says_so():
    found = one_state(lambda x, m: x).evaluate(pd.DataFrame(index=[0]), times=[1], burn_in="steady").iloc[0]
    assert found[1:].tolist() == ["not_steady", "in the burn-in, the state 'x' grows without bound"]


def test_events_decide_which_steady_state_is_reached():
    model = one_state(lambda x, m: x * (x - 0.3) * (1 - x))
    x, seen = state_of(model), model.state("seen")
    model.event({x: model.parameter("kept") * x}, at=1000)
    model.event({seen: seen + 1}, when=x < 1e-12)
    model.output("seen", seen)
    found = model.evaluate(pd.DataFrame({"start": 0.9, "kept": [0.29, 0.31]}))
    assert found[["x", "seen"]].to_numpy() == pytest.approx(np.array([[0, 1], [1, 0]]), rel=1e-9, abs=0)
    model.event({x: x}, at=0, every=1)
    with pytest.raises(InputError, match="repeats for ever"):
        run(model, kept=1)


@pytest.mark.parametrize("rate", [lambda x, k: x * (1 - (x / k) ** 2), lambda x, k: k * (1 - sympy.exp(-x)) - x])
def test_the_long_steps_of_a_model_at_rest_do_not_survive_an_event(rate):
    model = one_state(lambda x, model, k, day: rate(x, k), k=2, day=0)
    model.event({state_of(model): 0.5 * state_of(model)}, at=model.parameter("day", 0))
    random = np.random.default_rng(0)
    sets = pd.DataFrame({"day": random.uniform(1, 3000, 5000), "k": random.uniform(2, 8, 5000)})
    found = model.evaluate(sets, times=[0, 3650], burn_in="steady")
    assert (found.status == "ok").all()
    np.testing.assert_allclose(found["x@3650"], found["x@0"], rtol=1e-5)


def test_an_event_and_a_step_of_a_table_that_differ_by_rounding_are_at_one_time():
    model = one_state(lambda x, model: 0)
    x, month = state_of(model), model.table({k / 12: k for k in range(121)}, steps=True)
    model.event({x: x + month}, at=0, every=1 / 12, until=10)
    assert run(model, start=0, times=[11])["x@11"] == sum(range(121))


def test_the_maximum_of_a_ratio_that_starts_undefined():
    model = one_state(lambda x, model: -x)
    x = state_of(model)
    model.maximum("mean", model.cumulative("squares", x * x) / model.cumulative("total", x))
    assert run(model, start=1, times=[100])["mean@100"] == pytest.approx(1, rel=1e-7)


def test_a_wave_or_a_pulse_in_an_age_is_not_stepped_over():
    model = one_state(lambda age, model, middle: 1, middle=0)
    age, rounds = state_of(model), model.state("rounds")
    model.event({rounds: rounds + 1}, when=sympy.sin(2 * sympy.pi * age) > 0.99)
    model.output("rounds", rounds)
    assert run(model, start=0, times=[50])["rounds@50"] == 50

    model = one_state(lambda age, model, middle: 1, middle=0)
    model.maximum("top", 1 + sympy.exp(-(((state_of(model) - model.parameter("middle", 0)) / 10) ** 2)))
    found = model.evaluate({"middle": np.linspace(20, 340, 100)}, times=[365])
    np.testing.assert_allclose(found["top@365"], 2, rtol=1e-6)


def test_r0_is_undefined_where_an_event_moves_the_disease_free_state():
    model = Model()
    w, infected = model.state("w", 0), model.state("I", 0.01, infected=True)
    model.derivative(w, w * (1 - w) * (w - 0.3))
    model.event({w: model.parameter("release")}, at=1)
    model.infection(None, infected, 0.5 * (1 - 0.8 * w) * infected * (1 - infected))
    model.flow(infected, None, 0.2 * infected)
    model.output("w", w)
    found = model.evaluate({"release": [0.2, 0.5]}, outputs=["R0"])
    assert found["R0"][0] == pytest.approx(2.5)
    assert np.isnan(found["R0"][1])
    assert "not unique" in found["reason"][1]


@pytest.mark.parametrize("events", [1, 30])
def test_a_condition_that_holds_does_not_fire_again_when_the_method_changes(events):
    model = Model()
    fast, count = model.state("fast", 1), model.state("count")
    model.derivative(fast, 1e5 * model.after(2) * (model.time - fast))
    clock = model.state("clock")
    model.derivative(clock, model.parameter("pace"))
    for level in np.linspace(0.5, 1.5, events):
        model.event({count: count + 1}, when=clock > level)
    model.output("count", count)
    model.output("fast", fast)
    found = model.evaluate(pd.DataFrame({"pace": np.linspace(1, 0.2, 20)}), times=[10], max_steps=2000)
    assert found["count@10"].tolist() == [events] * 20
    assert found["fast@10"].to_numpy() == pytest.approx(10 - 1e-5, rel=1e-7)
