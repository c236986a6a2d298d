"""The sheets of an .xlsx workbook as rows of cells."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from itertools import islice
from pathlib import Path
from typing import Any

from gsa.errors import InputError, suggest
from gsa.tabular.frames import as_cell
from gsa.tabular.grid import HEAD_ROWS, Grid, Row
from gsa.tabular.source import MEGABYTE, read_bytes

MOST_WORKBOOK_BYTES = 50 * MEGABYTE
_MOST_UNPACKED_BYTES = 500 * MEGABYTE
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]+[0-9]+:[A-Z]+[0-9]+)"')


def sheet_grid(path: Path, sheet: str | None, holds_table: Callable[[Grid], bool]) -> Grid:
    """The sheet that is named, or else the only one that holds the table."""
    content = read_bytes(path, most_bytes=MOST_WORKBOOK_BYTES)
    with _reading(path):
        _check_archive(content, path)
        book = _opened(content, values=True)
        formulas = cache(partial(_opened, content, values=False))
        grids = {
            each.title: Grid(f"{path}#{each.title}", "", partial(_scan, path, each, formulas))
            for each in book.worksheets
        }
    if sheet is not None:
        named = [title for title in grids if title.strip().casefold() == sheet.strip().casefold()]
        if not named:
            raise InputError(f"{path}: there is no sheet '{sheet}'. {suggest(sheet, grids)}")
        return grids[sheet if sheet in grids else named[0]]
    used = [title for title, grid in grids.items() if next(grid.rows(), None)]
    if not used:
        raise InputError(f"{path}: the workbook is empty. Check that it was saved.")
    holding = [title for title in used if holds_table(grids[title])] if used[1:] else used
    if len(holding) == 1:
        return grids[holding[0]]
    listed = holding or used
    raise InputError(
        f"{path}: {'several sheets hold' if holding else 'no sheet has the header of'} such a table "
        f"({', '.join(listed)}). Name the one that is meant, as in {path.name}#{listed[0]}."
    )


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # Of styles and extensions that it would not save.
            yield
    except InputError:
        raise
    except (
        Exception
    ) as error:  # A damaged archive fails in zipfile, zlib, the XML parser or openpyxl, each its own way.
        raise InputError(f"{path}: the workbook is damaged ({error}). Open it and save it again, or as CSV.") from None


def _check_archive(content: bytes, path: Path) -> None:
    members = zipfile.ZipFile(io.BytesIO(content)).infolist()
    if not any(re.fullmatch(r"xl/workbook.*\.xml", member.filename) for member in members):
        raise InputError(
            f"{path}: this is an archive or another kind of document (.zip, .ods, .docx, .xlsb), not an .xlsx "
            "workbook. Save the table as .xlsx or CSV."
        )
    if sum(member.file_size for member in members) > _MOST_UNPACKED_BYTES:
        raise InputError(
            f"{path}: the workbook unpacks to more than {_MOST_UNPACKED_BYTES // MEGABYTE} MB, which is the limit. "
            "Save the sheet as CSV."
        )


def _opened(content: bytes, *, values: bool) -> Any:
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=values, keep_links=False)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # Some programs state a wrong size, at which reading would stop.
    return book


def _scan(path: Path, sheet: Any, formulas: Callable[[], Any]) -> Iterator[Row]:
    rows = _rows(sheet, formulas)
    while True:
        with _reading(path):  # Never held across a yield, as the filter of warnings is global.
            batch = list(islice(rows, HEAD_ROWS))
        if not batch:
            return
        yield from batch


def _rows(sheet: Any, formulas: Callable[[], Any]) -> Iterator[Row]:
    from openpyxl.cell.read_only import EMPTY_CELL

    merges = _merges(sheet)
    spans: dict[int, tuple[int, str]] = {}
    written, passed = None, 0
    for number, stored in enumerate(sheet.iter_rows(), 1):
        cells = [_text(cell.value) for cell in stored]
        # A formula that no spreadsheet has calculated has no value, and must not pass for an empty cell.
        if any(cell is not EMPTY_CELL and cell.value is None and cell.data_type == "n" for cell in stored):
            written = written or formulas()[sheet.title].iter_rows(values_only=True)
            typed, passed = next(islice(written, number - passed - 1, None)), number
            for index, (cell, formula) in enumerate(zip(stored, typed, strict=True)):
                if formula is not None and cell.value is None and cell.data_type == "n":
                    cells[index] = formula if isinstance(formula, str) else "=..."
        if not any(cells):
            continue
        spans = {column: span for column, span in spans.items() if span[0] >= number}
        spans |= {column: (last, cells[column]) for column, last in merges.get(number, ()) if column < len(cells)}
        for column, (_, text) in spans.items():
            cells += [""] * (column + 1 - len(cells))
            cells[column] = text
        yield Row(number, cells)


def _merges(sheet: Any) -> dict[int, list[tuple[int, int]]]:
    """By first row, the column and last row of each cell merged downwards, whose text stands for all its rows."""
    from openpyxl.utils import range_boundaries

    merges: dict[int, list[tuple[int, int]]] = {}
    with sheet._get_source() as source:  # A sheet that is read row by row has no public list of them.
        for reference in _MERGED.findall(source.read()):
            column, first, _, last = range_boundaries(reference.decode())
            merges.setdefault(first, []).append((column - 1, last))
    return merges


def _text(value: Any) -> str:
    midnight = isinstance(value, datetime.datetime) and value.time() == datetime.time()
    return as_cell(value.date() if midnight else value)
