"""From a study to its results."""

import os
import tempfile
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from gsa.execution.chunks import ChunkStore
from gsa.execution.workers import jobs_allowed
from gsa.report.render_pool import RenderPool
from gsa.results.folder import ResultsFolder
from gsa.results.locks import WHOLE
from gsa.results.replacement import finish_replacement, publish
from gsa.solver.cache import is_cached
from gsa.study.nearby import nearby_digest
from gsa.study.study import Study, reordered, resized
from gsa.workflows import record
from gsa.workflows.analysis import analyse_runs
from gsa.workflows.backend import opened
from gsa.workflows.calibrate import fitting_per_set
from gsa.workflows.experiment import Experiment
from gsa.workflows.progress import Progress
from gsa.workflows.recheck import RecheckingEngine, needs_recheck
from gsa.workflows.resources import check_room
from gsa.workflows.results import Results, read_whole
from gsa.workflows.resume import Shard, earlier_run, plan_for, set_up, staged_runs
from gsa.workflows.upgrade import upgrade


def run(
    study: Study | str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    jobs: int | None = None,
    size: int | None = None,
    fresh: bool = False,
    scheduler: Any = None,
    report: bool = True,
    quiet: bool = False,
) -> Results:
    """Run or resume a study, as `gsa run` does.

    Parameters
    ----------
    study : Study or path
        The study, or a folder with a study.toml.
    out : path, optional
        The results folder. For a path, it is results/<that folder's name> by default. For a `Study`, the results are
        then in memory, and nothing is left on disk.
    jobs : int, optional
        How many cores to use; all that are allowed by default. The tables are the same for any number.
    size : int, optional
        The number of sets, in place of the study's own.
    fresh : bool
        Replace the runs that `out` holds. Otherwise they are reused, or refused if the study has changed.
    scheduler : str, Dask cluster or client, optional
        Run the model on this Dask cluster.
    report : bool
        Write the paper tables, the figures and report.html into `out`.
    quiet : bool
        Show no progress.

    Returns
    -------
    Results

    Examples
    --------
    >>> import gsa
    >>> study = gsa.Study(lambda a, b: a + 0.1 * b, {"a": [0, 1], "b": [0, 1]}, indices={"methods": ["prcc"]})
    >>> gsa.run(study, size=100, jobs=1, quiet=True).runs.shape
    (100, 6)
    """
    options: dict[str, Any] = {"jobs": jobs, "size": size, "fresh": fresh, "scheduler": scheduler, "quiet": quiet}
    if out is None and isinstance(study, Study):
        with tempfile.TemporaryDirectory(prefix="gsa-results-") as folder:
            return read_whole(run_study(study, folder, report=False, **options), is_temporary=True)
    return read_whole(run_study(study, out, report=report, **options))


def run_study(
    source: Study | str | os.PathLike[str],
    out: str | os.PathLike[str] | None,
    *,
    jobs: int | None,
    size: int | None,
    fresh: bool,
    scheduler: Any,
    report: bool,
    quiet: bool = False,
    shard: Shard | None = None,
    pool: RenderPool | None = None,
) -> Path:
    jobs = jobs_allowed(jobs)
    study = resized(source if isinstance(source, Study) else Study.load(source), size)
    study.snapshot.check_unchanged()
    folder = ResultsFolder(Path("results", study.name) if out is None else Path(out))
    finish_replacement(folder)
    if earlier := earlier_run(study, folder, fresh, shard):
        study = reordered(study, list(earlier["identity"]["parameters"]))
    with Progress(quiet) as progress, opened(study, jobs, progress, scheduler) as engine, threadpool_limits(1):
        experiment = Experiment(study, engine, advance=progress.advance)
        is_first_compile = study.model.is_solved_here and not is_cached("stepping-*/")
        progress.stage("Preparing the model" + " (and, this once, compiling the solver)" * is_first_compile)
        plan = plan_for(study, experiment.pilot_outputs, earlier)
        check_room(study, plan, folder.path, analysing=not shard)
        if earlier and earlier["outputs"] != list(plan.outputs):
            progress.say("R0 has been added or dropped as an output, so the sets are run again")
        nearby = None if study.model.is_solved_here else nearby_digest(study, folder.path)
        upgrading = partial(upgrade, experiment=experiment, progress=progress)
        setting_up = partial(set_up, study=study, plan=plan, fresh=fresh, shard=shard, upgrade=upgrading, nearby=nearby)
        with fitting_per_set(experiment, plan.observations), ExitStack() as stack:
            # Before the folder is held, so that shards do not wait for each other's checks.
            if needs_recheck(study, earlier, nearby) and earlier["outputs"] == list(plan.outputs):
                experiment.engine = engine = RecheckingEngine(study, engine, folder.path, bool(shard))
                engine.check((staged_runs(study, folder) or folder).runs, experiment.design_task(plan.outputs))
            work = stack.enter_context(folder.held(setting_up, str(shard or WHOLE)))
            experiment.extra = work.extra
            runs = ChunkStore(work.runs, *(shard or Shard(1, 1)).span(study.design.size))
            progress.stage(_opening_line(runs))
            task = experiment.design_task(plan.outputs)
            engine.fill(runs, task, progress.advance, whole_rows=True, constant=experiment.constant)
            if not shard:
                analyse_runs(experiment, plan, work, runs, jobs, progress)
                work.save(nearby=nearby)
                if report:
                    progress.stage("Writing the report")
                    record.add_report(work, jobs, pool)
                if work is not folder:
                    publish(work, folder)
    return folder.path


def _opening_line(runs: ChunkStore) -> str:
    total, left = runs.stop - runs.start, sum(last - first for first, last in runs.gaps())
    line = f"Running {total:,} sets" if left == total else f"Resuming: {total - left:,} of {total:,} sets are saved"
    return line + f" (damaged chunks, which are run again: {runs.damaged})" * bool(runs.damaged)
