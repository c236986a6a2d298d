import numpy as np
import pandas as pd
import pytest
from harness import contents, run, tables

import gsa

FLAGS = ("--outputs", "y", "--out", "out", "--no-report")
WRITERS = {
    "runs.parquet": lambda frame, name: frame.to_parquet(name),
    "runs.xlsx": lambda frame, name: frame.to_excel(name),
    "runs.dta": lambda frame, name: frame.to_stata(name, write_index=False),
    "from-r.csv": lambda frame, name: frame.set_axis(frame.index + 1).to_csv(name, na_rep="NA"),
    "french.csv": lambda frame, name: frame.to_csv(name, sep=";", decimal=",", index=False, encoding="utf-8-sig"),
}


@pytest.fixture
def frame(tmp_path):
    runs = pd.DataFrame(np.random.default_rng(0).random((200, 3)), columns=["a", "b", "c"])
    runs = runs.assign(y=runs.a - runs.b / 2 + runs.c**2 / 9).round(6)
    runs.to_csv(tmp_path / "runs.csv", index=False)
    return runs


def test_it_agrees_with_a_run_of_the_study(linear, cli):
    own = run(linear, "own")
    for source in ("own/runs", "own/tables/fits.csv"):
        status, out, _ = cli("analyze", source, *FLAGS)
        assert (status, "Parameters: a, b\n" in out) == (0, True)
        found = gsa.Results("out").indices
        assert set(found.method) == {"prcc", "conditional_first"}
        assert found.query("method == 'prcc'").estimate.to_numpy() == pytest.approx(own.indices.estimate, abs=1e-12)
        assert cli("verify", "out").status == 0


@pytest.mark.parametrize("name", WRITERS)
def test_every_format_gives_the_same_tables(frame, cli, tmp_path, name):
    cli("analyze", "runs.csv", *FLAGS)
    expected = tables(tmp_path / "out")
    WRITERS[name](frame, name)
    assert cli("analyze", name, *FLAGS).status == 0
    assert tables(tmp_path / "out") == expected


def test_windows_brackets_methods_and_the_report(frame, cli, tmp_path):
    selection = ["--window", "y=-0.2:0.8", "--brackets", "y=-0.2,0.3,0.8", "--methods", "prcc,membership,pawn,delta"]
    assert cli("analyze", "runs.csv", *FLAGS[:-1], "--parameters", "a, b", *selection, "--jobs", 1).status == 0
    results, fits = gsa.Results("out"), frame[frame.y.between(-0.2, 0.8)]
    assert results.fits["set"].tolist() == fits.index.tolist()
    assert set(results.indices.method) == {"prcc", "membership", "pawn", "delta"}
    low = fits[fits.y < 0.3]
    found = results.indices.query("method == 'prcc' and bracket == 'y -0.2..0.3'")
    assert found.estimate.to_numpy() == pytest.approx(gsa.prcc(low[["a", "b"]], low.y).estimate)
    assert (tmp_path / "out/report.html").exists()


def test_missing_numbers_fail_their_rows_alone(frame, cli):
    frame.loc[3, "y"], frame.loc[5, "a"] = np.nan, np.inf
    frame.assign(site="north", k=2).to_csv("runs.csv", index=False)
    out = cli("analyze", "runs.csv", *FLAGS).out
    results = gsa.Results("out")
    assert results.runs.query("status == 'failed'")["set"].tolist() == [3, 5]
    assert results.indices.query("parameter == 'a'").n.tolist() == [198, 198]
    assert "Parameters: a, b, c, k\n" in out


def test_a_numeric_status_is_not_dropped_unseen(frame, refused):
    frame.assign(status=frame.index % 2).to_csv("runs.csv", index=False)
    assert "column 'status'" in refused("analyze", "runs.csv", *FLAGS)


def test_a_status_of_another_word_is_not_taken_for_ok(frame, refused):
    frame.assign(Status=["ok"] * 199 + ["diverged"]).to_csv("runs.csv", index=False)
    assert "row 201, column 'status': 'diverged'" in refused("analyze", "runs.csv", *FLAGS)


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        (["--outputs", "yy"], "Did you mean 'y'?"),
        (["--parameters", "a,bb"], "Did you mean 'b'?"),
        (["--parameters", "a,y"], "named as an output too"),
        (["--outputs", "a,b,c"], "no numeric column is left"),
        (["--window", "y=1:0"], "reversed"),
        (["--window", "y=1%:5%"], "plain numbers"),
        (["--window", "y=0,1"], "prevalence=0.01:0.05"),
        (["--window", "y=0:1", "--window", "y=0:2"], "given twice"),
        (["--window", "z=0:1"], "there is no output 'z'"),
        (["--brackets", "y=0,2,1"], "out of order"),
        (["--methods", "sobol"], "needs further runs"),
        (["--methods", "pwan"], "Did you mean 'pawn'?"),
        (["--out", "runs.csv"], "nothing can be written here"),
    ],
)
def test_bad_flags_are_refused(frame, refused, flags, said):
    assert said in refused("analyze", "runs.csv", *FLAGS, *flags)


def test_bad_tables_are_refused(frame, refused, tmp_path):
    assert "absent.csv" in refused("analyze", "absent.csv", *FLAGS)
    assert "--outputs" in refused("analyze", "runs.csv", "--outputs", "", "--out", "out")
    frame.astype({"b": object}).replace(frame.b[8], "oops").to_csv("runs.csv", index=False)
    assert "row 10, column 'b'" in refused("analyze", "runs.csv", *FLAGS)
    (tmp_path / "runs.csv").write_text("a,b,y\n")
    assert "runs.csv" in refused("analyze", "runs.csv", *FLAGS)


def test_it_replaces_neither_a_studys_runs_nor_its_own_source(frame, linear, cli, refused, tmp_path):
    before = contents(run(linear, "own").folder)
    assert "holds the runs of a study" in refused("analyze", "runs.csv", *FLAGS, "--out", "own")
    assert contents(tmp_path / "own") == before
    cli("analyze", "runs.csv", *FLAGS)
    assert "itself" in refused("analyze", "out/tables/fits.csv", *FLAGS)
    assert "--fresh" in refused("run", linear, "--out", "out")
