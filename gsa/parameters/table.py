"""Parameters from any of the forms in which they are given."""

from collections.abc import Iterator, Mapping
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from gsa.errors import InputError
from gsa.parameters.cells import table_entries
from gsa.parameters.checks import Entry, checked
from gsa.parameters.layout import commented_header, is_titled, layout_of
from gsa.parameters.mapping import mapping_entries
from gsa.parameters.parameter import Parameter
from gsa.parameters.salib import file_entries, is_salib_file, is_salib_problem, problem_entries
from gsa.parameters.titles import field_of
from gsa.tabular.delimited import text_grid
from gsa.tabular.frames import frame_grid, read_frame
from gsa.tabular.grid import Grid
from gsa.tabular.source import kind_of, split_sheet
from gsa.tabular.text import MOST_TEXT_BYTES, read_text
from gsa.tabular.workbook import MOST_WORKBOOK_BYTES, sheet_grid

Source: TypeAlias = str | PathLike[str] | pd.DataFrame | Mapping[str, Any]


def read_parameters(source: Source, *, origin: str = "parameters") -> tuple[Parameter, ...]:
    """The parameters, in their order, of a file, a DataFrame, a SALib problem or a mapping as in study.toml.

    `origin` stands for the source in messages, unless that is a file.
    """
    if isinstance(source, Mapping):
        entries = problem_entries if is_salib_problem(source) else mapping_entries
        return checked(entries(source, origin), origin)
    if isinstance(source, pd.DataFrame):
        grid = frame_grid(source, origin)
    elif isinstance(source, str | PathLike):
        grid = _file_grid(*split_sheet(Path(source)))
    else:
        raise InputError(f"{origin}: give a file's path, a DataFrame or a mapping, not a {type(source).__name__}.")
    return checked(_entries(grid), grid.origin)


def _file_grid(path: Path, sheet: str | None) -> Grid:
    kind = kind_of(path, most_bytes=MOST_WORKBOOK_BYTES)
    if kind == "workbook":
        return sheet_grid(path, sheet, is_titled)
    if kind == "text":
        text = read_text(path, most_bytes=MOST_TEXT_BYTES)
        return text_grid(text, str(path), lambda grid: is_titled(grid) or is_salib_file(grid))
    return frame_grid(read_frame(path, kind), str(path))


def _entries(grid: Grid) -> Iterator[Entry]:
    if is_salib_file(grid) and (not is_titled(grid) or _has_salib_legend(grid)):
        return file_entries(grid)
    if not is_titled(grid):
        rows = list(grid.rows())
        if not rows:
            raise InputError(f"{grid.origin}: the table is empty. It needs a header, and a row for each parameter.")
        widest = max(grid.head, key=lambda row: len(row.filled))
        raise InputError(
            f"{grid.place(widest.number)}: no header was found; this row has {', '.join(widest.filled)[:200]!r}. "
            "Title the columns name, low and high, and optionally baseline and distribution."
        )
    layout = layout_of(grid)
    if not layout.records:
        raise InputError(f"{layout.titles_place}: there are no parameters under the header. Add a row for each.")
    return table_entries(layout, grid.delimiter)


def _has_salib_legend(grid: Grid) -> bool:
    """Whether the header is only a comment that lists SALib's own columns."""
    header = commented_header(grid)
    fields = [field_of(title) for title in header.filled] if header else []
    return fields == ["name", "low", "high", "group", "distribution"]
