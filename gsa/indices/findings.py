"""The indices as they are gathered, with what the warnings need to know."""

from dataclasses import dataclass, field

from gsa.arrays import Floats
from gsa.indices.correlations import Correlation
from gsa.indices.estimates import Estimates


@dataclass
class Findings:
    """Keys are (output, bracket), and (output, bracket, method) for `indices`."""

    indices: dict[tuple[str, str, str], Estimates] = field(default_factory=dict)
    obstacles: dict[tuple[str, str], str] = field(default_factory=dict)
    missing: dict[tuple[str, str], int] = field(default_factory=dict)
    directions: dict[tuple[str, str], Floats] = field(default_factory=dict)
    correlations: dict[str, list[Correlation]] = field(default_factory=dict)

    def add(self, output: str, bracket: str, *results: Estimates) -> None:
        for result in results:
            self.indices[output, bracket, result.method] = result
