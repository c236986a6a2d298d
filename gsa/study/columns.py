"""Every column of a study's runs, read when it is asked for, with what the scenarios do to each."""

import numpy as np

from gsa.arrays import Floats, Integers
from gsa.calibration.scenarios import Effect, measured
from gsa.execution.chunks import ChunkStore
from gsa.model.protocol import OK
from gsa.model.specification import EQUATIONS
from gsa.study.experiment import Experiment
from gsa.study.plan import Plan

# The solver keeps a conserved total to about this share of itself. Any spread below that is noise.
_DRIFT = 3e-9


class Columns:
    """A scenario whose effect is analysed runs on every ok set as this is made. The others run only on the fits."""

    def __init__(self, experiment: Experiment, plan: Plan, runs: ChunkStore) -> None:
        self._experiment, self._outputs, self._runs = experiment, plan.outputs, runs
        self.status = runs.status()
        self.ok = self.status == OK
        self._scenario_runs: dict[str, tuple[Integers, ChunkStore]] = {}
        for effect in map(Effect.named, plan.effects):
            assert effect is not None
            self.run_scenario(effect.scenario, np.flatnonzero(self.ok))

    def __call__(self, name: str) -> Floats:
        effect = Effect.named(name)
        if effect is None:
            return self.under(None, name)
        return measured(effect.measure, self.under(None, effect.output), self.under(effect.scenario, effect.output))

    def run_scenario(self, scenario: str, numbers: Integers) -> None:
        if scenario != self._experiment.study.reference and scenario not in self._scenario_runs:
            self._scenario_runs[scenario] = numbers, self._experiment.run_drawn(numbers, self._outputs, scenario)

    def under(self, scenario: str | None, name: str) -> Floats:
        """Over all the sets, with NaN where one is not ok or was not run."""
        if scenario in (None, self._experiment.study.reference):
            values = self._runs.column(name)
        else:
            numbers, store = self._scenario_runs[scenario or ""]
            values = np.full(len(self.status), np.nan)
            values[numbers] = store.column(name)
        if name in self._outputs and self._experiment.study.spec.kind == EQUATIONS:
            least, greatest = np.fmin.reduce(values), np.fmax.reduce(values)
            if 0 < greatest - least <= _DRIFT * abs(greatest):
                return np.where(np.isnan(values), np.nan, np.nanmedian(values))
        return values
