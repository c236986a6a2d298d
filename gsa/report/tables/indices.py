"""Tables of indices: one for each output and family, and one with the methods side by side."""

import math
from collections.abc import Iterator
from typing import Any

from gsa.report import rounding
from gsa.report.content import Cell, Column, Group, Span, Table, phrase
from gsa.report.families import (
    FAMILIES,
    METHOD_TITLES,
    Family,
    brackets_of,
    defined,
    fewer_sets,
    headline,
    in_order,
    ranked,
    sets_behind,
    size_of,
)
from gsa.report.scope import Scope
from gsa.report.tables.notes import Notes, remarks_in

MOST_PARAMETERS = 25
MOST_BRACKETS = 12
MOST_METHODS_COMPARED = 7
MOST_OTHER_OUTPUTS = 40
LEADERS = 5
UNDEFINED = "undefined"


def index_tables(scope: Scope) -> Iterator[Table]:
    for output in scope.subjects:
        for family in FAMILIES:
            if brackets_of(scope.results, output, family.methods):
                yield _family_table(scope, output, family)
        yield from _comparison(scope, output)
    if scope.other_outputs:
        yield _leaders(scope)


def _estimate(row: Any) -> Cell:
    if row is None:
        return None
    return rounding.index(row.estimate) if defined(row) else UNDEFINED


def _figures(row: Any) -> list[Cell]:
    return [_estimate(row), Span(rounding.index(row.low), rounding.index(row.high)) if defined(row) else None]


def _leading(scope: Scope, parameters: list[str]) -> list[str]:
    return scope.first(parameters, MOST_PARAMETERS, "Rows of a bracket in a table of indices, largest first", "indices")


def _shown_brackets(scope: Scope, output: str, methods: list[str]) -> list[str]:
    brackets = brackets_of(scope.results, output, methods)
    return scope.first(brackets, MOST_BRACKETS, "Brackets in a table of indices", "indices")


def _bracket_rows(scope: Scope, output: str, family: Family, bracket: str, notes: Notes) -> Group:
    names = scope.names
    by_method = [scope.results.indices[output].get((method, bracket), {}) for method in family.methods]
    parameters = _leading(scope, in_order(scope.results, output, family, bracket))
    found = {name: [rows.get(name) for rows in by_method] for name in parameters}
    remarks = {name: remarks_in(row.note for row in rows if row) for name, rows in found.items()}
    shared = [remark for remark in remarks[parameters[0]] if all(remark in own for own in remarks.values())]
    lead: list[Cell] = [
        phrase(names.bracket(bracket, output), notes.mark(shared + fewer_sets(family, by_method))),
        None if bracket == "baseline" else rounding.count(sets_behind(*by_method)),
    ]
    nothing_defined = not any(defined(row) for rows in found.values() for row in rows)
    all_alike = nothing_defined and len(found) > 1 and all(own == shared for own in remarks.values())
    body: list[list[Cell]] = []
    for name, rows in list(found.items())[: 1 if all_alike else None]:
        title = "Every parameter" if all_alike else names.parameter(name)
        body.append(
            [
                phrase(title, notes.mark(remark for remark in remarks[name] if remark not in shared)),
                None if all_alike else name,
                *(cell for row in rows for cell in _figures(row)),
                *(rounding.p_value(getattr(rows[-1], key, math.nan)) for key in ("p_value", "p_holm")),
                *(rounding.count(row.n) if row else None for row in rows),
                "; ".join(dict.fromkeys(row.note for row in rows if row and row.note)),
            ]
        )
    return Group(body, lead, names.bracket_name(bracket))


def _family_columns(family: Family, members: str) -> list[Column]:
    headings = family.headings.values()
    return [
        Column("Bracket"),
        Column((family.counts or members).capitalize(), numeric=True),
        Column("Parameter"),
        Column("Name in the model", sheet_only=True),
        *(Column(title, numeric=True) for heading in headings for title in (heading, family.limits)),
        Column("p", numeric=True),
        Column("p, Holm", numeric=True, sheet_only=True),
        *(Column(f"n, {heading}", numeric=True, sheet_only=True) for heading in headings),
        Column("Note", sheet_only=True),
    ]


def _family_table(scope: Scope, output: str, family: Family) -> Table:
    names, notes = scope.names, Notes("indices")
    brackets = _shown_brackets(scope, output, family.methods)
    groups = [_bracket_rows(scope, output, family, bracket, notes) for bracket in brackets]
    members = "fits" if all(names.member(bracket) == "fit" for bracket in brackets) else "sets"
    order = family.headings[family.methods[-1]].replace("Total", "the total index") if family.methods[1:] else "size"
    cut = any(in_order(scope.results, output, family, bracket)[MOST_PARAMETERS:] for bracket in brackets)
    table = Table(
        f"{family.name}-{output}".rstrip("-"),
        f"{family.title} for {names.subject(output)}, in order of {order}.",
        _family_columns(family, members),
        groups,
        [phrase(family.meaning, f" The {MOST_PARAMETERS} largest of each bracket are shown." * cut), *notes.written()],
        headings="Bracket's name",
    )
    return table if family.name == "prcc" else table.with_folding()


def _comparison(scope: Scope, output: str) -> Iterator[Table]:
    indices, names = scope.results.indices[output], scope.names
    tried = {method for (method, _), rows in indices.items() if any(map(defined, rows.values()))}
    preferred = [method for method in METHOD_TITLES if method in tried]
    shown = scope.first(preferred, MOST_METHODS_COMPARED, "Methods side by side", "indices")
    methods = [method for family in FAMILIES for method in family.methods if method in shown]
    groups = []
    for bracket in _shown_brackets(scope, output, methods):
        present = [indices[method, bracket] for method in shown if (method, bracket) in indices]
        if sum(any(map(defined, rows.values())) for rows in present) < 2:
            continue
        parameters = list(dict.fromkeys(name for rows in present for name in rows))
        parameters.sort(key=lambda name: [size_of(rows.get(name)) for rows in present], reverse=True)
        body: list[list[Cell]] = [
            [names.parameter(name), *(_estimate(indices.get((method, bracket), {}).get(name)) for method in methods)]
            for name in _leading(scope, parameters)
        ]
        groups.append(Group(body, [names.bracket(bracket, output)]))
    if groups:
        yield Table(
            f"comparison-{output}",
            f"The methods side by side for {names.subject(output)}.",
            [Column("Bracket"), Column("Parameter"), *(Column(METHOD_TITLES[method], True) for method in methods)],
            groups,
            [phrase("The methods are on different scales: compare their order and sign, not their size.")],
        ).with_folding()


def _leaders(scope: Scope) -> Table:
    names, groups = scope.names, []
    for output in scope.first(scope.other_outputs, MOST_OTHER_OUTPUTS, "Outputs in the table of leaders", "indices"):
        if chosen := headline(scope.results, output):
            rows = ranked(scope.results.indices[output][chosen])[:LEADERS]
            body = [[names.parameter(row.parameter), *_figures(row), rounding.p_value(row.p_value)] for row in rows]
            groups.append(Group(body, [METHOD_TITLES[chosen[0]], names.bracket(chosen[1])], names.output(output)))
    columns = [Column("Method"), Column("Bracket"), Column("Parameter")]
    columns += [Column(title, numeric=True) for title in ("Index", "95% limits", "p")]
    return Table("leaders", "The leading parameters of each output that has no tables of its own.", columns, groups)
