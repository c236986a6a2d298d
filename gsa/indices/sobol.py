"""Sobol indices of independent parameters, which give way to the conditional indices wherever they do not apply."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from gsa.citations import Reference, Sentence
from gsa.ensemble import ALL
from gsa.indices import saltelli
from gsa.indices.conditional_first import CONDITIONAL, FIRST, conditional_first
from gsa.indices.conditional_first import sentences as first_order_sentences
from gsa.indices.conditional_total_method import TOTAL, add_totals, total_runs, total_sentence
from gsa.indices.design_based import decline_brackets, dependence, failures_certain
from gsa.indices.estimates import with_earlier
from gsa.indices.findings import Findings
from gsa.indices.given_data import GivenData, outputs_of
from gsa.indices.method import Family, Index, Method, Record, Used, Workload
from gsa.indices.saltelli import SCRAMBLINGS, Saltelli
from gsa.indices.sample import Sample
from gsa.notices import Notice

FAILED_RUNS = "Sobol's design meets runs that are not ok or have no value"

SOBOL = Family(
    "sobol",
    "Sobol indices",
    (
        Index(saltelli.FIRST, "Sobol first", "First order", preference=40, basis="design"),
        Index(saltelli.TOTAL, "Sobol total", "Total", preference=20, basis="design"),
    ),
    "Share of variance",
    "The first-order index is the share of variance due to a parameter alone; the total adds its interactions.",
    counts="base points",
)
INTERACTIONS = Family(
    "interactions",
    "Second-order Sobol indices",
    (Index(saltelli.SECOND, "Sobol second", "Second order", preference=None, basis="design"),),
    "Share of variance",
    "The index is the share of variance due to a pair, beyond what each does alone.",
    counts="base points",
)
SOBOL_2001 = Reference(
    "sobol2001",
    ("Sobol', I. M.",),
    2001,
    "Global sensitivity indices for nonlinear mathematical models and their Monte Carlo estimates",
    "Mathematics and Computers in Simulation",
    "55",
    "271–280",
    doi="10.1016/S0378-4754(00)00270-6",
)
SALTELLI_2010 = Reference(
    "saltelli2010",
    ("Saltelli, A.", "Annoni, P.", "Azzini, I.", "Campolongo, F.", "Ratto, M.", "Tarantola, S."),
    2010,
    "Variance based sensitivity analysis of model output. Design and estimator for the total sensitivity index",
    "Computer Physics Communications",
    "181",
    "259–270",
    doi="10.1016/j.cpc.2009.09.018",
)
LECUYER_2023 = Reference(
    "lecuyer2023",
    ("L'Ecuyer, P.", "Nakayama, M. K.", "Owen, A. B.", "Tuffin, B."),
    2023,
    "Confidence intervals for randomized quasi-Monte Carlo estimators",
    "Proceedings of the 2023 Winter Simulation Conference",
    pages="445–456",
    doi="10.1109/WSC60868.2023.10408613",
)


def _design(sample: Sample) -> Saltelli:
    request = sample.request
    return Saltelli(sample.prior, request.sobol_size, request.second_order, request.seed, sample.random)


def _add(sample: Sample, findings: Findings) -> None:
    request, design = sample.request, _design(sample)
    reason = FAILED_RUNS if design.independent else dependence(sample.prior)
    declined = list(request.outputs)
    if not design.independent:
        message = f"Sobol's indices give way to the conditional indices, as {reason.replace('it needs', 'they need')}."
        findings.notices.append(Notice("dependent", message, bracket=ALL))
    elif not failures_certain(sample, design.runs):
        findings.record["scramblings"] = SCRAMBLINGS
        for output, values in zip(request.outputs, design.run(request.outputs, sample.rerun), strict=True):
            if np.isfinite(values).all():
                declined.remove(output)
                findings.add(output, ALL, *with_earlier(partial(design.estimates, values), design.size))
    if request.second_order:
        for output in declined:
            findings.add(output, ALL, design.blank(design.size, reason)[-1])
        decline_brackets(sample, findings, lambda n, why: design.blank(n, why)[-1:])
    add_totals(sample, findings, lambda output, label: label != ALL or output in declined)


def _add_first_order(data: GivenData, findings: Findings) -> None:
    """Beside each conditional total that is sure to be estimated."""
    design = _design(data.sample)
    if data.label != ALL or not design.independent or failures_certain(data.sample, design.runs):
        data.add(findings, FIRST, conditional_first)


def _conclude(sample: Sample, findings: Findings) -> None:
    """Where the design itself met failed runs, the first-order indices are still to come."""
    declined = [output for output in sample.request.outputs if (output, ALL, TOTAL.name) in findings.indices]
    if any((output, ALL, FIRST.name) not in findings.indices for output in declined):
        for data in outputs_of(sample, ALL, sample.ranked(ALL)):
            if data.output in declined:
                data.add(findings, FIRST, conditional_first)
    for output in declined if _design(sample).independent else ():
        for index in (FIRST, TOTAL):
            findings.indices[output, ALL, index.name].note(f"conditional on being ok, as {FAILED_RUNS}")


def _runs(workload: Workload) -> float:
    design = Saltelli(workload.prior, workload.sobol_size, workload.second_order, random=workload.random)
    classic = design.independent and not workload.has_failed_runs
    return classic * design.runs + total_runs(
        workload, [label for label in workload.sizes if label != ALL or not classic]
    )


def _sentences(record: Record, used: Used) -> Iterator[Sentence]:
    if saltelli.TOTAL in used or saltelli.FIRST in used:
        orders = "First-order, second-order and total" if saltelli.SECOND in used else "First-order and total"
        size = f" of base size {record['sobol_size']:,}" if record.get("sobol_size") else ""
        yield Sentence(
            f"{orders} Sobol indices were estimated on a Saltelli design{size}.", (SOBOL_2001, SALTELLI_2010)
        )
        if count := record.get("scramblings"):
            text = f"Their 95% confidence intervals are from {count} independent scramblings of the Sobol' sequence."
            yield Sentence(text, (LECUYER_2023,))
        else:
            yield Sentence("The design and estimators were SALib's, with 95% confidence intervals by the delta method.")
        if record.get("random"):
            yield Sentence(
                "Runs that were compared had common random numbers, and the share of variance left to chance was "
                "estimated by repeating runs with others."
            )
    yield from first_order_sentences(record, used)
    if TOTAL.name in used:
        yield total_sentence(record)


METHOD = Method(
    "sobol",
    (SOBOL, INTERACTIONS, CONDITIONAL),
    _sentences,
    estimate=_add,
    estimate_in_bracket=_add_first_order,
    conclude=_conclude,
    further_runs=_runs,
)
