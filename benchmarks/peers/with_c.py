"""Plain scalar C under Dormand–Prince, which is the approach of odin2 and of a modeller's own code.

Common subexpressions are shared, terms of the parameters alone are computed once between switches, and the solver
stops at each switch. The code is compiled by `gcc -O2`.
"""

import ctypes
import hashlib
import shutil
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import sympy
from sympy.printing.c import C99CodePrinter

from gsa.solver.cache import cache_folder
from peers.cases import Missing
from peers.published import Equations

TOLERANCE = 1e-6
STEPPER = Path(__file__).with_name("dormand_prince.c")


class _Printer(C99CodePrinter):
    def _print_Max(self, expression: Any) -> str:
        """fmax would be a call to the library."""
        first, rest = (self._print(each) for each in (expression.args[0], sympy.Max(*expression.args[1:])))
        return f"({first} > {rest} ? {first} : {rest})"


class CompiledC:
    """`steps` is the mean number that a set took in the last call."""

    def __init__(self, equations: Equations) -> None:
        self.equations, self.steps = equations, 0.0
        self.library = _compiled(_header(equations))
        self.library.solve.restype = ctypes.c_long

    def __call__(self, sets: pd.DataFrame, tolerance: float = TOLERANCE) -> np.ndarray:
        parameters = np.ascontiguousarray(sets.to_numpy())
        out = np.empty((len(sets), sum(self.equations.is_output_time) * len(self.equations.outputs)))
        steps = self.library.solve(ctypes.c_long(len(sets)), parameters.ctypes, ctypes.c_double(tolerance), out.ctypes)
        self.steps = steps / len(sets)
        return out.T[self.equations.wanted]


def _header(equations: Equations) -> str:
    names = {equations.time: "t", equations.middle: "middle"}
    names |= {symbol: f"p[{row}]" for row, symbol in enumerate(equations.parameters)}
    names |= {symbol: f"y[{row}]" for row, symbol in enumerate(equations.states)}
    symbols = {symbol: sympy.Symbol(name) for symbol, name in names.items()}

    def function(signature: str, results: Sequence[Any], rows: Sequence[int] | None = None) -> str:
        shared, results = sympy.cse([sympy.sympify(each).xreplace(symbols) for each in results], order="none")
        text = _Printer({"order": "none"}).doprint
        lines = [f"const double {name} = {text(value)};" for name, value in shared]
        lines += [f"out[{row}] = {text(value)};" for row, value in zip(rows or range(len(results)), results)]  # noqa: B905
        return "\n".join([f"void {signature}, double *restrict out) {{", *lines, "}"])

    used = set().union(*(each.free_symbols for each in equations.rates + equations.outputs))
    constants = {row: meaning for row, (meaning, name) in enumerate(equations.constants.items()) if name in used}
    sizes = {"STATES": equations.states, "PARAMETERS": equations.parameters, "CONSTANTS": equations.constants}
    sizes |= {"OUTPUTS": equations.outputs, "STOPS": equations.stops}
    state = "double t, const double *restrict y, const double *restrict c"
    flags = ", ".join(str(int(each)) for each in equations.is_output_time)
    return "\n".join(
        [
            *(f"#define {name} {len(items)}" for name, items in sizes.items()),
            f"static const double stops[] = {{{', '.join(map(str, equations.stops))}}};",
            f"static const int is_output_time[] = {{{flags}}};",
            function("initial(const double *restrict p", equations.initial),
            function("constants(const double *restrict p, double middle", list(constants.values()), list(constants)),
            function(f"rates({state}", equations.rates),
            function(f"outputs({state}", equations.outputs),
        ]
    )


def _compiled(header: str) -> ctypes.CDLL:
    if not shutil.which("gcc"):
        raise Missing("gcc is not installed")
    library = cache_folder() / f"baseline-{hashlib.sha256(header.encode() + STEPPER.read_bytes()).hexdigest()[:16]}.so"
    if not library.exists():
        with tempfile.TemporaryDirectory(dir=library.parent) as folder:
            Path(folder, "model.h").write_text(header)
            flags = ["-O2", "-fPIC", "-fno-semantic-interposition", "-shared", "-I."]
            subprocess.run(["gcc", *flags, STEPPER, "-o", "model.so", "-lm"], cwd=folder, check=True)
            Path(folder, "model.so").replace(library)
    return ctypes.CDLL(str(library))
