"""Times long after the last switch, at which to see whether something has stopped changing."""

import math
from collections.abc import Collection
from typing import Any

import sympy

LATE = 1e9

_PERIODIC = (sympy.sin, sympy.cos, sympy.tan, sympy.Mod, sympy.floor, sympy.ceiling, sympy.frac)


def later_times(time: Any, parts: Collection[Any]) -> list[float]:
    """For expressions made of these `parts`: none if they ignore the time, and many if they may be periodic."""
    count = 0 if time not in parts else 32 if any(isinstance(part, _PERIODIC) for part in parts) else 1
    return [LATE * (1 + math.sqrt(k + 0.5)) for k in range(count)]
