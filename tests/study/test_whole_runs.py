"""Runs in which much goes wrong, and what the summary then says."""

import pytest
from harness import PLAIN_STUDY, edit, run, write_study

import gsa


def test_a_twentieth_fails(tmp_path):
    toml = PLAIN_STUDY.replace('["prcc"]', '["prcc", "sobol"]\n    sobol_size = 128')
    study = write_study(tmp_path / "study", toml, "import math\ndef model(a, b): return math.sqrt(a - 0.05) + b")
    results = run(study, tmp_path / "out", size=1000)
    assert ((results.runs.status == "failed") == (results.runs.a < 0.05)).all()
    prcc = results.indices.query("method == 'prcc'")
    assert prcc.n.tolist() == [950, 950]
    assert (prcc.estimate > 0.9).all()
    assert set(results.indices.method) == {"prcc", "conditional_first", "conditional_total"}
    assert "a" in results.table("warnings").parameter.tolist()
    assert "50 failed: ValueError" in str(results)


def test_every_run_dies_out(sis, tmp_path):
    edit(sis / "study.toml", "[10, 40]", "[1, 2]")
    edit(sis / "study.toml", "[windows]\nprevalence = [0.05, 0.85]", "")
    edit(sis / "study.toml", "[indices]", '[indices]\noutputs = ["prevalence", "R0"]')
    results = run(sis, tmp_path / "out", size=200)
    assert (results.runs.prevalence == 0).all()
    dead, other = (results.indices.query("output == @name") for name in ("prevalence", "R0"))
    assert dead.estimate.isna().all()
    assert dead.query("method != 'elasticity'").note.str.contains("does not vary").all()
    assert other.query("method == 'elasticity'").estimate.to_numpy() == pytest.approx(1, abs=1e-5)
    assert "undefined: " in str(results)


def test_no_set_is_inside_the_windows(sis, cli):
    edit(sis / "study.toml", "[0.05, 0.85]", "[0.95, 1]\n[brackets]\nprevalence = [0.95, 0.97, 1]")
    status, out, _ = cli("run", sis, "--out", "out", "--size", 200, "--jobs", 1)
    results = gsa.Results("out")
    assert (status, len(results.runs), len(results.fits)) == (0, 200, 0)
    assert list(results.fits) == list(results.runs)
    assert f"0 of 200 pass (0.0%)  its range is 0 to {results.runs.prevalence.max():.3g}" in out
    prcc = results.indices.query("method == 'prcc'")
    assert (prcc.estimate.notna() == (prcc.bracket == "all")).all()
    assert "the report is out/report.html" in out


def test_no_set_is_ok(sis, cli):
    edit(sis / "study.toml", "[sample]", "[solver]\nmax_steps = 1\n[sample]")
    status, out, _ = cli("run", sis, "--size", 50, "--no-report")
    assert (status, "50 sets: 0 ok" in out, "nan" in out) == (0, True, False), out


@pytest.mark.parametrize(
    ("section", "limits", "shares"), [("windows", "0.5, 6", "0.005, 0.06"), ("brackets", "0, 2, 6", "0, 0.02, 0.06")]
)
def test_limits_in_percent_are_pointed_out(sis, tmp_path, section, limits, shares):
    edit(sis / "study.toml", "[windows]\nprevalence = [0.05, 0.85]", f"[{section}]\nprevalence = [{limits}]")
    assert f"If that is in percent, write [{shares}]." in str(run(sis, tmp_path / "out", size=100))


@pytest.mark.parametrize("size", [1, 2, 5])
def test_a_tiny_sample_gives_no_false_index(sis, tmp_path, size):
    assert run(sis, tmp_path / "out", size=size).indices.query("method == 'prcc'").estimate.isna().all()


def test_the_model_never_sees_the_dummy_but_sees_fixed_values(linear, tmp_path):
    edit(linear / "study.toml", "b = [0, 1]", "b = 0.25\ndummy = [0, 1]")
    results = run(linear, tmp_path / "out")
    assert (results.runs.y == 3 * results.runs.a + 0.25).all()
    assert results.indices.parameter.tolist() == ["a", "dummy"]


def test_outputs_keep_awkward_names(tmp_path):
    names = ["NA", "nan", "1e5", "x,y", "x.y", 'q"r', "p@5", "u:v", "name"]
    study = write_study(tmp_path / "study", PLAIN_STUDY, f"def model(a, b): return dict.fromkeys({names}, a + b)")
    results = run(study, tmp_path / "out")
    assert results.indices.output.unique().tolist() == list(results.fits)[3:-2] == names
    assert "NA " in str(results)


def test_an_output_named_like_an_effect_is_refused(tmp_path, refused):
    write_study(tmp_path / "study", PLAIN_STUDY, "def model(a, b): return {'u:averted:y': a}")
    assert "named like a scenario's effect" in refused("run", "study")


def test_data_that_cannot_be_copied_are_pointed_out(linear, cli, tmp_path):
    (tmp_path / "slope.txt").write_text("3")
    edit(linear / "model.py", "def model", "open('../slope.txt').close()\ndef model")
    for command in (["check"], ["run", "--no-report"]):
        out = cli(*command, linear, "--jobs", 1).out
        assert (out.count("The model reads "), "reads slope.txt from outside" in out) == (1, True)


def test_a_tilde_is_the_home_folder(linear, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    assert run("~/study", "~/out").folder == gsa.Results("~/out").folder == tmp_path / "out"


def test_results_keep_their_numbers_when_the_folder_is_reused(linear, tmp_path):
    first = run(linear, tmp_path / "out")
    run(linear, tmp_path / "out", size=20, fresh=True)
    assert (len(first.runs), len(first.fits), first.indices.n.max()) == (100, 100, 100)
    with pytest.raises(gsa.InputError, match="Did you mean 'uncertainty'"):
        first.table("uncertanty")
