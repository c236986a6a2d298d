from pathlib import Path

import numpy as np
import pandas as pd
import pytest

SCRIPT = "studies/burkina-bayesian/make_synthetic_counts.py"


class TestSpillover:
    @pytest.fixture
    def scenarios(self, study):
        return study("burkina-spillover").table("scenarios")

    def test_r0_at_each_efficacy(self, scenarios, rows):
        found = rows(scenarios, output="R0", measure="value")["baseline"]
        assert found.tolist() == pytest.approx([1.344143, 1.166294, 0.976469, 0.894115, 0.881108], abs=5e-7)

    @pytest.mark.parametrize(
        ("scenario", "falls"), [("low", (437.5, 813.8)), ("high", (1667.7, 2751.3)), ("full", (2063.2, 3310.0))]
    )
    def test_fall_in_infected_women(self, scenarios, rows, scenario, falls):
        averted = rows(scenarios, scenario=scenario, measure="averted").set_index("output")["baseline"]
        assert averted[["I_f@10", "I_f@20"]].tolist() == pytest.approx(falls, abs=0.05)

    def test_susceptible_sex_workers_do_not_halve_in_a_year_as_the_paper_says_but_grow(self, load):
        found = load("models/spillover.py")["model"].evaluate(pd.DataFrame({"pi": [0.0]}), times=[1])
        assert found["S_sw@1"].item() > 4162

    def test_the_general_population_s_benefit_grows_with_efficacy(self, scenarios, rows):
        averted = rows(scenarios, output="infections_general@20", measure="averted").set_index("scenario")
        assert (np.diff(averted.loc[["low", "medium", "high", "full"], ["low", "median", "high"]], axis=0) > 0).all()
        assert averted.loc["low", "low"] > 0


class TestBayesian:
    @pytest.fixture
    def model(self, load):
        return load("models/sex_work.py")["model"]

    def test_r0_has_both_death_rates(self, model):
        sets = pd.DataFrame({"client_death_rate": [0.02], "sex_worker_death_rate": 0.05, "aids_progression_rate": 0.1})
        found = model.evaluate(sets, outputs=["R0"])["R0"].item()
        assert found == pytest.approx(np.sqrt(0.2 * 1.2 / (0.12 * 0.15)), rel=1e-8)

    def test_the_model_agrees_with_the_script_s_own_equations(self, model, load):
        script = load(SCRIPT)
        found = model.evaluate(pd.DataFrame({"prep_use": [0.0]}), times=script["YEARS"].tolist(), start=1980)
        names = [f"{output}@{year}" for output in script["OUTPUTS"] for year in script["YEARS"]]
        assert found[names].to_numpy()[0] == pytest.approx(script["expected_counts"]().ravel(), rel=1e-5)

    def test_the_script_makes_the_data_that_are_kept(self, load):
        script = load(SCRIPT)
        kept = pd.read_csv(Path(script["__file__"]).with_name("synthetic_counts.csv"))
        pd.testing.assert_frame_equal(script["synthetic_counts"](), kept, check_dtype=False)

    def test_the_posterior_recovers_the_stated_values(self, study, load):
        script = load(SCRIPT)
        stated = pd.Series(
            [*script["INFECTION_RATE"], script["AIDS_PROGRESSION_RATE"], script["AIDS_DEATH_RATE"]],
            ["client_infection_rate", "sex_worker_infection_rate", "aids_progression_rate", "aids_death_rate"],
        )
        posterior = study("burkina-bayesian").table("posterior").set_index("parameter")
        assert (posterior["rhat"] < 1.01).all()
        assert (posterior["ess"] >= 400).all()
        assert stated.between(posterior["low"], posterior["high"]).all()
        # Wide limits would hold any value.
        assert (posterior["sd"] / stated).iloc[:3].max() < 0.05

    @pytest.mark.parametrize("output", ["infections@2005", "person_years_infected@2005"])
    def test_what_is_averted_at_the_stated_values_is_within_its_credible_limits(self, study, rows, model, output):
        uses = pd.DataFrame({"condom_use": [0, 0.25, 0, 0.25], "prep_use": [0, 0, 0.1, 0.1]})
        without, *with_each = model.evaluate(uses, times=[2005], start=1980)[output]
        averted = rows(study("burkina-bayesian").table("scenarios"), output=output, measure="averted")
        for scenario, remaining in zip(["condoms", "prep", "both"], with_each, strict=True):
            row = rows(averted, scenario=scenario).iloc[0]
            assert 0.9 * (without - remaining) < row["low"] < without - remaining < row["high"]
