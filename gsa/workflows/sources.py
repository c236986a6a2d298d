"""The runs behind `Quantities`: those of the sample, which are on disk, and those of any other sets."""

import hashlib
import threading
from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from gsa.arrays import Floats, Integers, Mask
from gsa.execution.chunks import ChunkStore
from gsa.model.protocol import OK, Batch, Outcome
from gsa.outcomes.quantities import Quantities, requirements
from gsa.study.plan import Plan
from gsa.workflows.experiment import Experiment


def digest(*arrays: Floats | Integers) -> str:
    hashed = hashlib.sha256()
    for array in arrays:
        hashed.update(np.ascontiguousarray(array).data)
    return hashed.hexdigest()


def _set_elsewhere(experiment: Experiment, name: str, scenario: str) -> float | None:
    """The value of a parameter that the scenario sets, or that only the model knows."""
    study = experiment.study
    return study.overrides(scenario).get(name, None if name in experiment.names else study.model.defaults.get(name))


class SampleRuns:
    """The sample, or those of its sets in `rows`. A column is read when it is asked for, and a scenario then run."""

    def __init__(
        self,
        experiment: Experiment,
        plan: Plan,
        runs: ChunkStore,
        rows: Integers | None = None,
        whole: "SampleRuns | None" = None,
    ) -> None:
        self._experiment, self._plan, self._runs, self._whole = experiment, plan, runs, whole
        self._rows: Integers | slice = slice(None) if rows is None else rows
        self.status: Integers = whole.status[self._rows] if whole else runs.status()
        self._scenario_runs: dict[str, ChunkStore] = {}
        self._lock = threading.Lock()

    def __len__(self) -> int:
        return len(self.status)

    @property
    def numbers(self) -> Integers:
        return np.arange(self._runs.stop)[self._rows]

    def subset(self, rows: Integers) -> "SampleRuns":
        return SampleRuns(self._experiment, self._plan, self._runs, rows, self)

    def values(self, name: str, scenario: str) -> Floats:
        is_output = name in self._plan.outputs
        if not is_output and (value := _set_elsewhere(self._experiment, name, scenario)) is not None:
            return np.full(len(self), value)
        if not is_output or scenario in ("", self._experiment.study.reference):
            return self._runs.column(name)[self._rows]
        if self._whole and scenario in self._whole._scenario_runs:
            return self._whole.values(name, scenario)[self._rows]
        values = np.full(len(self), np.nan)
        values[self.status == OK] = self._under(scenario).column(name)
        return values

    def drawn(self, name: str) -> Floats:
        """A parameter as runs/ has it, even if the reference scenario sets it."""
        return self._runs.column(name)[self._rows]

    def ok(self, scenario: str) -> Mask:
        if self._whole and scenario in self._whole._scenario_runs:
            return self._whole.ok(scenario)[self._rows]
        ok = self.status == OK
        if scenario not in ("", self._experiment.study.reference):
            ok[ok.copy()] = self._under(scenario).ok()
        return ok

    def sets(self, rows: Integers | slice) -> Batch:
        return self._experiment.drawn(self.numbers[rows])

    def precisely(self, rows: Integers) -> "GivenRuns":
        return GivenRuns(self._experiment, self._plan, self.sets(rows), precise=True, saved=False)

    def _under(self, scenario: str) -> ChunkStore:
        with self._lock:
            if scenario not in self._scenario_runs:
                numbers, experiment = self.numbers[self.status == OK], self._experiment
                key = digest(numbers), sorted(experiment.study.overrides(scenario).items())
                task = experiment.design_task(self._plan.outputs, numbers, scenario)
                self._scenario_runs[scenario] = experiment.saved(key, task)
            return self._scenario_runs[scenario]


class GivenRuns:
    """Any sets. Each scenario is run once, when it is first asked for.

    Args:
        wanted: By scenario, the outputs to keep. By default, all.
        kept: A parameter that keeps its given values even where a scenario sets it.
        saved: Whether the runs go into extra/.
        tunes: Whether `per_set` calibration is still to be done on these sets.
    """

    def __init__(
        self,
        experiment: Experiment,
        plan: Plan,
        sets: Batch,
        wanted: Mapping[str, Sequence[str]] | None = None,
        *,
        precise: bool = False,
        kept: str = "",
        saved: bool = True,
        tunes: bool = False,
    ) -> None:
        self._experiment, self._plan, self._sets = experiment, plan, sets
        self._precise, self._kept, self._saved, self._tunes = precise, kept, saved, tunes
        self._wanted: dict[str, list[str]] = {}
        for scenario, names in (wanted or {}).items():
            self._wanted.setdefault(scenario or experiment.study.reference, []).extend(names)
        self._columns: dict[tuple[str, str], Floats] = {}
        self._ok: dict[str, Mask] = {}
        self._lock = threading.Lock()

    def __len__(self) -> int:
        return len(self._sets)

    @property
    def numbers(self) -> Integers:
        return self._sets.numbers

    def values(self, name: str, scenario: str) -> Floats:
        if name in self._plan.outputs:
            return self._columns[name, self._run(scenario, name)]
        if name != self._kept and (value := _set_elsewhere(self._experiment, name, scenario)) is not None:
            return np.full(len(self), value)
        return self.drawn(name)

    def drawn(self, name: str) -> Floats:
        if name in self._sets.names and not (self._tunes and name in self._experiment.tuned):
            return self._sets.values[:, self._sets.names.index(name)]
        return self._whole_sets[:, self._experiment.names.index(name)]

    def ok(self, scenario: str) -> Mask:
        return self._ok[self._run(scenario)]

    def sets(self, rows: Integers | slice) -> Batch:
        return Batch(self._experiment.names, self._whole_sets[rows], self._sets.numbers[rows])

    def precisely(self, rows: Integers) -> "GivenRuns":
        return GivenRuns(self._experiment, self._plan, self.sets(rows), precise=True, saved=False)

    def record(self, outputs: Sequence[str], outcome: Outcome) -> None:
        """The runs under the reference, where they have been made already."""
        self._keep(self._experiment.study.reference, outputs, outcome.values, outcome.status == OK)

    def _keep(self, scenario: str, outputs: Sequence[str], values: Floats, ok: Mask) -> None:
        self._columns |= {(name, scenario): column for name, column in zip(outputs, values.T, strict=True)}
        self._ok[scenario] = ok

    @cached_property
    def _whole_sets(self) -> Floats:
        experiment = self._experiment
        if self._tunes and experiment.tune:
            return experiment.tune(self._sets).values
        return experiment.completed(self._sets.names, self._sets.values)

    def _run(self, scenario: str, output: str = "") -> str:
        """Run the scenario unless it has been, with this output. Returns its name."""
        experiment, sets = self._experiment, self._sets
        scenario = scenario or experiment.study.reference
        with self._lock:
            if (output, scenario) in self._columns or (not output and scenario in self._ok):
                return scenario
            names = dict.fromkeys([*self._wanted.get(scenario, self._plan.outputs), output])
            outputs = [name for name in names if name in self._plan.outputs] or [self._plan.outputs[0]]
            task = experiment.given_task(sets, outputs, scenario, precise=self._precise, kept=self._kept)
            task = experiment.tuning(task) if self._tunes else task
            if not len(sets):
                self._keep(scenario, outputs, np.empty((0, len(outputs))), np.empty(0, bool))
            elif self._saved:
                store = experiment.saved(self._key(scenario), task)
                self._keep(scenario, outputs, store.columns(outputs), store.ok())
            else:
                outcome = Outcome.joined(experiment.engine.unsaved(task))
                self._keep(scenario, outputs, outcome.values, outcome.status == OK)
        return scenario

    def _key(self, scenario: str) -> tuple[object, ...]:
        sets = self._sets
        key = sets.names, digest(*sets.values.T), sorted(self._experiment.study.overrides(scenario).items()), self._kept
        only_a_shortcut = self._precise and not self._experiment.is_random
        anchors = () if sets.anchors is None or only_a_shortcut else (digest(*sets.anchors.values.T),)
        return (*key, *anchors, *(() if sets.streams is None else (digest(sets.streams),)))


class FurtherRuns:
    """The callable through which estimators and searches get runs. Its sets hold the parameters in `names`."""

    def __init__(self, experiment: Experiment, plan: Plan, names: Sequence[str], *, saved: bool = True) -> None:
        self._experiment, self._plan, self._names, self._saved = experiment, plan, tuple(names), saved

    def __call__(
        self,
        sets: Floats,
        outputs: Sequence[str],
        precise: bool = False,
        *,
        anchors: Floats | None = None,
        streams: Integers | None = None,
    ) -> Floats:
        """(sets, outputs), with NaN where an output is undefined or a set is not ok."""
        anchored = None if anchors is None else self._batch(anchors)
        streams = None if streams is None else np.broadcast_to(streams, len(sets)).astype(np.int64)
        batch, wanted = self._batch(sets, anchored, streams), requirements(outputs, self._plan.derivations)
        runs = GivenRuns(self._experiment, self._plan, batch, wanted, precise=precise, saved=self._saved, tunes=True)
        quantities = Quantities(runs, self._plan.derivations)
        found = np.empty((len(sets), len(outputs)), order="F")
        for position, name in enumerate(outputs):
            found[:, position] = quantities(name)
        return found

    def _batch(self, values: Floats, anchors: Batch | None = None, streams: Integers | None = None) -> Batch:
        names = self._names
        if names != self._experiment.study.prior.varying.names:
            names, values = self._experiment.names, self._experiment.completed(names, values)
        return Batch(names, values, np.arange(len(values)), anchors, streams)
