"""Strong rank correlations between parameters, which windows and brackets induce."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gsa.arrays import Floats
from gsa.indices.estimates import Estimates

_STRONG = 0.3
_STANDARD_ERRORS = 4.5


class Correlation(NamedTuple):
    one: str
    other: str
    value: float


def strong_correlations(names: Sequence[str], matrix: Floats, n: int) -> list[Correlation]:
    """The pairs that are both strong and beyond chance, strongest first."""
    least = max(_STRONG, np.tanh(_STANDARD_ERRORS / np.sqrt(max(n - 3, 1))))
    pairs = [Correlation(names[i], names[j], matrix[i, j]) for i, j in np.argwhere(np.triu(np.abs(matrix), 1) >= least)]
    return sorted(pairs, key=lambda pair: -abs(pair.value))


def note_correlations(result: Estimates, pairs: Sequence[Correlation]) -> None:
    for name, notes, defined in zip(result.names, result.notes, result.defined, strict=True):
        partners = [pair.other if pair.one == name else pair.one for pair in pairs if name in pair[:2]]
        if partners and defined:
            notes.append(f"correlated with {', '.join(partners[:3])} in these sets")
