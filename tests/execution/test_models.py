"""Functions and commands that go wrong, in a whole run."""

import re
import shutil
import subprocess
import sys

import numpy as np
import pytest
from harness import PATIENCE, PLAIN_STUDY, ROOT, calls, command_study, edit, run, write_study

import gsa

# `lines` are the rows that it will write.
COMMAND = """
import sys
rows = [line.split(",") for line in open(sys.argv[1]).read().split()[1:]]
lines = {{int(s): f"{{s}},{{3 * float(a) + float(b)!r}}" for s, a, b in rows}}
{}
open(sys.argv[2], "w").write("\\n".join(["set,y", *reversed(lines.values())]))
"""


def check_the_rest(runs, failed):
    lost = runs.status != "ok"
    assert runs["set"][lost].tolist() == failed
    assert runs.y[lost].isna().all()
    assert (runs.y == 3 * runs.a + runs.b)[~lost].all()
    return runs.reason[lost].tolist()


@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        ("1 / 0", "ZeroDivisionError"),
        ("os._exit(3)", "exit status 3"),
        ("os.abort()", "SIGABRT"),
        ("time.sleep(1e4)", "timed out"),
    ],
)
def test_a_function_fails_on_one_set_of_a_hundred(tmp_path, fault, reason):
    model = f"import os, time\ndef model(a, b):\n    if a < 0.01: {fault}\n    return 3 * a + b"
    study = write_study(tmp_path / "study", PLAIN_STUDY.replace("[sample]", "timeout = 2\n    [sample]"), model)
    runs = run(study, tmp_path / "out", jobs=2).runs
    assert reason in check_the_rest(runs, [runs.a.argmin()])[0]


def test_a_function_that_always_fails_stops_early_with_its_traceback(linear, cli, tmp_path):
    edit(linear / "model.py", "3 * a + b", "a / 0")
    status, _, err = cli("run", linear, "--size", 100_000)
    assert status == 1
    assert re.search(r'Traceback.*model.py", line 4, in model.*ZeroDivisionError', err, re.DOTALL)
    assert calls(linear) <= 64
    assert not (tmp_path / "results").exists()


def test_a_commands_rows_are_matched_by_set(tmp_path):
    model = COMMAND.format("lines.pop(7, None)\nif 40 in lines: lines[40] = '40,NA'")
    runs = run(write_study(tmp_path / "study", command_study(), model), tmp_path / "out").runs
    reasons = check_the_rest(runs, [7, 40])
    assert reasons == ["the command wrote no row for this set", "the output 'y' is not a finite number"]


def test_a_commands_last_lines_are_its_reason(tmp_path):
    model = COMMAND.format("if 13 in lines: sys.exit('an unlucky set')")
    runs = run(write_study(tmp_path / "study", command_study(), model), tmp_path / "out").runs
    assert check_the_rest(runs, [13]) == ["the command ended with exit status 1: an unlucky set"]


def test_a_command_that_is_edited_mid_run_mixes_nothing(tmp_path):
    model = COMMAND.format("if 50 in lines: open('model.py', 'a').write('# edited')")
    with pytest.raises(gsa.RunError, match=r"model\.py was changed during the run"):
        run(write_study(tmp_path / "study", command_study(), model), tmp_path / "out")
    assert max(int(path.name.split("-")[1]) for path in tmp_path.glob("out/runs/*")) <= 50


def test_a_missing_program_is_refused(linear, refused):
    edit(linear / "study.toml", 'file = "model.py"', 'command = ["./absent", "{input}", "{output}"]')
    assert "study.toml, line 4, model: " in refused("run", linear)


@pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")
def test_the_r_example_of_the_docs(cli, tmp_path):
    page = (ROOT / "docs/cluster.md").read_text(encoding="utf-8")
    for name, text in re.findall(r'```\w+ title="(in-r/.*?)"\n(.*?)```', page, re.DOTALL):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    runs = run("in-r", "out", size=5).runs
    assert (runs.status == "ok").all()
    assert runs.final_size.to_numpy() == pytest.approx(1 - np.exp(-runs.contacts * runs.duration * runs.final_size))
    assert cli("verify", "out", "--jobs", 1).status == 0


SCRIPT = "import gsa\nprint('once')\nprint(len(gsa.run('study', 'out', jobs=2, quiet=True).fits))"
# A notebook has no file for __main__, and runs its cells inside an event loop.
CELL = """
import asyncio, gsa
async def cell():
    print("once", len(gsa.run("study", jobs=2, report=False).fits))
asyncio.run(cell())
"""


@pytest.mark.parametrize("arguments", [["script.py"], ["-c", CELL]], ids=["script", "notebook"])
def test_no_main_guard_is_needed(linear, tmp_path, arguments):
    (tmp_path / "script.py").write_text(SCRIPT)
    done = subprocess.run([sys.executable, *arguments], cwd=tmp_path, capture_output=True, text=True, timeout=PATIENCE)
    assert (done.returncode, done.stdout.split()) == (0, ["once", "100"]), done.stderr
