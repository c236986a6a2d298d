"""What a run writes down: the manifest's account of the study, and the tables."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gsa.arrays import Floats, Integers, Mask
from gsa.execution.chunks import ChunkStore
from gsa.model.protocol import STATUSES
from gsa.notices import Notice
from gsa.parameters.parameter import Parameter
from gsa.report.build import build_report
from gsa.report.render_pool import RenderPool
from gsa.results.folder import ResultsFolder
from gsa.results.manifest import git_state
from gsa.results.replacement import NEXT_REPORT, discard, finish_replacement, publish, staging_area
from gsa.results.schema import make_table
from gsa.results.tables import write_computed, write_fits, write_table
from gsa.study.plan import Plan
from gsa.study.study import Study
from gsa.versions import versions
from gsa.workflows.notices import commonest_reasons
from gsa.workflows.results import Results


def account_of(study: Study, plan: Plan) -> dict[str, Any]:
    settings, design, snapshot = study.settings, study.design, study.snapshot
    sources = [*snapshot.sources.values(), *([study.document.path.resolve()] if study.document.path else [])]
    return {
        "name": study.name,
        "title": study.title,
        "command": "run",
        "seed": design.seed,
        "size": design.size,
        "sample": design.method,
        "outputs": plan.outputs,
        "derived": {name: snapshot.edits["derived", name] for name in plan.derived},
        "model": snapshot.model.record({each.name: each.latex.strip("$") for each in study.prior.parameters}),
        "prior": study.prior.record(),
        "scenarios": settings.scenarios,
        "thresholds": {name: each.model_dump(exclude_none=True) for name, each in plan.thresholds.items()},
        "chances": {name: each.model_dump(exclude_none=True) for name, each in plan.chances.items()},
        "cost_effectiveness": plan.cost_effectiveness and plan.cost_effectiveness.model_dump(exclude_none=True),
        "presentation": {"percent": settings.report.percent, "labels": settings.report.labels},
        "versions": versions(),
        "git": git_state(study.document.folder, sources) if study.document.path else None,
    }


def parameter_table(parameters: Sequence[Parameter]) -> pd.DataFrame:
    return pd.DataFrame(map(asdict, parameters), columns=[field.name for field in fields(Parameter)])


def with_warnings(table: pd.DataFrame, notices: Iterable[Notice]) -> pd.DataFrame:
    """The notices come first."""
    rows = [(each.kind, each.output, each.bracket, each.parameter, each.message) for each in notices]
    return make_table("warnings", [*rows, *table.itertuples(index=False)])


def finish(
    folder: ResultsFolder,
    runs: ChunkStore,
    status: Integers,
    inside: Mask,
    tables: Mapping[str, pd.DataFrame],
    computed: Mapping[str, Floats] | None = None,
    **entries: Any,
) -> None:
    """Write the tables, and last of all mark the folder complete.

    The fits are the sample's sets `inside` the windows, unless `tables` has others.
    `computed` are the sample's columns that runs/ lacks.
    """
    paths = [write_table(folder.tables, *each) for each in tables.items()]
    if "fits" not in tables:
        derived = {name: computed[name] for name in folder.manifest.get("derived", ())} if computed else {}
        paths.append(write_fits(folder.tables, runs, inside, derived))
    if computed:
        paths.append(write_computed(folder.tables, computed))
    folder.replace_listed("tables", paths)
    counts = dict(zip(STATUSES, np.bincount(status, minlength=len(STATUSES)).tolist(), strict=True))
    folder.save(
        **entries,
        counts=counts | {"fits": len(tables["fits"]) if "fits" in tables else int(inside.sum())},
        reasons=commonest_reasons(runs.reasons()),
        runs={f"runs/{chunk.path.name}": chunk.sha256 for chunk in sorted(runs.chunks)},
        complete=True,
    )


def add_report(folder: ResultsFolder, jobs: int, pool: RenderPool | None = None) -> None:
    folder.write_listed("report", build_report(folder.path, jobs, pool))


def report_again(path: Path, jobs: int) -> None:
    finish_replacement(folder := ResultsFolder(path))
    Results(path)  # refuses a folder that is unfinished, or not gsa's
    with folder.held():
        discard(staged := staging_area(folder, NEXT_REPORT, shares_runs=True))
        staged.save(**folder.manifest | {"report": {}})
        staged.write_listed("report", build_report(folder.path, jobs))
        publish(staged, folder)
