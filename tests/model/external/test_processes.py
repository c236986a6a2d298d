"""However a run ends, no process outlasts it and no set is blamed for it."""

import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from gsa.errors import RunError

# The first time, start one child in the process's group and one outside it, then hang.
HANG = """
if not os.path.exists("pids"):
    import subprocess
    children = [subprocess.Popen(["sleep", "60"], start_new_session=leaves).pid for leaves in (False, True)]
    with open("draft", "w") as draft:
        print(os.getpid(), *children, file=draft)
    os.rename("draft", "pids")
    time.sleep(60)
"""


@pytest.fixture(params=["function", "command"])
def hanging(request, function, command):
    if request.param == "command":
        return lambda **options: command(HANG, **options)
    return lambda **options: function("def f(a):" + HANG.replace("\n", "\n    ") + "return a", **options)


@pytest.fixture
def started(tmp_path, eventually):
    def pids():
        assert eventually((tmp_path / "pids").exists)
        return [int(word) for word in (tmp_path / "pids").read_text().split()]

    return pids


def test_a_timeout_ends_the_children_too(hanging, batch, failures, started, eventually, gone):
    assert failures(hanging(timeout=0.6).run(batch(a=[1]), ["y"])) == {0: "timed out after 0.6 s"}
    assert eventually(lambda: all(map(gone, started())))


def test_closing_ends_a_run_with_an_error(hanging, batch, started, eventually, gone):
    runner = hanging()
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(runner.run, batch(a=[1, 2]), ["y"])
        pids = started()
        runner.close()
        with pytest.raises(RunError, match="closed"):
            running.result()
    assert eventually(lambda: all(map(gone, pids)))
    with pytest.raises(RunError, match="closed"):
        runner.run(batch(a=[1]), ["y"])


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_a_signal_from_outside_is_no_sets_failure(hanging, batch, failures, started, eventually, gone, name):
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(hanging().run, batch(a=[1]), ["y"])
        worker, child, daemon = started()
        os.kill(daemon, signal.SIGKILL)
        os.kill(worker, getattr(signal, name))
        if name == "SIGKILL":
            assert failures(running.result()) == {}
        else:
            with pytest.raises(RunError, match=f"stopped by {name}"):
                running.result()
    assert eventually(lambda: gone(child))


def test_nothing_outlasts_a_killed_script_that_has_no_main_guard(hanging, tmp_path, started, eventually, gone):
    kind = type(hanging())
    arguments = (
        "Path('m.py'), 'f'" if "Function" in kind.__name__ else "[sys.executable, 'c.py', '{input}', '{output}']"
    )
    (tmp_path / "script.py").write_text(
        "import sys, numpy as np\nfrom pathlib import Path\nfrom gsa.model.protocol import Batch\n"
        f"from {kind.__module__} import {kind.__name__} as Runner\n"
        f"Runner({arguments}, folder=Path()).run(Batch(('a',), np.ones((1, 1)), np.arange(1)), ['y'])"
    )
    temporary = tmp_path / "temporary"
    temporary.mkdir()
    script = subprocess.Popen([sys.executable, "script.py"], cwd=tmp_path, env=os.environ | {"TMPDIR": str(temporary)})
    try:
        pids = started()
        assert os.listdir(temporary)
    finally:
        script.kill()
        script.wait()
    assert eventually(lambda: all(map(gone, pids)) and not os.listdir(temporary))
