import numpy as np
import pytest
from scipy.signal import lfilter

from gsa.calibration.diagnostics import diagnose
from gsa.calibration.moves import WithinRunMove

SHAPE = (400, 8, 16, 1)


def wandering(shape, memory=0.5):
    """Autoregressive series, in which (1 + memory) / (1 − memory) steps are worth one independent draw."""
    return lfilter([np.sqrt(1 - memory**2)], [1, -memory], np.random.default_rng(0).normal(size=shape), axis=0)


def test_independent_walkers_all_count():
    found = diagnose(wandering(SHAPE))
    assert found.passed.all()
    assert found.ess[0] == pytest.approx(np.prod(SHAPE) / 3, rel=0.15)


def test_walkers_that_move_as_one_count_once():
    found = diagnose(np.broadcast_to(wandering((400, 8, 1, 1)), SHAPE))
    assert found.ess[0] == pytest.approx(400 * 8 / 3, rel=0.2)


def test_a_run_apart_from_the_others_fails():
    draws = wandering(SHAPE)
    draws[:, 0] += 1
    assert diagnose(draws).rhat[0] > 1.01


def test_runs_that_drift_together_fail():
    assert diagnose(wandering(SHAPE) + np.linspace(0, 1, 400)[:, None, None, None]).rhat[0] > 1.01


def test_walkers_that_stand_still_fail_though_the_runs_agree():
    places = np.linspace(-2, 2, 64)[:, None]
    found = diagnose(places + 0.01 * wandering((100, 8, 64, 1)))
    assert found.rhat[0] < 1.01
    assert not found.passed.any()


def test_no_run_steers_by_another_s_walkers():
    moving, others = np.random.default_rng(0).normal(size=(2, 4 * 8, 2))
    shifted = np.vstack([others[:24], 5 * others[24:]])
    move = WithinRunMove(4, np.array([True, False]))
    before, after = (move.get_proposal(moving, [each], np.random.RandomState(0))[0] for each in (others, shifted))
    assert (before[:24] == after[:24]).all()
    assert (before[24:] != after[24:]).any()
