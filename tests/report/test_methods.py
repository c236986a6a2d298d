from report.folders import gearing_like, small, write_folder

from gsa.report.findings import findings
from gsa.report.maths.inline import plain
from gsa.report.methods import methods_paragraph
from gsa.report.results import Results
from gsa.report.scope import Scope


def paragraph(folder, plan):
    return plain(methods_paragraph(Scope(Results(write_folder(folder, plan)))))


def test_it_gives_the_counts_seed_estimators_and_versions(tmp_path):
    text = paragraph(tmp_path, gearing_like())
    facts = ["800,000 sets of 20 parameters", "seed 2019", "2,972 were infeasible", "7,230 fits", "0.5–2%, n = 657"]
    for fact in (*facts, "PRCC", "base size 4,096", "central differences", "gsa 0.1.0", "SALib 1.6.0"):
        assert fact in text


def test_it_claims_nothing_that_was_not_done(tmp_path):
    text = paragraph(tmp_path, small(manifest={"sample": "given", "model": {"kind": "table"}}))
    assert "made elsewhere" in text
    for word in ("hypercube", "integrated", "window", "Sobol", "SALib", "Elasticities", "calibrated", "scenario"):
        assert word not in text


def test_a_calibration_that_did_not_converge_is_owned_up_to(tmp_path):
    assert "did not converge" in paragraph(tmp_path, small(calibration={"method": "least-squares", "converged": False}))
    assert any("did not converge" in plain(finding) for finding in findings(Scope(Results(tmp_path))))
