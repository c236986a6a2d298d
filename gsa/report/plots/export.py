"""Figures as PDF and PNG."""

import pickle
import re
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from io import BytesIO
from typing import Any

import matplotlib
import png
import pypdfium2
from fontTools import subset
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.mathtext import MathTextParser

from gsa.report.plots.layout import STYLE

DPI = 300

_STAMPS = re.compile(rb"/CreationDate\(D:[^)]*\)|/ID\[<\w+><\w+>\]")


@dataclass(frozen=True)
class Image:
    """A figure's files, its size in points, and the characters in it that the font lacks."""

    pdf: bytes
    png: bytes
    size: tuple[float, float]
    missing: set[str]


def export(plots: Sequence[Callable[[], Figure]]) -> list[Image]:
    """Draw each figure once, whatever the user's own matplotlib settings.

    They are pages of one PDF, so that the fonts are subset once, and PDFium copies out and rasterises each page.
    Two calls of `savefig` for each figure take twice as long.
    """
    if not plots:
        return []
    book, missing = BytesIO(), []
    with matplotlib.rc_context(STYLE), _without_layout_tables(), PdfPages(book) as pages:
        for plot in plots:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                pages.savefig(plot())
            missing.append(
                {chr(int(code)) for each in caught for code in re.findall(r"^Glyph (\d+)", str(each.message))}
            )
    with closing(pypdfium2.PdfDocument(book.getvalue())) as document:
        return [_image(document, number, lacked) for number, lacked in enumerate(missing)]


@contextmanager
def _without_layout_tables() -> Iterator[None]:
    """A PDF places each glyph itself, so its fonts need none, nor the glyphs' names. Subsetting them is slow.

    Matplotlib passes no options to fontTools. Should it load its fonts in another way, the saving is all that is lost.
    """
    usual = subset.load_font

    def load_font(*arguments: Any, **options: Any) -> Any:
        font = usual(*arguments, **options)
        for table in {"GDEF", "GPOS", "GSUB", "MATH", "kern", "post"} & set(font.keys()):
            del font[table]
        font.setGlyphOrder([".notdef", *map(str, range(1, font["maxp"].numGlyphs))])
        return font

    subset.load_font = load_font
    try:
        yield
    finally:
        subset.load_font = usual


def _image(document: pypdfium2.PdfDocument, number: int, missing: set[str]) -> Image:
    vector, raster, page = BytesIO(), BytesIO(), document[number]
    with closing(pypdfium2.PdfDocument.new()) as single:
        single.import_pages(document, [number])
        single.save(vector)
    bitmap, per_metre = page.render(DPI / 72, rev_byteorder=True), round(DPI / 0.0254)
    # Pillow tries every filter on every row, which takes three times as long and gains nothing on line art.
    png.Writer(
        bitmap.width, bitmap.height, greyscale=False, compression=2,
        x_pixels_per_unit=per_metre, y_pixels_per_unit=per_metre, unit_is_meter=True,
    ).write_packed(raster, (row.tobytes() for row in bitmap.to_numpy()))  # fmt: skip
    return Image(_without_stamps(vector.getvalue()), raster.getvalue(), page.get_size(), missing)


def _without_stamps(pdf: bytes) -> bytes:
    """PDFium writes the time and a random identifier. They are blanked in place, which keeps every offset."""
    return _STAMPS.sub(lambda stamp: b" " * len(stamp[0]), pdf)


def serve() -> None:
    """The work of a `RenderPool` process: pickled batches of plots in, pickled images out."""
    results, sys.stdout = sys.stdout.buffer, sys.stderr
    MathTextParser("path").parse("$x$")  # builds the grammar while there is nothing else to do
    while True:  # the end of the requests raises, which ends the process
        pickle.dump(export(pickle.load(sys.stdin.buffer)), results)
        results.flush()
