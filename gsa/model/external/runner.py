"""What functions and commands have in common as a `Runner`."""

import time
import weakref
from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gsa.arrays import Floats, Integers
from gsa.errors import InputError, RunError
from gsa.model.external.bisection import Pace
from gsa.model.external.processes import Supervisor
from gsa.model.external.reasons import SetFailure, TimedOut
from gsa.model.protocol import DEFAULT_TIMEOUT, RESERVED_NAMES, Batch, Outcome

_PILOT_ALIKE, _PILOT_SECONDS = 16, 3
_PILOT_TIMEOUTS = 3


@dataclass(frozen=True, eq=False)
class Job:
    """A batch, and its results as they come in."""

    batch: Batch
    outputs: tuple[str, ...]
    values: Floats
    failures: dict[int, str]


class ExternalRunner(ABC):
    def __init__(self, label: str, folder: Path, timeout: float | None, integers: Collection[str]) -> None:
        self._label = label
        self._folder = folder.resolve()
        self._timeout = DEFAULT_TIMEOUT if timeout is None else timeout
        if not self._timeout > 0:
            raise InputError(f"{label}: the timeout is {timeout}. Give a positive number of seconds.")
        self._integers = frozenset(integers)
        self._pace = Pace(self._timeout)
        self._supervisor = Supervisor(self._folder)
        weakref.finalize(self, self._supervisor.close)

    @abstractmethod
    def _output_names(self, batch: Batch, row: int) -> tuple[str, ...]:
        """Run one set. Unless every output is a finite number, raise `SetFailure`, with any traceback as a note."""

    @abstractmethod
    def _fill(self, job: Job, rows: Integers) -> None:
        """Give each of `rows` its values or its failure."""

    def outputs(self, pilot: Batch) -> tuple[str, ...]:
        self._supervisor.check_open()
        fractional = self._fractional(pilot)
        failures: list[SetFailure] = []
        began = time.monotonic()
        for row in range(len(pilot)):
            try:
                if row in fractional:
                    raise SetFailure(fractional[row])
                return self._checked(self._output_names(pilot, row), pilot.names)
            except SetFailure as failure:
                failures.append(failure)
            if sum(isinstance(failure, TimedOut) for failure in failures) == _PILOT_TIMEOUTS:
                break
            # A program that cannot even start says the same every time, and may take long to say it.
            alike = len(failures) >= _PILOT_ALIKE and len(set(map(str, failures))) == 1
            if alike and time.monotonic() - began > _PILOT_SECONDS:
                break
        if not failures:
            raise RunError(f"{self._label}: there is no set to run, so its outputs are unknown.")
        values = ", ".join(f"{name}={value:.6g}" for name, value in zip(pilot.names, pilot.values[0], strict=True))
        summary = f"{self._label}: every set failed, of the {len(failures)} tried. The first ({values}): {failures[0]}"
        raise RunError("\n".join([summary, *getattr(failures[0], "__notes__", ())]).rstrip())

    def run(self, batch: Batch, outputs: Sequence[str], precise: bool = False) -> Outcome:
        self._supervisor.check_open()
        job = Job(batch, tuple(outputs), np.full((len(batch), len(outputs)), np.nan), self._fractional(batch))
        rows = np.delete(np.arange(len(batch)), list(job.failures))
        try:
            if len(rows):
                self._fill(job, rows)
        finally:
            # Closing takes processes and files away from under a run, which must not pass for failed sets.
            self._supervisor.check_open()
        return Outcome.of(job.values, outputs, dict(sorted(job.failures.items())))

    def close(self) -> None:
        self._supervisor.close()

    def _fractional(self, batch: Batch) -> dict[int, str]:
        """The rows in which an integer parameter would have to be rounded."""
        failures: dict[int, str] = {}
        for name, column in zip(batch.names, batch.values.T, strict=True):
            if name in self._integers:
                whole = (column == np.rint(column)) & (np.abs(column) < 2.0**63)
                reason = f"the integer parameter '{name}' was given a value that is not a whole number"
                failures |= dict.fromkeys(np.flatnonzero(~whole).tolist(), reason)
        return failures

    def _checked(self, outputs: tuple[str, ...], parameters: tuple[str, ...]) -> tuple[str, ...]:
        for name in outputs:
            if name in RESERVED_NAMES or name in parameters:
                owner = "a parameter" if name in parameters else "a column that every table of runs has"
                raise InputError(f"{self._label}: the output '{name}' has the name of {owner}. Rename the output.")
        return outputs
