"""A real Dask scheduler and workers, all on 127.0.0.1."""

import json
import os
import signal
import socket
import subprocess
import sys

import pytest
from harness import (
    PATIENCE,
    PLAIN_STUDY,
    SIS,
    SIS_STUDY,
    command_study,
    run,
    tables,
    wait_for,
    write_study,
)

distributed = pytest.importorskip("distributed")

LOCAL = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
FURTHER = '["prcc", "elasticity"]\n    sobol_size = 8'
# On a worker, once the run has begun, it says that it holds a set and waits for the file `go`.
HELPER = """
    import os, time
    def slope():
        gate = os.environ.get("GATE")
        if gate and os.path.exists(f"{gate}/out/manifest.json") and not os.path.exists(f"{gate}/go"):
            open(f"{gate}/held-{os.environ['WORKER']}", "w").close()
            while not os.path.exists(f"{gate}/go"):
                time.sleep(0.02)
        with open("slope.txt") as file:
            return float(file.read())
"""
FUNCTION = "from helper import slope\ndef model(a, b): return slope() * a + b"
COMMAND = """
    import sys
    from helper import slope
    rows = [line.split(",") for line in open(sys.argv[1]).read().split()[1:]]
    open(sys.argv[2], "w").write("set,y\\n" + "".join(f"{s},{slope() * float(a) + float(b)!r}\\n" for s, a, b in rows))
"""


class Dask:
    def __init__(self, folder):
        self.folder, self.processes = folder, []

    def start(self, *arguments, **environment):
        command = [sys.executable, "-m", "dask", *arguments, *LOCAL]
        environment = os.environ | {"DASK_TEMPORARY_DIRECTORY": str(self.folder), **environment}
        self.processes.append(subprocess.Popen(command, cwd=self.folder, env=environment, stderr=subprocess.DEVNULL))
        return self.processes[-1]

    def scheduler(self):
        file = self.folder / f"scheduler-{len(self.processes)}.json"
        process = self.start("scheduler", "--port", "0", "--scheduler-file", file)
        wait_for(lambda: file.exists() and file.read_text().strip().endswith("}"))
        return process, json.loads(file.read_text())["address"]

    def worker(self, address, name, threads=1):
        options = ["--no-nanny", "--nthreads", str(threads), "--name", name, "--memory-limit", "0"]
        return self.start("worker", address, *options, GATE=str(self.folder.parent), WORKER=name)


@pytest.fixture
def dask(tmp_path):
    (tmp_path / "dask").mkdir()
    cluster = Dask(tmp_path / "dask")
    yield cluster
    for process in cluster.processes:
        process.kill()
        process.wait()


def external_study(folder, kind):
    toml, model = (PLAIN_STUDY, FUNCTION) if kind == "function" else (command_study(), COMMAND)
    toml = toml.replace("[sample]", 'files = ["slope.txt"]\n    [sample]').replace('["prcc"]', FURTHER)
    return write_study(folder, toml, model, helper_py=HELPER, slope_txt="3")


def test_a_worker_is_killed_amid_each_kind_of_model(dask, spawn, sis_tables, tmp_path):
    _, address = dask.scheduler()
    dask.worker(address, "survivor", threads=2)
    victims = {"function": dask.worker(address, "function")}
    with distributed.Client(address, set_as_default=False, timeout=PATIENCE) as client:
        for kind, following in (("function", "command"), ("command", "equations")):
            client.wait_for_workers(2, timeout=PATIENCE)
            study = external_study(tmp_path / kind, kind)
            local = tables(run(study, tmp_path / f"local-{kind}").folder)
            process = spawn(study, tmp_path / "out", "--scheduler", address)
            wait_for(lambda: (tmp_path / f"held-{kind}").exists() or not process.alive)  # noqa: B023
            study.rename(tmp_path / f"moved-{kind}")  # the workers have their own copy
            victims[kind].kill()
            wait_for(lambda: len(client.nthreads()) == 1)
            victims[following] = dask.worker(address, following)
            (tmp_path / "go").touch()
            ended = process.wait()
            assert ended.status == 0, ended.err
            assert tables(tmp_path / "out") == local
            (tmp_path / "out").rename(tmp_path / f"out-{kind}")
            (tmp_path / "go").unlink()

        # A worker that is stopped keeps the chunks that it was given, so the run cannot end before the kill.
        client.wait_for_workers(2, timeout=PATIENCE)
        victims["equations"].send_signal(signal.SIGSTOP)
        process = spawn(write_study(tmp_path / "sis", SIS_STUDY, SIS), tmp_path / "out", "--scheduler", address)
        stopped = next(key for key, each in client.scheduler_info()["workers"].items() if each["name"] == "equations")
        wait_for(lambda: client.processing()[stopped] or not process.alive)
        assert process.alive, process.wait()
        victims["equations"].kill()
        assert process.wait().status == 0, process.wait().err
        assert tables(tmp_path / "out") == sis_tables


def test_a_scheduler_that_dies_ends_the_run_and_loses_nothing(dask, spawn, tmp_path):
    scheduler, address = dask.scheduler()
    study = external_study(tmp_path / "study", "function")
    process = spawn(study, tmp_path / "out", "--scheduler", address)
    wait_for(lambda: "Waiting for a worker" in process.printed()[1] or not process.alive)
    dask.worker(address, "only")
    wait_for(lambda: (tmp_path / "held-only").exists() or not process.alive)
    scheduler.kill()
    ended = process.wait()
    assert (ended.status, "Traceback" in ended.err) == (1, False), ended.err
    assert "the scheduler has gone" in ended.err
    assert tables(run(study, tmp_path / "out").folder) == tables(run(study, tmp_path / "local").folder)


@pytest.mark.parametrize("listens", [False, True])
def test_an_address_that_does_not_answer_is_refused(linear, refused, monkeypatch, listens):
    monkeypatch.setattr("gsa.execution.cluster.CONNECT_SECONDS", 0.3)
    with socket.create_server(("127.0.0.1", 0)) if listens else socket.socket() as ours:
        if not listens:
            ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        assert f"{address}: no Dask scheduler answers" in refused("run", linear, "--scheduler", address)


def test_an_empty_address_does_not_run_the_study_here(linear, refused):
    assert "--scheduler is empty" in refused("run", linear, "--scheduler", "")
