"""A Python function as a model."""

import inspect
import time
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from gsa.arrays import Integers
from gsa.errors import InputError, RunError, suggest
from gsa.model.external.bisection import bisect
from gsa.model.external.calling import Request
from gsa.model.external.reasons import SetFailure
from gsa.model.external.runner import ExternalRunner, Job
from gsa.model.external.worker import ProcessEnded, Worker
from gsa.model.protocol import DEFAULT_TIMEOUT, Batch

# Calling a vectorised function on this many sets, one by one, costs about as much as halving them would.
_SMALLEST_GROUP = 16


class FunctionRunner(ExternalRunner):
    """Runs the function `name` (or `model`) of `file` in worker processes, one for each concurrent `run`."""

    def __init__(
        self,
        file: Path,
        name: str | None,
        *,
        folder: Path,
        vectorized: bool = False,
        timeout: float | None = DEFAULT_TIMEOUT,
        integers: Collection[str] = (),
    ) -> None:
        self._name = name or "model"
        super().__init__(f"{file}, function '{self._name}'", folder, timeout, integers)
        self._file = file.resolve()
        self._vectorized = vectorized
        self._idle: list[Worker] = []
        self._hashes: dict[Path, str] = {}

    def close(self) -> None:
        super().close()
        with suppress(IndexError):
            while True:
                self._idle.pop().end()

    def _output_names(self, batch: Batch, row: int) -> tuple[str, ...]:
        answer = self._ask("probe", Request(batch.names, self._integers, batch.values[[row]], ()))
        if isinstance(answer, SetFailure):
            raise answer
        return answer

    def _fill(self, job: Job, rows: Integers) -> None:
        if self._vectorized:
            bisect(rows, partial(self._together, job), partial(self._singly, job), _SMALLEST_GROUP)
        else:
            self._singly(job, rows)

    def _together(self, job: Job, rows: Integers) -> bool:
        with suppress(SetFailure):
            if (values := self._ask("together", self._request(job, rows))) is not None:
                job.values[rows] = values
                return True
        return False

    def _singly(self, job: Job, rows: Integers) -> int:
        failed_before = len(job.failures)
        killed: set[int] = set()
        while len(rows):
            done = 0
            with self._worker() as worker:
                worker.send("singly", self._request(job, rows))
                try:
                    while done < len(rows):
                        values, failures = worker.receive(self._timeout)
                        job.values[rows[done : done + len(values)]] = values
                        job.failures.update((int(rows[row]), reason) for row, reason in failures.items())
                        done += len(values)
                except SetFailure as failure:
                    guilty = max(worker.row, done)
                    row = int(rows[guilty])
                    # SIGKILL may have come from a person, or from a shortage of memory that others caused.
                    if isinstance(failure, ProcessEnded) and failure.how == "SIGKILL" and row not in killed:
                        killed.add(row)
                    else:
                        job.failures[row] = str(failure)
                        rows = np.delete(rows, guilty)
            rows = rows[done:]
        return len(job.failures) - failed_before

    def _request(self, job: Job, rows: Integers) -> Request:
        return Request(job.batch.names, self._integers, job.batch.values[rows], job.outputs)

    def _ask(self, method: str, request: Request) -> Any:
        with self._worker() as worker:
            began = time.monotonic()
            worker.send(method, request)
            answer = worker.receive(self._pace.limit(len(request.values)))
        if isinstance(answer, np.ndarray | tuple):
            self._pace.record(len(request.values), time.monotonic() - began)
        return answer

    @contextmanager
    def _worker(self) -> Iterator[Worker]:
        worker = self._idle_worker()
        is_new = worker is None
        worker = worker or Worker(self._supervisor, self._file, self._name, self._vectorized)
        try:
            if is_new:
                self._check_unchanged(worker.load(max(self._timeout, DEFAULT_TIMEOUT)))
            yield worker
        except BaseException:
            worker.end()
            raise
        if worker.is_alive:
            self._idle.append(worker)

    def _idle_worker(self) -> Worker | None:
        with suppress(IndexError):
            while not (worker := self._idle.pop()).is_alive:
                worker.end()
            return worker
        return None

    def _check_unchanged(self, hashes: dict[Path, str]) -> None:
        """A worker started late must not mix another version's results with the first one's."""
        for path, digest in hashes.items():
            if self._hashes.setdefault(path, digest) != digest:
                raise RunError(f"{path} was changed during the run. Undo the change to resume, or start afresh.")


def check_arguments(function: Callable[..., Any], names: Collection[str], place: str) -> None:
    """Refuse a function that cannot be called with just `names` as its keywords. `place` starts the message."""
    if not callable(function):
        raise InputError(f"{place}: the model is neither a gsa.Model nor a function.")
    arguments = _arguments_of(function)
    if arguments is None:
        return
    keywords = [each.name for each in arguments if each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY)]
    required = [
        each
        for each in arguments
        if each.default is each.empty and each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
    ]
    for argument in required:
        if argument.kind is argument.POSITIONAL_ONLY:
            raise InputError(
                f"{place}: the function's argument '{argument.name}' is positional-only, but parameters are passed "
                "by name. Remove the `/`."
            )
    if not any(argument.kind is argument.VAR_KEYWORD for argument in arguments):
        for name in names:
            if name not in keywords:
                hint = suggest(name, [keyword for keyword in keywords if keyword not in names] or keywords)
                if len(keywords) == 1 and not hint.startswith("Did"):
                    hint = f"Parameters are passed by name: give it an argument for each, or write **{keywords[0]}."
                raise InputError(f"{place}: the function has no argument for the parameter '{name}'. {hint}")
    for argument in required:
        if argument.name not in names:
            raise InputError(
                f"{place}: the function's argument '{argument.name}' has no value. Add it to the parameters, or give "
                "it a default."
            )


def _arguments_of(function: Callable[..., Any]) -> list[inspect.Parameter] | None:
    """A decorator may supply or take arguments of its own, so its signature counts unless it passes them all on."""
    arguments = None
    for follow_wrapped in (False, True):
        with suppress(ValueError):  # Compiled functions may have no signature.
            arguments = list(inspect.signature(function, follow_wrapped=follow_wrapped).parameters.values())
            if any(each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD) for each in arguments):
                break
    return arguments
