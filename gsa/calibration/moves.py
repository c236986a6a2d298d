"""The proposal that lets independent runs share one emcee sampler, and so one batch of the solver."""

import numpy as np
from emcee.moves import RedBlueMove

from gsa.arrays import Floats, Mask

LEAP_SHARE = 0.1
SHORT_SHARE = 0.2


class WithinRunMove(RedBlueMove):
    """Differential evolution: a walker moves by a multiple of the gap between two others of its own run.

    Walkers are ordered by run, an even number in each, so that emcee's two halves keep that order. Half the moves are
    straight in the logarithms and half on the parameters' own scales: data that fix only a product leave a ridge that
    is straight in the one, and data that fix only a sum, in the other.
    """

    def __init__(self, runs: int, logged: Mask) -> None:
        super().__init__(randomize_split=False)
        self.runs, self.logged = runs, logged

    def get_proposal(
        self, moving: Floats, complement: list[Floats], random: np.random.RandomState
    ) -> tuple[Floats, Floats]:
        """The proposed points, and the logarithms of their Hastings factors."""
        (others,) = complement
        count, dimensions = moving.shape
        size = count // self.runs
        run_start = np.arange(count) // size * size
        first = random.randint(size, size=count)
        second = (first + random.randint(1, size, size=count)) % size
        ahead, behind = others[run_start + first], others[run_start + second]

        # The usual multiple is best for a normal; a whole gap leaps between peaks; a short one follows a bend.
        kind, jitter, coin = random.random_sample((3, count, 1))
        usual = 2.38 / np.sqrt(2 * dimensions)
        multiple = np.where(kind < SHORT_SHARE, usual * 0.03**jitter, usual * (0.8 + 0.4 * jitter))
        multiple = np.where(kind > 1 - LEAP_SHARE, 1.0, multiple)

        on_own_scale = self.logged & (coin < 0.5)
        with np.errstate(all="ignore"):
            growth = np.log1p(multiple * (np.exp(ahead - moving) - np.exp(behind - moving)))
        shift = np.where(on_own_scale, growth, multiple * (ahead - behind))
        possible = np.isfinite(shift).all(axis=1)
        shift[~possible] = 0
        return moving + shift, np.where(possible, -(shift * on_own_scale).sum(axis=1), -np.inf)
