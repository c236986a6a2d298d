"""Text to rows of cells.

The csv module will not do: it either lets a stray quote swallow the rows after it, or refuses a space after a
closing quote, and it knows neither comments nor R's escapes.
"""

import re
from collections.abc import Callable, Iterator
from functools import cache, partial

from gsa.errors import InputError
from gsa.tabular.grid import PADDING, Grid, Row, count_numbers, is_comment
from gsa.tabular.numbers import is_number

ONE_COLUMN = "\0"  # No text holds it.

_DELIMITERS = ("\t", ";", ",", "|", " ", ONE_COLUMN)
_BLANKS = re.compile("[ \t]*")


def text_grid(text: str, origin: str, holds_table: Callable[[Grid], bool]) -> Grid:
    """The text split at the delimiter that shows the table. Where several do, the one that shows most numbers."""
    grids = [
        Grid(origin, delimiter, partial(_scan, text, origin, delimiter))
        for delimiter in _DELIMITERS
        if delimiter in text or delimiter == ONE_COLUMN
    ]
    marked = [grid for grid in grids if grid.delimiter not in (" ", ONE_COLUMN)]
    rivals = marked + [grid for grid in grids if grid.delimiter == " " and _is_spaced(grid, marked)]
    holding = list(filter(holds_table, rivals)) or list(filter(holds_table, grids[len(marked) :]))[:1] or grids
    grid = max(holding, key=lambda grid: sum(map(count_numbers, grid.head))) if holding[1:] else holding[0]
    if _is_aligned_with_tabs(grid):
        return Grid(origin, "\t", lambda: (Row(row.number, row.filled, row.quoted) for row in grid.scan()))
    return grid


def _is_spaced(grid: Grid, marked: list[Grid]) -> bool:
    """Whether spaces alone part a header and even rows, so that other marks lie in cells, as decimal commas do."""
    if not marked or marked[0].delimiter == "\t":
        return False
    widths: set[int] = set()
    for row in reversed(grid.head):
        if not count_numbers(row):
            unmarked = not any(other.delimiter in cell for other in marked for cell in row.cells)
            return unmarked and len(row.cells) > 1 and widths in ({len(row.cells)}, {len(row.cells) + 1})
        widths.add(len(row.cells))
    return False


def _is_aligned_with_tabs(grid: Grid) -> bool:
    """Whether rows differ in length only by the tabs that were typed to line them up."""
    rows = [row for row in grid.head if len(row.filled) > 1]
    return (
        grid.delimiter == "\t"
        and len({len(row.cells) for row in rows}) > 1
        and len({row.extent for row in rows}) > 1
        and len({len(row.filled) for row in rows}) == 1
    )


def _scan(text: str, origin: str, delimiter: str) -> Iterator[Row]:
    start = number = 0
    while start < len(text):
        number += 1
        end = text.find("\n", start)
        end = len(text) if end < 0 else end
        line = text[start:end]
        if is_comment(line.lstrip(PADDING)):
            cells = [cell.strip(PADDING + '"') for cell in _split(line, delimiter)]
            yield Row(
                number, [f"# {cells[1]}", *cells[2:]] if delimiter == " " and cells[1:] and cells[0] == "#" else cells
            )
        elif '"' in line or "#" in line:
            try:
                cells, end = _careful_split(text, start, delimiter)
            except InputError as fault:
                raise InputError(f"{origin}, row {number}: {fault}") from None
            yield Row(number, cells, line.lstrip(" ").startswith('"'))
        else:
            yield Row(number, [cell.strip(PADDING) for cell in _split(line, delimiter)])
        start = end + 1


def _split(line: str, delimiter: str) -> list[str]:
    return re.findall("[^ \t]+", line) if delimiter == " " else line.split(delimiter)


@cache
def _cell_pattern(delimiter: str) -> re.Pattern[str]:
    stops = " \t" if delimiter == " " else re.escape(delimiter)
    pad = {" ": "", "\t": " *+"}.get(delimiter, "[ \t]*+")
    closed = rf'"{pad}(?=[{stops}\n]|\Z)'
    return re.compile(
        rf'{pad}"(?:(?P<doubled>(?:[^"]++|"")*+){closed}|(?P<escaped>(?:[^"\\\n]++|\\.)*+){closed})'
        rf"|(?P<bare>[^{stops}\n]*+)"
    )


def _careful_split(text: str, position: int, delimiter: str) -> tuple[list[str], int]:
    """The cells of the row that starts at `position`, and where it ends, which may be some lines on."""
    cells: list[str] = []
    while True:
        if delimiter == " ":
            position = _matched(_BLANKS, text, position).end()
            if text[position : position + 1] in ("\n", ""):
                return cells, position
        match = _matched(_cell_pattern(delimiter), text, position)
        position = match.end()
        if match["bare"] is None:
            cells.append(_unquoted(match, delimiter))
        else:
            cell = match["bare"].strip(PADDING)
            if cell.startswith('"') and cell.count('"') % 2:
                raise InputError("a quote opens a cell and is not closed at its end. Close it, or remove it.")
            before, mark, _ = cell.partition("#")
            if (delimiter == " " and is_comment(cell)) or (mark and before[-1:].isspace() and is_number(before)):
                end = text.find("\n", position)
                return [*cells, before.strip(PADDING)] if before else cells, len(text) if end < 0 else end
            cells.append(cell)
        if text[position : position + 1] in ("\n", ""):
            return cells, position
        position += 1


def _unquoted(match: re.Match[str], delimiter: str) -> str:
    cell = match["escaped"].replace('\\"', '"') if match["doubled"] is None else match["doubled"].replace('""', '"')
    if delimiter != " " and any(sum(map(is_number, line.split(delimiter))) > 1 for line in cell.split("\n")[1:]):
        raise InputError("a quote opens a cell that takes in the rows below it. Close the quote, or remove it.")
    return cell.strip(PADDING)


def _matched(pattern: re.Pattern[str], text: str, position: int) -> re.Match[str]:
    match = pattern.match(text, position)
    assert match is not None  # Both patterns match the empty string.
    return match
