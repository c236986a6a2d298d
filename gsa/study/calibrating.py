"""Calibrates a study's model to its data."""

from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gsa.arrays import Floats
from gsa.calibration.observations import Caution, Observations, Predict
from gsa.model.naming import Clock, at_time, clock_of
from gsa.model.specification import EQUATIONS
from gsa.study.backend import opened
from gsa.study.experiment import Experiment
from gsa.study.progress import Progress


@dataclass(frozen=True, eq=False)
class Calibration:
    """`record` goes into the manifest."""

    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    warnings: list[Caution] = field(default_factory=list)
    record: dict[str, Any] | None = None


def calibrate(
    experiment: Experiment, observations: Observations | None, jobs: int, checkpoint: Path, progress: Progress
) -> Calibration:
    study = experiment.study
    section, seed = study.settings.calibrate, study.settings.seed
    if section is None or observations is None:
        return Calibration()
    record: dict[str, Any] = {"method": section.method, "likelihood": section.likelihood, "label": section.label}
    record["points"] = len(observations)
    with ExitStack() as stack:
        predict = _predictor(experiment, observations, jobs, progress, stack)
        if section.method == "least-squares":
            from gsa.calibration.least_squares import fit_least_squares

            progress.stage("Fitting by least squares")
            fit = fit_least_squares(study.parameters, observations, predict, seed=seed, starts=section.starts)
            tables = {"estimates": fit.estimates, "predictive": fit.predictive}
            return Calibration(tables, fit.warnings, record | {"converged": bool(fit.converged)})
        from gsa.calibration.mcmc import sample_posterior

        progress.stage("Sampling the posterior")
        found = sample_posterior(
            study.parameters,
            observations,
            predict,
            likelihood=section.likelihood or "",
            noise=section.noise,
            seed=seed,
            max_steps=section.max_steps,
            checkpoint=checkpoint,
            progress=progress.advance,
        )
    record |= {"converged": found.converged, "runs": found.runs, "walkers": found.walkers, "steps": found.steps}
    tables = {"posterior": found.summary, "draws": found.draws, "predictive": found.predictive}
    return Calibration(tables, found.warnings, record)


def _predictor(
    experiment: Experiment, observations: Observations, jobs: int, progress: Progress, stack: ExitStack
) -> Predict:
    study, engine = experiment.study, experiment.engine
    times = observations.time
    names = [
        name if np.isnan(time) else at_time(name, time)
        for name, time in zip(observations.output.tolist(), times, strict=True)
    ]
    outputs = list(dict.fromkeys(names))
    positions = [outputs.index(name) for name in names]
    precise = False
    if study.spec.kind == EQUATIONS:
        # The batches are small and quick, so a cluster would only slow them.
        start, timed = study.spec.clock.start, times[~np.isnan(times)]
        clock = clock_of(None, timed, start, str(study.document.path)) if len(timed) else Clock((), start)
        engine = stack.enter_context(opened(study, jobs, progress, clock=clock))
        precise = study.settings.calibrate is not None and study.settings.calibrate.method == "least-squares"

    def predict(sets: Floats) -> Floats:
        task = experiment.given_task(experiment.names, sets, outputs, experiment.for_model, precise)
        found = [outcome.values for outcome in engine.unsaved(task)]
        return np.concatenate([np.empty((0, len(outputs))), *found])[:, positions]

    return predict
