"""The rows under a header as columns of text: through Arrow's parser for a clean file, else row by row."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from gsa.arrays import Integers
from gsa.errors import InputError
from gsa.tabular.delimited import ONE_COLUMN, text_grid
from gsa.tabular.grid import NO_RECORD, PADDING, Grid, Row
from gsa.tabular.header import header_of, holds_data
from gsa.tabular.numbers import Notation
from gsa.tabular.source import MEGABYTE, read_bytes
from gsa.tabular.text import decode, wide_encoding

MOST_DATA_BYTES = 2000 * MEGABYTE

_FIRST_BYTES = MEGABYTE
_BATCH_ROWS = 10_000
_TELLING_CELLS = 5000  # So many of the first cells settle the decimal mark.
# Cells with these need the careful reader: comments, stray quotes, and what `decode` removes or refuses.
_UNCLEAN = (b"#", b'"', b"\n", b"\r", b"\0", b"\x1a", b"\xef\xbb\xbf")


@dataclass(frozen=True, eq=False)
class Records:
    """A column for each title, and the number in the file of each row."""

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
    return Records(grid.origin, header.cells, columns, np.array(numbers, np.int64), _notation(grid, header))


def clean_records(path: Path, expect: Sequence[str]) -> Records | None:
    """What `grid_records` would give, many times faster, or None unless every row under the header is a plain one."""
    start = read_bytes(path, most_bytes=MOST_DATA_BYTES, first=_FIRST_BYTES)
    if wide_encoding(start) or b"\r\r\n" in start:
        return None
    if len(start) == _FIRST_BYTES:
        start = start[: max(start.rfind(b"\n"), start.rfind(b"\r")) + 1]
    try:
        grid = text_grid(decode(start, str(path)), str(path), partial(holds_data, expect=expect))
        header = header_of(grid, expect)
        first = next(grid.below(header), None)
        if first is None or grid.delimiter == ONE_COLUMN:
            return None
        columns = _parsed(path, grid.delimiter, len(header.cells), first.number - 1)
        notation = _notation(grid, header)
    except (InputError, pa.ArrowException, OSError):
        return None
    if not len(columns[0]) or [column[0].as_py() for column in columns] != first.cells or any(map(_unclean, columns)):
        return None
    filled = [pc.not_equal(column, "").to_numpy() for column in columns]
    kept = np.logical_or.reduce(filled)
    if grid.delimiter == " " and not np.logical_and.reduce(filled)[kept].all():
        return None
    last_title = header.extent - 1
    repeats = pc.any(pc.equal(columns[last_title], header.cells[last_title])).as_py()
    openings = [columns[0], *(column.filter(~filled[0]) for column in columns[1:] if not filled[0].all())]
    if repeats or any(pc.any(pc.match_substring_regex(cells, NO_RECORD)).as_py() for cells in openings):
        return None
    if not kept.all():
        columns = [column.filter(kept) for column in columns]
    return Records(str(path), header.cells, columns, first.number + np.flatnonzero(kept), notation)


def _parsed(path: Path, delimiter: str, width: int, skip: int) -> list[pa.ChunkedArray]:
    names = [str(index) for index in range(width)]
    with pa.OSFile(str(path)) as file:
        columns = csv.read_csv(
            file,
            csv.ReadOptions(column_names=names, skip_rows=skip, block_size=2 * MEGABYTE),
            csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        ).columns
    for index in range(width):  # One at a time, so that the text is never held twice.
        columns[index] = pc.utf8_trim(columns[index], PADDING)
    return columns


def _unclean(column: pa.ChunkedArray) -> bool:
    contents = (bytes(chunk.buffers()[2] or b"") for chunk in column.chunks)
    return any(mark[:1] in content and mark in content for content in contents for mark in _UNCLEAN)


def _fitted(row: Row, width: int, grid: Grid) -> list[str]:
    if grid.delimiter == " " and len(row.cells) < width:
        raise InputError(
            f"{grid.place(row.number)}: the row has {len(row.cells)} cells, but the header has {width}, and spaces "
            "do not show which is missing. Write NA for it, or separate the cells with commas."
        )
    return [row.cell(index) for index in range(width)]


def _notation(grid: Grid, header: Row) -> Notation:
    cells = chain.from_iterable(row.cells for row in grid.below(header))
    return Notation.of(islice(cells, _TELLING_CELLS), grid.delimiter)
