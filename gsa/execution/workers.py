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

    def work_and_tell() -> None:
        try:
            work()
        except BaseException:
            ended.release(threads)
            raise
        ended.release()

    ended = threading.Semaphore(0)
    threads = min(jobs, queue.most_chunks)
    try:
        if threads > 1:
            parallel = joblib.Parallel(threads, backend="threading", return_as="generator_unordered")
            outcomes = parallel(joblib.delayed(work_and_tell)() for _ in range(threads))
            # joblib looks for results only every 10 ms, which further runs would wait for at each of many batches.
            for _ in range(threads):
                ended.acquire()
            time.sleep(2e-4)
            list(outcomes)
        else:
            work()
    finally:
        queue.abandon()
        open_to_results = False
        for _ in range(jobs):
            keeping.acquire()
        keeping.release(jobs)
