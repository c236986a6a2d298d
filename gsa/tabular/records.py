"""The rows under a header as columns of text, read row by row."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain, islice

import numpy as np
import pyarrow as pa

from gsa.arrays import Integers
from gsa.errors import InputError
from gsa.tabular.grid import Grid, Row
from gsa.tabular.header import header_of
from gsa.tabular.numbers import Notation

_BATCH_ROWS = 10_000
_TELLING_CELLS = 5000  # So many of the first cells settle the decimal mark.


@dataclass(frozen=True, eq=False)
class Records:
    """A column of text or of floats for each title, and the number in the file of each row."""

    origin: str
    titles: list[str]
    columns: list[pa.ChunkedArray]
    rows: Integers
    notation: Notation


def grid_records(grid: Grid, expect: Sequence[str]) -> Records:
    header = header_of(grid, expect)
    if not grid.delimiter:  # A sheet's rows may run past its header.
        width = max(len(row.cells) for row in [header, *grid.head])
        header = Row(header.number, [header.cell(index) for index in range(width)])
    width = len(header.cells)
    chunks: list[list[pa.Array]] = [[] for _ in range(width)]
    numbers: list[int] = []
    rows = grid.below(header)
    while batch := list(islice(rows, _BATCH_ROWS)):
        numbers += [row.number for row in batch]
        cells = [row.cells if len(row.cells) == width else _fitted(row, width, grid) for row in batch]
        for chunk, column in zip(chunks, zip(*cells, strict=True), strict=True):
            chunk.append(pa.array(column, pa.string()))
    columns = [pa.chunked_array(chunk, pa.string()) for chunk in chunks]
    return Records(grid.origin, header.cells, columns, np.array(numbers, np.int64), notation_of(grid, header))


def _fitted(row: Row, width: int, grid: Grid) -> list[str]:
    if grid.delimiter == " " and len(row.cells) < width:
        raise InputError(
            f"{grid.place(row.number)}: the row has {len(row.cells)} cells, but the header has {width}, and spaces "
            "do not show which is missing. Write NA for it, or separate the cells with commas."
        )
    return [row.cell(index) for index in range(width)]


def notation_of(grid: Grid, header: Row) -> Notation:
    cells = chain.from_iterable(row.cells for row in grid.below(header))
    return Notation.of(islice(cells, _TELLING_CELLS), grid.delimiter)
