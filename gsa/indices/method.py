"""What a method declares about itself, so that no other module needs to know it by name."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

from gsa.citations import Sentence
from gsa.parameters.prior import Prior

if TYPE_CHECKING:
    from gsa.indices.findings import Findings
    from gsa.indices.given_data import GivenData
    from gsa.indices.sample import Sample

CONFIDENCE_INTERVAL = "95% CI"

# The manifest's `analysis` record, and for each index the brackets in which it has a value.
Record = Mapping[str, Any]
Used = Mapping[str, Collection[str]]


@dataclass(frozen=True)
class Index:
    """One value of the column `method` in indices.csv.

    Attributes:
        title: Its name when it stands alone, such as "Sobol total".
        heading: Its name within its family's table, such as "Total".
        preference: Where one index must stand for an output, the lowest that has a value does. None never does.
        signed: Whether its size is its absolute value. Otherwise a negative estimate is only noise.
        basis: What it is estimated from: all of a bracket's sets, at most `sobol_size` of them, a design of its own,
            or the whole sample whatever the bracket.
        forecast: Whether it has no unit and its interval narrows as 1 / √n, so that a sufficient n can be forecast.
    """

    name: str
    title: str
    heading: str
    preference: int | None
    signed: bool = False
    basis: Literal["bracket", "subsample", "design", "sample"] = "bracket"
    forecast: bool = True


@dataclass(frozen=True)
class Family:
    """Indices that share a table and a figure. The last one orders the parameters.

    Attributes:
        interval: What the columns `low` and `high` are.
        counts: What `n` counts, if not the bracket's sets.
        software: Packages that the methods paragraph must credit.
        additive: Whether the indices of an output sum to 1.
    """

    name: str
    title: str
    indices: tuple[Index, ...]
    axis: str
    meaning: str
    interval: str = CONFIDENCE_INTERVAL
    counts: str = ""
    software: tuple[str, ...] = ()
    additive: bool = False

    @property
    def names(self) -> list[str]:
        return [index.name for index in self.indices]


@dataclass(frozen=True)
class Workload:
    """What the number of further runs depends on. `sizes` has the sets expected in each bracket, `all` among them."""

    prior: Prior
    sobol_size: int
    second_order: bool = False
    sizes: Mapping[str, float] = field(default_factory=dict)
    random: bool = False
    has_failed_runs: bool = False


@dataclass(frozen=True)
class Method:
    """A name that `[indices] methods` can list. It has one or both of the estimators.

    Attributes:
        sentences: Its part of the methods paragraph. It is asked only if one of its indices has a value.
        estimate: Called once, and may make further runs.
        estimate_in_bracket: Called for each output in each bracket, with the ranks that all methods share. It runs
            beside the methods' `estimate`, and so does not see what they find.
        conclude: Called once, with all that has been found.
        further_runs: The number of runs of the model that it will make. None if it needs no model.
    """

    name: str
    families: tuple[Family, ...]
    sentences: Callable[[Record, Used], Iterable[Sentence]]
    estimate: "Callable[[Sample, Findings], None] | None" = None
    estimate_in_bracket: "Callable[[GivenData, Findings], object] | None" = None
    conclude: "Callable[[Sample, Findings], None] | None" = None
    further_runs: Callable[[Workload], float] | None = None

    @property
    def needs_runs(self) -> bool:
        return self.further_runs is not None

    @property
    def index_names(self) -> list[str]:
        return [name for family in self.families for name in family.names]
