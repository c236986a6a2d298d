"""Windows, which pick the fits, and brackets, which divide them."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from gsa.arrays import Floats, Mask

ALL, FITS, BASELINE, PRIOR = "all", "fits", "baseline", "prior"


class Bracket(NamedTuple):
    label: str
    output: str
    low: float
    high: float


@dataclass(frozen=True)
class Selection:
    """`windows` include both ends. A bracket is [low, high), and an output's last one is closed."""

    windows: Mapping[str, tuple[float, float]]
    edges: Mapping[str, tuple[float, ...]]
    names: Mapping[str, str] = field(default_factory=dict)

    @property
    def outputs(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys([*self.windows, *self.edges]))

    def brackets(self) -> Iterator[Bracket]:
        for output, edges in self.edges.items():
            for (low, high), span in zip(pairwise(edges), pairwise(_written(edges)), strict=True):
                yield Bracket(f"{output} {'..'.join(span)}", output, low, high)

    def labels(self) -> list[str]:
        return [bracket.label for bracket in self.brackets()]

    def labels_for(self, output: str) -> list[str]:
        """Where an output is analysed: in its own brackets if it has any, or else in all that are declared."""
        own = [bracket.label for bracket in self.brackets() if bracket.output == output]
        return [ALL, *([FITS] if self.windows else []), *(own or self.labels())]

    def fits(self, column: Callable[[str], Floats], ok: Mask) -> Mask:
        inside = ok.copy()
        for output, (low, high) in self.windows.items():
            values = column(output)
            inside &= (values >= low) & (values <= high)
        return inside


def divide(selection: Selection, column: Callable[[str], Floats], ok: Mask) -> dict[str, Mask]:
    """The sets in `all`, in `fits` if there are windows, and in each bracket."""
    fits = selection.fits(column, ok)
    masks = {ALL: ok, FITS: fits} if selection.windows else {ALL: ok}
    for output, edges in selection.edges.items():
        values = column(output)
        for label, _, low, high in (bracket for bracket in selection.brackets() if bracket.output == output):
            masks[label] = fits & (values >= low) & (values <= high if high == edges[-1] else values < high)
    return masks


def _written(edges: tuple[float, ...]) -> list[str]:
    """As `%g`, with more digits only where two edges would otherwise read alike."""
    for digits in range(6, 18):
        texts = [f"{edge:.{digits}g}" for edge in edges]
        if len(set(texts)) == len(texts):
            break
    return texts
