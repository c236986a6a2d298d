"""The fast path: Arrow's parser, for a file in which every row under the header is a plain one."""

import re
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from gsa.arrays import Mask
from gsa.errors import InputError
from gsa.tabular.delimited import ONE_COLUMN, text_grid
from gsa.tabular.grid import NO_RECORD, PADDING, Grid, Row
from gsa.tabular.header import header_of, holds_data
from gsa.tabular.numbers import MISSING, PLAIN_NUMBER, Notation
from gsa.tabular.records import Records, notation_of
from gsa.tabular.source import MEGABYTE, read_bytes
from gsa.tabular.text import decode, wide_encoding

MOST_DATA_BYTES = 2000 * MEGABYTE

_FIRST_BYTES = MEGABYTE
_TYPED_BY = 20  # So many of the first rows suggest which columns are numbers.
# Cells with these need the careful reader: comments, stray quotes, and what `decode` removes or refuses.
_UNCLEAN = (b"#", b'"', b"\n", b"\r", b"\0", b"\x1a", b"\xef\xbb\xbf")
_NULLS = [word for word in MISSING if not word.startswith("#")]


def clean_records(path: Path, expect: Sequence[str]) -> Records | None:
    """What `grid_records` would give, many times faster, or None where that is in any doubt."""
    start = read_bytes(path, most_bytes=MOST_DATA_BYTES, first=_FIRST_BYTES)
    if wide_encoding(start) or b"\r\r\n" in start:
        return None
    if len(start) == _FIRST_BYTES:
        start = start[: max(start.rfind(b"\n"), start.rfind(b"\r")) + 1]
    try:
        grid = text_grid(decode(start, str(path)), str(path), partial(holds_data, expect=expect))
        header = header_of(grid, expect)
        first, notation = next(grid.below(header), None), notation_of(grid, header)
        numeric = _numeric_columns(grid, header, notation)
    except InputError:
        return None
    if first is None or grid.delimiter == ONE_COLUMN or len(first.cells) != len(header.cells):
        return None
    # Parsing straight to floats is quickest. If a later cell is no plain number, every column is taken as text.
    for floats in (numeric, set()) if numeric else (numeric,):
        with suppress(pa.ArrowException, OSError):
            columns = _parsed(path, grid.delimiter, first, floats)
            kept = _kept_rows(columns, grid.delimiter, header, first)
            if kept is not None:
                columns = columns if kept.all() else [column.filter(kept) for column in columns]
                return Records(str(path), header.cells, columns, first.number + np.flatnonzero(kept), notation)
    return None


def _numeric_columns(grid: Grid, header: Row, notation: Notation) -> set[int]:
    if notation.mark_for(".") != ".":
        return set()
    rows = list(islice(grid.below(header), _TYPED_BY))
    return {
        index
        for index in range(len(header.cells))
        if all(row.cell(index) in _NULLS or re.fullmatch(PLAIN_NUMBER, row.cell(index)) for row in rows)
    }


def _parsed(path: Path, delimiter: str, first: Row, floats: set[int]) -> list[pa.ChunkedArray]:
    types = {str(index): pa.float64() if index in floats else pa.string() for index in range(len(first.cells))}
    with pa.OSFile(str(path)) as file:
        columns = csv.read_csv(
            file,
            csv.ReadOptions(column_names=list(types), skip_rows=first.number - 1, block_size=2 * MEGABYTE),
            csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            csv.ConvertOptions(column_types=types, null_values=[word for word in _NULLS if word or delimiter != " "]),
        ).columns
    for index in set(range(len(columns))) - floats:  # One at a time, so that the text is never held twice.
        columns[index] = pc.utf8_trim(columns[index], PADDING)
    return columns


def _kept_rows(columns: list[pa.ChunkedArray], delimiter: str, header: Row, first: Row) -> Mask | None:
    """The rows that are not empty, or None if the careful reader might see these cells otherwise."""
    texts = {index: column for index, column in enumerate(columns) if column.type == pa.string()}
    if not len(columns[0]) or not all(map(_starts_with, columns, first.cells)) or any(map(_unclean, texts.values())):
        return None
    filled = [
        (pc.not_equal(column, "") if index in texts else column.is_valid()).to_numpy()
        for index, column in enumerate(columns)
    ]
    kept = np.logical_or.reduce(filled)
    if len(texts) < len(columns) and not kept.all():  # As floats, an empty row looks like a row of NA.
        return None
    for index, column in texts.items():
        opening = column if index == 0 else column.filter(~filled[0])
        if (
            (delimiter == " " and not filled[index][kept].all())
            or pc.any(pc.match_substring_regex(opening, NO_RECORD)).as_py()
            or (index == header.extent - 1 and pc.any(pc.equal(column, header.cells[index])).as_py())
        ):
            return None
    return kept


def _starts_with(column: pa.ChunkedArray, cell: str) -> bool:
    value = column[0].as_py()
    return value == cell if isinstance(value, str) else value == (None if cell in _NULLS else float(cell))


def _unclean(column: pa.ChunkedArray) -> bool:
    contents = (bytes(chunk.buffers()[2] or b"") for chunk in column.chunks)
    return any(mark[:1] in content and mark in content for content in contents for mark in _UNCLEAN)
