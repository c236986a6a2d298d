"""Tables of indices: one for each output and family, and one with the methods side by side."""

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
from gsa.report.tables.notes import Notes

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


def _note(rows: list[Any]) -> str:
    return "; ".join(dict.fromkeys(row.note.rstrip(".") for row in rows if row and row.note))


def _leading(scope: Scope, parameters: list[str]) -> list[str]:
    return scope.first(parameters, MOST_PARAMETERS, "Rows of a bracket in a table of indices, largest first", "indices")


def _shown_brackets(scope: Scope, output: str, methods: list[str]) -> list[str]:
    brackets = brackets_of(scope.results, output, methods)
    return scope.first(brackets, MOST_BRACKETS, "Brackets in a table of indices", "indices")


def _family_table(scope: Scope, output: str, family: Family) -> Table:
    names, notes, groups, cut = scope.names, Notes("indices"), [], False
    paired = len(family.methods) > 1
    brackets = _shown_brackets(scope, output, family.methods)
    for bracket in brackets:
        by_method = [scope.results.indices[output].get((method, bracket), {}) for method in family.methods]
        parameters = in_order(scope.results, output, family, bracket)
        cut |= len(parameters) > MOST_PARAMETERS
        found = {name: [rows.get(name) for rows in by_method] for name in _leading(scope, parameters)}
        distinct_notes = {_note(rows) for rows in found.values()}
        shared_note = distinct_notes.pop() if len(distinct_notes) == 1 else ""
        lead: list[Cell] = [
            phrase(names.bracket(bracket, output), notes.mark(shared_note)),
            rounding.count(sets_behind(*by_method)),
        ]
        if fewer := fewer_sets(family, by_method):
            lead[0] = phrase(lead[0], "\u2009" * bool(shared_note), notes.mark(fewer))
        all_alike = len(found) > 1 and shared_note and not any(defined(row) for rows in found.values() for row in rows)
        body: list[list[Cell]] = []
        for name, rows in list(found.items())[: 1 if all_alike else None]:
            note, last = _note(rows), rows[-1]
            title = "Every parameter" if all_alike else names.parameter(name)
            body.append(
                [
                    phrase(title, None if shared_note else notes.mark(note)),
                    None if all_alike else name,
                    *(cell for row in rows for cell in _figures(row)),
                    *(rounding.p_value(getattr(last, key)) if defined(last) else None for key in ("p_value", "p_holm")),
                    *(rounding.count(row.n) if row else None for row in rows),
                    note,
                ]
            )
        groups.append(Group(body, lead, names.bracket_name(bracket)))
    members = "fits" if all(names.member(bracket) == "fit" for bracket in brackets) else "sets"
    columns = [
        Column("Bracket"),
        Column((family.counts or members).capitalize(), numeric=True),
        Column("Parameter"),
        Column("Name in the model", sheet_only=True),
    ]
    for heading in family.headings.values():
        columns += [Column(heading, numeric=True), Column(family.limits, numeric=True)]
    columns += [Column("p", numeric=True), Column("p, Holm", numeric=True, sheet_only=True)]
    columns += [
        Column(f"n, {heading}" if paired else "n", True, sheet_only=True) for heading in family.headings.values()
    ]
    columns.append(Column("Note", sheet_only=True))
    order = f"the {'total index' if 'total' in family.methods[-1] else 'last index'}" if paired else "size"
    caption = f"{family.title} for {names.subject(output)}, in order of {order}."
    explained = [phrase(family.meaning, f" The {MOST_PARAMETERS} largest of each bracket are shown." if cut else "")]
    return Table(
        f"{family.name}-{output}".rstrip("-"), caption, columns, groups, explained + notes.written(), "Bracket's name"
    )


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
        )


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
