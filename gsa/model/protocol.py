"""The one seam: a model turns a batch of parameter sets into outputs and a status for each."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from gsa.arrays import Floats, Integers

STATUSES = ("ok", "infeasible", "not_steady", "failed")
OK, INFEASIBLE, NOT_STEADY, FAILED = range(4)
RESERVED_NAMES = ("set", "status", "reason")
DEFAULT_TIMEOUT = 600.0  # seconds for one set of a function or a command
MOST_SETS_A_CHUNK = 32_768


@dataclass(frozen=True)
class ChunkSize:
    """With `least_seconds`, chunks start at one set and grow until they take that long. Otherwise all are alike."""

    most_sets: int
    least_sets: int = 1
    least_seconds: float | None = None


@dataclass(frozen=True, eq=False)
class Batch:
    """`values` is (sets, names). `numbers` are the sets' own numbers, or 0, 1, ... for further runs.

    A random model's numbers follow from each set's anchor and stream, so runs that share both have common random
    numbers. By default a set is its own anchor, in stream 0. In precise runs, an equation model may find a set's steady
    state from its anchor's.
    """

    names: tuple[str, ...]
    values: Floats
    numbers: Integers
    anchors: "Batch | None" = None
    streams: Integers | None = None

    def __len__(self) -> int:
        return len(self.values)

    def rows(self, rows: slice) -> "Batch":
        anchors = None if self.anchors is None else self.anchors.rows(rows)
        streams = None if self.streams is None else self.streams[rows]
        return Batch(self.names, self.values[rows], self.numbers[rows], anchors, streams)


@dataclass(frozen=True, eq=False)
class Outcome:
    """`values` is (sets, outputs), with NaN where an output is undefined, and throughout a set that is not ok.

    A set's `reason` indexes `reasons`. An ok set has one too if an output is undefined, or a state fell below 0.
    """

    values: Floats
    status: Integers
    reason: Integers
    reasons: tuple[str, ...] = field(default=("",))

    def texts(self) -> dict[str, Any]:
        """`status` and `reason`, as Arrow arrays of text."""
        import pyarrow as pa

        return {"status": pa.array(STATUSES).take(self.status), "reason": pa.array(self.reasons).take(self.reason)}

    def marked(self, reasons: Sequence[str], status: int) -> "Outcome":
        """Each set that is given a reason gets this status, and loses its outputs."""
        texts, codes = np.unique(np.asarray(reasons, str), return_inverse=True)
        marked = (texts != "")[codes]
        return Outcome(
            np.where(marked[:, None], np.nan, self.values),
            np.where(marked, status, self.status).astype(np.int8),
            np.where(marked, len(self.reasons) + codes, self.reason),
            (*self.reasons, *texts.tolist()),
        )

    @staticmethod
    def joined(parts: Sequence["Outcome"]) -> "Outcome":
        offsets = np.cumsum([0, *(len(part.reasons) for part in parts)])
        return Outcome(
            np.concatenate([part.values for part in parts]),
            np.concatenate([part.status for part in parts]),
            np.concatenate([part.reason + offset for part, offset in zip(parts, offsets, strict=False)]),
            tuple(text for part in parts for text in part.reasons),
        )

    @staticmethod
    def of(values: Floats, outputs: Sequence[str], failures: dict[int, str]) -> "Outcome":
        """The rows in `failures` have failed for the reason given. Any other value that is not finite is undefined."""
        finite = np.isfinite(values)
        undefined = {
            row: undefined_reason([name for name, known in zip(outputs, finite[row], strict=True) if not known])
            for row in np.flatnonzero(~finite.all(axis=1)).tolist()
            if row not in failures
        }
        codes = {"": 0}
        status, reason = np.zeros(len(values), np.int8), np.zeros(len(values), np.int32)
        for row, text in (undefined | failures).items():
            reason[row] = codes.setdefault(text or "no reason was given", len(codes))
        status[list(failures)] = FAILED
        return Outcome(np.where(finite & (status == OK)[:, None], values, np.nan), status, reason, tuple(codes))


def undefined_reason(outputs: Sequence[str]) -> str:
    more = f", as are {len(outputs) - 1} more" if outputs[2:] else f", as is '{outputs[1]}'" if outputs[1:] else ""
    return f"the output '{outputs[0]}' is undefined{more}"


class Runner(Protocol):
    """A model that is ready to run. Several threads may call `run` at once."""

    def outputs(self, pilot: Batch) -> tuple[str, ...]:
        """The outputs' names. A model that tells them only by running tries sets of `pilot` until one works."""

    def run(self, batch: Batch, outputs: Sequence[str], precise: bool = False) -> Outcome:
        """One set's failure is that set's status, never an exception. `precise` asks for all the digits to be had."""

    def close(self) -> None:
        """End every process that the model started, even while other threads are in `run`."""
