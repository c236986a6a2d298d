"""What is analysed, what is asked of it, and the sets of each bracket."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from gsa.arrays import Floats, Integers
from gsa.ensemble import ALL, FITS, Ensemble, Interval
from gsa.indices.brackets import Selection, divide
from gsa.indices.estimates import OUTPUT_CONSTANT, Z_95, fewest_sets, too_few, varies
from gsa.indices.ordering import identities_of, interleaved, shuffled
from gsa.indices.ranking import Inputs, Ranked, each, renumbered
from gsa.indices.reruns import Rerun
from gsa.indices.shares import constant_sums
from gsa.model.protocol import FAILED, INFEASIBLE, NOT_STEADY, OK
from gsa.parameters.prior import Prior

_MOST_KEPT_CELLS = 12_000_000
_LOSSES = {INFEASIBLE: "the set is infeasible", NOT_STEADY: "no steady state was reached", FAILED: "the run failed"}


@dataclass(frozen=True, eq=False)
class Runs:
    """The sample, as it was run.

    Attributes:
        prior: Of the parameters that vary.
        column: Reads a parameter or an output, from any thread.
        random: Whether the model gives different outputs for one set.
        why_undefined: The reason, as a clause, that an output has no value in some sets that are ok.
        from_prior: False for sets that were chosen elsewhere.
    """

    prior: Prior
    outputs: tuple[str, ...]
    numbers: Integers
    status: Integers
    column: Callable[[str], Floats]
    random: bool = False
    why_undefined: Callable[[str], str] | None = None
    from_prior: bool = True


@dataclass(frozen=True)
class Request:
    outputs: tuple[str, ...]
    methods: tuple[str, ...]
    selection: Selection
    seed: int
    sobol_size: int = 4096
    second_order: bool = False
    target_width: float = 0.1
    jobs: int = 1


def _wilson(count: int, total: int) -> Interval:
    """A proportion with Wilson's score interval."""
    centre, weight = count + Z_95**2 / 2, total + Z_95**2
    margin = Z_95 * np.sqrt(count * (total - count) / total + Z_95**2 / 4)
    low, high = (centre - margin) / weight, (centre + margin) / weight
    return Interval(count / total, low if count else 0.0, high if count < total else 1.0)


class _Columns:
    """The sample's columns in each filtered bracket. Small brackets are kept, or each would cost a reading of all."""

    def __init__(self, runs: Runs, rows: Mapping[str, Integers], subsample_size: int) -> None:
        self._runs, self._rows, self._subsample_size = runs, rows, subsample_size
        room = _MOST_KEPT_CELLS // (len(runs.prior) + len(runs.outputs))
        self._small = [label for label in rows if len(rows[label]) * len(rows) <= room]
        self._kept: dict[tuple[str, str], Floats] = {}
        self._first: dict[tuple[str, str], Floats] = {}

    def read(self, name: str) -> Floats:
        column = np.asarray(self._runs.column(name), np.float64)
        if (name, ALL) not in self._first:
            for label, rows in self._rows.items():
                if label in self._small:
                    self._kept[name, label] = column[rows]
                self._first[name, label] = column[rows[: self._subsample_size]]
        return column

    def values(self, label: str, name: str) -> Floats:
        kept = self._kept.get((name, label))
        return self.read(name)[self._rows[label]] if kept is None else kept

    def first(self, label: str, name: str) -> Floats:
        if (name, label) not in self._first:
            self.read(name)
        return self._first[name, label]


class Sample:
    """What an estimator works on: an ensemble for each bracket, and the means to run the model again.

    Attributes:
        ensembles: By label, each in a random order, so that its first sets are a fair subsample. The filtered brackets
            share one order, so their subsamples overlap.
        masks, rows: Where in the runs the sets of each filtered bracket are. Other ensembles have no entry.
        losses: The count of the runs that are not ok, by reason.
    """

    def __init__(
        self, runs: Runs, request: Request, rerun: Rerun | None = None, ensembles: Mapping[str, Ensemble] | None = None
    ) -> None:
        self.runs, self.request, self._rerun = runs, request, rerun
        self.prior, self.names, self.random, self.size = runs.prior, runs.prior.names, runs.random, len(runs.numbers)
        given = {label: interleaved(ensemble, request.seed) for label, ensemble in (ensembles or {}).items()}
        masks = divide(request.selection, runs.column, runs.status == OK)
        identities = runs.numbers
        if any(parameter.distribution == "observed" for parameter in self.prior.parameters):
            identities = identities_of((name, runs.column(name)) for name in (*self.names, *request.outputs))
        order = shuffled(identities, request.seed).astype(np.int32)
        self.masks = {label: mask for label, mask in masks.items() if label not in given}
        self.rows = {label: order[mask[order]] for label, mask in self.masks.items()}
        self._columns = _Columns(runs, self.rows, request.sobol_size)
        self.ensembles = {label: given[label] if label in given else self._filtered(label) for label in masks} | given
        self.fits = FITS if FITS in self.ensembles else ALL
        counts = np.bincount(runs.status, minlength=FAILED + 1)
        self.losses = Counter({reason: int(counts[code]) for code, reason in _LOSSES.items() if counts[code]})
        self._checked: dict[tuple[str, str], tuple[int, str]] = {}

    def _filtered(self, label: str) -> Ensemble:
        rows = self.rows[label]
        probability = _wilson(len(rows), self.size) if self.size else None
        return Ensemble(self.runs.numbers[rows], partial(self._columns.values, label), label, probability=probability)

    def read(self, name: str) -> Floats:
        """A column of all the runs, in their own order."""
        return self._columns.read(name)

    def subsample(self, label: str) -> Ensemble:
        """Those of a bracket's sets that get further runs."""
        ensemble = self.ensembles[label]
        first = ensemble.take(np.arange(min(len(ensemble), self.request.sobol_size)))
        return replace(first, column=partial(self._columns.first, label)) if label in self.rows else first

    def ranked(self, label: str) -> Inputs:
        """A bracket's parameters, ranked. They are large, so are not kept."""
        ensemble, jobs = self.ensembles[label], self.request.jobs
        categorical = dict(zip(self.names, self.prior.categorical.tolist(), strict=True))
        columns = each(
            lambda name: Ranked.of(ensemble.column(name), categorical[name]), self.names, len(ensemble), jobs
        )
        shares = self.prior.shares or constant_sums(self.subsample(ALL).values(self.names))
        if ensemble.groups is None:
            return Inputs(self.names, columns, jobs, shares=shares)
        distinct = max(column.levels for column in columns)
        ess = distinct if ensemble.effective_size is None else min(ensemble.ess, len(ensemble))
        return Inputs(self.names, columns, jobs, renumbered(ensemble.groups), ess / max(len(ensemble), 1), shares)

    def rerun(
        self,
        sets: Floats,
        outputs: Sequence[str],
        precise: bool = False,
        *,
        anchors: Floats | None = None,
        streams: Integers | None = None,
    ) -> Floats:
        """Further runs: see `Rerun`. A deterministic model is given the anchors only in precise runs."""
        assert self._rerun is not None, "A method that makes further runs must declare `further_runs`."
        if self.random or precise:
            return self._rerun(sets, outputs, precise, anchors=anchors, streams=streams)
        return self._rerun(sets, outputs, precise)

    def selection_of(self, ensemble: Ensemble) -> Selection:
        """What defines an ensemble's region. A posterior's brackets divide its draws whatever the windows."""
        selection = self.request.selection
        return selection if ensemble.log_likelihood is None else replace(selection, windows={}, min_windows=None)

    def outputs_in(self, label: str) -> list[str]:
        region, selection = self.ensembles[label].region, self.request.selection
        return [output for output in self.request.outputs if region in (FITS, *selection.labels_for(output))]

    def undefined(self, output: str, label: str) -> int:
        """The number of a bracket's sets in which an output has no value."""
        return self._check(output, label)[0]

    def obstacle(self, output: str, label: str) -> str:
        """Why an output can have no index in a bracket, or nothing if it can."""
        return self._check(output, label)[1]

    def left_out(self, output: str, label: str, undefined: int) -> Counter[str]:
        """The sets, by reason, that a figure for an output in a bracket does not rest on."""
        counts = Counter(self.losses if label == ALL else {})
        if undefined:
            why = self.runs.why_undefined
            counts[(why and why(output)) or "the output is undefined"] += undefined
        return counts

    def _check(self, output: str, label: str) -> tuple[int, str]:
        if (output, label) not in self._checked:
            y = self.ensembles[label].column(output)
            known = y[np.isfinite(y)]
            reason = self.shortage(label, len(known)) or ("" if varies(known) else OUTPUT_CONSTANT)
            self._checked[output, label] = len(y) - len(known), reason
        return self._checked[output, label]

    def shortage(self, label: str, n: int) -> str:
        """Why `n` of a bracket's sets are too few and what sample would do, or nothing if they are enough."""
        ensemble, parameters = self.ensembles[label], len(self.names)
        if n < fewest_sets(parameters) and len(ensemble) > 1:
            parameters = sum(bool(np.ptp(ensemble.column(name))) for name in self.names)
        needed = fewest_sets(parameters)
        if n >= needed:
            return ""
        if label not in self.rows:
            return too_few(n, parameters)
        # With no set yet, their share is at most 3 in the size, at 95% confidence.
        size = -(-needed * self.size // n) if n else max(needed * self.size // 3, needed)
        return f"{too_few(n, parameters)}; that takes a sample of {'about' if n else 'at least'} {size:,}"
