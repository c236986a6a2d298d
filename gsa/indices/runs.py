"""What is analysed, what is asked of it, and the rows of each bracket."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from gsa.arrays import Floats, Integers, key_of, scramble
from gsa.indices.brackets import ALL, FITS, Selection, divide
from gsa.indices.estimates import fewest_sets, too_few
from gsa.indices.ranking import sort_order
from gsa.model.protocol import OK
from gsa.parameters.parameter import Parameter

_MOST_KEPT_CELLS = 12_000_000


@dataclass(frozen=True, eq=False)
class Runs:
    """`parameters` are those that vary. `column(name)` reads a parameter or an output, from any thread."""

    parameters: tuple[Parameter, ...]
    outputs: tuple[str, ...]
    numbers: Integers
    status: Integers
    column: Callable[[str], Floats]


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


def shuffled(identities: Integers, seed: int) -> Integers:
    """The rows in a random order that follows their identities, not their places. Equal identities are spread out."""
    order, tied = sort_order(_random(identities, seed))
    if not tied.any():
        return order
    places = np.arange(len(order))
    repeats = places - np.maximum.accumulate(np.where(np.r_[False, tied], 0, places))
    return order[sort_order(_random(scramble(identities[order], 0) + repeats.astype(np.uint64), seed))[0]]


def identities_of(columns: Iterable[tuple[str, Floats]]) -> Integers:
    """A hash of each row's values, for rows that have no numbers of their own."""
    total: Any = np.uint64(0)
    for name, values in columns:
        bits = np.add(values, 0.0, dtype=np.float64).view(np.uint64)
        total = total + scramble(bits ^ (bits >> np.uint64(32)), key_of(name))
    return total


def _random(identities: Integers, seed: int) -> Floats:
    return (scramble(identities, key_of(seed, "order")) >> np.uint64(11)).astype(np.float64)


class Sample:
    """Each bracket's rows, all in one random order, so that their first rows are a fair subsample and overlap."""

    def __init__(self, runs: Runs, request: Request) -> None:
        self.runs, self.request = runs, request
        self.names = tuple(parameter.name for parameter in runs.parameters)
        self.size = len(runs.numbers)
        self.observed = any(parameter.distribution == "observed" for parameter in runs.parameters)
        self.masks = divide(request.selection, runs.column, runs.status == OK)
        identities = runs.numbers
        if self.observed:
            identities = identities_of((name, runs.column(name)) for name in (*self.names, *request.outputs))
        order = shuffled(identities, request.seed).astype(np.int32)
        self.rows = {label: order[mask[order]] for label, mask in self.masks.items()}
        self.fits = FITS if FITS in self.rows else ALL
        # Small brackets are kept in memory, or each would cost a reading of every column.
        room = _MOST_KEPT_CELLS // (len(self.names) + len(runs.outputs))
        self._small = [label for label in self.rows if len(self.rows[label]) * len(self.rows) <= room]
        self._kept: dict[tuple[str, str], Floats] = {}
        self._first: dict[tuple[str, str], Floats] = {}

    def read(self, name: str) -> Floats:
        """The whole column."""
        column = np.asarray(self.runs.column(name), np.float64)
        if (name, ALL) not in self._first:
            for label, rows in self.rows.items():
                if label in self._small:
                    self._kept[name, label] = column[rows]
                self._first[name, label] = column[rows[: self.request.sobol_size]]
        return column

    def values(self, name: str, label: str) -> Floats:
        kept = self._kept.get((name, label))
        return self.read(name)[self.rows[label]] if kept is None else kept

    def first(self, name: str, label: str) -> Floats:
        """The values of those of the bracket's sets that get further runs."""
        if (name, label) not in self._first:
            self.read(name)
        return self._first[name, label]

    def outputs_in(self, label: str) -> list[str]:
        return [output for output in self.request.outputs if label in self.request.selection.labels_for(output)]

    def shortage(self, n: int, parameters: int) -> str:
        """Why `n` sets are too few and what sample would do, or nothing if they are enough."""
        needed = fewest_sets(parameters)
        if n >= needed:
            return ""
        # With no set yet, their share is at most 3 in the size, at 95% confidence.
        size = -(-needed * self.size // n) if n else max(needed * self.size // 3, needed)
        return f"{too_few(n, parameters)}; that takes a sample of {'about' if n else 'at least'} {size:,}"
