import shutil

import numpy as np
import pytest

from gsa.errors import InputError, RunError
from gsa.model.external.command import CommandRunner


def test_one_call_a_batch_at_full_precision(command, batch, tmp_path):
    runner = command(
        """
        assert sys.argv[3] == "{other} $HOME" and not sys.argv[1].startswith(os.getcwd())
        assert header == ["set", "a", "k"] and all(row["k"].isdigit() for row in rows)
        lines = ["," + lines[0] + ",a,status"] + [f"0,{line},0.5,fine" for line in lines[:0:-1]]
        """,
        integers=["k"],
    )
    a = np.random.default_rng(0).random(200) * 10.0 ** np.arange(-100, 100)
    sets = batch(first=10**10, a=a, k=range(200))
    assert runner.outputs(sets) == ("y",)
    np.testing.assert_array_equal(runner.run(sets, ["y"]).values[:, 0], 2 * a)
    assert (tmp_path / "calls").read_text().split() == ["1", "200"]


@pytest.mark.parametrize("size", [1, 8])
def test_bad_rows_fail_their_own_sets_whatever_the_chunking(command, batch, failures, size):
    runner = command(
        """
        odd = {1: [], 2: ["2,NA"], 3: ["3,1", "3,2"], 5: ["5,10", "99,0"], 6: ["6,oops"]}
        lines = ["set,y"] + [line for k in sets for line in odd.get(k, [f"{k},{2 * k}"])]
        """
    )
    reasons = {}
    for first in range(0, 8, size):
        outcome = runner.run(batch(first, a=range(first, first + size)), ["y"])
        reasons |= {first + row: reason for row, reason in failures(outcome).items()}
        assert all(outcome.values[row, 0] == 2 * (first + row) for row in np.flatnonzero(outcome.status == 0))
    assert reasons == {
        1: "the command wrote no row for this set",
        2: "the output 'y' is not a finite number",
        3: "the command wrote more than one row for this set",
        5: "the command wrote a set that it was not given: copy the column 'set' from {input}",
        6: "the command wrote text, not a number, in the column 'y'",
    }


def test_only_the_sets_that_stop_the_command_fail(command, batch, failures):
    runner = command(
        """
        if 3 in sets:
            print("noise\\n" * 50000, "cannot solve", sys.argv[1], os.getcwd() + "/c.py", file=sys.stderr)
            sys.exit(2)
        if 12 in sets:
            sys.exit(0)
        """
    )
    assert failures(runner.run(batch(a=range(16)), ["y"])) == {
        3: "the command ended with exit status 2: noise | noise | noise | noise | cannot solve {input} c.py",
        12: "the command wrote no {output} file",
    }


def test_a_hang_fails_one_set_and_slow_neighbours_none(command, batch, failures):
    runner = command("time.sleep(60 if 0 in sets else 1 if len(sets) > 1 else 0)", timeout=0.7)
    assert failures(runner.run(batch(a=range(3)), ["y"])) == {0: "timed out after 0.7 s"}


def test_a_command_that_always_fails_stops_the_pilot(command, batch):
    with pytest.raises(RunError, match=r"of the 3 tried.*ZeroDivisionError"):
        command("1 / 0").outputs(batch(a=range(3)))


@pytest.mark.parametrize(
    ("words", "remedy"),
    [
        (["no-such-program", "{input}", "{output}"], "Put it on the PATH"),
        (["Rscript model.R", "{input}", "{output}"], "no shell"),
        (["./text", "{input}", "{output}"], "not executable"),
        (["program", "{input}", "{output}"], r"Write '\./program'"),
        (["./program", "{input}"], "no argument holds {output}"),
        (["./program", "{input}", "{output}"], "cannot be run"),
    ],
)
def test_a_command_that_cannot_run_is_bad_input(tmp_path, runners, batch, words, remedy):
    (tmp_path / "text").touch()
    (tmp_path / "program").write_text("#!/no/such/interpreter\n")
    (tmp_path / "program").chmod(0o755)
    with pytest.raises(InputError, match=remedy):
        runners(CommandRunner(words, folder=tmp_path)).run(batch(a=[1]), ["y"])


@pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")
def test_an_r_script(tmp_path, runners, batch, failures):
    (tmp_path / "model.R").write_text(
        """
        files <- commandArgs(trailingOnly = TRUE)
        sets <- read.csv(files[1])
        if (any(sets$a == 9)) stop("nine will not do")
        sets$root <- ifelse(sets$a < 0, NA, sqrt(abs(sets$a)))
        sets$note <- "done"
        write.csv(sets[order(-sets$set), ], files[2])
        """
    )
    runner = runners(CommandRunner(["Rscript", "model.R", "{input}", "{output}"], folder=tmp_path))
    sets = batch(99_999, a=[2, 3, -1, 9])
    assert runner.outputs(sets) == ("root",)
    outcome = runner.run(sets, ["root"])
    np.testing.assert_allclose(outcome.values[:, 0], np.sqrt([2, 3, np.nan, np.nan]), rtol=1e-14)
    assert "nine will not do" in failures(outcome)[3]
