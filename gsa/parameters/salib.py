"""SALib's parameter files and problems, in which the meaning of the numbers depends on the distribution."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from gsa.errors import InputError, suggest
from gsa.parameters.cells import clean_name, located
from gsa.parameters.checks import Entry
from gsa.parameters.distributions import family_named, lognormal_moments
from gsa.parameters.mapping import as_number, is_list
from gsa.tabular.grid import Grid, Row, count_numbers
from gsa.tabular.numbers import Notation, is_missing, is_number

_NUMBERS = {
    "unif": ("low", "high"),
    "logunif": ("low", "high"),
    "norm": ("mean", "sd"),
    "lognorm": ("the logarithm's mean", "its sd"),
    "triang": ("low", "high", "the peak as a share of the width"),
    "truncnorm": ("low", "high", "mean", "sd"),
}
_ADD_HEADER = "Add a header row that names the columns, such as name, low, high, baseline."


def is_salib_file(grid: Grid) -> bool:
    return any(map(_is_salib_row, grid.head)) and count_numbers(grid.head[0]) > 0


def is_salib_problem(mapping: Mapping[Any, Any]) -> bool:
    return "names" in mapping and "bounds" in mapping


def file_entries(grid: Grid) -> Iterator[Entry]:
    """Rows of a name, its numbers and, optionally, a group and then a distribution."""
    notation = Notation.of((cell for row in grid.rows() for cell in row.cells[1:]), grid.delimiter)
    for row in grid.rows():
        with located(grid.place(row.number)):
            numbers, group, distribution = _parts(row)
            fields = _fields(distribution, [notation.read(cell) for cell in numbers])
        yield grid.place(row.number), {"name": clean_name(row.cells[0]), "group": group, **fields}


def problem_entries(problem: Mapping[Any, Any], origin: str) -> Iterator[Entry]:
    lists = {key: problem[key] for key in ("names", "bounds", "dists", "groups") if problem.get(key) is not None}
    lists = {key: value.tolist() if hasattr(value, "tolist") else value for key, value in lists.items()}
    for key in ("names", "bounds", *lists):
        if not is_list(lists.get(key)) or len(lists[key]) != problem.get("num_vars", len(lists["names"])):
            raise InputError(f"{origin}: '{key}' must be a list with an item for each parameter, as num_vars counts.")
    names = [str(name) for name in lists["names"]]
    groups = [str(group or "") for group in lists.get("groups", names)]
    for index, (name, bounds) in enumerate(zip(names, lists["bounds"], strict=True)):
        place = f"{origin}, {name}"
        numbers = [as_number(number, place) for number in (bounds if is_list(bounds) else [bounds])]
        with located(place):
            fields = _fields(str(lists["dists"][index]) if "dists" in lists else "unif", numbers)
        yield place, {"name": name, "group": "" if groups == names else groups[index], **fields}


def _is_salib_row(row: Row) -> bool:
    return not is_number(row.cell(0)) and is_number(row.cell(1)) and is_number(row.cell(2))


def _parts(row: Row) -> tuple[list[str], str, str]:
    cells = row.cells[1 : row.extent]
    if len(cells) < 2:
        raise InputError(f"a file with no header is read as SALib's, with a name and two numbers a row. {_ADD_HEADER}")
    if len(cells) == 2:
        return cells, "", "unif"
    if is_number(cells[-1]):
        raise InputError(f"with no header, '{cells[-1]}' may be a baseline or SALib's group. {_ADD_HEADER}")
    if len(cells) == 3:
        if family_named(cells[2]) and cells[2].lower() not in ("beta", "gamma"):
            raise InputError(f"SALib would take '{cells[2]}' for a group. Put the group, or NA, before it.")
        return cells[:2], "" if is_missing(cells[2]) else cells[2], "unif"
    *numbers, group, distribution = cells
    if is_number(group) and len(numbers) + 1 == len(_NUMBERS.get(distribution.lower(), ())):
        if len(numbers) == 2 and group.isdigit():
            raise InputError(f"'{group}' may be the peak or the group. Put a group, or NA, after the three numbers.")
        return [*numbers, group], "", distribution
    return numbers, "" if is_missing(group) else group, distribution


def _fields(distribution: str, numbers: Sequence[float]) -> dict[str, Any]:
    kind = distribution.lower()
    if kind not in _NUMBERS:
        raise InputError(f"{distribution!r} is not among the SALib distributions read here. {suggest(kind, _NUMBERS)}")
    if kind == "triang" and len(numbers) == 2:  # SALib's older form, which starts at 0.
        numbers = [0.0, *numbers]
    if len(numbers) != len(_NUMBERS[kind]):
        raise InputError(f"SALib's {kind} does not take {len(numbers)} numbers. Give {', '.join(_NUMBERS[kind])}.")
    fields: dict[str, Any] = dict(zip(_NUMBERS[kind], numbers, strict=True))
    if kind == "lognorm":
        fields = dict(zip(("mean", "sd"), lognormal_moments(*numbers), strict=True))
    elif kind == "triang":
        low, high, peak = numbers
        if not 0 <= peak <= 1:
            raise InputError(f"SALib's triang ends with the peak as a share of the width, not {peak:g}. Give 0 to 1.")
        fields = {"low": low, "high": high, "mode": min(low + peak * (high - low), high)}
    return {"distribution": kind, **fields}
