"""`gsa analyze`: the same tables, for runs that were made elsewhere."""

import math
import os
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from gsa.errors import InputError
from gsa.execution.chunks import ChunkStore, chunk_files
from gsa.execution.workers import jobs_allowed
from gsa.files import sha256_of
from gsa.indices.analysis import analyse
from gsa.indices.brackets import Selection
from gsa.indices.methods import methods_named
from gsa.indices.sample import Request, Runs
from gsa.model.protocol import MOST_SETS_A_CHUNK, OK
from gsa.parameters.choices import categoricals_in
from gsa.parameters.mapping import is_list
from gsa.parameters.parameter import Parameter
from gsa.parameters.prior import Prior
from gsa.parameters.table import read_prior
from gsa.results.folder import ResultsFolder
from gsa.results.replacement import discard, finish_replacement, publish, staging_area
from gsa.study.plan import Resolver
from gsa.study.validation import check_edges, check_range
from gsa.tabular.data import read_data
from gsa.tabular.source import split_sheet
from gsa.versions import versions
from gsa.workflows import record
from gsa.workflows.notices import percent_slips
from gsa.workflows.progress import Progress
from gsa.workflows.results import Results, read_whole
from gsa.workflows.run_columns import other_columns
from gsa.workflows.run_table import RunTable, run_table

DEFAULT_METHODS = ("prcc", "conditional_first")


@dataclass(frozen=True)
class Flags:
    outputs: Sequence[str]
    parameters: Sequence[str]
    windows: Mapping[str, Sequence[float]]
    brackets: Mapping[str, Sequence[float]]
    methods: Sequence[str]
    atol: Mapping[str, float] = field(default_factory=dict)
    keep_repeats: bool = False
    categoricals: Mapping[str, Parameter] = field(default_factory=dict)


def analyze(
    runs: pd.DataFrame | str | os.PathLike[str],
    outputs: str | Iterable[str],
    parameters: str | Iterable[str] | None = None,
    windows: Mapping[str, Sequence[float]] | None = None,
    brackets: Mapping[str, Sequence[float]] | None = None,
    methods: str | Iterable[str] | None = None,
    out: str | os.PathLike[str] | None = None,
    *,
    atol: Mapping[str, float] | None = None,
    keep_repeats: bool = False,
    jobs: int | None = None,
    report: bool = True,
    quiet: bool = False,
) -> Results:
    """Analyse a table of runs made elsewhere, as `gsa analyze` does.

    Rows with the same parameters are replicates of one set, and their outputs are averaged. An empty output is
    undefined in that set, which still counts for the other outputs.

    Parameters
    ----------
    runs : DataFrame or path
        One row for each run, and a column for each parameter and output. A file may be delimited text, a workbook,
        Parquet or Stata.
    outputs : str or list of str
        The columns to analyse.
    parameters : str, list of str or mapping, optional
        By default, every other numeric column that does not number the runs. An output left among them spoils every
        index. A column of text that is named here is a categorical parameter. So is one of the unordered dtype
        ``category``, one that `sample` drew as a choice, and one that has ``choices`` in a mapping such as `sample`
        takes. The mapping's other distributions are not used.
    windows : dict, optional
        ``[low, high]`` by output. The runs inside all the windows are the fits.
    brackets : dict, optional
        Rising edges by output. The fits are analysed apart between each two.
    methods : str or list of str, optional
        Among "prcc", "conditional_first", "membership", "pawn" and "delta"; the first two by default.
    out : path, optional
        The results folder. By default the results are in memory, and nothing is left on disk.
    atol : dict, optional
        The absolute accuracy of an output. Values this near to 0, or to its least or greatest value, are made equal to
        that, so that a solver's error is not ranked.
    keep_repeats : bool
        Count rows with the same parameters as separate sets.
    jobs : int, optional
        How many cores to use; all that are allowed by default.
    report : bool
        Write the paper tables, the figures and report.html into `out`.
    quiet : bool
        Show no progress.

    Returns
    -------
    Results

    See Also
    --------
    prcc, conditional_first, membership, pawn, delta : Each method, with its equation and source.

    Examples
    --------
    >>> import gsa
    >>> runs = gsa.sample({"beta": [0.2, 0.5], "gamma": [0.1, 0.2]}, 200)
    >>> runs["r0"] = runs["beta"] / runs["gamma"]
    >>> results = gsa.analyze(runs, "r0", methods="prcc", quiet=True)
    >>> results.indices.set_index("parameter")["estimate"].round(1).to_dict()
    {'beta': 1.0, 'gamma': -1.0}
    """
    if not isinstance(runs, pd.DataFrame | str | os.PathLike):
        raise InputError(f"runs: give a DataFrame or a file's path, not a {type(runs).__name__}.")
    flags = Flags(
        _names(outputs),
        _names(parameters),
        _ranges(windows, "windows", 2),
        _ranges(brackets, "brackets", None),
        _names(methods),
        _by_output(atol, "atol", "1e-6"),
        keep_repeats,
        _categoricals(runs, parameters),
    )
    source = runs if isinstance(runs, pd.DataFrame) else os.path.expanduser(runs)
    with Progress(quiet) as progress:
        if out is not None:
            analyse_table(source, flags, Path(out), jobs_allowed(jobs), report, progress)
            return read_whole(out)
        with tempfile.TemporaryDirectory(prefix="gsa-results-") as folder:
            analyse_table(source, flags, Path(folder), jobs_allowed(jobs), False, progress)
            return read_whole(folder, is_temporary=True)


def analyse_table(
    source: str | pd.DataFrame, flags: Flags, out: Path, jobs: int, report: bool, progress: Progress
) -> list[str]:
    """Returns the names of the parameters."""
    _check(flags)
    data = read_data(source, expect=[*flags.outputs, *flags.parameters, *flags.windows, *flags.brackets], origin="runs")
    if data.frame.empty:
        raise InputError(f"{data.origin}: the table has no rows. Give one row for each run, under a header.")
    resolver = Resolver(other_columns(data, ()))
    analysed = [each for name in flags.outputs for each in resolver.many(name, f"{data.origin}, --outputs")]
    windows = resolver.keyed(flags.windows, lambda name: f"{data.origin}, --window")
    selection = Selection(windows, resolver.keyed(flags.brackets, lambda name: f"{data.origin}, --brackets"))
    outputs = tuple(resolver.named)
    atol = {
        each: value for name, value in flags.atol.items() for each in Resolver(outputs).many(name, f"--atol {name}")
    }
    table = run_table(data, flags.parameters, outputs, atol, flags.keep_repeats, flags.categoricals)
    request = Request(tuple(dict.fromkeys(analysed)), tuple(flags.methods or DEFAULT_METHODS), selection, 0, jobs=jobs)

    folder = ResultsFolder(out)
    finish_replacement(folder)
    with folder.held(lambda held: _work_area(held, source)) as work:
        work.save(**_account(source, table, outputs), atol=atol)
        _write_results(work, table, outputs, request, progress)
        if report:
            progress.stage("Writing the report")
            record.add_report(work, jobs)
        if work is not folder:
            publish(work, folder)
    return [each.name for each in table.parameters]


def _names(given: str | Iterable[str] | None) -> list[str]:
    return [] if given is None else [given] if isinstance(given, str) else list(map(str, given))


def _categoricals(runs: object, parameters: object) -> dict[str, Parameter]:
    found = categoricals_in(runs) if isinstance(runs, pd.DataFrame) else {}
    for name, entry in parameters.items() if isinstance(parameters, Mapping) else ():
        if isinstance(entry, Mapping) and entry.get("choices") is not None:
            found[str(name)] = read_prior({name: entry}).parameters[0]
    return found


def _by_output(given: object, argument: str, example: str) -> dict[str, Any]:
    if given is not None and not isinstance(given, Mapping):
        raise InputError(f'{argument}: give a dict by output, as in {{"prevalence": {example}}}.')
    return {str(name): value for name, value in (given or {}).items()}


def _ranges(given: object, argument: str, length: int | None) -> dict[str, list[float]]:
    ranges = _by_output(given, argument, "[0.01, 0.05]")
    for name, values in ranges.items():
        numeric = is_list(values) and all(isinstance(each, Real) and not math.isnan(each) for each in values)
        if not numeric or len(values) != (length or len(values)):
            raise InputError(f"{argument}, {name}: give {'two ' * bool(length)}numbers, as in [0.01, 0.05].")
    return {name: list(map(float, values)) for name, values in ranges.items()}


def _check(flags: Flags) -> None:
    if not flags.outputs:
        raise InputError("--outputs is empty. Name the columns to analyse, as in --outputs prevalence,incidence.")
    for name, limits in flags.windows.items():
        check_range(limits, f"--window {name}")
    for name, edges in flags.brackets.items():
        check_edges(edges, f"--brackets {name}")
    for name, value in flags.atol.items():
        if not isinstance(value, Real) or not 0 <= float(value) < math.inf:
            raise InputError(f"--atol {name}: give a number from 0 up, as in --atol prevalence=1e-6.")
    methods_named(flags.methods, "--methods", can_rerun=False)


def _work_area(folder: ResultsFolder, source: str | pd.DataFrame) -> ResultsFolder:
    """Earlier results stay whole until the new ones are."""
    if folder.manifest.get("command") == "run" and chunk_files(folder.runs):
        raise InputError(f"{folder.path} holds the runs of a study, which this would replace. Use another --out.")
    if isinstance(source, str):
        path = split_sheet(source)[0].resolve()
        if any(path.is_relative_to(own.resolve()) for own in (folder.runs, folder.tables)):
            raise InputError(f"{folder.path} holds {source} itself, which this would replace. Use another --out.")
    discard(staged := staging_area(folder))
    if folder.manifest.get("complete"):
        return staged
    folder.clear_runs()
    folder.replace_listed("inputs", ())
    folder.manifest = {}
    folder.save(command="analyze", complete=False)
    return folder


def _account(source: str | pd.DataFrame, table: RunTable, outputs: Sequence[str]) -> dict[str, Any]:
    path = split_sheet(source)[0] if isinstance(source, str) else None
    name, size = path.name if path else "DataFrame", len(table.numbers)
    return {
        "name": path.stem if path else "runs",
        "title": path.name if path else "A table of runs",
        "command": "analyze",
        "complete": False,
        "seed": 0,
        "size": size,
        "sample": "given",
        "repeats": {"rows": table.rows} if table.rows > size else None,
        "outputs": outputs,
        "model": {"kind": "table", "name": name},
        "versions": versions(),
        "git": None,
        "identity": {"table": name, "sha256": sha256_of(path) if path and path.is_file() else None},
    }


def _write_results(
    folder: ResultsFolder, table: RunTable, outputs: tuple[str, ...], request: Request, progress: Progress
) -> None:
    status, column = table.outcome.status, table.columns.__getitem__
    runs = ChunkStore(folder.runs, 0, len(status))
    rows = pa.table({"set": table.numbers, **table.columns, **table.outcome.texts()})
    for start in range(0, len(status), MOST_SETS_A_CHUNK):
        runs.write(start, dict(zip(rows.column_names, rows.slice(start, MOST_SETS_A_CHUNK).columns, strict=True)))
    analysis = analyse(
        Runs(Prior(table.parameters), outputs, table.numbers, status, column), request, None, progress.stage
    )
    notices = [*table.notices, *percent_slips(request.selection, column)]
    tables = analysis.tables | {
        "parameters": record.parameter_table(table.parameters),
        "warnings": record.with_warnings(analysis.tables["warnings"], notices),
    }
    extent = {"outputs": request.outputs, "methods": request.methods, "extra_runs": 0} | analysis.record
    record.finish(folder, runs, status, request.selection.fits(column, status == OK), tables, analysis=extent)
