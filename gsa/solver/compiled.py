"""How numba compiles the integrator. It is the same for every model, so this happens once on each machine."""

import hashlib
import threading
from collections.abc import Callable
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core.compiler_lock import global_compiler_lock

from gsa.arrays import Floats
from gsa.garbage import gc_disabled
from gsa.solver.cache import cached, compiling
from gsa.solver.emit import WIDTH
from gsa.solver.structures import Structure

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_rewrites": True, "no_cfunc_wrapper": True}
# Some shortcuts use numba's insides, so other versions go the usual way until they have been tried.
_IS_TRIED = numba.version_info.short == (0, 68)
if _IS_TRIED:
    from gsa.solver import linking
_ALIGNMENT = 8 * WIDTH
# The files of this folder that hold nothing which numba compiles or reads.
_NOT_COMPILED = {
    *("cache", "derivatives", "description", "diagnosis", "driver", "elementary", "elimination", "emit", "epochs"),
    *("forcing", "ir", "jacobian", "lowering", "native", "nearby", "program", "root_functions", "schedule"),
    *("shared_sums", "statements", "steady", "system", "tables", "tape", "tolerances"),
}
_lock = threading.Lock()

MATRIX = numba.types.Array(numba.float64, 2, "A", readonly=True)
WRITABLE_MATRIX = numba.float64[:, :]


def inner(function: Callable[..., Any]) -> Any:
    """For a function that only compiled code calls."""
    options: dict[str, Any] = {"no_cpython_wrapper": True}
    if _IS_TRIED:
        options["pipeline_class"] = linking.ForLinking
    return numba.njit(**options, **_OPTIONS)(function)


def inlined(function: Callable[..., Any]) -> Any:
    """For a large function with one caller. LLVM would otherwise go over all that it calls one more time."""
    return numba.njit(inline="always", **_OPTIONS)(function)


def entry(*signature: Any) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """For a function that Python calls. It is compiled or loaded on first use, and releases the GIL."""

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        compiled: list[Any] = []

        def call(*arguments: Any) -> Any:
            with _lock:
                if not compiled:
                    compiled.extend(_compile(function, signature))
            return compiled[1](*(each.packed if isinstance(each, Structure) else each for each in arguments))

        return call

    return decorate


def aligned_rows(count: int) -> Floats:
    """Zeros of shape (count, lanes), at an address that vector instructions accept."""
    memory = np.zeros((count + 1) * WIDTH)
    start = -memory.ctypes.data % _ALIGNMENT // 8
    return memory[start : start + count * WIDTH].reshape(count, WIDTH)


def _compile(function: Callable[..., Any], signature: tuple[Any, ...]) -> tuple[Any, Callable[..., Any]]:
    # numba's cache misses edits in other files and takes no lock, so it gets a folder named for its source.
    sources = b"".join(
        path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")) if path.stem not in _NOT_COMPILED
    )
    name = f"stepping-{hashlib.sha256(sources + f'{numba.__version__} {WIDTH}'.encode()).hexdigest()[:16]}"
    with compiling(name), gc_disabled():
        usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(cached(name))  # type: ignore[attr-defined]
        try:
            dispatcher = numba.njit(cache=True, nogil=True, **_OPTIONS)(function)
        finally:
            numba.config.CACHE_DIR = usual  # type: ignore[attr-defined]
        try:
            if loaded := _load(dispatcher, signature):
                return loaded
            with linking.remembering_signatures() if _IS_TRIED else nullcontext():
                return dispatcher, dispatcher.compile(signature)
        except Exception:  # a damaged cache or a full disk; any other fault shows again
            dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
            return dispatcher, dispatcher.compile(signature)


def _load(dispatcher: Any, signature: tuple[Any, ...]) -> tuple[Any, Callable[..., Any]] | None:
    """From the cache, without first importing all that numba could compile, which takes half a second."""
    if not _IS_TRIED:
        return None
    with global_compiler_lock:
        result = dispatcher._cache._load_overload(signature, dispatcher.targetctx)
    return result and (result, result.entry_point)
