"""The memory that the stepping code works in, and the rules that it is run under."""

from enum import IntEnum
from typing import NamedTuple

import numba

from gsa.arrays import Floats
from gsa.solver.compiled import aligned_rows
from gsa.solver.lanes import ROWS, TABLE, Rows, Table
from gsa.solver.program import Program

# A set's path is its states, the time, each state's greatest magnitude so far, its doubt, and then the first of these
# notes. The doubt is the largest error that was forgiven or, in loose steps, all the errors as they have since grown.
STEP, STEPS, ENDING, TIMES_DONE, TRAVELLED = range(5)
PATH_NOTES = 5
SET, NEXT_TIME, LAST_ERROR, REFUSALS, FORGIVING, LAST_CHANGE, NEXT_REVIEW, LEAST_SPEED, POLISHES, STEPS_AT_LIMIT = (
    range(5, 15)
)
LANE_NOTES = 15

DILUTED = 3.0  # a forgiven error must end within this many times the tolerance
EPSILON = 2.0**-52
SMALLEST = 1e-250  # no state is resolved below this, and none that was above it may reach 0


class Ending(IntEnum):
    """Why a set left its lane."""

    RUNNING = 0
    ARRIVED = 1  # at the last time, or at rest
    OUT_OF_STEPS = 2
    STIFF = 3  # explicit steps are held back by stability, or by following a decay for ever
    REGREW = 4  # a state came back from below what was resolved
    DOUBTFUL = 5  # an error that was let pass may have mattered
    NOT_FINITE = 6
    STALLED = 7  # the step shrank to nothing
    UNBOUNDED = 8
    UNSTABLE = 9


class Work(NamedTuple):
    size: int
    prepare: int
    rates: int
    jacobian: int
    factor: int
    solve: int
    # These five lie in one block, which begins with the path.
    y: Rows
    time: Rows
    peak: Rows
    doubt: Rows
    notes: Rows
    parameters: Rows
    constants: Rows
    scratch: Rows
    trial: Rows
    error: Rows
    slope: Rows  # the rates at y
    right_side: Rows
    k1: Rows
    k2: Rows
    k3: Rows
    k4: Rows
    k5: Rows
    k6: Rows
    entries: Rows
    factors: Rows
    shift: Rows
    flux: Rows
    swings: Rows  # how often each state has changed direction, with the sign of its last move
    row_start: Table
    column: Table
    diagonal: Table
    order: Table
    lower: Table
    upper: Table
    row_end: Table
    factor_column: Table


class Rules(NamedTuple):
    """A state's error is held to `rtol` times the largest of its size, `depth` times its peak, and `least_scale`."""

    rtol: float
    depth: float
    least_scale: float
    most_steps: float
    longest_step: float
    step_share: float  # of the time, which is added to `longest_step`
    patience: float  # explicit steps still to come that are not worth a change of method
    lenience: float  # the share of the usual time over which a young state's growth is counted on
    overshoot: float  # the share of its peak by which a state may be carried below 0
    implicit: bool
    loose: bool
    gentle: bool  # the last steps to rest grow slowly, which costs a few more and keeps conserved totals closer
    leaves_decays: bool
    minds_regrowth: bool


WORK = numba.types.NamedTuple([numba.int64] * 6 + [ROWS] * 23 + [TABLE] * 8, Work)
RULES = numba.types.NamedTuple([numba.float64] * 9 + [numba.boolean] * 5, Rules)


def workspace(program: Program) -> tuple[Work, Floats]:
    """Addresses, and the memory behind them, which the caller must hold for as long as they are used."""
    size = program.size
    rows = {
        "y": size,
        "time": 1,
        "peak": size,
        "doubt": size,
        "notes": LANE_NOTES,
        "parameters": program.parameter_count,
    }
    rows |= {"constants": program.constant_count, "scratch": program.scratch_rows, "trial": size + 1, "shift": 1}
    rows |= {"entries": program.entries + size, "factors": program.elimination.entries}
    rows |= dict.fromkeys(("error", "slope", "right_side", "k1", "k2", "k3", "k4", "k5", "k6", "flux", "swings"), size)
    memory = aligned_rows(sum(rows.values()))
    addresses, next_address = {}, memory.ctypes.data
    for name, count in rows.items():
        addresses[name] = next_address
        next_address += count * memory.strides[0]
    tables = {name: table.ctypes.data for name, table in program.tables.items()}
    return Work(size=size, **program.kernels, **addresses, **tables), memory
