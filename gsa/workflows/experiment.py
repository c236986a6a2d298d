"""A study's model as the analyses see it: sets in, outputs out, under any scenario."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from gsa.arrays import Floats, Integers
from gsa.calibration.per_set import Tuned
from gsa.calibration.settings import LOSS
from gsa.execution.chunks import ChunkStore
from gsa.execution.engine import Advance, Engine, Task
from gsa.model.protocol import INFEASIBLE, OK, Batch, Outcome
from gsa.parameters.prior import Prior
from gsa.study.study import Study

PILOT_SETS = 64


class Experiment:
    """Further runs are saved in `extra`, and `further_runs` counts them by the name of their folder.

    With `per_set` calibration, `tune` estimates the parameters in `tuned` anew inside every set that is run.
    """

    def __init__(self, study: Study, engine: Engine, extra: Path | None = None, advance: Advance | None = None) -> None:
        self.study, self.engine, self.extra = study, engine, extra
        self.names = study.prior.names
        self.further_runs: dict[str, int] = {}
        self.is_random = False
        self.tune: Callable[[Batch], Tuned] | None = None
        self.tuned: tuple[str, ...] = ()
        self.advance = advance or (lambda done, total: None)
        self._fixed = {each.name: each.support[0] for each in study.prior.parameters if not each.varies}
        self._estimates: dict[str, Floats] = {}

    @property
    def constant(self) -> list[str]:
        return list(self._fixed)

    @property
    def inputs(self) -> Prior:
        """The parameters that vary freely: neither fixed, nor estimated inside each set."""
        return self.study.prior.varying.marginal(set(self.names) - set(self.tuned))

    def drawn(self, numbers: Integers) -> Batch:
        """The sample's sets, with the estimates of `tuned` once `keep_estimates` has read them."""
        values = self.study.design.draw(numbers)
        for name, column in self._estimates.items():
            values[:, self.names.index(name)] = column[numbers]
        return Batch(self.names, values, numbers)

    def keep_estimates(self, runs: ChunkStore) -> None:
        self._estimates = {name: runs.column(name) for name in self.tuned}

    def completed(self, names: Sequence[str], values: Floats) -> Floats:
        """The sets with every parameter, in the study's order. Those that `names` lacks are at their baselines."""
        if tuple(names) == self.names:
            return values
        whole = np.empty((len(values), len(self.names)), order="F")
        for position, name in enumerate(self.names):
            whole[:, position] = values[:, names.index(name)] if name in names else self.study.prior.baseline[position]
        return whole

    def for_model(self, sets: Batch, scenario: str = "", kept: str = "", precise: bool = False) -> Batch:
        """With the scenario's values, but for that of `kept`, and without the hidden parameters.

        A random model takes its numbers from each set's anchor under the reference, so all scenarios share them.
        An anchor has `tuned` at their baselines, so a set is run with the numbers that it was fitted with.
        """
        overrides = {name: value for name, value in self.study.overrides(scenario).items() if name != kept}
        is_moved = sets.anchors is not None or scenario not in ("", self.study.reference) or self.tuned
        anchors = None
        if is_moved and not self.study.model.is_solved_here:
            untuned = {name: self.study.prior.baseline[self.names.index(name)] for name in self.tuned}
            anchors = self._visible(sets if sets.anchors is None else sets.anchors, untuned | self.study.overrides(""))
        elif precise and sets.anchors is not None:
            anchors = self._visible(sets.anchors, overrides)
        return replace(self._visible(sets, overrides), anchors=anchors)

    def _visible(self, sets: Batch, overrides: Mapping[str, float]) -> Batch:
        columns = self._fixed | dict(zip(sets.names, sets.values.T, strict=True)) | dict(overrides)
        hidden = self.study.hidden
        names = tuple(name for name in dict.fromkeys([*self.names, *columns]) if name not in hidden)
        values = sets.values
        if names != sets.names or overrides:
            values = np.empty((len(sets), len(names)), order="F")
            for position, name in enumerate(names):
                values[:, position] = columns[name]
        return Batch(names, values, sets.numbers, streams=sets.streams)

    def pilot_outputs(self) -> tuple[str, ...]:
        pilot = self.drawn(np.arange(min(PILOT_SETS, self.study.design.size)))
        return self.engine.runner.outputs(self.for_model(pilot))

    def design_task(self, outputs: Sequence[str], numbers: Integers | None = None, scenario: str = "") -> Task:
        """The whole design, or the sets with these numbers."""

        def sets(start: int, stop: int) -> Batch:
            return self.drawn(np.arange(start, stop) if numbers is None else numbers[start:stop])

        size = self.study.design.size if numbers is None else len(numbers)
        task = Task(size, sets, partial(self.for_model, scenario=scenario), tuple(outputs))
        return task if self._estimates else self.tuning(task)

    def given_task(
        self, sets: Batch, outputs: Sequence[str], scenario: str = "", *, precise: bool = False, kept: str = ""
    ) -> Task:
        for_model = partial(self.for_model, scenario=scenario, kept=kept, precise=precise)
        return Task(len(sets), lambda start, stop: sets.rows(slice(start, stop)), for_model, tuple(outputs), precise)

    def tuning(self, task: Task) -> Task:
        """With `per_set`, the task estimates `tuned` first. A set in which that fails is infeasible."""
        if (tune := self.tune) is None:
            return task

        def solve(sets: Batch) -> tuple[Batch, Outcome]:
            found = tune(sets)
            sets = replace(sets, names=self.names, values=found.values)
            outcome = self.engine.runner.run(task.for_model(sets), task.outputs, task.precise)
            recorded = Batch((*self.names, LOSS), np.column_stack([found.values, found.loss]), sets.numbers)
            # A set that the model itself refuses keeps the model's reason.
            return recorded, outcome.marked(np.where(outcome.status == OK, found.reasons, "").tolist(), INFEASIBLE)

        return replace(task, solve=solve)

    def saved(self, key: tuple[object, ...], task: Task) -> ChunkStore:
        """Further runs, which a later run of the study finds again by `key`. It must identify the sets."""
        assert self.extra is not None
        # Format 1 gave each run of a random model numbers of its own.
        key += ("common random numbers",) * self.is_random + ("tuned",) * bool(task.solve)
        store = self.engine.saved(self.extra, repr(key), task, self.advance)
        self.further_runs[store.folder.name] = task.size
        return store
