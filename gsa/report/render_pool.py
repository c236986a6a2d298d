"""Drawing many figures, shared between this process and others."""

import os
import pickle
import subprocess
import sys
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, suppress
from itertools import chain
from typing import TYPE_CHECKING, Any, Self

if TYPE_CHECKING:
    from gsa.report.plots.export import Image

Plots = Sequence[Callable[[], Any]]

_MOST_WORKERS = 3  # each spends as long on imports as on two figures
_WORKER = "import gc; gc.disable(); from gsa.report.plots.export import serve; serve()"


class RenderPool:
    """Workers import matplotlib from the moment that it is entered, and draw while the caller writes the tables.

    They speak through pipes alone, so they need neither /dev/shm nor a guard on `__main__`, and end with the caller.
    """

    def __init__(self, jobs: int) -> None:
        self._wanted = min(jobs - 1, _MOST_WORKERS)
        self._workers: list[subprocess.Popen[bytes]] = []
        self._feeding: list[Future[None]] = []
        self._drawn: dict[int, list[Image]] = {}
        self._stack = ExitStack()

    def __enter__(self) -> Self:
        search_path = os.pathsep.join(map(os.path.abspath, sys.path))
        environment = os.environ | {"PYTHONPATH": search_path, "OPENBLAS_NUM_THREADS": "1"}
        self._threads = self._stack.enter_context(ThreadPoolExecutor(_MOST_WORKERS))
        with suppress(OSError):  # with no workers, this process draws everything
            for _ in range(self._wanted):
                worker = subprocess.Popen(
                    [sys.executable, "-P", "-c", _WORKER],
                    stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, env=environment,
                )  # fmt: skip
                self._stack.callback(_end, worker)
                self._workers.append(worker)
        return self

    def __exit__(self, *error: object) -> None:
        self._stack.close()

    def start(self, plots: Plots) -> None:
        """Each process takes the next batch when it is free. The last is kept for this one.

        The figures of a batch share their fonts, so the batches are the same for any number of workers.
        """
        self._batches = list(_shrinking_batches(plots[::-1]))  # a report ends with its slowest figures
        self._waiting = deque(range(len(self._batches) - 1))
        self._feeding = [self._threads.submit(self._feed, worker) for worker in self._workers]

    def finish(self) -> list["Image"]:
        """The images, in order. Those of a worker that failed are drawn here, where a real fault will recur."""
        from gsa.report.plots.export import export

        for at in chain(range(len(self._batches))[-1:], self._taken()):
            self._drawn[at] = export(self._batches[at])
        for feeding in self._feeding:
            feeding.exception()
        images = [image for at, batch in enumerate(self._batches) for image in self._drawn.get(at) or export(batch)]
        return images[::-1]

    def _taken(self) -> Iterator[int]:
        with suppress(IndexError):
            while True:
                yield self._waiting.popleft()

    def _feed(self, worker: "subprocess.Popen[bytes]") -> None:
        assert worker.stdin and worker.stdout
        for at in self._taken():
            worker.stdin.write(pickle.dumps(self._batches[at]))
            worker.stdin.flush()
            self._drawn[at] = pickle.load(worker.stdout)


def _shrinking_batches(plots: Plots) -> Iterator[Plots]:
    """Guided self-scheduling: few batches, of which the last are small, so that the processes end together."""
    while plots:
        size = max(-(-len(plots) // 3), 2)
        yield plots[:size]
        plots = plots[size:]


def _end(worker: "subprocess.Popen[bytes]") -> None:
    worker.kill()
    with suppress(OSError), worker:  # closing its input fails if it never read a request
        pass
