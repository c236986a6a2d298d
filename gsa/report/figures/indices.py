"""Figures of indices: bars in each bracket, and their shift from one bracket to the next."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from gsa.indices.estimates import NOISE, NOT_MIXED
from gsa.indices.method import CONFIDENCE_INTERVAL, Family
from gsa.indices.methods import FAMILIES, FAMILY_OF
from gsa.report.content import Phrase, phrase
from gsa.report.data import MEMBERSHIP, Ranking
from gsa.report.figures.chart import Chart
from gsa.report.naming import is_posterior
from gsa.report.plots.deferred import plot_bars, plot_gearing, plot_stacks
from gsa.report.plots.elements import COLOURS, GREY, MOST_COLUMNS, PAIR, Frame, Key
from gsa.report.rankings import (
    METHOD_TITLES,
    bounds_of,
    brackets_of,
    cut_to,
    defined,
    has_values,
    in_order,
    is_opposed,
    leaders,
    main_bracket,
    of_family,
    sets_behind,
)
from gsa.report.scope import Scope
from gsa.wording import counted

MOST_BARS = 20
MOST_PANELS = 12
MOST_LEADERS = 6
MOST_STACKED = 7
MOST_GEARED_BRACKETS = 10
OPPOSED = "† In some brackets its PRCC and its elasticity have opposite signs. The elasticity gives its effect."
UNMIXED = "‡ The sampler had not mixed, so these indices cannot be relied on. "
_FLATTENED = " The narrower a bracket, the smaller all its coefficients: compare their order, not their size."


def _labels(scope: Scope, parameters: list[str], rankings: list[Ranking]) -> tuple[list[Phrase], str]:
    """The parameters' labels, and the footnote that they need."""
    marked = {name for rows in rankings for name, row in rows.items() if is_opposed(row)}.intersection(parameters)
    return [phrase("† " * (name in marked), scope.names.parameter(name)) for name in parameters], OPPOSED * bool(marked)


def _titles(scope: Scope, panels: dict[str, list[Ranking]], within: str) -> tuple[list[str], str]:
    """The brackets' titles, and the footnote that they need."""
    marked = {
        bracket: any(NOT_MIXED in row.flags.split() for rows in rankings for row in rows.values())
        for bracket, rankings in panels.items()
    }
    titles = [scope.names.bracket(bracket, within) + " ‡" * mark for bracket, mark in marked.items()]
    return titles, UNMIXED * any(marked.values())


def _size(scope: Scope, family: Family, bracket: str, rankings: list[Ranking]) -> str:
    n = sets_behind(*rankings)
    if bracket == "baseline" or not n >= 0:
        return ""
    return f"{n:,.0f} {family.counts}" if family.counts else counted(n, scope.names.member(bracket))


def bar_charts(scope: Scope, output: str) -> Iterator[Chart]:
    for family in FAMILIES:
        brackets = [
            bracket
            for bracket in brackets_of(scope.results, output, family.names)
            if any(map(has_values, of_family(scope.results, output, family, bracket)))
        ]
        if brackets := scope.first(brackets, MOST_PANELS, "Brackets in a figure of indices", "indices"):
            yield _bars(scope, output, family, brackets)
            if family.additive:
                yield _stacks(scope, output, family, brackets_of(scope.results, output, family.names)[:MOST_PANELS])


def _bars(scope: Scope, output: str, family: Family, brackets: list[str]) -> Chart:
    names, main = scope.names, main_bracket(brackets)
    panels = {bracket: of_family(scope.results, output, family, bracket) for bracket in brackets}
    rankings = [rows for by_method in panels.values() for rows in by_method]
    ordered = in_order([*panels[main][::-1], *rankings])
    shown = cut_to(ordered, rankings, MOST_BARS if len(brackets) <= MOST_COLUMNS else MOST_BARS // 2)
    order = f", in their order for {names.bracket_in_text(main, output)}" if brackets[1:] else ""
    if shown != ordered:
        order += f": the leading {len(shown)} of {len(ordered)}"
        scope.omit("Some bar charts show the leading parameters alone. All are in tables/indices.csv.")
    (labels, footnote), (titles, unmixed) = _labels(scope, shown, rankings), _titles(scope, panels, output)
    keys = [Key(index.heading, colour, opacity=1) for index, colour in zip(family.indices, PAIR, strict=False)]
    heading = "What puts a set in each bracket" if output == MEMBERSHIP else names.output(output)
    lacking = any(row.left_out > 0 for rows in rankings for row in rows.values())
    tried = [[[rows[name] for rows in each if name in rows] for name in shown] for each in panels.values()]
    plot = partial(
        plot_bars,
        Frame(heading, keys if keys[1:] else (), unmixed + footnote),
        labels,
        [(title, _size(scope, family, *panel)) for title, panel in zip(titles, panels.items(), strict=True)],
        family.axis,
        np.array([[bounds_of(map(rows.get, shown)) for rows in each] for each in panels.values()]),
        undefined=[[bool(rows) and not any(map(defined, rows)) for rows in panel] for panel in tried],
        reach=3 if family.interval == CONFIDENCE_INTERVAL else 1.6,  # a spread over sets has long tails
        one_scale=output != MEMBERSHIP,
    )
    return Chart(
        f"{'tornado' if family.name == 'prcc' else family.name}-{output}",
        f"{family.title} for {names.subject(output)}{order}. Lines show the {family.interval}. {family.meaning}"
        + " Some sets are left out: the table of these indices says how many, and why." * lacking,
        plot,
    )


def _stacks(scope: Scope, output: str, family: Family, brackets: list[str]) -> Chart:
    panels = {bracket: of_family(scope.results, output, family, bracket) for bracket in brackets}
    names, rankings = scope.names, [each[-1] for each in panels.values()]
    titles, unmixed = _titles(scope, panels, output)
    leading, every = leaders(rankings, MOST_STACKED), in_order(rankings)
    parts = [(Key(names.parameter(name), COLOURS[at], opacity=1), [name]) for at, name in enumerate(leading)]
    parts.append((Key("Other parameters", GREY, opacity=1), [name for name in every if name not in (*leading, NOISE)]))
    parts.append((Key(names.parameter(NOISE), COLOURS[-1], opacity=1), [NOISE] * (NOISE in every)))
    parts = [(key, members) for key, members in parts if members]
    shares = [[np.nansum(bounds_of(map(rows.get, members))[0]) for rows in rankings] for _, members in parts]
    plot = partial(
        plot_stacks,
        Frame(names.output(output), [key for key, _ in parts], unmixed),
        [title + ": undefined" * (not has_values(rows)) for title, rows in zip(titles, rankings, strict=True)],
        family.axis,
        np.array(shares),
    )
    caption = f"The variance of {names.subject(output)} in each bracket, divided among the parameters: {family.title}."
    if np.min(shares) < -0.005:
        caption += " An estimate below 0 is not drawn, so its bar is longer than 1."
    return Chart(f"{family.name}-stacked-{output}", caption, plot)


def gearing_charts(scope: Scope, output: str) -> Iterator[Chart]:
    """One for each output whose brackets this one was analysed in, by the first method that is defined in two."""
    names, indices = scope.names, scope.results.indices[output]
    chosen: dict[tuple[str, bool], tuple[str, list[str]]] = {}
    for method in METHOD_TITLES:
        divisions: dict[tuple[str, bool], list[str]] = {}
        for bracket in brackets_of(scope.results, output, [method]):
            divisions.setdefault((names.bracketed_output(bracket), is_posterior(bracket)), []).append(bracket)
        for division, brackets in divisions.items():
            if division[0] and sum(has_values(indices[method, bracket]) for bracket in brackets) > 1:
                chosen.setdefault(division, (method, brackets))
    for (divider, posterior), (method, brackets) in chosen.items():
        shown = scope.first(brackets, MOST_GEARED_BRACKETS, "Brackets in a gearing figure", "indices")
        rankings, family = [indices[method, bracket] for bracket in shown], FAMILY_OF[method]
        if not (leading := leaders(rankings, MOST_LEADERS)):
            continue
        tracks = {name: bounds_of(rows.get(name) for rows in rankings) for ranking in rankings for name in ranking}
        labels, footnote = _labels(scope, leading, rankings)
        titles, unmixed = _titles(scope, {bracket: [indices[method, bracket]] for bracket in shown}, divider)
        ticks = [
            (
                title,
                _size(scope, family, bracket, [ranking]),
                "" if has_values(ranking) else "undefined",
                names.bracket_name(bracket),
            )
            for title, bracket, ranking in zip(titles, shown, rankings, strict=True)
        ]
        plot = partial(
            plot_gearing,
            Frame(f"{names.output(output)}: the leading parameters, bracket by bracket", footnote=unmixed + footnote),
            ticks,
            labels,
            np.array([tracks[name] for name in leading]),
            np.array([track[0] for name, track in tracks.items() if name not in (*leading, NOISE)]),
            f"Bracket of “{names.output(divider)}”",
            METHOD_TITLES[method] if family.names[1:] else family.axis,
        )
        yield Chart(
            f"gearing-{output}" + f"-by-{divider}" * (divider != next(iter(chosen))[0]) + "-posterior" * posterior,
            f"How the leading parameters' influence on {names.subject(output)} ({METHOD_TITLES[method]}) shifts from "
            f"bracket to bracket. Vertical lines show the {family.interval}; grey lines are the other "
            f"parameters.{_FLATTENED * (divider == output and method == 'prcc')}",
            plot,
        )
