"""The Jacobian J: its norms, and linear systems in shift × I − J."""

from gsa.solver.compiled import inner
from gsa.solver.simd import Flags, Lanes, Rows, any_of, flags, larger, run_kernel, spread
from gsa.solver.workspace import Work


@inner
def evaluate_jacobian(work: Work, point: Rows) -> None:
    run_kernel(work.jacobian, work.constants, point, work.entries, work.scratch)


@inner
def largest_diagonal(work: Work) -> Lanes:
    largest = spread(0.0)
    for i in range(work.size):
        largest = larger(abs(work.entries[work.diagonal[i]]), largest)
    return largest


@inner
def jacobian_norm(work: Work) -> Lanes:
    """The largest sum of a row's magnitudes, which bounds the rate at which any perturbation can grow."""
    largest = spread(0.0)
    for i in range(work.size):
        total = spread(0.0)
        for entry in range(work.row_start[i], work.row_start[i + 1]):
            total += abs(work.entries[entry])
        largest = larger(total, largest)
    return largest


@inner
def evaluate_flux(work: Work) -> None:
    """Σ |J y| for each state: how much passes through it, and so how large the rounding in its rate is."""
    for i in range(work.size):
        flux = spread(0.0)
        for entry in range(work.row_start[i], work.row_start[i + 1]):
            flux += abs(work.entries[entry] * work.y[work.column[entry]])
        work.flux[i] = flux


@inner
def factor(work: Work, shift: Lanes) -> None:
    """It may overwrite `right_side`.

    There is no pivoting. A bad pivot spoils the step, which is then rejected; a shorter one has other pivots.
    """
    work.shift[0] = shift
    if work.factor:
        run_kernel(work.factor, work.entries, work.shift, work.factors, work.scratch)
        return
    row_now, factors, column = work.right_side, work.factors, work.factor_column
    for position in range(work.size):
        i = work.order[position]
        for entry in range(work.lower[i], work.row_end[i]):
            row_now[column[entry]] = 0.0
        for entry in range(work.row_start[i], work.row_start[i + 1]):
            row_now[work.column[entry]] = work.entries[entry]
        for entry in range(work.lower[i], work.upper[i]):
            pivot = column[entry]
            multiple = row_now[pivot] * factors[pivot]
            factors[entry] = multiple
            for other in range(work.upper[pivot], work.row_end[pivot]):
                row_now[column[other]] += multiple * factors[other]
        for entry in range(work.upper[i], work.row_end[i]):
            factors[entry] = row_now[column[entry]]
        factors[i] = 1.0 / (shift - row_now[i])


@inner
def solve(work: Work, right_side: Rows, x: Rows) -> None:
    if work.solve:
        run_kernel(work.solve, work.factors, right_side, x, work.scratch)
    else:
        _solve_in_loops(work, right_side, x)


@inner
def _solve_in_loops(work: Work, right_side: Rows, x: Rows) -> None:
    for position in range(work.size):
        i = work.order[position]
        x[i] = right_side[i] + _dot(work, x, work.lower[i], work.upper[i])
    for position in range(work.size - 1, -1, -1):
        i = work.order[position]
        x[i] = (x[i] + _dot(work, x, work.upper[i], work.row_end[i])) * work.factors[i]


@inner
def _dot(work: Work, x: Rows, start: int, stop: int) -> Lanes:
    total = spread(0.0)
    for entry in range(start, stop):
        total += work.factors[entry] * x[work.factor_column[entry]]
    return total


@inner
def pivot_signs(work: Work) -> tuple[Flags, Flags]:
    """Whether the determinant is negative, which proves an eigenvalue above the shift, and whether any pivot is."""
    odd, some = flags(False), flags(False)
    for i in range(work.size):
        some |= work.factors[i] < 0.0
    if not any_of(some):
        return odd, some
    some = flags(False)
    for i in range(work.size):
        negative = (work.factors[i] < 0.0) & ((work.peak[i] > 0.0) | (work.trial[i] != 0.0))  # an empty state stays so
        odd = odd ^ negative
        some |= negative
    return odd, some
