"""Rows of text cells, before anything is known of what they mean."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import NamedTuple

from gsa.errors import InputError
from gsa.tabular.numbers import is_number

HEAD_ROWS = 100
MOST_COLUMNS = 20_000
# Tabs and spaces, among them the non-breaking and the invisible.
PADDING = " \t\n\v\f\xa0\u2002\u2003\u2007\u2009\u200a\u200b\u200e\u200f\u202f\u2060\u3000"

# Markdown's fence and Excel's `sep=;` count as comments. A spreadsheet's errors and a row's number do not.
_COMMENT = re.compile(r"//|```|sep=.?$|#(?![0-9]|N/A|(?:DIV/0|VALUE|REF|NUM|NULL|SPILL|CALC)!|NAME\?)")
_RULE = re.compile("[-=_:+ ]{3,}")
# Every row that is passed over opens like this, in a form that Arrow can search for.
NO_RECORD = f"^(#|//|```|sep=|{_RULE.pattern})"


class Row(NamedTuple):
    """`number` is the row's as a spreadsheet shows it. `quoted` tells whether its first cell was in quotes."""

    number: int
    cells: list[str]
    quoted: bool = False

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]

    @property
    def extent(self) -> int:
        """The number of cells up to the last that is not empty."""
        return next((index for index in range(len(self.cells), 0, -1) if self.cells[index - 1]), 0)

    def cell(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""


@dataclass(frozen=True)
class Grid:
    """`scan` starts afresh at each call. `delimiter` is a space for any white space, and empty for a sheet."""

    origin: str
    delimiter: str
    scan: Callable[[], Iterator[Row]]

    def rows(self) -> Iterator[Row]:
        """The rows that are not empty, comments or ruled lines."""
        for row in self.scan():
            if len(row.cells) > MOST_COLUMNS:
                raise InputError(
                    f"{self.place(row.number)}: there are more than {MOST_COLUMNS:,} columns, which is the limit. "
                    "Keep only those that are needed."
                )
            if not is_comment(row.cell(0)) and not all(map(_RULE.fullmatch, filter(None, row.cells))):
                yield row

    @cached_property
    def head(self) -> list[Row]:
        """The first rows, from which the layout is judged. A fault among them is left for `rows` to raise."""
        return _first(self.rows())

    @cached_property
    def comments(self) -> list[Row]:
        """The comments near the top without their mark, as NumPy and many people put the header in one."""
        return [
            Row(row.number, [row.cells[0].lstrip("#/ "), *row.cells[1:]])
            for row in _first(self.scan())
            if is_comment(row.cell(0))
        ]

    def place(self, number: int) -> str:
        return f"{self.origin}, row {number}"

    def below(self, header: Row) -> Iterator[Row]:
        """The rows under a header, but for the header itself where joined files or page breaks repeat it."""
        titles = header.filled
        for row in self.rows():
            if row.number <= header.number or (titles[-1] in row.cells and row.filled == titles):
                continue
            if self.delimiter and len(row.cells) > len(header.cells):
                self._check_surplus(row, len(header.cells))
            yield row

    def with_row_names(self, header: Row) -> Row:
        """The header, with an empty first title added where R has left out the one over its row names."""
        body = [row for row in self.head if row.number > header.number]
        if not self.delimiter or not body or any(len(row.cells) != len(header.cells) + 1 for row in body):
            return header
        counted = [row.cells[0] for row in body] == [str(count + 1) for count in range(len(body))]
        # Without quotes the cell too many may as well be the last, or half of a number with a decimal comma.
        named = all(row.quoted for row in body) or (counted and self.delimiter in " \t" and header.cells[0] != "set")
        return Row(header.number, ["", *header.cells]) if named and any(row.cells[-1] for row in body) else header

    def _check_surplus(self, row: Row, width: int) -> None:
        surplus = next(filter(None, row.cells[width:]), "#")
        if not surplus.startswith("#"):
            mark = {",": "a comma", ";": "a semicolon", " ": "a space", "\t": "a tab"}.get(self.delimiter, "a bar")
            raise InputError(
                f"{self.place(row.number)}: the row has {row.extent} cells, but the header has {width}. "
                f"Give each column a header, and put quotes around any text or number that holds {mark}."
            )


def is_comment(first_cell: str) -> bool:
    return _COMMENT.match(first_cell) is not None


def count_numbers(row: Row) -> int:
    return sum(map(is_number, row.cells))


def _first(rows: Iterator[Row]) -> list[Row]:
    first: list[Row] = []
    try:
        for row in islice(rows, HEAD_ROWS):
            first.append(row)
    except InputError:
        pass
    return first
