"""R's deSolve. R times itself, so starting it is not counted."""

import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from peers.cases import ATOL, RTOL, Case, Missing, Solver

SCRIPT = Path(__file__).with_suffix(".R")


def settings(case: Case) -> dict[str, Solver]:
    if not shutil.which("Rscript"):
        raise Missing("Rscript is not installed")
    if subprocess.run(["Rscript", "-e", "library(deSolve)"], capture_output=True).returncode:
        raise Missing("R has no deSolve")
    equations = case.equations

    def solve(sets: pd.DataFrame) -> tuple[np.ndarray, float]:
        durations, coefficients = zip(*equations.stages(sets, case.end), strict=True)
        given = {"initial": equations.INITIAL, "constants": equations.R_CONSTANTS, "tolerances": (RTOL, ATOL)}
        given |= {"durations": durations, "coefficients": coefficients}
        with tempfile.TemporaryDirectory() as folder:
            for name, values in given.items():
                np.asarray(values, dtype=float).tofile(Path(folder, name))
            subprocess.run(["Rscript", SCRIPT, case.name, str(len(sets))], cwd=folder, check=True)
            answer = np.fromfile(Path(folder, "answer"))
        return equations.outputs(answer[1:].reshape(len(sets), -1).T), answer[0]

    return {"lsoda, equations in R": solve}
