"""Runs a few saved sets again before they are reused, as no fingerprint sees all that a model depends on."""

import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from gsa.arrays import Floats, Mask
from gsa.errors import InputError
from gsa.execution.chunks import ChunkStore, chunk_files, is_intact
from gsa.execution.engine import Advance, Engine, Task
from gsa.model.protocol import INFEASIBLE, OK, STATUSES
from gsa.results.manifest import FORMAT, Manifest
from gsa.study.study import Study

_FIRST_SETS, _MOST_SETS, _MOST_CHUNKS, _REPEATS = 2, 32, 64, 3
_SLOW_SECONDS = 2  # for the first sets, with the start of a process
_LEAST_RTOL = 1e-6  # A function may hold a solver of its own, which takes other steps on another processor.


class RecheckingEngine(Engine):
    """Refuses saved runs that the model no longer gives. `out` is the results folder."""

    def __init__(self, study: Study, engine: Engine, out: Path, is_shard: bool) -> None:
        super().__init__(engine.runner, engine._jobs, engine._sizing)
        self._study, self._out, self._is_shard = study, out, is_shard
        self._seen: set[Path] = set()
        self._is_slow = self._is_unseeded = False

    def fill(
        self, store: ChunkStore, task: Task, advance: Advance, *, whole_rows: bool = False, constant: Sequence[str] = ()
    ) -> None:
        if not whole_rows and store.folder not in self._seen:
            self._seen.add(store.folder)
            self.check(store.folder, task, "a further run, as of a scenario")
        super().fill(store, task, advance, whole_rows=whole_rows, constant=constant)

    def check(self, folder: Path, task: Task, what: str = "") -> None:
        """`folder` holds the chunks of `task`. `what` names them, unless they are the sample."""
        first = 1 if self._is_slow else _FIRST_SETS
        stored = _some_rows(folder, task.outputs)
        for rows in (stored.iloc[:first], stored.iloc[first:]):
            if self._is_unseeded or not len(rows):
                return
            self._compare(rows, task, what)
            if self._is_slow or (what and not self._study.model.is_solved_here):
                return

    def _compare(self, rows: pd.DataFrame, task: Task, what: str) -> None:
        names = [*task.outputs, *self._estimated(rows, task)]
        old, (new, is_infeasible) = rows[names].to_numpy(float), self._again(rows, task)
        has_output = np.isfinite(old[:, : len(task.outputs)]).any(axis=1, keepdims=True)
        still_has = np.isfinite(new[:, : len(task.outputs)]).any(axis=1, keepdims=True)
        differs = (self._differs(old, new) | (still_has & (np.isnan(old) != np.isnan(new)))) & has_output
        # A failure may be a passing one, such as a timeout, so it proves nothing.
        status = rows["status"].to_numpy(object) if "status" in rows else np.full(len(rows), "")
        was_ok, was_infeasible = status == STATUSES[OK], status == STATUSES[INFEASIBLE]
        has_turned = (was_ok & is_infeasible) | (was_infeasible & np.isfinite(new).any(axis=1))
        if not (differs.any() or has_turned.any()):
            return
        for _ in range(1 if self._is_slow else _REPEATS):
            repeated = self._again(rows, task)[0]
            if self._differs(new, repeated).any() or (np.isnan(new) != np.isnan(repeated)).any():
                self._is_unseeded = True
                return
        if differs.any():
            row, column = np.argwhere(differs)[0]
            change = f"{names[column]} was {old[row, column]:.7g}, and is now {new[row, column]:.7g}"
        else:
            row = has_turned.argmax()
            change = "it is now infeasible" if is_infeasible[row] else "it is no longer infeasible"
        raise self._refusal(f"In {what or f'set {rows.index[row]}'}, {change}")

    def _again(self, rows: pd.DataFrame, task: Task) -> tuple[Floats, Mask]:
        """The outputs and then the estimates, and which sets are infeasible."""
        first = int(rows.index[0])
        chosen = replace(task, size=len(rows), sets=lambda start, stop: task.sets(first + start, first + stop))
        began = time.monotonic()
        sets, outcome = self.gathered(chosen)
        self._is_slow = time.monotonic() - began > _SLOW_SECONDS and not self._study.model.is_solved_here
        estimates = sets.values[:, [sets.names.index(name) for name in self._estimated(rows, task)]]
        estimates[outcome.status != OK] = np.nan
        return np.hstack([outcome.values, estimates]), outcome.status == INFEASIBLE

    def _estimated(self, rows: pd.DataFrame, task: Task) -> list[str]:
        """With `per_set`, the estimates may take up a change, and leave the outputs as they were."""
        return [name for name in self._study.prior.names if name in rows] if task.solve else []

    def _differs(self, old: Floats, new: Floats) -> Mask:
        rtol, atol = self._study.model.repeatability
        size = np.nan_to_num(abs(old), posinf=0)
        with np.errstate(invalid="ignore"):
            return np.asarray(abs(new - old) > max(rtol, _LEAST_RTOL) * (size + np.median(size, axis=0)) + atol + 1e-14)

    def _refusal(self, change: str) -> InputError:
        document = self._study.document
        fresh, out = ("--fresh", "--out") if document.path else ("fresh=True", "out")
        return InputError(
            f"{self._out} holds runs that no longer match {document.origin}. {change}, so something that the model "
            f"reads has changed. Add {fresh}{', without --shard,' * self._is_shard} to replace them, or use another "
            f"{out}. If it is a file, list it under `files` in [model], so that it is hashed and copied."
        )


def needs_recheck(study: Study, earlier: Manifest, nearby: str | None) -> bool:
    """A function or a command may be slow, so it is run only after a change in the files near it."""
    if not earlier or earlier["format"] < FORMAT or earlier.get("model", {}).get("repeatable") is False:
        return False
    return study.model.is_solved_here or nearby is None or earlier.get("nearby") != nearby


def _some_rows(folder: Path, outputs: Sequence[str]) -> pd.DataFrame:
    """Consecutive rows by their positions, from the first that has an output. The first chunks are the oldest."""
    parts: list[pd.DataFrame] = []
    for path in chunk_files(folder)[:_MOST_CHUNKS]:
        start = int(path.name.partition("-")[0])
        if parts and (start != parts[-1].index[-1] + 1 or sum(map(len, parts)) >= _MOST_SETS):
            break
        with suppress(FileNotFoundError):  # another shard has just deleted it
            if is_intact(path):
                rows = pd.read_parquet(path)
                rows.index += start
                has_begun = rows[list(outputs)].notna().any(axis=1).cummax() | bool(parts)
                parts += [rows[has_begun].head(_MOST_SETS)] * bool(has_begun.any())
    return pd.concat(parts).head(_MOST_SETS) if parts else pd.DataFrame()
