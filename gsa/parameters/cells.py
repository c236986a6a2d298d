"""From the cells of a table with titles to each parameter's fields."""

import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from gsa.errors import InputError
from gsa.parameters.checks import NUMBER_FIELDS, TEXT_FIELDS, Entry
from gsa.parameters.layout import Layout
from gsa.parameters.petab import petab_columns, with_petab_meaning
from gsa.parameters.ranges import split_range, split_value
from gsa.parameters.titles import fields_of
from gsa.tabular.numbers import Notation, is_missing

_NO_RANGE = ("fixed", "constant", "not varied")
_QUOTED = re.compile("['‘“„](.*)['’”“]")


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put the place before the message of an error that has none."""
    try:
        yield
    except InputError as fault:
        raise InputError(f"{place}: {fault}") from None


def table_entries(layout: Layout, delimiter: str) -> Iterator[Entry]:
    petab = petab_columns(layout.titles)
    with located(layout.titles_place):
        columns = list(zip(*(record.cells for record in layout.records), strict=True))
        fields = fields_of(layout.titles, columns, petab)
    written = []
    for record in layout.records:
        place = layout.place(record.number)
        with located(place):
            written.append((place, _split({field: record.cells[index] for field, index in fields.items()})))
    notation = Notation.of((cells.get(field, "") for _, cells in written for field in NUMBER_FIELDS), delimiter)
    for place, cells in written:
        entry: dict[str, Any] = {field: " ".join(cells[field].split()) for field in TEXT_FIELDS if field in cells}
        entry["name"] = cells["name"]
        for field in NUMBER_FIELDS:
            if field in cells:
                with located(f"{place}, {field} of '{cells['name']}'"):
                    entry[field] = notation.read(cells[field])
        with located(place):
            entry = with_petab_meaning(entry, cells) if petab else entry
        yield place, entry


def clean_name(cell: str) -> str:
    quoted = _QUOTED.fullmatch(cell)
    return unicodedata.normalize("NFC", quoted[1] if quoted else cell)


def _split(cells: dict[str, str]) -> dict[str, str]:
    """The cells that say something, with a range parted into low and high."""
    name = clean_name(cells["name"])
    for field in ("distribution", "group"):
        cells[field] = re.split(r"\s#", cells.get(field, ""))[0].strip()
    # A lookup that failed is not a value left out on purpose.
    cells = {field: cell for field, cell in cells.items() if cell == "#N/A" or not is_missing(cell)} | {"name": name}
    ranges = [cells.pop("range", "")]
    if "baseline" in cells:
        cells["baseline"], beside = split_value(cells["baseline"])
        ranges = [beside] if ranges[0] == cells["baseline"] else [*ranges, beside]
    for cell in filter(None, ranges):
        if cell.lower() in _NO_RANGE:
            continue
        if "low" in cells or "high" in cells:
            raise InputError(f"the limits of '{name}' are given twice, once as '{cell}'. Keep one pair.")
        cells["low"], cells["high"] = split_range(cell)
    return cells
