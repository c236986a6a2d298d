import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from gsa.parameters.design import Design
from gsa.parameters.table import read_parameters

ROOT = Path(__file__).parents[2]
REFERENCE = pd.read_csv(ROOT / "tests/data/gearing.csv")  # from SciPy at tight tolerance, to nine digits


@pytest.fixture(scope="module")
def model():
    return runpy.run_path(str(ROOT / "models/gearing.py"))["model"]


@pytest.mark.parametrize(
    ("options", "columns", "error"), [({"times": [30]}, slice(20, 24), 1e-5), ({}, slice(24, 28), 1e-7)]
)
def test_the_outputs_agree_with_scipy(model, options, columns, error):
    expected = REFERENCE.iloc[:, columns]
    found = model.evaluate(REFERENCE.iloc[:, :20], **options)[list(expected)]
    assert found.to_numpy() == pytest.approx(expected.to_numpy(), rel=error, abs=0)


def test_the_infection_persists_just_where_r0_is_above_1(model):
    parameters = read_parameters(ROOT / "studies/west-africa-gearing/parameters.csv")
    sets = pd.DataFrame(
        Design(parameters, "lhs", 30_000, 1).draw(np.arange(30_000)), columns=[p.name for p in parameters]
    )
    found = model.evaluate(sets, outputs=["R0", "prev_female"])
    assert set(found["status"]) == {"ok", "infeasible"}
    found = found.dropna()
    assert 0.01 < (found["R0"] < 1).mean() < 0.5
    assert ((found["prev_female"] == 0) == (found["R0"] < 1)).all()
