"""A fifth of the study's sample, so each figure is held to about three of its standard errors."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tomlkit

import gsa

STUDY = Path(__file__).parents[2] / "studies" / "west-africa-gearing"
SIZE = 160_000
LOWEST, HIGHEST = "prev_female 0.005..0.02", "prev_female 0.03..0.06"


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = shutil.copytree(STUDY, tmp_path_factory.mktemp("gearing") / "study")
    settings = tomlkit.parse((folder / "study.toml").read_text())
    settings["model"]["file"] = str(STUDY / settings["model"]["file"])
    settings["indices"]["methods"] = ["prcc"]
    (folder / "study.toml").write_text(tomlkit.dumps(settings))
    return gsa.run(folder, folder.parent / "out", size=SIZE, jobs=1, report=False, quiet=True)


@pytest.fixture
def prcc(results, rows):
    return lambda output, bracket: rows(results.indices, output=output, bracket=bracket).set_index("parameter")


def test_counts_match_those_of_an_independent_run_of_800_000(results):
    expected = {"infeasible": 2972, "not_steady": 0, "failed": 0, "fits": 7230}
    expected |= {LOWEST: 657, "prev_female 0.02..0.03": 1396, HIGHEST: 5177}
    expected |= {"prev_male 0.005..0.02": 2186, "prev_male 0.02..0.03": 2602, "prev_male 0.03..0.04": 2442}
    found = results.manifest["counts"] | results.table("brackets").set_index("bracket")["n"].to_dict()
    for name, count in expected.items():
        assert found[name] == pytest.approx(count / 5, abs=3 * np.sqrt(count / 5)), name


@pytest.mark.parametrize(
    ("output", "bracket", "expected"),
    [
        ("prev_female", "fits", {"P_FTS": 0.46, "P_FNB": 0.38, "P_FBB": 0.38}),
        ("prev_female", LOWEST, {"P_FNB": 0.38, "P_FBB": 0.37, "P_FTS": 0.35}),
        ("prev_female", HIGHEST, {"P_FTS": 0.35}),
        ("prev_male", "fits", {"P_FBB": 0.63, "P_FNB": 0.46}),
    ],
)
def test_coefficients_match_that_run_s(prcc, output, bracket, expected):
    found = prcc(output, bracket)
    for name, value in expected.items():
        assert found.loc[name, "estimate"] == pytest.approx(value, abs=3 * (1 - value**2) / found["n"].iloc[0] ** 0.5)


@pytest.mark.parametrize(
    ("output", "bracket", "leader"),
    [("prev_female", "fits", "P_FTS"), ("prev_female", HIGHEST, "P_FTS"), ("prev_male", "fits", "P_FBB")],
)
def test_the_leading_parameter_is_the_paper_s(prcc, output, bracket, leader):
    """Among the positive coefficients, as in the paper's lists of key determinants."""
    assert prcc(output, bracket)["estimate"].idxmax() == leader


@pytest.mark.parametrize("output", ["prev_female", "prev_male"])
def test_the_paper_s_five_largest_coefficients_have_our_signs(prcc, rows, output):
    paper = rows(pd.read_csv(STUDY / "paper_prcc.csv"), output=output).set_index("parameter")["prcc"]
    largest = paper.abs().nlargest(5).index
    assert (prcc(output, "fits").loc[largest, "estimate"] * paper[largest] > 0).all()


def test_the_epidemic_persists_exactly_where_r0_is_above_one(results, load):
    sets = results.runs.query("status == 'ok'").head(2000)
    r0 = load("models/gearing.py")["model"].evaluate(sets[results.table("parameters")["name"]], outputs=["R0"])["R0"]
    assert 0.1 < (r0 < 1).mean() < 0.2
    assert ((r0 > 1) == (sets["prev_female"] > 0)).all()
