"""Tables of runs, calibration data and the output of commands."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from gsa.arrays import Floats


@dataclass(frozen=True)
class DataTable:
    frame: pd.DataFrame
    origin: str
    mostly_numeric: list[str]

    def place(self, row_position: int) -> str:
        return f"{self.origin}, row {row_position + 2}"

    def numbers(self, column: str) -> Floats:
        return self.frame[column].to_numpy(np.float64)


def read_data(source: str | Path, *, expect: Sequence[str] = ()) -> DataTable:
    frame = pd.read_csv(source, float_precision="round_trip")
    return DataTable(frame.astype(dict.fromkeys(frame.select_dtypes("number"), float)), str(source), [])
