"""A shorter numba pipeline, for the functions that only compiled code calls.

numba would optimise each and turn it into machine code, and then do both again in every caller. Here that is left to
the function that Python calls.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.compiler_lock import global_compiler_lock
from numba.core.types.functions import BaseFunction
from numba.core.untyped_passes import InlineClosureLikes, ReconstructSSA

_UNNEEDED = (InlineClosureLikes, ReconstructSSA)  # these functions define no others, and a variable keeps its type


@contextmanager
def remembering_signatures() -> Iterator[None]:
    """numba tries every overload of an operator at each use, though the integrator has few combinations of types."""
    usual, known = BaseFunction.get_call_type, {}

    def get_call_type(function: Any, context: Any, arguments: Any, keywords: Any) -> Any:
        if keywords:
            return usual(function, context, arguments, keywords)
        if (key := (function, tuple(arguments))) not in known:
            known[key] = usual(function, context, arguments, keywords)
        return known[key]

    with global_compiler_lock:
        BaseFunction.get_call_type = get_call_type  # type: ignore[method-assign, assignment]
        try:
            yield
        finally:
            BaseFunction.get_call_type = usual  # type: ignore[method-assign]


class _LinkedOnly(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class ForLinking(Compiler):
    def compile_extra(self, func: Any) -> Any:
        context = self.state.targetctx
        self.state.flags.no_compile = True
        self.state.library = _LinkedOnly(context.codegen(), func.__qualname__)
        result = super().compile_extra(func)
        key = object().__sizeof__  # numba knows a function by its entry point, which must be a built-in of its own
        context.insert_user_function(key, result.fndesc, [result.library])
        return result._replace(entry_point=key)

    def define_pipelines(self) -> Any:
        [pipeline] = super().define_pipelines()
        pipeline.passes = [each for each in pipeline.passes if each[0] not in _UNNEEDED]
        pipeline.finalize()
        return [pipeline]
