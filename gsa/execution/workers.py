"""Chunks, run by joblib's threads. The compiled solver releases the GIL, and other models work in processes."""

import os
import threading
import time
from collections.abc import Callable

import joblib

from gsa.errors import InputError
from gsa.execution.pacing import ChunkQueue

# How SLURM, PBS and Grid Engine tell a job its cores, where they do not confine it to them.
GRANTS = ("SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE", "NCPUS", "PBS_NUM_PPN", "NSLOTS")
MOST_JOBS = 1024


def allowed_cores() -> int:
    """Those of this process's affinity, container and batch job, not those of the whole node."""
    granted = [int(value) for name in GRANTS if (value := os.environ.get(name, "")).isdecimal()]
    return max(min([int(joblib.cpu_count()), *granted]), 1)


def jobs_allowed(jobs: int | None) -> int:
    if jobs not in (None, -1) and jobs not in range(1, MOST_JOBS + 1):
        raise InputError(f"--jobs is {jobs!r}. Give 1 to {MOST_JOBS:,}, or leave it out to use every allowed core.")
    return allowed_cores() if jobs is None or jobs == -1 else int(jobs)


def work_through(queue: ChunkQueue, jobs: int, run: Callable[[int, int], Callable[[], None]]) -> None:
    """`run` computes a range of sets and returns what keeps the result. Nothing is kept once this has returned."""
    open_to_results, keeping = True, threading.Semaphore(jobs)

    def work() -> None:
        while span := queue.take():
            began = time.perf_counter()
            keep = run(*span)
            queue.took(span[1] - span[0], time.perf_counter() - began)
            with keeping:
                if open_to_results:
                    keep()

    try:
        _in_threads(work, min(jobs, queue.most_chunks))
    finally:
        queue.abandon()
        open_to_results = False
        for _ in range(jobs):
            keeping.acquire()
        keeping.release(jobs)


def _in_threads(work: Callable[[], None], count: int) -> None:
    """joblib looks for results only every 10 ms, which would add up over many short batches. So this waits first."""
    with joblib.parallel_config(backend="threading"):
        count = joblib.effective_n_jobs(max(count, 1))  # 1 where joblib has been told to start none
    if count == 1:
        return work()
    ended = threading.Semaphore(0)

    def work_and_tell() -> None:
        try:
            work()
        except BaseException:
            ended.release(count)
            raise
        ended.release()

    parallel = joblib.Parallel(count, backend="threading", return_as="generator_unordered")
    outcomes = parallel(joblib.delayed(work_and_tell)() for _ in range(count))
    try:
        for _ in range(count):
            ended.acquire()
        time.sleep(2e-4)
    except BaseException as interruption:
        outcomes.throw(interruption)
    list(outcomes)
