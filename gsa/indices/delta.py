"""Borgonovo's delta: how far a parameter shifts the output's density."""

import numpy as np
from scipy.special import ndtri

from gsa.arrays import Floats, Integers
from gsa.indices.estimates import Estimates
from gsa.indices.ranking import Inputs, Ranked
from gsa.indices.shifts import Distance, shift_index

_CELLS, _REACH = 256, 6.0
_MOST_SLICES = 48


def delta(inputs: Inputs, y: Floats, limits: bool = True) -> Estimates:
    """Half the area between the output's density and that within a slice of a parameter, averaged over the slices."""
    return shift_index("delta", inputs, y, _measure, min(round(len(y) ** (1 / 3)), _MOST_SLICES), limits)


def _measure(y: Floats) -> tuple[Integers, Distance]:
    # Delta is the same on any increasing scale, and kernels do best on a normal one.
    # Ties are broken at random, which leaves delta as it is and gives an atom a density.
    shuffle = np.random.default_rng(1).permutation(len(y))
    scores = np.empty(len(y))
    scores[shuffle] = ndtri((Ranked.of(y[shuffle]).position + 0.5) / len(y))
    return np.clip((scores / _REACH + 1) * _CELLS / 2, 0, _CELLS - 1).astype(np.intp), _distance


def _distance(cells: Integers, edges: Integers) -> float:
    sizes, grid = np.diff(edges), np.arange(_CELLS)
    counts = np.bincount(np.repeat(np.arange(len(sizes)) * _CELLS, sizes) + cells, minlength=len(sizes) * _CELLS)
    within = counts.reshape(-1, _CELLS) / sizes[:, None]
    weights = sizes / len(cells)
    spread = np.sqrt(np.maximum(within @ grid**2 - (within @ grid) ** 2, 0))
    bandwidth = 2 / 3 * spread * (0.75 * sizes) ** -0.2  # All of Silverman's rule would blur a real gap.
    # Both densities take the slice's kernel, so that smoothing alone makes no gap between them.
    kernels = np.exp(-2 * (np.pi * bandwidth[:, None] * np.fft.rfftfreq(_CELLS)) ** 2)
    gaps = np.fft.irfft(np.fft.rfft(within - weights @ within) * kernels)
    return min(float(weights @ np.abs(gaps).sum(axis=1)) / 2, 1)
