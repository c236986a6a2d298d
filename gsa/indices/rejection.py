"""Draws of one factor given the rest, by rejection from the prior. Brackets that overlap share the runs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import and_
from typing import NamedTuple

import numpy as np

from gsa.arrays import Floats, Integers, Mask, key_of, uniform
from gsa.indices.estimates import NOISE
from gsa.indices.reruns import batches
from gsa.parameters.prior import Prior

MOST_TRIES = 200


class Factor(NamedTuple):
    """What one total index draws again: the parameters at `positions`, or with `fresh` a model's random numbers."""

    name: str
    positions: tuple[int, ...] = ()
    fresh: bool = False


def factors_of(prior: Prior, random: bool) -> list[Factor]:
    """Each parameter, except that Dirichlet shares go together, since the others leave one of them no freedom."""
    factors = [Factor(name, (position,)) for position, name in enumerate(prior.names)]
    for shares in prior.shares:
        group = prior.parameters[shares[0]].group
        for position in shares:
            factors[position] = Factor(f"{group} (group)" if group in prior.names else group, shares)
    return [*dict.fromkeys(factors), *([Factor(NOISE, fresh=True)] if random else [])]


@dataclass(frozen=True, eq=False)
class Target:
    """Some of the sets, by row, whose draws must fall in one region and have a value in these columns of the outputs.

    `found` is (columns, factors, rows). It receives the outputs of each set's first such draw, and is NaN until then.
    """

    region: str
    rows: Integers
    columns: list[int]
    found: Floats


@dataclass(frozen=True, eq=False)
class RejectionSampler:
    """A proposal depends only on the seed, the set's number, the factor and its turn, so batching changes nothing.

    Attributes:
        run: From sets, anchors and streams to (sets, outputs). Without `random` it is given None for those two.
        regions: Which rows of outputs lie in each region.
    """

    prior: Prior
    factors: Sequence[Factor]
    sets: Floats
    numbers: Integers
    run: Callable[[Floats, Floats | None, Integers | None], Floats]
    regions: Callable[[Floats], dict[str, Mask]]
    width: int
    seed: int
    random: bool = False

    def fill(self, targets: Sequence[Target], turns: range) -> None:
        """Try these turns for every draw that the targets still lack."""
        slots = np.full((len(targets), len(self.sets)), -1)
        waiting = np.zeros((len(targets), len(self.factors), len(self.sets)), bool)
        for index, target in enumerate(targets):
            slots[index, target.rows] = np.arange(len(target.rows))
            waiting[index][:, target.rows] = np.isnan(target.found[0])
        done = turns.start
        while done < turns.stop and waiting.any():
            # Rounds grow, so that there are few of them and few tries are wasted after a success.
            tries = min(max(1, done // 3), turns.stop - done)
            pending = np.flatnonzero(waiting.any(axis=0))
            for part in batches(len(pending), tries, self.width):
                places, rows = np.divmod(cells := pending[part], len(self.sets))
                values = self._propose(places, rows, range(done, done + tries))
                inside, finite = self.regions(values), np.isfinite(values)
                for index, target in enumerate(targets):
                    accepted = np.flatnonzero(reduce(and_, finite.T[target.columns], inside[target.region]))
                    first = accepted[np.diff(accepted // tries, prepend=-1) > 0]
                    first = first[waiting[index].take(cells[first // tries])]
                    back = first // tries
                    target.found[:, places[back], slots[index, rows[back]]] = values.T[np.ix_(target.columns, first)]
                    waiting[index, places[back], rows[back]] = False
            done += tries

    def _propose(self, places: Integers, rows: Integers, turns: range) -> Floats:
        """The outputs at each turn for these sets and the factors at `places`, which are in order."""
        # Kept by column, which is how it is hashed and how the model reads it.
        prior, batch = self.prior, self.sets.T.take(np.repeat(rows, len(turns)), axis=1).T
        anchors, streams = (batch.copy(), np.zeros(len(batch), np.int64)) if self.random else (None, None)
        counters = (self.numbers[rows].astype(np.uint64)[:, None] * MOST_TRIES + np.array(turns, "u8")).ravel()
        starts = np.searchsorted(places, np.arange(len(self.factors) + 1)) * len(turns)
        for place in np.flatnonzero(np.diff(starts)).tolist():
            own, (_, positions, fresh) = slice(starts[place], starts[place + 1]), self.factors[place]
            points = [uniform(counters[own], key_of(self.seed, "redraw", prior.names[each])) for each in positions]
            if fresh and streams is not None:
                streams[own] = 1 + counters[own] % (2**31 - 1)
            elif prior.dependent[list(positions)].any():
                batch[own] = prior.redraw(batch[own], positions, np.column_stack(points))
            elif positions:
                batch[own, positions[0]] = prior.parameters[positions[0]].quantile(points[0])
        return self.run(batch, anchors, streams)
