"""How many sets go into each chunk."""

import math
import threading
import time
from dataclasses import dataclass

MOST_SETS = 32_768
MOST_NUMBERS = 2**22


@dataclass(frozen=True)
class Pace:
    """With `least_seconds`, chunks start at one set and grow until they take that long. Otherwise all are alike."""

    most_sets: int
    least_sets: int = 1
    least_seconds: float | None = None


class ChunkQueue:
    """Hands out the ranges of sets that are still to run, to several threads."""

    def __init__(self, gaps: list[tuple[int, int]], pace: Pace, columns: int, share: int, first: int = 1) -> None:
        """`share` is the most sets that leave enough chunks to go round, and `first` the size that a pace starts at."""
        self._gaps, self._pace = gaps[::-1], pace
        self._most = max(min(pace.most_sets, MOST_NUMBERS // columns, max(share, pace.least_sets)), 1)
        self._size = self._most if pace.least_seconds is None else min(first, self._most)
        self.suitable = first
        self._began = time.monotonic()
        self._lock = threading.Lock()
        self.most_chunks = sum(math.ceil((last - first) / self._size) for first, last in gaps)

    def take(self) -> tuple[int, int] | None:
        with self._lock:
            if not self._gaps:
                return None
            first, last = self._gaps.pop()
            stop = min(first + self._size, last)
            if stop < last:
                self._gaps.append((stop, last))
            return first, stop

    def took(self, sets: int, seconds: float) -> None:
        """A long job gets longer chunks, or it would leave a file for every second."""
        if self._pace.least_seconds is not None:
            with self._lock:
                wanted = min(max((time.monotonic() - self._began) / 30, self._pace.least_seconds), 300)
                self.suitable = max(int(sets * min(wanted / max(seconds, 1e-6), 8)), 1)
                self._size = min(self.suitable, self._most)

    def abandon(self) -> None:
        with self._lock:
            self._gaps = []
