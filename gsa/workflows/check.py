"""`gsa check`: what a study will draw, and from a pilot, what its run will give and cost."""

import math
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from gsa.arrays import Floats, key_of
from gsa.ensemble import ALL, FITS
from gsa.errors import InputError
from gsa.execution.workers import jobs_allowed
from gsa.indices.brackets import Selection, divide
from gsa.indices.method import Workload
from gsa.indices.methods import further_runs
from gsa.model.protocol import OK, STATUSES, Batch, Outcome
from gsa.outcomes.quantities import Quantities, requirements
from gsa.parameters.prior import Prior
from gsa.results.folder import ResultsFolder
from gsa.results.schema import make_table
from gsa.study.plan import Plan
from gsa.study.study import Study, resized
from gsa.workflows import notices
from gsa.workflows.backend import opened
from gsa.workflows.calibrate import fitting_per_set
from gsa.workflows.experiment import Experiment
from gsa.workflows.fits import are_few, search_advice
from gsa.workflows.progress import Progress
from gsa.workflows.randomness import find_randomness, telling_rows
from gsa.workflows.resources import check_room, disk_needed, free_disk, in_words, memory_needed
from gsa.workflows.resume import earlier_run, plan_for
from gsa.workflows.sources import GivenRuns
from gsa.workflows.summary import aligned, count_lines, window_lines

PILOT_SECONDS = 5
MOST_PILOT_SETS = 50_000


@dataclass(frozen=True, eq=False)
class _Pilot:
    """`seconds` is what a set takes. `columns` are the outputs that the windows and brackets name."""

    outcome: Outcome
    seconds: float
    columns: dict[str, Floats]
    is_random: bool
    inputs: Prior
    warnings: list[str]


def forecast(study: Study, jobs: int | None) -> str:
    """The lines of `check` as one text, which a notebook shows as it is."""
    lines: list[str] = []
    try:
        lines.extend(check(study, None, jobs))
    except InputError as error:
        error.add_note("\n".join(lines))
        raise
    return _Text("\n".join(lines))


class _Text(str):
    __repr__ = str.__str__


def check(study: Study, out: Path | None, jobs: int | None, size: int | None = None) -> Iterator[str]:
    """Yields the lines to print. Windows that nothing passes are an InputError, unless a search is asked for."""
    jobs, study = jobs_allowed(jobs), resized(study, size)
    study.snapshot.check_unchanged()
    design, origin = study.design, study.document.origin
    yield f"{origin}: {design.size:,} sets ({design.method}), seed {design.seed}"
    yield from ["", *aligned(list(_quantile_lines(study)))]
    with opened(study, jobs, Progress(quiet=True)) as engine:
        experiment = Experiment(study, engine)
        plan = plan_for(study, experiment.pilot_outputs)
        check_room(study, plan, out or Path())
        with fitting_per_set(experiment, plan.observations):
            pilot = _run_pilot(experiment, plan)

    status = pilot.outcome.status
    ok, scale = status == OK, design.size / len(status)
    masks = divide(plan.selection, pilot.columns.__getitem__, ok)
    fits = int(masks.get(FITS, ok).sum())
    table = _window_table(plan.selection, {name: values[ok] for name, values in pilot.columns.items()})
    counts = dict(zip(STATUSES, np.bincount(status, minlength=len(STATUSES)).tolist(), strict=True)) | {"fits": fits}
    reasons = notices.commonest_reasons(_reasons(pilot.outcome))
    yield from ["", "Pilot", *aligned(list(count_lines(counts, reasons))), *aligned(list(window_lines(table)))]
    yield from (f"  Warning: {message}" for message in pilot.warnings)
    expected = {label: int(mask.sum()) * scale for label, mask in masks.items()}
    yield from ["", "Forecast", *aligned(list(_forecast_lines(study, plan, pilot, expected, jobs, out or Path())))]

    if not ok.any():
        raise InputError(f"{origin}: no set of the pilot is ok, for the reasons above. Mend the model or the ranges.")
    shut = [row.output for row in table.itertuples() if not row.passed and not plan.selection.min_windows]
    if not fits and not study.settings.fits.size and (scale == 1 or ok.sum() >= (100 if shut else 10_000)):
        which = f"the window on {shut[0]}" if shut else "all the windows at once"
        slip = next(notices.percent_slips(plan.selection, pilot.columns.__getitem__), None)
        remedy = slip.message if slip else f"Widen the windows or the ranges. {search_advice(study)}"
        raise InputError(f"{study.document.place('windows', *shut[:1])}: no set of the pilot passes {which}. {remedy}")
    try:
        if out is not None:
            earlier_run(study, ResultsFolder(out))
    except InputError as refusal:
        yield from ["", f"The study is sound, but its folder would be refused. {refusal}"]
    else:
        yield from ["", "The study can run, but read the warnings." if pilot.warnings else "The study is ready to run."]


def _forecast_lines(
    study: Study, plan: Plan, pilot: _Pilot, expected: dict[str, float], jobs: int, out: Path
) -> Iterator[str]:
    size, wanted = study.design.size, study.settings.fits.size
    fits, scarce = expected.get(FITS, expected[ALL]), 3 * size / len(pilot.outcome.status)
    yield f"fits\tabout {fits:,.0f}" if fits else f"fits\tfewer than {scarce:,.0f}, perhaps none"
    yield from (f"{label}\tabout {expected[label]:,.0f}" for label in plan.selection.labels())
    fewest = min((count for label, count in expected.items() if label != ALL), default=math.inf)
    if wanted and fewest < wanted:
        runs = study.settings.fits.max_runs
        at_most = f"at most {runs:,} runs, or {_duration(pilot.seconds * runs)}"
        yield f"search\tfor {wanted:,} effective sets wherever those are fewer, in {at_most}"
        expected = {label: count if label == ALL else max(count, wanted) for label, count in expected.items()}
    elif are_few(fewest, expected[ALL]):
        yield f"search\tnone. {search_advice(study)}"
    further = _further_runs(study, plan, pilot, expected)
    yield (
        f"time\tabout {_duration(pilot.seconds * size)} for the sets, and {_duration(pilot.seconds * further)} for "
        f"some {further:,.0f} further runs, with --jobs {jobs}" + "; calibration is extra" * bool(plan.observations)
    )
    yield f"disk\tabout {in_words(disk_needed(study, plan, fits / size))}, of {in_words(free_disk(out))} free"
    yield f"memory\tabout {in_words(4e8 + memory_needed(study))}"


def _quantile_lines(study: Study) -> Iterator[str]:
    yield "parameter\tdistribution\t2.5%\t50%\t97.5%\tbaseline"
    for each in study.prior.parameters:
        figures = [*each.quantile(np.array([0.025, 0.5, 0.975])), each.baseline]
        yield "\t".join([each.name, each.distribution, *("median" if x is None else f"{x:.4g}" for x in figures)])


def _run_pilot(experiment: Experiment, plan: Plan) -> _Pilot:
    study = experiment.study
    sets, outcome, seconds = _timed_batches(experiment, plan)
    runs = GivenRuns(experiment, plan, sets, requirements(plan.selection.outputs, plan.derivations), saved=False)
    runs.record(plan.outputs, outcome)
    quantities = Quantities(runs, plan.derivations)
    columns = {name: quantities(name) for name in plan.selection.outputs}
    rows = telling_rows(outcome.values.T, outcome.status == OK)
    randomness = find_randomness(experiment, plan.outputs, runs.sets(rows), outcome.values[rows])
    found = [
        *notices.negative_states(study, _reasons(outcome), len(sets)),
        *notices.percent_slips(plan.selection, columns.__getitem__),
        *randomness.notices(study.settings.model.replicates),
        *study.notices,
        *(plan.observations.notices if plan.observations else ()),
    ]
    return _Pilot(outcome, seconds, columns, randomness.random, experiment.inputs, [each.message for each in found])


def _timed_batches(experiment: Experiment, plan: Plan) -> tuple[Batch, Outcome, float]:
    """Ever larger batches of the study's own sets, for a few seconds. The last gives the seconds that a set takes."""
    design = experiment.study.design
    random = np.random.default_rng(key_of(design.seed, "pilot"))
    numbers = random.choice(design.size, min(design.size, MOST_PILOT_SETS), replace=False)
    batches, done, count, spent = [], 0, 2, 0.0
    paces: list[float] = []
    while done < len(numbers) and (spent < PILOT_SECONDS or len(paces) < 2):
        batch, began = numbers[done : done + count], time.perf_counter()
        batches.append(experiment.engine.gathered(experiment.design_task(plan.outputs, batch)))
        seconds = max(time.perf_counter() - began, 1e-6)
        spent += seconds if paces else 0  # the first batch may compile
        paces.append(seconds / len(batch))
        done, count = done + len(batch), int(min(max(PILOT_SECONDS / paces[-1], 2), 8 * count))
    values = np.concatenate([sets.values[:, : len(experiment.names)] for sets, _ in batches])
    outcome = Outcome.joined([outcome for _, outcome in batches])
    return Batch(experiment.names, values, numbers[:done]), outcome, min(paces[-2:])


def _reasons(outcome: Outcome) -> notices.Reasons:
    counts = Counter(zip(outcome.status.tolist(), outcome.reason.tolist(), strict=True))
    found: Counter[tuple[str, str]] = Counter()
    for (status, reason), count in counts.most_common():
        found[STATUSES[status], outcome.reasons[reason]] += count
    return found


def _window_table(selection: Selection, values: dict[str, Floats]) -> pd.DataFrame:
    rows = [
        (name, low, high, int(series.between(low, high).sum()), len(series), series.min(), series.max())
        for name, (low, high) in selection.windows.items()
        for series in [pd.Series(values[name])]
    ]
    return make_table("windows", rows)


def _further_runs(study: Study, plan: Plan, pilot: _Pilot, expected: dict[str, float]) -> float:
    asked, has_failed_runs = study.settings.indices, bool(pilot.outcome.status.any())
    workload = Workload(pilot.inputs, asked.sobol_size, asked.second_order, expected, pilot.is_random, has_failed_runs)

    def scenarios(names: Sequence[str]) -> set[str]:
        return {scenario or study.reference for scenario in requirements(names, plan.derivations)}

    indices = len(scenarios(plan.analysed)) * further_runs(asked.methods, workload)
    on_sample = scenarios((*plan.derived, *plan.effects)) - {study.reference}
    on_fits = max(len(study.settings.scenarios) - 1, 0) - len(on_sample) + 10 * len(plan.thresholds)
    return indices + expected[ALL] * len(on_sample) + expected.get(FITS, expected[ALL]) * on_fits


def _duration(seconds: float) -> str:
    unit, name = next(
        (each for each in ((86_400, "days"), (3600, "hours"), (60, "minutes")) if seconds >= 2 * each[0]), (1, "s")
    )
    return f"{max(seconds / unit, 0.1):,.1f} {name}"
