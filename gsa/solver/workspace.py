"""The memory that the integrator works in, and the settings that it runs under."""

import math
import threading
from dataclasses import dataclass
from typing import Any, cast
from weakref import WeakKeyDictionary

from gsa.solver.compiled import aligned_rows, inner
from gsa.solver.program import Program
from gsa.solver.return_codes import ReturnCode
from gsa.solver.simd import Flags, Numbers, Rows, Table, run_kernel, where
from gsa.solver.stage_sums import STRIDE
from gsa.solver.structures import Structure

EPSILON = 2.0**-52
TINY = 1e-250  # no state is resolved below this, and none that was above it may underflow to 0
NEGLIGIBLE, CONTINUATION_FLOOR = 1e-9, 1e-4  # of a state's peak
FIRST_REVIEW = 18.0  # steps
EXCESS_ALLOWED = 3.0  # an error accepted above the tolerance must end within this many times the tolerance

STAGES = 17
NEXT_SWITCH, LONGEST_STEP = range(2)  # the first rows of `constants`

# Rows of `status`. The first ones are saved when a set leaves its lane, so that its integration can be continued.
(
    STEP,  # the step size that the controller proposes, or 0 for a new start
    STEPS,
    CODE,
    TIMES_DONE,
    DISTANCE,  # the sum of the relative changes in a continuation
    FLOOR,  # the share of its peak below which a state's error is absolute: 0 or NEGLIGIBLE
    STRICT,  # 1 once the set has been restarted without the shortcuts
    NEXT_REVIEW,  # the count of steps at which the choice of method is next reviewed
    EXPLICIT_STEP,  # the step size at which the explicit method was left
    NEGATIVE,  # 1 + the first compartment that fell below 0
    EVENTS,  # how many have fired
    EVENTS_DONE_UNTIL,  # the timed events up to this time have fired
    STARTED,
    DILUTING,  # 1 while an error that was accepted above the tolerance is being followed
) = range(14)
SAVED_STATUS = 14
(
    SET,
    NEXT_TIME,
    NEXT_EVENT,
    BRACKET_START,  # the times between which a root is being sought
    BRACKET_END,
    REJECTIONS,  # in a row
    GROWTH_LIMIT,  # the share by which the step size may next grow
    SWITCHED,  # 1 from a switch until a step is accepted
    STEP_AFTER_SWITCH,  # the step size that would have suited the last switch
    CEILING,  # on the step size, for stability
    CEILING_RISE,  # the share by which it rises at each step
    RELAXING,  # 1 if the relaxed error test helped at the last step, and 2 if it allowed for rounding
    RELAXED_SINCE,  # the time from which states have been growing from 0
    JACOBIAN_NORM,  # as it was at the last relaxed error test
    NORM_EXPIRES,  # the count of steps at which it must be computed again
    REVIEWED_TIME,  # the time and the count of steps at the last review of the method
    REVIEWED_STEPS,
    MEAN_STEP,  # between the last two reviews
    LAST_CHANGE,
    LEAST_SPEED,
    POLISHES,
    STEPS_AT_LIMIT,
) = range(SAVED_STATUS, SAVED_STATUS + 22)
STATUS_ROWS = SAVED_STATUS + 22


@dataclass(frozen=True, eq=False)
class Work(Structure):
    """One vector a row. `Program` and `RootFunctions` describe the kernels, the counts and the tables."""

    size: int
    extended_size: int  # with the intermediates of `Jacobian`
    parameter_count: int
    saved_rows: int
    compartment_count: int
    first_increment: int
    read_count: int
    is_forced: bool
    initialize: int
    prepare: int
    rates: int
    jacobian: int
    factor: int
    solve: int
    step_limit: int
    cancellation: int
    roots: int
    schedule: int
    jumps: int
    corner_count: int
    crossing_count: int
    function_count: int
    watched_count: int
    event_count: int
    extreme_count: int

    # All that is kept of a set between calls, in this order. Of `status` it is the first rows, and `saved_rows` in all.
    y: Rows
    time: Rows
    peak: Rows  # each state's greatest magnitude so far
    excess: Rows  # the largest error accepted above the tolerance; in a continuation, the estimated global error
    extremes: Rows  # the value and the time of each
    triggers: Rows  # straight after `extremes`: for each event, whether its condition holds and when it last fired
    status: Rows

    parameters: Rows
    constants: Rows
    scratch: Rows
    trial: Rows  # a stage's argument, and in the end the new solution, followed by its time
    error: Rows
    inverse_scale: Rows
    slope: Rows  # the rates at y, which are stage 0
    k1: Rows  # stages 1 to 4 by name
    k2: Rows
    k3: Rows
    k4: Rows
    end_slope: Rows  # the rates at the new solution, which are stage 12
    point: Rows  # like `trial`, for points within an accepted step
    right_side: Rows
    entries: Rows  # of the Jacobian at the step's start
    end_entries: Rows
    factors: Rows
    extended: Rows  # a value for each state and intermediate
    shift: Rows
    flux: Rows
    reversals: Rows  # how often each state has changed direction, with the sign of its last move
    root_input: Rows
    roots_at_start: Rows
    roots_within: Rows
    roots_at_end: Rows
    event_times: Rows
    new_values: Rows

    row_start: Table
    column: Table
    diagonal: Table
    order: Table
    lower: Table
    upper: Table
    row_end: Table
    factor_column: Table
    compartments: Table
    may_neglect: Table
    watched: Table
    event_condition: Table
    change_start: Table
    changed_state: Table
    extreme_source: Table


@dataclass(frozen=True, eq=False)
class Settings(Structure):
    """A state's local error is held to `rtol` times the largest of its size, its error floor and `least_scale`."""

    rtol: float
    least_scale: float
    max_steps: float
    start: float
    end: float  # infinite on the way to a steady state
    max_step: float
    max_step_growth: float  # the share of the time since the start that is added to `max_step`
    cost_ratio: float  # of an implicit step to an explicit one
    implicit: bool
    continuation: bool  # pseudo-transient continuation: implicit steps at a very loose tolerance
    gentle: bool  # the last steps to a steady state grow slowly, which keeps conserved totals closer
    dense_output: bool
    hands_over: bool = False  # a continuation ends as soon as it is converging
    last_change: float = math.inf  # the most that the step which ends at a steady state may change, relatively


@dataclass(frozen=True, eq=False)
class Sets(Structure):
    """The sets to integrate, and the arrays in which all sets are kept."""

    which: Table
    count: int
    parameters: Numbers
    set_stride: int
    parameter_stride: int
    initial: Numbers
    initial_set_stride: int
    initial_state_stride: int
    are_new: bool  # they start from `initial`, and `saved` holds nothing yet
    saved: Numbers  # (sets, saved_rows)
    times: Numbers
    time_count: int
    recorded: Numbers  # (sets, times, columns): the states, the time, and the rows of `extremes`


# The arrays of a row for each state have the same places for every model. The stages come last.
_BY_STATE = ("y", "peak", "excess", "trial", "error", "inverse_scale", "point", "right_side", "flux", "reversals")
_NAMED_STAGES = {"k1": 1, "k2": 2, "k3": 3, "k4": 4, "end_slope": 12}
_FIRST_ROWS = {"status": 0, "shift": STATUS_ROWS}
_FIRST_ROWS |= {name: STATUS_ROWS + 2 + place * STRIDE for place, name in enumerate((*_BY_STATE, "slope"))}
_FIRST_ROWS |= {name: _FIRST_ROWS["slope"] + stage * STRIDE for name, stage in _NAMED_STAGES.items()}

WORK, SETTINGS, SETS = Work.numba_type(_FIRST_ROWS), Settings.numba_type(), Sets.numba_type()


_of_thread = threading.local()


def workspace(program: Program) -> Work:
    """This thread's own. It holds nothing from one call to the next, and making it anew would slow small batches."""
    made = _of_thread.__dict__.setdefault("made", WeakKeyDictionary())
    if program not in made:
        made[program] = _allocate(program)
    return cast(Work, made[program])


def _allocate(program: Program) -> Work:
    size, roots, extended_size = program.size, program.roots, len(program.elimination.order)
    kept = {"extremes": 2 * roots.counts["extreme_count"], "triggers": 2 * roots.counts["event_count"]}
    rows = {"parameters": program.parameter_count, "constants": program.constant_count}
    rows |= {"scratch": program.scratch_rows, **roots.rows}
    rows |= dict.fromkeys(("entries", "end_entries"), program.jacobian_rows)
    rows |= {"factors": program.elimination.entries, "extended": extended_size}
    first = _FIRST_ROWS["slope"] + STAGES * STRIDE
    memory = aligned_rows(first + sum((kept | rows).values()))
    arrays: dict[str, Any] = {name: memory[row : row + size] for name, row in _FIRST_ROWS.items()}
    arrays["time"] = memory[_FIRST_ROWS["y"] + size :]
    arrays["extremes"] = memory[first:]  # with `triggers`. A slice of no rows would not have this address.
    arrays["triggers"], first = memory[first + kept["extremes"] :], first + sum(kept.values())
    for name, count in rows.items():
        arrays[name], first = memory[first : first + count], first + count
    counts = {"size": size, "extended_size": extended_size}
    counts |= {"saved_rows": 3 * size + 1 + sum(kept.values()) + SAVED_STATUS}
    counts |= {"parameter_count": program.parameter_count, "first_increment": program.first_increment}
    counts |= {"compartment_count": len(program.tables["compartments"]), **roots.counts, **program.kernels}
    arrays |= program.tables
    return Work(**counts, **arrays, read_count=program.read_count, is_forced=program.is_forced)


@inner
def terminate(work: Work, lanes: Flags, code: int) -> None:
    """The first code that a set is given is the one that it keeps."""
    status = work.status
    status[CODE] = where(lanes & (status[CODE] == ReturnCode.RUNNING.value), code, status[CODE])


@inner
def evaluate_rates(work: Work, point: Rows, time: Any, rates: Rows) -> None:
    point[work.size] = time
    run_kernel(work.rates, work.constants, point, rates, work.scratch)
