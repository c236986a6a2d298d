"""A sheet as PDF and PNG.

Everything is an artist of the figure itself. Axes, ticks and layout engines would cost several times the drawing.
"""

import struct
import unicodedata
import warnings
import zlib
from functools import lru_cache
from io import BytesIO
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.artist import Artist
from matplotlib.backend_bases import RendererBase
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.backends.backend_pdf import FigureCanvasPdf
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch
from matplotlib.path import Path as Outline
from matplotlib.transforms import Affine2D
from PIL import Image

from gsa.report.figures.fonts import font_file
from gsa.report.figures.lettering import SCRIPT_SIZE
from gsa.report.figures.sheet import Label, Shape, Sheet

DPI = 300
_RISE = {-1: -0.2, 0: 0.0, 1: 0.38}
# Journals ask for TrueType fonts in place of the default Type 3.
_SETTINGS = {"pdf.fonttype": 42, "text.hinting": "none"}


@lru_cache(maxsize=64)
def _font(slim_fonts: Path | None, italic: bool, bold: bool, size: float) -> FontProperties:
    whole = font_file(italic, bold)
    return FontProperties(fname=slim_fonts / whole.name if slim_fonts else whole, size=size)


def _needs_shaping(text: str) -> bool:
    """Separate accents and joined scripts need the tables that a slim font drops."""
    return not text.isascii() and any(unicodedata.bidirectional(letter) in ("NSM", "AL") for letter in text)


class _Labels(Artist):
    """All of a sheet's text, handed straight to the renderer, where a `$` is only a character."""

    def __init__(self, labels: list[Label], slim_fonts: Path) -> None:
        super().__init__()
        self.labels, self.slim_fonts = labels, slim_fonts

    def draw(self, renderer: RendererBase) -> None:
        context, height = renderer.new_gc(), renderer.get_canvas_width_height()[1]
        transform = self.get_transform()
        for label in self.labels:
            context.set_foreground(label.colour)
            for start, run in label.runs:
                drop = (0.34 - _RISE[run.level]) * label.size
                place = (label.x + drop, label.y - start) if label.upward else (label.x + start, label.y + drop)
                x, y = transform.transform(place)
                size = label.size * (SCRIPT_SIZE if run.level else 1)
                font = _font(None if _needs_shaping(run.text) else self.slim_fonts, run.italic, label.bold, size)
                renderer.draw_text(context, x, height - y if renderer.flipy() else y, run.text, font, 90 * label.upward)
        context.restore()


def _artist(shape: Shape) -> Artist:
    if shape.points.ndim == 3:
        return PathPatch(Outline.make_compound_path_from_polys(shape.points), **shape.style)
    return Line2D(shape.points[:, 0], shape.points[:, 1], **shape.style)


def _figure(sheet: Sheet, slim_fonts: Path) -> Figure:
    figure = Figure(figsize=(sheet.width / 72, sheet.height / 72), dpi=DPI)
    points = Affine2D().translate(0, -sheet.height).scale(1 / 72, -1 / 72) + figure.dpi_scale_trans
    for artist in (*map(_artist, sheet.shapes), _Labels(sheet.labels, slim_fonts)):
        artist.set_transform(points)
        artist.set_zorder(1)  # equal, so that later ones cover earlier ones
        figure.add_artist(artist)
    return figure


def rendered(sheet: Sheet, slim_fonts: Path) -> tuple[bytes, bytes]:
    """As PDF and as PNG, whatever the user's own matplotlib settings."""
    defaults: Any = {key: value for key, value in matplotlib.rcParamsDefault.items() if key != "backend"}
    pdf = BytesIO()
    with matplotlib.rc_context(defaults | _SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
        figure = _figure(sheet, slim_fonts)
        renderer = RendererAgg(int(figure.bbox.width), int(figure.bbox.height), DPI)
        figure.draw(renderer)
        FigureCanvasPdf(figure).print_pdf(pdf, metadata={"CreationDate": None})
    return pdf.getvalue(), _png(renderer)


def _png(renderer: RendererAgg) -> bytes:
    """Pillow tries every filter on every row. For line art, none at all is smaller and over twice as fast."""
    width, height = int(renderer.width), int(renderer.height)
    pixels = Image.frombuffer("RGBA", (width, height), renderer.buffer_rgba()).tobytes("raw", "RGB", 3 * width + 1)
    chunks = {
        b"IHDR": struct.pack(">IIBBBBB", width, height, 8, 2, 0, 0, 0),
        b"pHYs": struct.pack(">IIB", round(DPI / 0.0254), round(DPI / 0.0254), 1),
        b"IDAT": zlib.compress(b"\0" + pixels[:-1], 2),  # each row's byte of padding is the next one's filter, 0
        b"IEND": b"",
    }
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body))
        for kind, body in chunks.items()
    )
