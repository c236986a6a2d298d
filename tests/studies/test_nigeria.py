import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

# The paper's ranges run from both transmission rates at their upper limits to both at their lower.
LIMITS = pd.DataFrame({"beta_mf": [2.23, 1.04], "beta_fm": [0.507, 0.257]})
CROSS_RATES = {"a_dw": 0.009, "a_mw": 0.03, "a_sm": 0.008, "a_wm": 0.03, "a_ms": 0.1, "a_wd": 0.01}
FAINT_CROSS_RATES = {name: 1e-4 * rate for name, rate in CROSS_RATES.items()}

# By tenths of condom use, from 10% to 90%.
PAPER_TABLE_2 = {
    "prev_drivers": [(4, 12), (10, 27), (16, 46), (25, 70), (37, 100), (53, 100), (79, 100), (100, 100), (100, 100)],
    "prev_sex_workers": [(3, 11), (7, 24), (12, 42), (19, 67), (29, 100), (45, 100), (74, 100), (100, 100), (100, 100)],
}
PAPER_TABLE_4 = {
    "prev_men": [(13, 20), (26, 40), (38, 60), (51, 80), (65, 100), (78, 100), (92, 100), (100, 100), (100, 100)],
    "prev_women": [(14, 21), (28, 42), (41, 62), (55, 82), (68, 100), (81, 100), (94, 100), (100, 100), (100, 100)],
}


@pytest.fixture(scope="module")
def core(load):
    return load("models/truckers.py")["model"]


@pytest.fixture(scope="module")
def general(load):
    return load("models/truckers_general.py")["model"]


def fall(model, output, condoms, **fixed):
    """In percent, at each of the LIMITS."""
    before, after = (model.evaluate(LIMITS.assign(condoms=use, **fixed), until="steady") for use in (0.0, condoms))
    return 100 * (1 - after[output] / before[output]).to_numpy()


def halving(model, output, **fixed):
    return [100 * brentq(lambda use, i=i: fall(model, output, use, **fixed)[i] - 50, 0, 1, xtol=1e-6) for i in (0, 1)]


class TestTruckers:
    def test_r0_and_the_endemic_state(self, core):
        found = core.evaluate(LIMITS.mean().to_frame().T, outputs=["R0", "prev_sex_workers", "prev_drivers"]).iloc[0]
        assert found["R0"] == pytest.approx(3.02896, abs=5e-6)
        assert found["prev_sex_workers"] == pytest.approx(0.728031, abs=5e-7)
        assert found["prev_drivers"] == pytest.approx(0.599231, abs=5e-7)

    def test_elasticities_of_r0(self, study, rows):
        found = rows(study("nigeria-truckers").indices, output="R0", bracket="baseline", method="elasticity")
        assert dict(zip(found["parameter"], found["estimate"], strict=True)) == pytest.approx(
            {"beta_mf": 0.5, "beta_fm": 0.5, "gamma_m": -0.31183, "gamma_f": -0.15847}
            | {"psi_m": -0.18817, "psi_f": -0.34153},
            abs=1e-5,
        )

    def test_the_paper_s_elasticities_follow_from_other_turnover_rates(self, core):
        point = pd.Series({"gamma_m": 0.116, "gamma_f": 0.116, "psi_m": 0.0339, "psi_f": 0.0416})
        up, down = (
            core.evaluate(pd.DataFrame(np.exp(step * np.eye(4)), columns=point.index) * point, outputs=["R0"])["R0"]
            for step in (1e-3, -1e-3)
        )
        assert np.log(up / down).to_numpy() / 2e-3 == pytest.approx([-0.3869, -0.3681, -0.1131, -0.1319], abs=1e-4)

    @pytest.mark.parametrize(
        ("condoms", "drivers", "sex_workers"),
        [(0.1, (4.4, 12.1), (3.0, 10.6)), (0.3, (16.3, 45.4), (12.0, 42.0)), (0.5, (36.3, 100), (29.2, 100))],
    )
    def test_fall_in_prevalence(self, core, condoms, drivers, sex_workers):
        assert fall(core, "prev_drivers", condoms) == pytest.approx(drivers, abs=0.05)
        assert fall(core, "prev_sex_workers", condoms) == pytest.approx(sex_workers, abs=0.05)

    @pytest.mark.parametrize("output", PAPER_TABLE_2)
    def test_the_paper_s_table_2_is_matched_within_a_point(self, core, output):
        found = np.array([fall(core, output, tenths / 10) for tenths in range(1, 10)])
        assert found == pytest.approx(np.array(PAPER_TABLE_2[output]), abs=1)

    @pytest.mark.parametrize(("output", "paper"), [("prev_drivers", (59, 32)), ("prev_sex_workers", (62, 33))])
    def test_the_use_that_halves_prevalence_is_within_a_point_of_the_paper_s(self, core, output, paper):
        assert halving(core, output) == pytest.approx(paper, abs=1)

    def test_the_study_s_thresholds_match_their_closed_forms(self, study):
        found = study("nigeria-truckers").table("thresholds").set_index("name")["baseline"]
        to_sex_workers, to_drivers = 1.635 / 0.366, 0.382 / 0.186

        def prevalence(use, inward, outward):
            k = 1 - use
            return (k**2 * inward * outward - 1) / (k * outward * (k * inward + 1))

        assert found["elimination"] == pytest.approx(1 - (to_sex_workers * to_drivers) ** -0.5, abs=1e-6)
        for name, ratios in (("drivers", (to_drivers, to_sex_workers)), ("sex_workers", (to_sex_workers, to_drivers))):
            assert prevalence(found[f"halving_{name}"], *ratios) == pytest.approx(prevalence(0, *ratios) / 2, abs=1e-5)


def test_least_squares_fit_to_table_5(study):
    found = study("nigeria-fit").table("estimates").set_index("parameter")
    assert found["estimate"].to_dict() == pytest.approx({"beta_mf": 1.9406, "beta_fm": 0.3654}, abs=5e-5)
    assert found["standard_error"].to_dict() == pytest.approx({"beta_mf": 0.2883, "beta_fm": 0.0672}, abs=5e-5)
    assert found["estimate"].between(LIMITS.min(), LIMITS.max()).all()


class TestGeneralPopulation:
    @pytest.mark.parametrize(
        ("condoms", "men", "women"),
        [(0.1, (12.7, 19.5), (13.9, 20.9)), (0.3, (38.4, 59.4), (41.4, 61.8)), (0.5, (64.6, 100), (68.2, 100))],
    )
    def test_fall_in_prevalence_as_the_cross_rates_vanish(self, general, condoms, men, women):
        assert fall(general, "prev_men", condoms, **FAINT_CROSS_RATES) == pytest.approx(men, abs=0.05)
        assert fall(general, "prev_women", condoms, **FAINT_CROSS_RATES) == pytest.approx(women, abs=0.05)

    @pytest.mark.parametrize("output", PAPER_TABLE_4)
    def test_that_limit_is_the_paper_s_table_4_within_a_point(self, general, output):
        found = np.array([fall(general, output, tenths / 10, **FAINT_CROSS_RATES) for tenths in range(1, 10)])
        assert found == pytest.approx(np.array(PAPER_TABLE_4[output]), abs=1)

    @pytest.mark.parametrize(("output", "use"), [("prev_men", (38.9, 25.3)), ("prev_women", (36.3, 24.2))])
    def test_the_use_that_halves_prevalence_in_that_limit(self, general, output, use):
        assert halving(general, output, **FAINT_CROSS_RATES) == pytest.approx(use, abs=0.05)

    def test_other_men_gain_only_what_sex_workers_do_if_only_drivers_use_condoms(self, core, general):
        found = fall(general, "prev_men", 0.3, all_men=0, **FAINT_CROSS_RATES)
        assert found == pytest.approx(fall(core, "prev_sex_workers", 0.3), abs=0.01)

    @pytest.mark.parametrize("output", ["prev_women", "prev_men"])
    def test_the_assumed_rates_give_five_percent_and_somewhat_larger_falls(self, general, study, rows, output):
        scenarios = study("nigeria-general").table("scenarios")
        assert rows(scenarios, scenario="none", output=output, measure="value")["baseline"].item() == pytest.approx(
            0.05, abs=0.003
        )
        excess = fall(general, output, 0.3) - fall(general, output, 0.3, **FAINT_CROSS_RATES)
        assert ((excess > 1) & (excess < 10)).all()
