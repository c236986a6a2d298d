"""Which state is at fault in a set that has failed. This is rare, so it is done outside the compiled loop."""

import ctypes
from enum import Enum, auto
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from gsa.arrays import Floats, Integers
from gsa.solver.ir import WIDTH
from gsa.solver.return_codes import ReturnCode

if TYPE_CHECKING:  # a study of another kind of model need not import numba and SymPy
    from gsa.solver.workspace import Work

_Kernel = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 4)


class Symptom(Enum):
    NONE = auto()
    STATE_NOT_FINITE = auto()
    RATE_NOT_FINITE = auto()
    RATE_ENDS = auto()  # it is undefined an instant later
    BLOW_UP = auto()
    SINGULAR = auto()


class Failure(NamedTuple):
    """The `sets` that share a code, a symptom and the position of the state at fault, and the time of each."""

    code: ReturnCode
    symptom: Symptom
    state: int
    sets: Integers
    times: Floats


def diagnose(
    work: "Work", sets: Integers, codes: Integers, parameters: Floats, saved: Floats, start: float
) -> list[Failure]:
    if not len(sets):
        return []
    size = work.size
    y, time, peak, excess = (
        saved[:, :size],
        saved[:, size],
        saved[:, size + 1 : 2 * size + 1],
        saved[:, 2 * size + 1 : 3 * size + 1],
    )
    symptoms, states = np.full(len(sets), Symptom.NONE.value), np.zeros(len(sets), int)
    with np.errstate(all="ignore"):
        suspicion = {
            ReturnCode.UNBOUNDED: peak,
            ReturnCode.UNRELIABLE: excess / peak,
            ReturnCode.REGROWTH: np.where(y != 0, np.log(peak) - np.log(abs(y)), 0),
        }
        for code, scores in suspicion.items() if size else ():
            states[codes == code] = np.nan_to_num(scores[codes == code]).argmax(axis=1)
        broken = np.isin(codes, (ReturnCode.NOT_FINITE, ReturnCode.STEP_TOO_SMALL))
        if broken.any() and size:
            symptoms[broken], states[broken] = _symptoms(
                work, parameters[broken], y[broken], time[broken], peak[broken], start
            )
    kinds, kind = np.unique(np.column_stack([codes, symptoms, states]), axis=0, return_inverse=True)
    return [
        Failure(ReturnCode(code), Symptom(symptom), state, sets[kind == number], time[kind == number])
        for number, (code, symptom, state) in enumerate(kinds.tolist())
    ]


def _symptoms(
    work: "Work", parameters: Floats, y: Floats, time: Floats, peak: Floats, start: float
) -> tuple[Integers, Integers]:
    rates = _rates(work, parameters, time, y, time)
    instant = 1e-9 * (time - start) + 1e-12 * abs(time) + 1e-100
    later = _rates(work, parameters, time, y + instant[:, None] * rates, time + instant)
    speed = np.nan_to_num(abs(rates) / np.maximum(peak, 1e-300))
    fastest = speed == speed.max(axis=1, keepdims=True)
    signs = {
        Symptom.STATE_NOT_FINITE: ~np.isfinite(y),
        Symptom.RATE_NOT_FINITE: ~np.isfinite(rates),
        Symptom.BLOW_UP: fastest & (y * rates > 0) & (abs(y) >= peak) & (speed * instant[:, None] > 1),
        Symptom.RATE_ENDS: ~np.isfinite(later),
        Symptom.SINGULAR: fastest,
    }
    shown = [each.any(axis=1) for each in signs.values()]
    return np.select(shown, [each.value for each in signs]), np.select(
        shown, [each.argmax(axis=1) for each in signs.values()]
    )


def _rates(work: "Work", parameters: Floats, epoch: Floats, y: Floats, time: Floats) -> Floats:
    rates = np.empty_like(y)
    for first in range(0, len(y), WIDTH):
        part, lanes = slice(first, first + WIDTH), slice(min(WIDTH, len(y) - first))
        work.parameters[:, lanes], work.time[0, lanes] = parameters[part].T, epoch[part]
        for kernel in (work.initialize, work.prepare):
            _run(kernel, work.parameters, work.time, work.constants, work.scratch)
        work.y[:, lanes], work.time[0, lanes] = y[part].T, time[part]
        _run(work.rates, work.constants, work.y, work.slope, work.scratch)
        rates[part] = work.slope[: work.size, lanes].T
    return rates


def _run(kernel: int, *rows: Floats) -> None:
    _Kernel(kernel)(*(each.ctypes.data for each in rows))
