"""Array types, and the hashing from which every seeded draw is made."""

import hashlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Integers = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]


def key_of(*parts: object) -> int:
    """A 64-bit key that is the same on every machine."""
    return int.from_bytes(hashlib.sha256("\0".join(map(str, parts)).encode()).digest()[:8], "little")


def scramble(numbers: Integers, key: int) -> NDArray[np.uint64]:
    """SplitMix64 at the given positions of the stream that `key` starts."""
    bits = numbers.astype(np.uint64)
    bits *= np.uint64(0x9E3779B97F4A7C15)
    bits += np.uint64(key)
    for shift, multiplier in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        bits ^= bits >> np.uint64(shift)
        bits *= np.uint64(multiplier)
    bits ^= bits >> np.uint64(31)
    return bits


def uniform(numbers: Integers, key: int) -> Floats:
    """One draw strictly between 0 and 1 for each number, whatever other numbers are asked for."""
    return ((scramble(numbers, key) >> np.uint64(12)).astype(np.float64) + 0.5) * 2.0**-52
