"""Whole columns of text to numbers, in Arrow as far as they are plainly written."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gsa.arrays import Floats
from gsa.errors import InputError
from gsa.tabular.numbers import EITHER_WAY, MISSING, PLAIN_NUMBER, Notation, is_number, shows_mark, why_not_a_number

_MISSING = pa.array(sorted({form for word in MISSING for form in (word, word.lower(), word.upper())}))
_TRUTHS = pa.array(["FALSE", "TRUE", "False", "True", "false", "true"])


@dataclass(frozen=True)
class Fault:
    """The first cell of a column that is not a number, and whether at least half of the others are."""

    position: int
    cause: str
    among_numbers: bool


def as_numbers(cells: pa.ChunkedArray, notation: Notation) -> Floats | Fault:
    """NaN stands for a missing value, and 1 and 0 for a column of TRUE and FALSE."""
    if cells.type == pa.float64():
        return cells.to_numpy()
    missing = pc.is_in(cells, _MISSING)
    if pc.any(missing).as_py():
        cells = pc.if_else(missing, None, cells)
    with suppress(pa.ArrowInvalid):
        if notation.mark_for(".") == ".":
            return _floats(cells)
        if notation.mark_for(",") == "," and not pc.any(pc.match_substring(cells, ".")).as_py():
            return _floats(pc.replace_substring(cells, ",", "."))
    truths = pc.index_in(cells, _TRUTHS)
    if truths.null_count == cells.null_count:
        return _floats(truths) % 2
    return _cell_by_cell(cells, notation)


def _floats(cells: pa.ChunkedArray) -> Floats:
    return pc.cast(cells, pa.float64()).to_numpy()


def _cell_by_cell(cells: pa.ChunkedArray, notation: Notation) -> Floats | Fault:
    def matching(pattern: str) -> np.ndarray:
        return pc.match_substring_regex(cells, pattern).fill_null(False).to_numpy()

    present = cells.is_valid().to_numpy()
    numeric = matching(f"^{PLAIN_NUMBER}$") & ~matching(f"^[+-]?{EITHER_WAY}$")
    values = _floats(pc.if_else(numeric, cells, None)).copy()
    # Most words are told from numbers by their first letter, with no call to Python.
    doubtful = np.flatnonzero(present & ~numeric & matching("^[^A-Za-z]|^(?i:inf)"))
    texts = cells.take(doubtful).to_pylist()
    if texts and notation.delimiter and not (notation.shows_point or notation.shows_comma):
        shows_point = bool((numeric & matching(r"\.")).any()) or shows_mark(texts, ".")
        notation = Notation(shows_point, shows_mark(texts, ","), notation.delimiter)
    for position, cell in zip(doubtful.tolist(), texts, strict=True):
        try:
            values[position] = notation.read(cell)
            numeric[position] = True
        except InputError:
            numeric[position] = is_number(cell)
    faulty = present & np.isnan(values)
    if not faulty.any():
        return values
    position = int(faulty.argmax())
    return Fault(position, why_not_a_number(cells[position].as_py()), 2 * int(numeric.sum()) >= int(present.sum()))
