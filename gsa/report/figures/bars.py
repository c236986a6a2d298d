"""Tornado plots: a row for each parameter, a panel for each bracket, and a bar for each method."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from gsa.report.content import Phrase, phrase
from gsa.report.families import (
    FAMILIES,
    OPPOSED,
    Family,
    brackets_of,
    defined,
    in_order,
    leaders,
    limits_of,
    opposed,
    sets_behind,
)
from gsa.report.figures import lettering
from gsa.report.figures.chart import Chart
from gsa.report.figures.panel import Panel, Scale, columns_for, sheet_for
from gsa.report.figures.sheet import BLUE, FAINT, INK, LEADING, MARGIN, MUTED, SIZE, SKY, SMALL, VERMILION, Key, Sheet
from gsa.report.results import MEMBERSHIP
from gsa.report.rounding import counted
from gsa.report.scope import Scope

MOST_BARS = 20
MOST_PANELS = 12
_LABEL_SIZE = 6.5
_GAP = 10
_MOST_COLUMNS = 6


def bar_charts(scope: Scope, output: str) -> Iterator[Chart]:
    indices = scope.results.indices[output]
    for family in FAMILIES:
        brackets = [
            bracket
            for bracket in brackets_of(scope.results, output, family.methods)
            if any(defined(row) for method in family.methods for row in indices.get((method, bracket), {}).values())
        ]
        if not brackets:
            continue
        brackets = scope.first(brackets, MOST_PANELS, "Brackets in a figure of indices", "indices")
        main = next((bracket for bracket in ("posterior", "fits", "all") if bracket in brackets), brackets[0])
        ordered = in_order(scope.results, output, family, main)
        parameters, most = ordered, MOST_BARS if len(brackets) <= _MOST_COLUMNS else MOST_BARS // 2
        if len(ordered) > most:
            rankings = [rows for (method, _), rows in indices.items() if method in family.methods]
            leading = leaders(rankings, most)
            parameters = [name for name in ordered if name in leading] or ordered[:most]
            scope.omit("Some bar charts show the leading parameters alone. All are in tables/indices.csv.")
        order = f", in their order for {scope.names.bracket(main, output).lower()}" if brackets[1:] else ""
        order += f": the leading {len(parameters)} of {len(ordered)}" * (parameters != ordered)
        yield Chart(
            f"{'tornado' if family.name == 'prcc' else family.name}-{output}",
            f"{family.title} for {scope.names.subject(output)}{order}. Lines are the {family.limits}. {family.meaning}",
            partial(_draw, scope, output, family, brackets, parameters),
        )


def _draw(scope: Scope, output: str, family: Family, brackets: list[str], parameters: list[str]) -> Sheet:
    names, indices = scope.names, scope.results.indices[output]
    by_bracket = {bracket: [indices.get((method, bracket), {}) for method in family.methods] for bracket in brackets}
    marked = opposed(by_method[0] for by_method in by_bracket.values()).intersection(parameters)
    labels = [phrase(names.parameter(name), " †" * (name in marked)) for name in parameters]
    widest = max(lettering.width_of(label, _LABEL_SIZE) for label in labels)
    sheet = sheet_for(len(brackets))
    sheet.heading("What puts a set in each bracket" if output == MEMBERSHIP else names.output(output))
    if family.methods[1:]:
        sheet.legend(
            [Key(title, colour, opacity=1) for title, colour in zip(family.headings.values(), (SKY, BLUE), strict=True)]
        )
    columns = columns_for(len(brackets), _MOST_COLUMNS)
    room = min(widest, 115 if columns == 1 or columns > 4 else 175)
    lines = [lettering.wrapped(label, room, _LABEL_SIZE) for label in labels]
    heights = np.array([max(12, len(label) * _LABEL_SIZE * LEADING + 2) for label in lines])
    left = MARGIN + room + 6
    width = (sheet.width - MARGIN - left - 2 - _GAP * (columns - 1)) / columns
    values = np.array(
        [[limits_of(map(rows.get, parameters)) for rows in by_method] for by_method in by_bracket.values()]
    )
    scale = _scale(values, 1.6 if family.name == "elasticity" else 3)
    for first in range(0, len(brackets), columns):
        titles = [
            lettering.wrapped(names.bracket(b, output), width + 4, SIZE) for b in brackets[first : first + columns]
        ]
        top = sheet.bottom + 8 * bool(first) + (max(map(len, titles)) * SIZE + SMALL) * LEADING + 2
        middles = top + np.cumsum(heights) - heights / 2
        _rows(sheet, left, middles, heights, lines)
        for column, title in enumerate(titles):
            bracket = brackets[first + column]
            panel = Panel(sheet, left + column * (width + _GAP), top, width, heights.sum(), scale)
            end = sheet.lines(panel.left + width / 2, top - 2 - (len(title) * SIZE + SMALL) * LEADING, title, "centre")
            n = sets_behind(*by_bracket[bracket])
            if bracket != "baseline" and n > 0:
                size = f"{n:,.0f} {family.counts}" if family.counts else counted(n, names.member(bracket))
                sheet.lines(panel.left + width / 2, end, [(size,)], "centre", SMALL, MUTED)
            _bars(panel, middles, values[first + column])
            blank = np.isnan(values[first + column][:, 0]).all(axis=0)
            for name, y in zip(np.array(parameters)[blank], middles[blank], strict=True):
                if any(name in rows for rows in by_bracket[bracket]):
                    sheet.text(panel.right - 1, y, "undefined", "right", SMALL, MUTED)
    centre = (left + sheet.width - MARGIN) / 2
    sheet.lines(centre, sheet.bottom + 2, lettering.wrapped(family.axis, sheet.width - MARGIN - left, SIZE), "centre")
    sheet.footnote(OPPOSED if marked else None)
    return sheet


def _scale(values: np.ndarray, times: float) -> Scale:
    """Wide enough for every bar, and for limits up to some `times` the longest; wider limits end in an arrow."""
    reach = times * np.nanmax(np.abs(values[:, :, 0]), initial=0)
    return Scale.around(0, np.clip(values, -reach, reach) if reach else values)


def _rows(sheet: Sheet, left: float, middles: np.ndarray, heights: np.ndarray, labels: list[list[Phrase]]) -> None:
    sheet.boxes(
        MARGIN - 2, (middles - heights / 2)[::2], sheet.width - MARGIN, (middles + heights / 2)[::2], FAINT, 0.5
    )
    for y, lines in zip(middles, labels, strict=True):
        sheet.lines_beside(left - 6, y, lines, "right", _LABEL_SIZE)


def _bars(panel: Panel, middles: np.ndarray, by_method: np.ndarray) -> None:
    sheet, zero = panel.sheet, panel.x(0)
    paired = len(by_method) > 1
    half = 2.2 if paired else 3.6
    for at, (estimate, low, high) in enumerate(by_method):
        y = middles + (2 * at - 1) * half * paired
        colours = ((SKY, BLUE)[at],) * 2 if paired else (BLUE, VERMILION)
        for side, colour in zip((estimate >= 0, estimate < 0), colours, strict=True):
            sheet.boxes(zero, y[side] - half, panel.x(estimate[side]), y[side] + half, colour)
        ends = np.clip(panel.x([low, high]), panel.left, panel.right)
        sheet.strokes(ends[0], y, ends[1], y, INK, 0.7)
        for beyond, x, arrow in (
            (low < panel.across.low, panel.left, "<"),
            (high > panel.across.high, panel.right, ">"),
        ):
            if beyond.any():
                sheet.marks(np.full(beyond.sum(), x), y[beyond], INK, arrow, 3)
    sheet.strokes(zero, panel.top, zero, panel.bottom, MUTED, 0.5)
    panel.x_axis()
