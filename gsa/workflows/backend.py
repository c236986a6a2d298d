"""Opens a study's model, here or on a cluster."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from gsa.errors import InputError
from gsa.execution.cluster import Cluster, ClusterRunner, ModelBundle
from gsa.execution.engine import Engine
from gsa.model.kinds.base import StudyModel
from gsa.model.protocol import Runner
from gsa.study.study import Study
from gsa.workflows.change_detection import ChangeDetectingRunner
from gsa.workflows.progress import Progress


@contextmanager
def opened(
    study: Study, jobs: int, progress: Progress, scheduler: Any = None, model: StudyModel | None = None
) -> Iterator[Engine]:
    """`model` takes the place of the study's own, as one from `at_times` does. It runs on this machine."""
    model, snapshot = model or study.model, study.snapshot
    with ExitStack() as stack:
        runner: Runner
        if scheduler is not None:
            cluster = Cluster(scheduler, progress.say)
            stack.callback(cluster.close)
            files = {name: snapshot.attachments[name] for name in snapshot.model_files}
            runner, threads = ClusterRunner(cluster, ModelBundle.of(snapshot.model, files)), cluster.threads
        else:
            try:
                runner, threads = ChangeDetectingRunner(model.open(), snapshot), lambda: jobs
            except InputError as error:
                raise InputError(f"{study.document.place('model')}: {error}") from None
        stack.callback(runner.close)
        yield Engine(runner, threads, model.chunk_size)
