import pandas as pd
import pytest


@pytest.fixture(scope="module")
def model(load):
    return load("models/prep.py")["model"]


def closed_form_r0(p):
    susceptible = p.K * (p.mu + p.theta) / (p.mu + p.phi + p.theta)
    transmission = p.beta_1 * (p.mu + p.k_2 + p.alpha) + p.beta_2 * p.k_1
    return p.c * susceptible * transmission / ((p.mu + p.k_1) * (p.mu + p.k_2) + p.alpha * p.mu)


@pytest.mark.parametrize(
    ("phi", "expected"),
    [
        (0.01, [1.403740, 5.317402, 1.490218, 0.505115]),
        (0.02, [1.024614, 0.444120, 0.124466, 0.042188]),
        (0.03, [0.806730, 0, 0, 0]),
    ],
)
def test_r0_and_the_steady_state(model, phi, expected):
    outputs = ["R0", "I1", "I2", "A"]
    found = model.evaluate(pd.DataFrame({"phi": [phi]}), until="steady", outputs=outputs)
    assert found[outputs].to_numpy()[0] == pytest.approx(expected, abs=5e-7)


def test_stability_passes_from_the_endemic_to_the_disease_free_equilibrium(model):
    low, high = model.equilibria({"phi": 0.01}), model.equilibria({"phi": 0.03})
    assert low["endemic"].stable
    assert low["endemic"].state["I1"] == pytest.approx(5.317402, abs=5e-7)
    assert not low["disease_free"].stable
    assert high["disease_free"].stable
    assert high["endemic"] is None


def test_the_study_s_baselines_are_the_paper_s_three_cases(study, rows):
    found = rows(study("south-africa-prep").table("scenarios"), output="R0", measure="value")
    assert found["baseline"].tolist() == pytest.approx([1.403740, 1.024614, 0.806730], abs=5e-7)


def test_r0_and_its_chance_of_being_below_one_follow_the_paper_s_formula(study, rows):
    result = study("south-africa-prep")
    sets = result.runs.assign(K=56, mu=1 / 62.4)
    assert sets["R0"].to_numpy() == pytest.approx(closed_form_r0(sets).to_numpy(), rel=1e-7)
    for name, phi in (("dies_out", sets["phi"]), ("dies_out_at_2", 0.02), ("dies_out_at_3", 0.03)):
        chance = rows(result.table("chances"), name=name, bracket="all")["estimate"].item()
        assert chance == pytest.approx((closed_form_r0(sets.assign(phi=phi)) < 1).mean())


def test_the_uptake_at_which_r0_is_one(study):
    result = study("south-africa-prep")
    sets = result.runs.assign(K=56, mu=1 / 62.4, phi=0)
    exact = (sets["mu"] + sets["theta"]) * (closed_form_r0(sets) - 1)
    found = result.table("thresholds").iloc[0]
    assert found["baseline"] == pytest.approx(1.403740 * (1 / 62.4 + 0.011) - (1 / 62.4 + 0.001), abs=1e-7)
    assert found["median"] == pytest.approx(exact.median(), abs=1e-7)
