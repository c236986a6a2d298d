"""Measuring and wrapping text, so that a figure is laid out once and with no trial drawing."""

import re

from gsa.report.content import Cell, Phrase, parts
from gsa.report.figures.fonts import advance
from gsa.report.maths.inline import Run, runs

SCRIPT_SIZE = 0.75


def run_width(run: Run, size: float, bold: bool = False) -> float:
    return sum(advance(character, bold) for character in run.text) * size * (SCRIPT_SIZE if run.level else 1)


def placed(cell: Cell, size: float, bold: bool = False) -> tuple[list[tuple[float, Run]], float]:
    """Where each run starts, and the width of all. A superscript sits above the subscript before it."""
    starts: list[tuple[float, Run]] = []
    end = 0.0
    for run in runs(cell):
        start = starts[-1][0] if starts and (starts[-1][1].level, run.level) == (-1, 1) else end
        starts.append((start, run))
        end = max(end, start + run_width(run, size, bold))
    return starts, end


def width_of(cell: Cell, size: float, bold: bool = False) -> float:
    return placed(cell, size, bold)[1]


def wrapped(cell: Cell, room: float, size: float, most_lines: int = 3, bold: bool = False) -> list[Phrase]:
    """Lines no wider than `room`. Text that needs more of them ends in an ellipsis."""
    if width_of(cell, size, bold) <= room:
        return [parts(cell)] if parts(cell) else []
    lines: list[Phrase] = [()]
    used = 0.0
    for word in _words(cell, room, size, bold):
        if lines[-1] and used + width_of(_stripped((word,)), size, bold) > room:
            lines.append(())
            used = 0
        lines[-1] += (word,)
        used += width_of(word, size, bold)
    if len(lines) > most_lines:
        last = lines[most_lines - 1]
        while last and width_of((*_stripped(last), "…"), size, bold) > room:
            last = (*last[:-1], last[-1][:-1]) if isinstance(last[-1], str) and last[-1][1:] else last[:-1]
        lines[most_lines - 1 :] = [(*_stripped(last), "…")]
    return [_stripped(line) for line in lines]


def _stripped(line: Phrase) -> Phrase:
    return (*line[:-1], line[-1].rstrip()) if line and isinstance(line[-1], str) else line


def _words(cell: Cell, room: float, size: float, bold: bool) -> Phrase:
    """The pieces that stay whole: words, or the letters of one that is wider than a line."""
    found: Phrase = ()
    for part in parts(cell):
        if not isinstance(part, str) and width_of(part, size, bold) <= room:
            found += (part,)
            continue
        for word in re.findall(r"\S+\s*|\s+", "".join(run.text for run in runs(part))):
            pieces = [word] if width_of(word.rstrip(), size, bold) <= room else re.findall(r"[^_:]+[_:]?|.", word)
            for piece in pieces:
                found += (piece,) if width_of(piece.rstrip(), size, bold) <= room else tuple(piece)
    return found
