"""Tables of what was sampled and what was kept."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

from gsa.report import rounding
from gsa.report.content import Cell, Column, Group, Span, Table, phrase
from gsa.report.scope import Scope

MOST_ROWS = 300
_DISTRIBUTIONS = {"loguniform": "Log-uniform", "lognormal": "Log-normal", "pert": "PERT"}
_SHAPES = {"mean": "mean", "sd": "SD", "mode": "mode"}


def sample_tables(scope: Scope) -> Iterator[Table]:
    yield from (_parameters(scope), _windows(scope), _brackets(scope), _ranges(scope))


def _distribution(row: Any) -> str:
    shape = [
        f"{title} {number.text}" for key, title in _SHAPES.items() if (number := rounding.as_given(getattr(row, key)))
    ]
    title = _DISTRIBUTIONS.get(row.distribution, row.distribution.capitalize())
    return f"{title} ({', '.join(shape)})" if shape and row.distribution not in ("fixed", "observed") else title


def _shared(texts: Iterable[str]) -> str:
    distinct = set(texts)
    return distinct.pop() if len(distinct) == 1 else ""


def _parameters(scope: Scope) -> Table:
    rows = scope.first(scope.results.rows("parameters"), MOST_ROWS, "Parameters", "parameters")
    groups: dict[tuple[bool, str], Group] = {}
    for row in sorted(rows, key=lambda row: row.distribution == "fixed"):
        fixed = row.distribution == "fixed"
        span = rounding.given_span(row.low, row.high)
        if row.distribution == "observed":
            span = Span(rounding.significant(row.low), rounding.significant(row.high))
        cells: list[Cell] = [
            scope.names.symbol(row.name),
            row.name if row.latex else None,
            row.label,
            row.unit,
            _distribution(row),
            None if fixed else span,
            *(rounding.as_given(getattr(row, key)) for key in _SHAPES),
            rounding.significant(row.baseline, 4, zeros=False),
            row.source,
        ]
        groups.setdefault((fixed, row.group), Group([], heading=row.group)).rows.append(cells)
    # What every row shares is said once, which leaves a narrow page room for the descriptions.
    distribution, source = _shared(map(_distribution, rows)), _shared(row.source for row in rows)
    columns = [
        Column("Parameter"),
        Column("Name in the model", sheet_only=True),
        Column("Description"),
        Column("Unit"),
        Column("Distribution", sheet_only=bool(distribution)),
        Column("Range", numeric=True),
        *(Column(title, numeric=True, sheet_only=True) for title in ("Mean", "SD", "Mode")),
        Column("Baseline", numeric=True),
        Column("Source", sheet_only=bool(source)),
    ]
    caption = "Parameters, their distributions and their ranges."
    notes = [phrase(f"{title}: {text}") for title, text in (("Distribution", distribution), ("Source", source)) if text]
    table = Table("parameters", caption, columns, list(groups.values()), notes, headings="Group")
    return replace(table, narrower=_described_in_one(table))


def _described_in_one(table: Table) -> Table:
    """The table of parameters with each one's description, symbol and unit in one cell."""

    def merged(symbol: Cell, _name: Cell, label: Cell, unit: Cell, *figures: Cell) -> list[Cell]:
        return [phrase(label, label and ", ", symbol, unit and phrase(" (", unit, ")")), *figures]

    groups = [replace(group, rows=[merged(*row) for row in group.rows]) for group in table.groups]
    return replace(table, columns=[table.columns[0], *table.columns[4:]], groups=groups)


def _share(part: float, whole: float) -> Cell:
    return rounding.significant(part / whole, percent=True) if whole else None


def _windows(scope: Scope) -> Table:
    windows = scope.first(scope.results.rows("windows"), MOST_ROWS, "Windows", "windows")
    each: list[list[Cell]] = []
    for row in windows:
        percent = scope.names.in_percent(row.output)
        reach = Span(*(rounding.significant(value, percent=percent) for value in (row.smallest, row.largest)))
        window = rounding.given_span(row.low, row.high, percent)
        each.append(
            [scope.names.output(row.output), window, reach, rounding.count(row.passed), _share(row.passed, row.n)]
        )
    groups, fits = [Group(each)], scope.results.section("counts").get("fits", math.nan)
    if windows[1:]:
        groups.append(Group([["Every window", None, None, rounding.count(fits), _share(fits, windows[0].n)]]))
    titles = ("Window", "Range over all sets", "Sets inside", "Share")
    among = f", of the {rounding.counted(windows[0].n, 'set')} that gave a result" if windows else ""
    return Table(
        "windows",
        f"Parameter sets inside each window{among}. A fit lies inside all of them, ends included.",
        [Column("Output"), *(Column(title, numeric=True) for title in titles)],
        groups,
    )


def _brackets(scope: Scope) -> Table:
    names, brackets = scope.names, scope.results.brackets
    whole = brackets.get("fits", brackets.get("all"))
    groups: dict[str, Group] = {}
    for row in scope.first(list(brackets.values()), MOST_ROWS, "Brackets", "brackets"):
        if output := names.bracketed_output(row.bracket):
            cells: list[Cell] = [names.bracket(row.bracket, output), row.name, rounding.count(row.n)]
            cells.append(_share(row.n, whole.n if whole else 0))
            groups.setdefault(output, Group([], [names.output(output)])).rows.append(cells)
    members = f"{names.member('fits')}s"
    return Table(
        "brackets",
        f"Number of {members} in each bracket. A bracket includes its lower end, and the last also its upper.",
        [
            Column("Output"),
            Column("Bracket"),
            Column("Name"),
            Column(members.capitalize(), True),
            Column("Share", True),
        ],
        list(groups.values()),
    )


def _ranges(scope: Scope) -> Table:
    ranges = scope.results.rows("ranges")
    priors = {row.parameter: row for row in ranges if row.bracket == "prior"}
    fits = [row for row in ranges if row.bracket == "fits" and row.n > 0 and row.parameter in priors]
    rows: list[list[Cell]] = [
        [
            scope.names.parameter(row.parameter),
            *(cell for one in (priors[row.parameter], row) for cell in rounding.alike(one.median, one.low, one.high)),
        ]
        for row in scope.first(fits, MOST_ROWS, "Parameters' ranges among the fits", "ranges")
    ]
    titles = ("Sample median", "Sample 95% range", "Fits' median", "Fits' 95% range")
    return Table(
        "ranges",
        "Each parameter in the whole sample and among the fits: the median, and the 2.5% and 97.5% quantiles.",
        [Column("Parameter"), *(Column(title, numeric=True) for title in titles)],
        [Group(rows)],
        [phrase("The ranges in each bracket are in tables/ranges.csv.")]
        if scope.results.brackets.keys() - {"all", "fits"}
        else [],
    )
