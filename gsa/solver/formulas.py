"""Expressions that need no solving, compiled to run over many sets."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numba
import numpy as np

from gsa.arrays import Floats, Integers
from gsa.solver.compiled import MATRIX, WRITABLE_MATRIX, aligned_rows, entry
from gsa.solver.derivatives import gradients
from gsa.solver.emit import WIDTH, Module
from gsa.solver.lowering import Lowering
from gsa.solver.native import NativeCode
from gsa.solver.simd import ROWS, Rows, run_kernel
from gsa.solver.tape import Node, Tape


class Formulas:
    """Sums of terms in `parameters` and `variables`; or, with `by`, their derivatives by each of those variables."""

    def __init__(
        self,
        sums: Sequence[Sequence[Any]],
        parameters: Sequence[Any],
        variables: Sequence[Any] = (),
        by: Sequence[Any] | None = None,
        lowering: Callable[[Tape, Mapping[Any, Node]], Lowering] = Lowering,
    ) -> None:
        tape, varying = Tape(), set(variables if by is None else by)
        places = {symbol: ("a", row) for row, symbol in enumerate(parameters)}
        places |= {symbol: ("b", row) for row, symbol in enumerate(variables)}
        nodes = {symbol: tape.input(*place, varies=symbol in varying) for symbol, place in places.items()}
        lower = lowering(tape, nodes)
        results = [tape.sum([lower(term) for term in terms]) for terms in sums]
        if by is not None:
            slopes = gradients(tape, results, [nodes[symbol] for symbol in by])
            results = [each.get(column, tape.zero) for each in slopes for column in range(len(by))]
        self.count = len(results)
        self._distinct, self._repeats = np.unique(np.array(results, np.int64), return_inverse=True)
        self._in_order = by is None
        module = Module()
        kept = results if self._in_order else self._distinct.tolist()
        module.add("formulas", tape, kept, {nodes[symbol]: place for symbol, place in places.items()})
        needed = set(tape.needed_by(kept))
        read = [row for row, symbol in enumerate(parameters) if nodes[symbol] in needed]
        self._kernel = Kernel(module, len(parameters), len(variables), len(kept), read)

    def __call__(self, parameters: Floats, variables: Floats | None = None) -> Floats:
        """Each row of `parameters` serves an equal run of the rows of `variables`. The result has a row for each."""
        results = self._kernel(parameters, variables)
        return results if self._in_order else results[:, self._repeats]


class Kernel:
    """A module's kernel `formulas`, run over the rows of NumPy arrays. The counts are those of their columns.

    `read` are the parameters that it needs, if not all.
    """

    def __init__(
        self, module: Module, parameters: int, variables: int, results: int, read: Sequence[int] | None = None
    ) -> None:
        self._read = np.array(range(parameters) if read is None else read, np.int64)
        self._rows = (parameters, variables, results, module.scratch)
        self._code = NativeCode(module.text())
        self._address = self._code.address("formulas")

    def __call__(self, parameters: Floats, variables: Floats | None = None) -> Floats:
        variables = parameters[:, :0] if variables is None else variables
        results = np.empty((len(variables), self._rows[2]), order="F")
        if len(results):
            memory = [aligned_rows(count) for count in self._rows]
            _evaluate(self._address, *(each.ctypes.data for each in memory), self._read, parameters, variables, results)
        return results


@entry(numba.int64, ROWS, ROWS, ROWS, ROWS, numba.int64[::1], MATRIX, MATRIX, WRITABLE_MATRIX)
def _evaluate(
    kernel: int,
    a: Rows,
    b: Rows,
    out: Rows,
    scratch: Rows,
    read: Integers,
    parameters: Floats,
    variables: Floats,
    results: Floats,
) -> None:
    run = len(variables) // len(parameters)
    for first in range(0, len(results), WIDTH):
        lanes = min(WIDTH, len(results) - first)
        for lane in range(lanes):
            number = first + lane if run == 1 else (first + lane) // run
            for position in range(len(read)):
                a[read[position], lane] = parameters[number, read[position]]
            for row in range(variables.shape[1]):
                b[row, lane] = variables[first + lane, row]
        run_kernel(kernel, a, b, out, scratch)
        for row in range(results.shape[1]):
            for lane in range(lanes):
                results[first + lane, row] = out[row, lane]
