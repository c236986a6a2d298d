"""Sign changes and maxima of the root functions within a step.

Each function is modelled by the quartic that has its values and derivatives at both ends and its value at one inner
point. A polynomial lies within the convex hull of its Bernstein coefficients, which shows whether the step can hide a
pair of roots or a higher maximum. If so, the step is rejected and halved. A root is bracketed, and the integrator steps
to the two ends of the bracket, until that is narrow enough. So an event has the accuracy of a step, with either method,
and while one lane locates a root the others go on with their own steps.
"""

import math

from gsa.solver.compiled import inner
from gsa.solver.rosenbrock import find_inner_point
from gsa.solver.simd import Flags, Lanes, Rows, any_of, flags, larger, run_kernel, smaller, spread, square_root, where
from gsa.solver.tableaus import INNER_NODE
from gsa.solver.workspace import BRACKET_END, BRACKET_START, EPSILON, Settings, Work

_BUMP = (INNER_NODE * (1 - INNER_NODE)) ** 2


@inner
def time_resolution(work: Work, settings: Settings) -> Lanes:
    """Two times that are closer than this count as one."""
    t = work.time[0]
    span = spread(settings.end - settings.start) if settings.end < math.inf else t - settings.start + 1.0
    return 1e-13 * span + 16 * EPSILON * (abs(t) + abs(settings.start)) + 1e-200


@inner
def evaluate_roots(work: Work, states: Rows, slopes: Rows, time: Lanes, out: Rows) -> None:
    count = work.watched_count
    for position in range(count):
        i = work.watched[position]
        work.root_input[position], work.root_input[count + 1 + position] = states[i], slopes[i]
    work.root_input[count] = time
    run_kernel(work.roots, work.constants, work.root_input, out, work.scratch)


@inner
def sample_roots(work: Work, settings: Settings, h: Lanes, end: Lanes) -> Flags:
    """Evaluates the functions within the step and at its end. Returns where it has crossed a corner of the rates."""
    if settings.implicit:  # an explicit step has left its inner point there
        find_inner_point(work, h)
    evaluate_roots(work, work.point, work.slope, work.time[0] + INNER_NODE * h, work.roots_within)
    evaluate_roots(work, work.trial, work.end_slope, end, work.roots_at_end)
    crossed = flags(False)
    for j in range(work.corner_count):
        g0, d0 = work.roots_at_start[3 * j], work.roots_at_start[3 * j + 1]
        crossed |= _changes_sign(g0, work.roots_at_end[3 * j]) & ((g0 != 0.0) | (d0 != 0.0))
    return crossed


@inner
def examine_step(work: Work, settings: Settings, passed: Flags, failed: Flags, h: Lanes, end: Lanes) -> Flags:
    """Returns where the step must be retaken in parts, and sets the bracket there.

    `passed` steps have passed the error test. `failed` ones have not, and have crossed a corner.
    """
    t, instant = work.time[0], time_resolution(work, settings)
    first, last, halve = spread(math.inf), spread(math.inf), flags(False)
    earliest, latest = spread(1.0), spread(0.0)
    for j in range(work.function_count):
        g0, d0, g1, d1, quartic = _model(work, j, h)
        scale = larger(work.roots_at_start[3 * j + 2], work.roots_at_end[3 * j + 2])
        moving = (g0 != 0.0) | (d0 != 0.0)
        # The middle coefficient is widened by three times the quartic term, to allow for the model's own error.
        second, fourth = g0 + 0.25 * d0, g1 - 0.25 * d1
        middle, spare = 0.5 * (g0 + g1) + (d0 - d1) * (1 / 6), 0.5 * abs(quartic)
        highest = larger(larger(second, fourth), middle + spare)
        if j >= work.crossing_count:
            best = larger(larger(g0, g1), work.extremes[2 * (j - work.crossing_count)])
            halve |= passed & moving & (highest > best) & (abs(quartic) > 0.1 * settings.rtol * scale)
            # A function that starts undefined, as 0/0 does, has no model until the step is too short to matter.
            halve |= passed & ~(abs(g0 + d0) < math.inf) & (abs(g1 + d1) < math.inf)
            continue
        crossed, lowest = _changes_sign(g0, g1), smaller(smaller(second, fourth), middle - spare)
        noise = settings.rtol * smaller(work.roots_at_start[3 * j + 2], work.roots_at_end[3 * j + 2])
        hidden = passed & moving & ~crossed & (where(g0 + g1 > 0.0, -lowest, highest) > noise)
        band = (1e-4 * settings.rtol + 64 * EPSILON) * scale
        if j < work.corner_count:  # step control copes with one corner, so only a return to the same side is sought
            hidden &= ((g0 * d0 < 0.0) & (g1 * d1 > 0.0)) | (g0 * work.roots_within[3 * j] < 0.0)
            sought = failed & crossed
            if any_of(passed & crossed):
                share = g0 / (g0 - g1)
                earliest = where(passed & crossed & moving & (share < earliest), share, earliest)
                latest = where(passed & crossed & moving & (share > latest), share, latest)
        else:
            sought = passed & crossed & ~(abs(g1 - g0) <= band)
        halve |= hidden
        if any_of(sought):
            low, high = _bracket(g0, d0, g1, d1, quartic, band, instant / h)
            first, last = smaller(where(sought, low, math.inf), first), smaller(where(sought, high, math.inf), last)
    # Two corners may be the edges of a window, such as an age band, in which no stage has fallen.
    apart = (latest - earliest) * h > instant
    first = where(apart, smaller(larger(0.5 * (earliest + latest), 0.01), smaller(first, 0.99)), first)
    last = where(apart, smaller(last, 1.0), last)
    first, last = where(halve, smaller(first, 0.5), first), where(halve, smaller(last, 1.0), last)
    retake = (last <= 1.0) & (h > instant)
    set_bracket(
        work, retake, where(first * h > 0.25 * instant, t + first * h, math.inf), where(last < 1.0, t + last * h, end)
    )
    return retake


@inner
def set_bracket(work: Work, lanes: Flags, start: Lanes, end: Lanes) -> None:
    work.status[BRACKET_START] = where(lanes, start, work.status[BRACKET_START])
    work.status[BRACKET_END] = where(lanes, end, work.status[BRACKET_END])


@inner
def update_maxima(work: Work, settings: Settings, accepted: Flags, h: Lanes, end: Lanes) -> None:
    """From the cubic's maximum within the step, and from the value at its end, before any event there."""
    for j in range(work.crossing_count, work.function_count):
        g0, d0, g1, d1, quartic = _model(work, j, h)
        square, cube = 3.0 * (g1 - g0) - 2.0 * d0 - d1, d0 + d1 - 2.0 * (g1 - g0)
        root = square_root(square * square - 3.0 * cube * d0)
        theta = where(square < 0.0, d0 / (root - square), -(square + root) / (3.0 * cube))
        # A step across a jump, or from a state that starts at 0, is accepted although the cubic does not fit it.
        fits = abs(quartic) <= settings.rtol * larger(work.roots_at_start[3 * j + 2], work.roots_at_end[3 * j + 2])
        inside = accepted & fits & (theta > 0.0) & (theta < 1.0)
        value = g0 + theta * (d0 + theta * (square + theta * cube))
        raise_maximum(work, j - work.crossing_count, inside, value, work.time[0] + theta * h)
        raise_maximum(work, j - work.crossing_count, accepted, g1, end)


@inner
def raise_maximum(work: Work, extreme: int, lanes: Flags, value: Lanes, time: Lanes) -> None:
    higher = lanes & (value > work.extremes[2 * extreme])
    work.extremes[2 * extreme] = where(higher, value, work.extremes[2 * extreme])
    work.extremes[2 * extreme + 1] = where(higher, time, work.extremes[2 * extreme + 1])


@inner
def _changes_sign(g0: Lanes, g1: Lanes) -> Flags:
    return ((g0 > 0.0) ^ (g1 > 0.0)) | ((g0 < 0.0) ^ (g1 < 0.0))


@inner
def _model(work: Work, j: int, h: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes, Lanes]:
    """Values and derivatives at the ends, with the step as the unit of time, and the coefficient of θ²(1 − θ)²."""
    g0, d0 = work.roots_at_start[3 * j], h * work.roots_at_start[3 * j + 1]
    g1, d1 = work.roots_at_end[3 * j], h * work.roots_at_end[3 * j + 1]
    cubic = _quartic(g0, d0, g1, d1, spread(0.0), spread(INNER_NODE))
    return g0, d0, g1, d1, (work.roots_within[3 * j] - cubic) * (1 / _BUMP)


@inner
def _quartic(g0: Lanes, d0: Lanes, g1: Lanes, d1: Lanes, quartic: Lanes, theta: Lanes) -> Lanes:
    rest, change = 1.0 - theta, g1 - g0
    bend = rest * (d0 - change) + theta * (change - d1) + theta * rest * quartic
    return g0 + theta * (change + rest * bend)


@inner
def _bracket(
    g0: Lanes, d0: Lanes, g1: Lanes, d1: Lanes, quartic: Lanes, band: Lanes, least: Lanes
) -> tuple[Lanes, Lanes]:
    """Shares of the step on either side of the model's root, as far from it as the model may be wrong."""
    theta, width = spread(0.5), 0.25
    for _ in range(52):
        theta += where(_changes_sign(g0, _quartic(g0, d0, g1, d1, quartic, theta)), -width, width)
        width *= 0.5
    rest = 1.0 - theta
    slope = abs(6.0 * theta * rest * (g1 - g0) + rest * (1.0 - 3.0 * theta) * d0 + theta * (3.0 * theta - 2.0) * d1)
    margin = larger(0.4 * band, abs(quartic) * (theta * rest) * (theta * rest)) / slope
    usable = abs(quartic) < math.inf  # if not, the step is halved
    margin = larger(smaller(margin, 0.25), least * (1 / 3))
    return where(usable, theta - margin, 0.5), where(usable, smaller(theta + margin, 1.0), 1.0)
