"""DejaVu Sans, which comes with matplotlib, so that a figure is the same on every machine."""

from functools import cache
from pathlib import Path

import matplotlib
from matplotlib.ft2font import FT2Font

_MEASURING_SIZE = 100
_UNKNOWN_ADVANCE = 1.2


def font_file(italic: bool = False, bold: bool = False) -> Path:
    style = "Bold" * bold + "Oblique" * italic
    return Path(matplotlib.get_data_path(), "fonts", "ttf", f"DejaVuSans{'-' * bool(style)}{style}.ttf")


@cache
def _face(bold: bool) -> FT2Font:
    face = FT2Font(str(font_file(bold=bold)))
    face.set_size(_MEASURING_SIZE, 72)
    return face


def known(character: str, bold: bool = False) -> bool:
    return bool(_face(bold).get_char_index(ord(character)))


@cache
def advance(character: str, bold: bool) -> float:
    """A character's width in ems."""
    if not known(character, bold):
        return _UNKNOWN_ADVANCE
    return _face(bold).load_char(ord(character)).linearHoriAdvance / 65536 / _MEASURING_SIZE


def write_slim(font: Path, characters: set[str], folder: Path) -> None:
    """Copy a font with these characters alone. Each PDF cuts its own from that, far faster than from the whole."""
    from fontTools import subset

    options = subset.Options(hinting=False, notdef_outline=True)
    options.drop_tables += ["GSUB", "GPOS", "GDEF", "MATH", "kern", "FFTM"]
    with subset.load_font(font, options, dontLoadGlyphNames=True) as face:
        cutter = subset.Subsetter(options)
        cutter.populate(text="".join(characters))
        cutter.subset(face)
        face.save(folder / font.name)
