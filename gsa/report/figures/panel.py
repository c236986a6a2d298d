"""Scales, and rectangles of a sheet in which data are plotted."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from gsa.arrays import Floats
from gsa.report import rounding
from gsa.report.content import Cell
from gsa.report.figures import lettering
from gsa.report.figures.sheet import LEADING, MARGIN, MUTED, ONE_COLUMN, SIZE, SMALL, TWO_COLUMNS, Sheet

_TICK = 2.5
_AXIS_WIDTH = 0.5
_MOST_MARKS = 10
_OVERHANG = 2.5  # of a label past its panel, so that it keeps clear of the next panel
TICKS_HEIGHT = _TICK + 2 + SMALL * LEADING


@dataclass(frozen=True)
class Scale:
    low: float
    high: float
    years: bool = False  # 2000, not 2,000

    @classmethod
    def around(cls, *values: ArrayLike, pad: float = 0.04, years: bool = False) -> "Scale":
        """The scale that holds every finite value. It is not padded past an end at 0."""
        finite = np.concatenate([np.ravel(np.asarray(some, dtype=float)) for some in values])
        finite = finite[np.isfinite(finite)]
        low, high = (float(finite.min()), float(finite.max())) if finite.size else (0.0, 1.0)
        if high - low <= 1e-9 * abs(high):
            room = abs(high) / 10 or 1.0
            return cls(low - room, high + room, years)
        room = pad * (high - low)
        return cls(low - room if low else 0.0, high + room if high else 0.0, years)

    def share(self, values: ArrayLike) -> Floats:
        return (np.asarray(values, dtype=float) - self.low) / (self.high - self.low)

    def ticks(self, most: int) -> list[tuple[float, str]]:
        values = np.asarray(MaxNLocator(most, steps=[1, 2, 5, 10]).tick_values(self.low, self.high))
        decimals = max(0, -math.floor(math.log10(values[1] - values[0]) + 1e-6))
        values = values[abs(self.share(values) - 0.5) <= 0.5 + 1e-9]
        if 1e-3 <= max(abs(self.low), abs(self.high)) < 1e7:
            texts = [rounding.text_of(rounding.fixed(value, decimals if value else 0)) for value in values]
        else:
            texts = [rounding.text_of(rounding.significant(value, 10, zeros=False)) for value in values]
        return [
            (value, text.replace(",", "") if self.years else text) for value, text in zip(values, texts, strict=True)
        ]

    def upright_ticks(self, height: float) -> list[tuple[float, str]]:
        return self.ticks(int(np.clip(height / 18, 2, 8)))

    def gutter(self, height: float) -> float:
        """The room that its ticks need at the left of a panel."""
        return _TICK + 3 + max((lettering.width_of(text, SMALL) for _, text in self.upright_ticks(height)), default=0)


UNIT = Scale(0, 1)


@dataclass(frozen=True)
class Panel:
    sheet: Sheet
    left: float
    top: float
    width: float
    height: float
    across: Scale = UNIT
    up: Scale = UNIT

    @cached_property
    def right(self) -> float:
        return self.left + self.width

    @cached_property
    def bottom(self) -> float:
        return self.top + self.height

    def x(self, values: ArrayLike) -> Floats:
        return self.left + self.width * self.across.share(values)

    def y(self, values: ArrayLike) -> Floats:
        return self.bottom - self.height * self.up.share(values)

    def band(self, x: Floats, low: Floats, high: Floats, colour: str, opacity: float) -> None:
        known = np.isfinite(low) & np.isfinite(high)
        outline = np.r_[x[known], x[known][::-1]], np.r_[low[known], high[known][::-1]]
        self.sheet.area(self.x(outline[0]), self.y(outline[1]), colour, opacity)

    def track(self, x: Floats, y: Floats, colour: str, marker: str = "") -> None:
        """A line, with a few markers that tell it from others in black and white."""
        self.sheet.curve(self.x(x), self.y(y), colour)
        if marker:
            marked = slice(None, None, -math.ceil(len(x) / _MOST_MARKS))
            self.sheet.marks(self.x(x[marked]), self.y(y[marked]), colour, marker, 3)

    def _spaced_ticks(self) -> list[tuple[float, str]]:
        """As many ticks as leave room between their labels, and two at least where any two do."""
        choices = [self.across.ticks(most) for most in (8, 6, 5, 4, 3, 2)]
        finest = choices[0]
        anchor = next((at for at, (value, _) in enumerate(finest) if value == 0), 0)
        choices += [finest[anchor % stride :: stride] for stride in range(2, len(finest))]
        for choice in choices:
            ticks = [(float(self.x(value)), text) for value, text in choice]
            needed = [(lettering.width_of(a + b, SMALL) / 2 + 6, x1 - x0) for (x0, a), (x1, b) in pairwise(ticks)]
            if needed and all(room < gap for room, gap in needed):
                return ticks
        return [(float(self.x(value)), text) for value, text in finest[anchor : anchor + 1]]

    def x_axis(self, title: Cell = None, labelled: bool = True) -> None:
        sheet, ticks = self.sheet, self._spaced_ticks()
        places = [x for x, _ in ticks]
        ends = [self.bottom] + [self.bottom + _TICK] * len(places)
        sheet.strokes([self.left, *places], self.bottom, [self.right, *places], ends, MUTED, _AXIS_WIDTH)
        for x, text in ticks if labelled else []:
            overhang = max(0, lettering.width_of(text, SMALL) / 2 - _OVERHANG)
            inside = min(max(x, self.left + overhang), self.right - overhang)
            sheet.lines(inside, self.bottom + _TICK + 1, [(text,)], "centre", SMALL, MUTED)
        lines = lettering.wrapped(title, self.width + 6, SIZE)
        sheet.lines(self.left + self.width / 2, self.bottom + TICKS_HEIGHT + 1, lines, "centre")

    def y_axis(self, title: Cell = None, labelled: bool = True) -> None:
        sheet, ticks = self.sheet, self.up.upright_ticks(self.height)
        places = [float(self.y(value)) for value, _ in ticks]
        ends = [self.left] + [self.left - _TICK] * len(places)
        sheet.strokes(self.left, [self.top, *places], ends, [self.bottom, *places], MUTED, _AXIS_WIDTH)
        for y, (_, text) in zip(places, ticks if labelled else [], strict=False):
            sheet.text(self.left - _TICK - 1.5, y, text, "right", SMALL, MUTED)
        for line in lettering.wrapped(title, self.height + 8, SIZE, most_lines=1):
            x = self.left - self.up.gutter(self.height) - SIZE * LEADING / 2
            sheet.text(x, self.top + self.height / 2, line, "centre", upward=True)


def sheet_for(panels: int) -> Sheet:
    return Sheet(ONE_COLUMN if panels == 1 else TWO_COLUMNS)


def columns_for(panels: int, most: int) -> int:
    """The number of columns that fills the fewest rows most evenly."""
    return math.ceil(panels / math.ceil(panels / most))


def grid(
    sheet: Sheet,
    titles: Sequence[Cell],
    scales: Sequence[tuple[Scale, Scale]],
    most_columns: int,
    height: float,
    gutter: float,
) -> Iterator[Panel]:
    """Titled panels, row by row. Draw each before taking the next: a row starts under all that is on the sheet."""
    columns = columns_for(len(titles), most_columns)
    pitch = (sheet.width - 2 * MARGIN + 6) / columns
    width = pitch - gutter - 10
    for first in range(0, len(titles), columns):
        row = [lettering.wrapped(title, width + 4, SIZE) for title in titles[first : first + columns]]
        top = sheet.bottom + 8 * bool(first) + max(map(len, row)) * SIZE * LEADING + 4
        for column, lines in enumerate(row):
            left = MARGIN + column * pitch + gutter
            sheet.lines(left, top - 4 - len(lines) * SIZE * LEADING, lines)
            sheet.reach(top + height)
            yield Panel(sheet, left, top, width, height, *scales[first + column])
