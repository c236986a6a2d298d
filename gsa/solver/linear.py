"""The Jacobian J: its norms, and linear systems in shift × I − J. It is held in the extended form of jacobian.py."""

from gsa.solver.compiled import inlined, inner
from gsa.solver.simd import Flags, Lanes, Rows, any_of, flags, larger, run_kernel, spread, where
from gsa.solver.workspace import Work


@inner
def evaluate_jacobian(work: Work) -> None:
    run_kernel(work.jacobian, work.constants, work.y, work.entries, work.scratch)


@inner
def largest_diagonal(work: Work) -> Lanes:
    largest = spread(0.0)
    for i in range(work.size):
        largest = larger(abs(work.entries[work.diagonal[i]]), largest)
    return largest


@inner
def multiply(work: Work, vector: Rows, product: Rows, in_magnitude: bool) -> None:
    """J × vector, or the same with the magnitude of every term. It leaves the intermediates' values in `extended`."""
    for i in range(work.size):
        work.extended[i] = vector[i]
    for i in range(work.size, work.extended_size):
        work.extended[i] = _row_product(work, work.entries, i, in_magnitude)
    for i in range(work.size):
        product[i] = _row_product(work, work.entries, i, in_magnitude)


@inner
def _row_product(work: Work, entries: Rows, i: int, in_magnitude: bool) -> Lanes:
    total = spread(0.0)
    for entry in range(work.row_start[i], work.row_start[i + 1]):
        term = entries[entry] * work.extended[work.column[entry]]
        total += abs(term) if in_magnitude else term
    return total


@inner
def jacobian_norm(work: Work, entries: Rows) -> Lanes:
    """The largest sum of a row's magnitudes, which bounds the rate at which any perturbation can grow."""
    largest = spread(0.0)
    for i in range(work.size):
        work.extended[i] = 1.0
    for i in range(work.size, work.extended_size):
        work.extended[i] = _row_product(work, entries, i, True)
    for i in range(work.size):
        largest = larger(_row_product(work, entries, i, True), largest)
    return largest


@inner
def evaluate_flux(work: Work) -> None:
    """Σ |J y| for each state: how much passes through it, and so how large the rounding in its rate is."""
    multiply(work, work.y, work.flux, True)


@inner
def factor(work: Work, shift: Lanes) -> None:
    """There is no pivoting. A bad pivot spoils the step, which is then rejected; a shorter one has other pivots."""
    work.shift[0] = shift
    if work.factor:
        run_kernel(work.factor, work.entries, work.shift, work.factors, work.scratch)
        return
    row_now, factors, column = work.extended, work.factors, work.factor_column
    for position in range(work.extended_size):
        i = work.order[position]
        row_now[i] = 0.0
        for entry in range(work.lower[i], work.row_end[i]):
            row_now[column[entry]] = 0.0
        for entry in range(work.row_start[i], work.row_start[i + 1]):
            row_now[work.column[entry]] = work.entries[entry]
        for entry in range(work.lower[i], work.upper[i]):
            pivot = column[entry]
            multiple = row_now[pivot] * factors[pivot]
            factors[entry] = multiple
            _add_multiple(work, multiple, work.upper[pivot], work.row_end[pivot])
        for entry in range(work.upper[i], work.row_end[i]):
            factors[entry] = row_now[column[entry]]
        factors[i] = 1.0 / ((shift if i < work.size else spread(1.0)) - row_now[i])


@inner
def _add_multiple(work: Work, multiple: Lanes, k: int, stop: int) -> None:
    """Four columns are looked up together. On many virtual machines, a load waits for the address of every store."""
    factors, x, column = work.factors, work.extended, work.factor_column
    while k + 4 <= stop:
        a, b, c, d = column[k], column[k + 1], column[k + 2], column[k + 3]
        x[a], x[b], x[c], x[d] = (
            x[a] + multiple * factors[k],
            x[b] + multiple * factors[k + 1],
            x[c] + multiple * factors[k + 2],
            x[d] + multiple * factors[k + 3],
        )
        k += 4
    for entry in range(k, stop):
        x[column[entry]] += multiple * factors[entry]


@inner
def solve(work: Work, right_side: Rows, x: Rows) -> None:
    if work.solve:
        run_kernel(work.solve, work.factors, right_side, x, work.scratch)
    else:
        _solve_in_loops(work, right_side, x)


@inner
def _solve_in_loops(work: Work, right_side: Rows, x: Rows) -> None:
    for position in range(work.extended_size):
        i = work.order[position]
        given = right_side[i] if i < work.size else spread(0.0)
        work.extended[i] = _add_products(work, given, work.lower[i], work.upper[i])
    for position in range(work.extended_size - 1, -1, -1):
        i = work.order[position]
        work.extended[i] = _add_products(work, work.extended[i], work.upper[i], work.row_end[i]) * work.factors[i]
    for i in range(work.size):
        x[i] = work.extended[i]


@inlined
def _add_products(work: Work, total: Lanes, k: int, stop: int) -> Lanes:
    """In fours while they last, so that an addition need not wait for the one before."""
    factors, x, column = work.factors, work.extended, work.factor_column
    while k + 4 <= stop:
        first = factors[k] * x[column[k]] + factors[k + 1] * x[column[k + 1]]
        total += first + factors[k + 2] * x[column[k + 2]] + factors[k + 3] * x[column[k + 3]]
        k += 4
    for entry in range(k, stop):
        total += factors[entry] * x[column[entry]]
    return total


@inner
def pivot_signs(work: Work) -> tuple[Flags, Flags]:
    """Whether the determinant is negative, which proves an eigenvalue above the shift, and whether any pivot is.

    An empty state stays so, and its pivot does not count. Nor does that of an intermediate that reads only such states.
    """
    odd, some = flags(False), flags(False)
    for i in range(work.extended_size):
        some |= work.factors[i] < 0.0
    if not any_of(some):
        return odd, some
    some = flags(False)
    for i in range(work.extended_size):
        if i < work.size:
            occupied = (work.peak[i] > 0.0) | (work.trial[i] != 0.0)
        else:
            occupied = _row_product(work, work.entries, i, True) != 0.0
        work.extended[i] = where(occupied, 1.0, 0.0)
        negative = (work.factors[i] < 0.0) & occupied
        odd = odd ^ negative
        some |= negative
    return odd, some
