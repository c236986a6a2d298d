"""Tables whose values have types already: DataFrames, and Parquet and Stata files."""

import warnings
from collections.abc import Iterator
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gsa.errors import InputError
from gsa.tabular.grid import PADDING, Grid, Row
from gsa.tabular.numbers import Stored
from gsa.tabular.source import Kind


def read_frame(path: Path, kind: Kind) -> pd.DataFrame:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UnicodeWarning)
            return pd.read_stata(path, convert_categoricals=False) if kind == "stata" else pd.read_parquet(path)
    except Exception as error:  # Damage shows as almost any kind of error.
        raise InputError(
            f"{path}: this cannot be read as {kind.title()} ({error}). Write it again, or as CSV."
        ) from None


def frame_grid(frame: pd.DataFrame, origin: str) -> Grid:
    """Rows are counted from 1. The index is the first column, unless it only numbers them."""
    first = int(pd.api.types.is_integer_dtype(frame.index))

    def scan() -> Iterator[Row]:
        yield Row(0, [as_cell(title) for title in (frame.index.name, *frame.columns)[first:]])
        for number, values in enumerate(frame.itertuples(name=None), 1):
            yield Row(number, [as_cell(value) for value in values[first:]])

    return Grid(origin, "", scan)


def as_cell(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return str(value).upper()
    if pd.isna(value) is True:
        return ""
    return Stored.of(value) if isinstance(value, Real) else str(value).strip(PADDING)
