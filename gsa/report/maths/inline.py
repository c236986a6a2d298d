"""Mathematics as runs of text on one line, for Word, Excel and the figures."""

from dataclasses import dataclass, replace
from functools import lru_cache

from gsa.report.content import Cell, Mark, Math, parts
from gsa.report.maths.tree import Node, parse


@dataclass(frozen=True)
class Run:
    text: str
    italic: bool = False
    level: int = 0  # −1 for a subscript, 1 for a superscript


def runs(cell: Cell) -> list[Run]:
    found: list[Run] = []
    for part in parts(cell):
        if isinstance(part, Math):
            found += _math_runs(part.latex)
        else:
            found.append(Run(part.letter, level=1) if isinstance(part, Mark) else Run(part))
    return _joined(found)


def plain(cell: Cell) -> str:
    """With no styles at all: a script follows `_` or `^`, and a note's mark is dropped."""
    unmarked = tuple(part for part in parts(cell) if not isinstance(part, Mark))
    text, level = "", 0
    for run in runs(unmarked):
        text += ("" if run.level == level else {-1: "_", 0: "", 1: "^"}[run.level]) + run.text
        level = run.level
    return text


def _joined(pieces: list[Run]) -> list[Run]:
    joined: list[Run] = []
    for run in pieces:
        if joined and (joined[-1].italic, joined[-1].level) == (run.italic, run.level):
            joined[-1] = replace(run, text=joined[-1].text + run.text)
        elif run.text:
            joined.append(run)
    return joined


@lru_cache(maxsize=1024)
def _math_runs(latex: str) -> list[Run]:
    return _joined(_flatten(parse(latex), 0))


def _enclosed(node: Node, level: int) -> list[Run]:
    inside = _flatten(node, level)
    if node.kind == "row" and len(node.children) > 1:
        return [Run("(", level=level), *inside, Run(")", level=level)]
    return inside


def _flatten(node: Node, level: int) -> list[Run]:
    match node.kind, node.children:
        case "script", (base, below, above):
            return _flatten(base, level) + _flatten(below, level or -1) + _flatten(above, level or 1)
        case "fraction", (numerator, denominator):
            return [*_enclosed(numerator, level), Run("/", level=level), *_enclosed(denominator, level)]
        case "root", (body, degree):
            return [*_flatten(degree, level or 1), Run("√", level=level), *_enclosed(body, level)]
        case "accent", (base,):
            *before, last = _flatten(base, level) or [Run(" ", level=level)]
            return [*before, replace(last, text=last.text + node.text)]
        case _, ():
            return [Run(node.text, node.kind == "italic", level)]
    return [run for child in node.children for run in _flatten(child, level)]
