"""Columns that are sorted once, for every estimator that works on ranks."""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from gsa.arrays import Floats, Integers, Mask

Item = TypeVar("Item")
Result = TypeVar("Result")

_FEWEST_ROWS_FOR_THREADS = 50_000
_MOST_ROWS_AT_ONCE = 16_000_000


def each(work: Callable[[Item], Result], items: Iterable[Item], rows: int, jobs: int) -> list[Result]:
    """`map`, in threads where columns of this many rows repay them and their temporaries stay small."""
    if jobs == 1 or rows < _FEWEST_ROWS_FOR_THREADS:
        return list(map(work, items))
    with ThreadPoolExecutor(min(jobs, max(1, _MOST_ROWS_AT_ONCE // rows))) as pool:
        return list(pool.map(work, items))


def sort_order(values: Floats) -> tuple[Integers, Mask]:
    """A stable argsort, and whether each sorted value equals the next.

    Sorting keys that hold a value's leading bits above its row number is several times quicker than `np.argsort`.
    """
    count = len(values)
    if count < 2:
        return np.arange(count), np.zeros(0, bool)
    signed = np.add(values, 0.0, dtype=np.float64).view(np.int64)  # Adding 0 makes -0.0 equal to 0.0.
    least = signed.min()
    if least < 0:
        signed ^= (signed >> 63) & np.int64(2**63 - 1)
        least = signed.min()
    signed -= least
    keys = signed.view(np.uint64)
    row_bits = (count - 1).bit_length()
    keys >>= np.uint64(max(0, int(keys.max()).bit_length() + row_bits - 64))
    keys <<= np.uint64(row_bits)
    keys |= np.arange(count, dtype=np.uint64)
    keys.sort()
    order = (keys & np.uint64(2**row_bits - 1)).view(np.int64)
    keys >>= np.uint64(row_bits)
    tied = keys[1:] == keys[:-1]
    if tied.any():
        # Equal leading bits: the values themselves decide.
        places = np.flatnonzero(np.r_[tied, False] | np.r_[False, tied])
        close = values[order[places]]
        if (close[1:] < close[:-1]).any():
            mended = np.argsort(close, kind="stable")
            order[places], close = order[places][mended], close[mended]
        tied[places[:-1]] = close[1:] == close[:-1]
    return order, tied


@dataclass(frozen=True, eq=False)
class Ranked:
    """`position` is each row's place in sorted order.

    With ties, runs of equal values begin at the places in `bounds`, whose last entry is the length, and `doubled` is
    twice each row's average place.
    """

    position: Integers
    bounds: Integers | None = None
    doubled: Integers | None = None

    @staticmethod
    def of(values: Floats) -> "Ranked":
        order, tied = sort_order(values)
        position = np.empty(len(values), np.int32)
        position[order] = np.arange(len(values), dtype=np.int32)
        if not tied.any():
            return Ranked(position)
        bounds = np.flatnonzero(np.r_[True, ~tied, True]).astype(np.int32)
        return Ranked(position, bounds, np.repeat(bounds[:-1] + bounds[1:] - 1, np.diff(bounds))[position])

    def __len__(self) -> int:
        return len(self.position)

    @property
    def levels(self) -> int:
        """The number of distinct values."""
        return len(self) if self.bounds is None else len(self.bounds) - 1

    def centred(self, rows: slice | Mask = slice(None)) -> Floats:
        """Average ranks, less their mean over the whole column."""
        middle = (len(self) - 1) / 2
        return self.position[rows] - middle if self.doubled is None else self.doubled[rows] / 2 - middle

    def centred_in_order(self) -> Floats:
        if self.bounds is None:
            return np.arange(len(self)) - (len(self) - 1) / 2
        return np.repeat((self.bounds[:-1] + self.bounds[1:] - len(self)) / 2, np.diff(self.bounds))

    def arrange(self, values: NDArray[Any]) -> NDArray[Any]:
        """Another column's values, in the order of this one."""
        arranged = np.empty_like(values)
        arranged[self.position] = values
        return arranged

    def take(self, rows: slice | Mask) -> "Ranked":
        return Ranked.of(self.centred(rows) + len(self))

    def cut(self, places: Floats | Integers, fewest: int = 1) -> Integers:
        """Edges of bins, from 0 to the length, near `places`. Ties stay together, and a bin has `fewest` rows or more.

        A run of ties that holds a place becomes a bin of its own.
        """
        wanted = np.rint(places).astype(np.int64)
        if self.bounds is not None:
            below = self.bounds[np.searchsorted(self.bounds, wanted, side="right") - 1]
            wanted = np.r_[below, self.bounds[np.searchsorted(self.bounds, wanted)]]
        edges = [0]
        for edge in np.unique(wanted).tolist():
            if edge - edges[-1] >= fewest and len(self) - edge >= fewest:
                edges.append(edge)
        return np.array([*edges, len(self)])

    def slices(self, count: int, fewest: int = 1) -> Integers:
        """Edges of about `count` equal bins, or of one for each value if there are no more values than that."""
        if self.bounds is not None and self.levels <= count:
            return self.cut(self.bounds, fewest)
        return self.cut(np.linspace(0, len(self), count + 1), fewest)


@dataclass(frozen=True, eq=False)
class Inputs:
    """The parameters of some sets, ranked. The rows are in random order, so any slice of them is a fair sample."""

    names: tuple[str, ...]
    columns: Sequence[Ranked]
    jobs: int = 1

    def __len__(self) -> int:
        return len(self.columns[0])

    @property
    def varying(self) -> Mask:
        return np.array([column.levels > 1 for column in self.columns])

    def each(self, work: Callable[[Ranked], Result]) -> list[Result]:
        return each(work, self.columns, len(self), self.jobs)

    def take(self, rows: slice | Mask) -> "Inputs":
        return Inputs(self.names, self.each(lambda column: column.take(rows)), self.jobs)
