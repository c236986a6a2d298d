"""The stepping loop. Each lane has its own set, time and step, and nothing in it depends on its neighbours."""

import math

import numba

from gsa.arrays import Floats, Integers
from gsa.solver.compiled import MATRIX, WRITABLE_MATRIX, entry, inner, pasted
from gsa.solver.control import NEARLY_THERE, choose_wary, first_step, forgive, measure, step_factor
from gsa.solver.lanes import Flags, Lanes, any_of, larger, run_kernel, smaller, spread, where
from gsa.solver.linear import linearise, pivot_signs
from gsa.solver.program import LONGEST_STEP, NEXT_SWITCH
from gsa.solver.queue import serve_lanes
from gsa.solver.rodas4 import rodas4_step
from gsa.solver.tsit5 import tsit5_step
from gsa.solver.watch import (
    end,
    watch_for_a_fork,
    watch_for_endless_growth,
    watch_for_rest,
    watch_for_stiffness,
    watch_sunk_states,
)
from gsa.solver.workspace import (
    ENDING,
    EPSILON,
    FORGIVING,
    LAST_CHANGE,
    NEXT_TIME,
    REFUSALS,
    RULES,
    SET,
    STEP,
    STEPS,
    WORK,
    Ending,
    Rules,
    Work,
)


@entry(WORK, RULES, numba.int64[::1], MATRIX, numba.float64[:, ::1], numba.float64[::1], WRITABLE_MATRIX)
def march(
    work: Work, rules: Rules, which: Integers, parameters: Floats, paths: Floats, times: Floats, kept: Floats
) -> None:
    """Carry on the `paths` of the sets in `which` until each has an ending.

    The states at `times` go to `kept`, of shape (sets × times, states). With no times, the aim is to come to rest.
    """
    notes, taken, stale = work.notes, 0, True
    last_time = times[len(times) - 1] if len(times) else math.inf
    notes[SET] = -1.0
    while True:
        occupied = notes[SET] >= 0.0
        if taken == 0 or any_of(occupied & ((notes[ENDING] != 0.0) | (work.time[0] >= notes[NEXT_TIME]))):
            before, taken = taken, serve_lanes(work, rules, which, taken, parameters, paths, times, kept)
            occupied = notes[SET] >= 0.0
            stale = stale or taken > before
            if not any_of(occupied):
                return
        if stale or any_of(occupied & (work.time[0] >= work.constants[NEXT_SWITCH])):
            run_kernel(work.prepare, work.parameters, work.time, work.constants, work.scratch)
            stale = True
        if stale or rules.implicit:
            run_kernel(work.rates, work.constants, work.y, work.slope, work.scratch)
        if any_of(occupied & (notes[STEP] == 0.0)):
            for i in range(work.size):
                work.peak[i] = larger(abs(work.y[i]), work.peak[i])
            notes[STEP] = where(notes[STEP] == 0.0, first_step(work, rules), notes[STEP])
        stale = _advance(work, rules, occupied, last_time)


@pasted
def _advance(work: Work, rules: Rules, occupied: Flags, last_time: float) -> bool:
    """Try one step in every lane. Says whether `slope` must be computed again."""
    notes, t = work.notes, work.time[0]
    stop = smaller(work.constants[NEXT_SWITCH], notes[NEXT_TIME])
    longest = (
        spread(math.inf)
        if rules.loose
        else smaller(work.constants[LONGEST_STEP], rules.longest_step + rules.step_share * t)
    )
    wanted = smaller(notes[STEP], longest)
    finish = where(t + 1.05 * wanted >= stop, stop, t + wanted)
    h = finish - t
    if rules.implicit:
        linearise(work, work.y)
        rodas4_step(work, h, finish)
    else:
        tsit5_step(work, h, finish)

    error, change, sunk = measure(work, rules)
    wary = choose_wary(work, rules, occupied, error)
    if any_of(wary):
        forgiven = forgive(work, rules, wary, h, smaller((stop - t) * 0.25, longest))
        notes[FORGIVING] = where(wary, where(forgiven < 0.5 * error, 1.0, 0.0), notes[FORGIVING])
        error = where(wary, forgiven, error)
    notes[REFUSALS] = where(error > 1.0, notes[REFUSALS] + 1.0, 0.0)
    seeking_rest = rules.implicit and last_time == math.inf
    if rules.implicit:
        # A long implicit step would damp a mode that ought to grow, and would miss it altogether in a sunk state.
        outgrown, suspect = pivot_signs(work)
        error = where(outgrown | (suspect & sunk & (not rules.loose)), larger(error, 16.0), error)
    accepted = occupied & (error <= 1.0)

    stale = not rules.loose and any_of(accepted & sunk) and watch_sunk_states(work, rules, accepted)
    proposed = h * step_factor(work, rules, error)
    proposed = where(accepted & (h < wanted) & (proposed > h), larger(proposed, wanted), proposed)
    if seeking_rest:
        if rules.loose:
            watch_for_a_fork(work, rules, accepted, h, change)
        slowing = accepted & (change < NEARLY_THERE) & (work.constants[NEXT_SWITCH] == math.inf)
        if any_of(slowing):
            if any_of(wary):  # `forgive` has replaced it
                linearise(work, work.y)
            if rules.loose:  # what is left to go is within the tolerance, so the error no longer grows with the step
                proposed = where(
                    slowing & (proposed > 2 * h) & (change < 0.5 * notes[LAST_CHANGE]),
                    larger(proposed, 1000 * h),
                    proposed,
                )
            proposed = smaller(watch_for_rest(work, rules, slowing, h, change), proposed)
        notes[LAST_CHANGE] = where(accepted, change, notes[LAST_CHANGE])
    _commit(work, rules, accepted, finish)
    # After a switch, the step that suited the old rates says little.
    notes[STEP] = where(accepted & (finish >= work.constants[NEXT_SWITCH]) & rules.loose, 0.0, proposed)
    notes[STEPS] += 1.0

    if any_of(occupied & (error == math.inf)):
        end(work, ~_rates_are_finite(work), Ending.NOT_FINITE)
    end(work, ~accepted & ~(proposed > 4 * EPSILON * abs(t) + 1e-200), Ending.STALLED)
    if last_time == math.inf and not rules.loose:
        watch_for_endless_growth(work)
    end(work, notes[STEPS] >= rules.most_steps, Ending.OUT_OF_STEPS)
    if not rules.implicit:
        watch_for_stiffness(work, rules, occupied, larger(proposed, wanted), last_time)
    return bool(stale)


@inner
def _commit(work: Work, rules: Rules, accepted: Flags, finish: Lanes) -> None:
    for i in range(work.size):
        value = where(accepted, work.trial[i], work.y[i])
        work.y[i] = value
        work.peak[i] = larger(abs(value), work.peak[i])
        if not rules.implicit:
            work.slope[i] = where(accepted, work.k6[i], work.slope[i])
    work.time[0] = where(accepted, finish, work.time[0])


@inner
def _rates_are_finite(work: Work) -> Flags:
    total = spread(0.0)
    for i in range(work.size):
        total += abs(work.slope[i])
    return total < math.inf
