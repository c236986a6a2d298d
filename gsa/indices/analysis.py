"""From runs to the tidy tables."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd
from threadpoolctl import threadpool_limits

from gsa.errors import InputError, suggest
from gsa.indices import designed, given, nearby
from gsa.indices.brackets import ALL, BASELINE
from gsa.indices.cautions import cautions
from gsa.indices.describe import describe
from gsa.indices.estimates import OUTPUT_CONSTANT, Estimates
from gsa.indices.findings import Findings
from gsa.indices.reruns import Rerun
from gsa.indices.runs import Request, Runs, Sample
from gsa.indices.sufficiency import convergence_rows, sufficiency_row

__all__ = ["METHODS", "NEEDS_RUNS", "Analysis", "Request", "Rerun", "Runs", "analyse"]

METHODS = ("prcc", "sobol", "elasticity", "membership", "pawn", "delta", "morris", "fast", "conditional_first")
NEEDS_RUNS = ("sobol", "elasticity", "morris", "fast")

_COLUMNS = {
    "indices": "output bracket method parameter estimate low high p_value n note p_holm noise_floor",
    "uncertainty": "output bracket n mean sd low median high",
    "windows": "output low high passed n smallest largest",
    "brackets": "bracket output low high name n",
    "ranges": "parameter bracket n smallest low median high largest",
    "histograms": "variable bracket left right count",
    "convergence": "output bracket method parameter share n estimate",
    "sufficiency": "output bracket method n leaders settled width target_width n_needed size_needed",
    "warnings": "kind output bracket parameter message",
}
_ORDER = (
    *("prcc", "sobol_first", "sobol_total", "sobol_second", "conditional_first", "conditional_total", "membership"),
    *("elasticity", "pawn", "delta", "morris_mu_star", "morris_sigma", "fast_first", "fast_total"),
)
_ALWAYS = ("indices", "uncertainty", "warnings")


@dataclass(frozen=True, eq=False)
class Analysis:
    tables: dict[str, pd.DataFrame]


def analyse(
    runs: Runs, request: Request, rerun: Rerun | None, progress: Callable[[str], None] | None = None
) -> Analysis:
    """The same tables for any `jobs` and any order of the rows. `progress` is told the name of each step."""
    for method in request.methods:
        if method not in METHODS:
            raise InputError(f"There is no method '{method}'. {suggest(method, METHODS)}")
        if method in NEEDS_RUNS and rerun is None:
            others = ", ".join(name for name in METHODS if name not in NEEDS_RUNS)
            raise InputError(f"The method '{method}' needs further runs of a model. A table of runs allows: {others}.")
    say = progress or (lambda step: None)
    say("Describing the sample")
    sample = Sample(runs, request)
    rows, scatter, gatherings = describe(sample)
    findings = _find(sample, rerun, say) if runs.parameters and request.outputs else Findings()
    rows["warnings"] = cautions(sample, findings, gatherings)
    for output, bracket, result in _in_order(sample, findings):
        key = (output, bracket, result.method)
        rows["indices"] += [(output, bracket, *cells) for cells in zip(*result.columns().values(), strict=True)]
        rows["convergence"] += [(*key, *cells) for cells in convergence_rows(result)]
        if bracket != BASELINE:
            among = ALL if result.method == "membership" else bracket
            sets = len(sample.rows[among]) - findings.missing.get((output, among), 0) * (among == bracket)
            if cells := sufficiency_row(result, request.target_width, sample.size / max(sets, 1)):
                rows["sufficiency"].append((*key, *cells))
    tables = {name: _table(name, rows[name]) for name in _COLUMNS if rows[name] or name in _ALWAYS}
    return Analysis({**tables, "scatter": pd.DataFrame(scatter)})


def _find(sample: Sample, rerun: Rerun | None, say: Callable[[str], None]) -> Findings:
    findings, methods, holed = Findings(), sample.request.methods, []
    if rerun and "sobol" in methods:
        say("Sobol indices")
        holed = designed.add_sobol(sample, rerun, findings)
    say("Indices from the runs at hand")
    # One BLAS thread keeps the order of sums, and so every digit, the same on any number of cores.
    with threadpool_limits(1, "blas"):
        for label in sample.rows:
            given.analyse_bracket(sample, label, holed, findings)
    if rerun and "sobol" in methods:
        say("Total indices")
        nearby.add_totals(sample, rerun, holed, findings)
    for method, step, add in (
        ("elasticity", "Elasticities", nearby.add_elasticities),
        ("morris", "Morris effects", designed.add_morris),
        ("fast", "eFAST indices", designed.add_fast),
    ):
        if rerun and method in methods:
            say(step)
            add(sample, rerun, findings)
    for (output, bracket, method), result in findings.indices.items():
        if (
            findings.obstacles.get((output, bracket)) == OUTPUT_CONSTANT
            and result.defined.any()
            and method != "membership"
        ):
            # A design of its own would share out the solver's noise.
            findings.add(output, bracket, Estimates.blank(method, result.names, result.n[0], OUTPUT_CONSTANT))
        if bracket == ALL and output in holed and method.startswith("conditional"):
            result.note(f"conditional on being ok, as {designed.HOLES}")
        if (output, bracket) in findings.missing and method in (
            "prcc",
            "conditional_first",
            "conditional_total",
            "pawn",
            "delta",
        ):
            result.note("without the sets where the output is undefined")
    return findings


def _in_order(sample: Sample, findings: Findings) -> Iterator[tuple[str, str, Estimates]]:
    for output in sample.request.outputs:
        for bracket in (*sample.rows, BASELINE):
            for method in _ORDER:
                if result := findings.indices.get((output, bracket, method)):
                    yield output, bracket, result


def _table(name: str, rows: list[Any]) -> pd.DataFrame:
    table = pd.DataFrame(rows, columns=_COLUMNS[name].split())
    return table.astype({"n_needed": "Int64", "size_needed": "Int64"}) if name == "sufficiency" else table
