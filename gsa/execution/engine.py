"""Runs batches of sets on whatever back end there is, saving them chunk by chunk."""

import hashlib
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from gsa.execution.chunks import ChunkStore
from gsa.execution.pacing import ChunkQueue, Pace
from gsa.execution.workers import work_through
from gsa.model.protocol import Batch, Outcome, Runner

Advance = Callable[[int, int], None]  # sets done, of how many

LEAST_CHUNKS = 16
_WORTH_REGROUPING = 1.2


@dataclass(frozen=True)
class Task:
    """`sets` makes those from one position to another, and `for_model` turns them into what the model is given."""

    size: int
    sets: Callable[[int, int], Batch]
    for_model: Callable[[Batch], Batch]
    outputs: tuple[str, ...]
    precise: bool = False


class Engine:
    """`jobs` is asked again and again, since a cluster's workers arrive as their batch jobs start."""

    def __init__(self, runner: Runner, jobs: Callable[[], int], pace: Pace) -> None:
        self.runner, self._jobs, self._pace = runner, jobs, pace
        self._suitable = 1  # sets a chunk, as the last task found
        self.saved_sizes: dict[str, int] = {}

    def fill(
        self, store: ChunkStore, task: Task, advance: Advance, *, whole_rows: bool = False, constant: Sequence[str] = ()
    ) -> None:
        """Run what `store` lacks. Only the outputs are kept, unless `whole_rows` asks for the sets and their status."""
        gaps, total, lock = store.gaps(), store.stop - store.start, threading.Lock()
        done = total - sum(last - first for first, last in gaps)
        advance(done, total)

        def run(start: int, stop: int) -> Callable[[], None]:
            sets = task.sets(start, stop)
            outcome = self.runner.run(task.for_model(sets), task.outputs, task.precise)
            if self._jobs() > _WORTH_REGROUPING * jobs:
                queue.abandon()
            columns = dict(zip(task.outputs, outcome.values.T, strict=True))
            if whole_rows:
                columns = {"set": sets.numbers, **dict(zip(sets.names, sets.values.T, strict=True))} | columns
                columns |= outcome.texts()

            def keep() -> None:
                nonlocal done
                store.write(start, columns, constant)
                with lock:
                    done += stop - start
                    advance(done, total)

            return keep

        while gaps := store.gaps():
            jobs = self._jobs()
            # Further runs come in many tasks, where more chunks would only add to the overhead.
            chunks = max(LEAST_CHUNKS, 2 * jobs) if whole_rows else 2 * jobs
            queue = ChunkQueue(gaps, self._pace, len(task.outputs), -(-total // chunks), self._suitable)
            work_through(queue, jobs, run)
            self._suitable = queue.suitable

    def saved(self, folder: Path, key: str, task: Task, advance: Advance) -> ChunkStore:
        """Further runs, which a later run of the study finds again by `key`. It must identify the sets."""
        name = hashlib.sha256(repr((key, task.size, task.outputs, task.precise)).encode()).hexdigest()[:20]
        self.saved_sizes[name] = task.size
        store = ChunkStore(folder / name, 0, task.size)
        self.fill(store, task, advance)
        return store

    def unsaved(self, task: Task) -> list[Outcome]:
        """The outcome of each chunk, in order."""
        outcomes: dict[int, Outcome] = {}
        jobs = self._jobs()

        def run(start: int, stop: int) -> Callable[[], None]:
            outcome = self.runner.run(task.for_model(task.sets(start, stop)), task.outputs, task.precise)
            return lambda: outcomes.update({start: outcome})

        pace = Pace(self._pace.most_sets, max(-(-task.size // jobs), self._pace.least_sets))
        work_through(ChunkQueue([(0, task.size)], pace, len(task.outputs), 0), jobs, run)
        return [outcomes[start] for start in sorted(outcomes)]
