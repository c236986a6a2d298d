"""The end of a continuation by Newton's method, whose iterations cost a tenth as much as implicit steps."""

import math

from gsa.solver.compiled import inner
from gsa.solver.linear import evaluate_jacobian, factor, largest_diagonal, solve
from gsa.solver.simd import Flags, any_of, flags, larger, spread, where
from gsa.solver.termination import CONVINCING_STEP
from gsa.solver.workspace import TINY, Work, evaluate_rates

MOST_ITERATIONS = 8
FIRST_CHANGE, LAST_CHANGE, CONTRACTION = 1e-2, 1e-11, 0.2


@inner
def converge(work: Work, lanes: Flags, last_change: float) -> Flags:
    """Moves `y` to the steady state close by. Returns where it got there quickly, and with no state vanishing.

    The Jacobian is shifted as in a long implicit step, so that conserved totals stay as they are.
    """
    converged, allowed = flags(False), spread(FIRST_CHANGE)
    for iteration in range(MOST_ITERATIONS):
        if not any_of(lanes):
            break
        if iteration < 2:
            evaluate_jacobian(work)
            factor(work, largest_diagonal(work) * (1 / CONVINCING_STEP))
        evaluate_rates(work, work.y, work.time[0], work.right_side)
        solve(work, work.right_side, work.k1)
        change, total = spread(0.0), spread(0.0)
        for i in range(work.size):
            y, move = work.y[i], work.k1[i]
            change, total = larger(abs(move) / larger(abs(y), TINY), change), total + abs(move)
            work.y[i] = where(lanes, y + move, y)
        lanes &= (change <= allowed) & (total < math.inf)
        converged |= lanes & (change <= last_change)
        lanes, allowed = lanes & ~converged, larger(CONTRACTION * change, last_change)
    return converged
