"""What the methods find, gathered for the tables."""

from dataclasses import dataclass, field
from typing import Any

from gsa.arrays import Floats
from gsa.indices.estimates import Estimates
from gsa.notices import Notice


@dataclass
class Findings:
    """The results of one analysis.

    Attributes:
        indices: By output, bracket and index.
        directions: By output and bracket, for each parameter: from −1, where the output falls with it in every set, to
            1, where it rises in every set.
        record: Facts for the manifest's `analysis` record, from which the methods paragraph is written.
    """

    indices: dict[tuple[str, str, str], Estimates] = field(default_factory=dict)
    directions: dict[tuple[str, str], Floats] = field(default_factory=dict)
    notices: list[Notice] = field(default_factory=list)
    record: dict[str, Any] = field(default_factory=dict)

    def add(self, output: str, bracket: str, *results: Estimates) -> None:
        for result in results:
            self.indices[output, bracket, result.method] = result

    def absorb(self, other: "Findings") -> None:
        self.indices |= other.indices
        self.directions |= other.directions
        self.notices += other.notices
        self.record |= other.record
