"""From runs to the tidy tables."""

import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd
from threadpoolctl import threadpool_limits

from gsa.ensemble import ALL, Ensemble
from gsa.indices.brackets import BASELINE
from gsa.indices.correlations import Correlation, strong_correlations
from gsa.indices.describe import Rows, describe
from gsa.indices.estimates import NOT_MIXED, OUTPUT_CONSTANT, Estimates
from gsa.indices.findings import Findings
from gsa.indices.given_data import outputs_of
from gsa.indices.method import CONFIDENCE_INTERVAL, Method
from gsa.indices.methods import FAMILIES, FAMILY_OF, INDICES, methods_named
from gsa.indices.reruns import Rerun
from gsa.indices.sample import Request, Runs, Sample
from gsa.indices.sufficiency import convergence_rows, sufficiency_row
from gsa.indices.warnings import warnings_of
from gsa.results.schema import make_table

__all__ = ["Analysis", "Request", "Rerun", "Runs", "analyse"]

_ALWAYS = ("indices", "uncertainty", "warnings")
_ORDER = [name for family in FAMILIES for name in sorted(family.names)]


@dataclass(frozen=True, eq=False)
class Analysis:
    """The tables by name, and the facts that the manifest's `analysis` record needs for the methods paragraph."""

    tables: dict[str, pd.DataFrame]
    record: dict[str, Any]


def analyse(
    runs: Runs,
    request: Request,
    rerun: Rerun | None,
    progress: Callable[[str], None] | None = None,
    ensembles: Mapping[str, Ensemble] | None = None,
) -> Analysis:
    """The same tables for any `jobs` and any order of the rows.

    `progress` is told the name of each step. `ensembles` replace, or add to, the filtered brackets.
    """
    chosen = methods_named(request.methods, "methods", can_rerun=rerun is not None)
    say = progress or (lambda step: None)
    say("Describing the sample")
    sample, findings = Sample(runs, request, rerun, ensembles), Findings()
    rows, scatter, gatherings = describe(sample)
    correlations = {}
    # One BLAS thread keeps the order of sums, and so every digit, the same on any number of cores.
    with threadpool_limits(1, "blas"):
        if sample.names and request.outputs:
            correlations = _estimate(sample, chosen, findings, say)
    _qualify(sample, findings)
    _add_index_rows(sample, findings, rows)
    notices = warnings_of(sample, findings, gatherings, correlations)
    rows["warnings"] = [(each.kind, each.output, each.bracket, each.parameter, each.message) for each in notices]
    tables = {
        name: _table(name, rows[name]) for name in dict.fromkeys([*_ALWAYS, *rows]) if rows[name] or name in _ALWAYS
    }
    grouped = any(ensemble.groups is not None for ensemble in sample.ensembles.values())
    record = {"random": runs.random, "grouped": grouped, **findings.record}
    return Analysis({**tables, "scatter": make_table("scatter", scatter)}, record)


def _estimate(
    sample: Sample, chosen: Sequence[Method], findings: Findings, say: Callable[[str], None]
) -> dict[str, list[Correlation]]:
    """The runs at hand are analysed beside the further runs, between whose batches cores would stand idle."""
    at_hand, stopped = Findings(), threading.Event()
    analysing: Callable[[], dict[str, list[Correlation]]] = partial(_analyse_brackets, sample, chosen, at_hand, stopped)
    with ThreadPoolExecutor(1) as thread:
        try:
            if sample.request.jobs > 1 and any(method.needs_runs for method in chosen):
                analysing = thread.submit(analysing).result
            for method in chosen:
                if method.estimate:
                    say(method.families[0].title)
                    method.estimate(sample, findings)
            say("Indices from the runs at hand")
            correlations = analysing()
        finally:
            stopped.set()
    findings.absorb(at_hand)
    for method in chosen:
        if method.conclude:
            method.conclude(sample, findings)
    return correlations


def _analyse_brackets(
    sample: Sample, chosen: Sequence[Method], findings: Findings, stopped: threading.Event
) -> dict[str, list[Correlation]]:
    """One bracket at a time, so that only its ranks are in memory."""
    estimators = [method.estimate_in_bracket for method in chosen if method.estimate_in_bracket]

    def analyse_one(label: str) -> list[Correlation]:
        inputs = sample.ranked(label)
        for data in outputs_of(sample, label, inputs) if estimators else ():
            for estimator in estimators:
                if stopped.is_set():
                    raise CancelledError
                estimator(data, findings)
        return inputs.cached(strong_correlations)

    return {label: analyse_one(label) for label in sample.ensembles}


def _qualify(sample: Sample, findings: Findings) -> None:
    """Add to every index what is true of its sets, whichever method found it."""
    for (output, label, name), result in findings.indices.items():
        basis = INDICES[name].basis
        if label == BASELINE:
            continue
        if basis == "design":
            if result.defined.any() and sample.obstacle(output, label) == OUTPUT_CONSTANT:
                # The design would share out the solver's noise.
                findings.add(output, label, Estimates.blank(name, result.names, result.n[0], OUTPUT_CONSTANT))
            continue
        if not sample.ensembles[label].mixed:
            result.note("the sampler has not mixed, so this cannot be relied on", result.defined, NOT_MIXED)
        if basis != "sample":
            undefined = sample.undefined(output, label)
            for reason, count in sample.left_out(output, label, undefined).items():
                result.leave_out(count, reason)
            if undefined:
                result.note("without the sets where the output is undefined")


def _add_index_rows(sample: Sample, findings: Findings, rows: Rows) -> None:
    for output, label, result in _in_order(sample, findings):
        key, index = (output, label, result.method), INDICES[result.method]
        rows["indices"] += [(output, label, *cells) for cells in zip(*result.columns().values(), strict=True)]
        rows["convergence"] += [(*key, *cells) for cells in convergence_rows(result)]
        if label == BASELINE or FAMILY_OF[index.name].interval != CONFIDENCE_INTERVAL:
            continue
        runs_per_set = None
        if label in sample.rows and index.basis != "design":
            whole = index.basis == "sample"
            sets = len(sample.rows[ALL]) if whole else len(sample.rows[label]) - sample.undefined(output, label)
            runs_per_set = sample.size / max(sets, 1)
        if cells := sufficiency_row(index, result, sample.request.target_width, runs_per_set):
            rows["sufficiency"].append((*key, *cells))


def _in_order(sample: Sample, findings: Findings) -> Iterator[tuple[str, str, Estimates]]:
    for output in sample.request.outputs:
        for label in (*sample.ensembles, BASELINE):
            for name in _ORDER:
                if result := findings.indices.get((output, label, name)):
                    yield output, label, result


def _table(name: str, rows: list[Any]) -> pd.DataFrame:
    table = make_table(name, rows)
    return table.astype({"n_needed": "Int64", "size_needed": "Int64"}) if name == "sufficiency" else table
