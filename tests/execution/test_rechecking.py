"""Saved runs are tried again where the fingerprint may have missed a change."""

import pytest
from harness import LINEAR, PLAIN_STUDY, calls, command_study, contents, run, write_study

import gsa

SMALL = PLAIN_STUDY.replace("100", "20")
READER = "def k(): return float(open('k' + '.txt').read())\n"
COMPUTED = """
    import gsa, pathlib
    model = gsa.Model()
    a, b, x = model.parameter("a"), model.parameter("b"), model.state("x", 1)
    model.flow(x, None, b * x)
    path = pathlib.Path(__file__).with_name("k.txt")
    model.output("y", x * model.computed("c", lambda a: a * float(path.read_text())))
"""
SCRIPT = """
    import sys
    k = float(open(sys.argv[1][4:]).read())
    sets = [line.split(",") for line in open(sys.argv[2]).read().split()[1:]]
    print("set,y", *(f"{each[0]},{float(each[1]) * k}" for each in sets), sep="\\n", file=open(sys.argv[3], "w"))
"""
LATE_IMPORT = "def model(a, b):\n import sys\n sys.path.insert(0, '../lib')\n import late\n return late.K * a + b"


@pytest.mark.parametrize(
    ("toml", "model", "file"),
    [
        (SMALL, READER + "def model(a, b): return k() * a + b", "study/k.txt"),
        (SMALL, LATE_IMPORT, "lib/late.py"),
        (SMALL.replace("[sample]", "times = [1]\n[sample]"), COMPUTED, "study/k.txt"),
        (command_study("model.py", "--k=k.txt"), SCRIPT, "study/k.txt"),
        (
            SMALL + "[scenarios]\nnone = { c = 0 }\nall = { c = 1 }",
            READER + "def model(a, b, c): return a + b + c * k()",
            "study/k.txt",
        ),
    ],
    ids=["function", "import", "computed", "command", "scenario"],
)
def test_a_change_that_has_no_hash_is_found_by_its_results(tmp_path, toml, model, file):
    study, path = write_study(tmp_path / "study", toml, model), tmp_path / file
    path.parent.mkdir(exist_ok=True)
    path.write_text("K = " * file.endswith(".py") + "1")
    before = contents(run(study, tmp_path / "out").folder, "tables/*")
    path.write_text("K = " * file.endswith(".py") + "50")
    for _ in range(2):
        with pytest.raises(gsa.InputError, match=r"no longer match.*y\S* was .*, and is now .*--fresh.*`files`"):
            run(study, tmp_path / "out")
    assert contents(tmp_path / "out", "tables/*") == before


def test_an_output_that_has_only_become_undefined_is_noticed(tmp_path):
    model = READER + "def model(a, b): return {'y': a + b, 'z': a if k() else float('nan')}"
    run(study := write_study(tmp_path / "study", SMALL, model, k_txt="1"), tmp_path / "out")
    with pytest.raises(gsa.InputError, match=r"z was .*, and is now nan"):
        run(write_study(study, None, k_txt="0"), tmp_path / "out")


def test_estimates_that_take_up_a_change_are_noticed(tmp_path):
    toml = SMALL + '[calibrate]\ndata = "d.csv"\nmethod = "least-squares"\nparameters = ["b"]\nper_set = true'
    model = READER + "def model(a, b): return b + k() * a"
    study = write_study(tmp_path / "study", toml, model, d_csv="output,value\ny,0.8", k_txt="0.1")
    run(study, tmp_path / "out")
    run(write_study(study, None, notes_txt=""), tmp_path / "out")
    with pytest.raises(gsa.InputError, match=r"b was .*, and is now"):
        run(write_study(study, None, k_txt="0.2"), tmp_path / "out")


def test_a_twin_of_a_hashed_file_is_noticed(tmp_path):
    model = "import glob\nK = sum(float(open(each).read()) for each in glob.glob('*/k.txt'))\ndef model(a, b): return K"
    run(study := write_study(tmp_path / "study", SMALL, model, **{"x/k_txt": "1"}), tmp_path / "out")
    with pytest.raises(gsa.InputError, match="no longer match"):
        run(write_study(study, None, **{"y/k_txt": "1"}), tmp_path / "out")


def test_a_harmless_change_costs_a_slow_model_a_few_sets_once(tmp_path, monkeypatch):
    monkeypatch.setattr("gsa.workflows.recheck._SLOW_SECONDS", 0)
    run(study := write_study(tmp_path / "study", SMALL, LINEAR), tmp_path / "out")
    before = calls(study)
    (study / "notes.txt").write_text("1")
    for _ in range(2):
        run(study, tmp_path / "out")
        assert calls(study) == before + 3  # two of the sample, and one of the test for randomness


def test_a_model_that_ignores_its_seed_still_resumes(tmp_path, cli):
    study = write_study(tmp_path / "study", SMALL, "import os\ndef model(a, b): return int.from_bytes(os.urandom(4))")
    assert cli("run", study, "--out", "out", "--shard", "1/2", "--jobs", 1).status == 0
    (study / "notes.txt").write_text("1")
    assert "Resuming: 10 of 20" in cli("run", study, "--out", "out", "--no-report", "--jobs", 1).err
