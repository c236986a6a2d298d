"""Numbers as people type them."""

import math
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

from gsa.errors import InputError

MISSING = ("", "NA", "N/A", "n/a", "NaN", "nan", ".", "#N/A", "<NA>", "NULL", "null", "None", "-", "–", "—", "−")
# One mark before exactly three digits may part thousands or decimals.
EITHER_WAY = r"[1-9][0-9]{0,2}[.,][0-9]{3}"
PLAIN_NUMBER = r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"

_PLAIN_NUMBER = re.compile(f"(?![+-]?{EITHER_WAY}$){PLAIN_NUMBER}")
_MISSING = frozenset(word.lower() for word in MISSING)
_LONGEST_NUMBER = 400
_SUPERSCRIPT = re.compile("[⁺⁻]?[⁰¹²³⁴-⁹]+")
_VULGAR_FRACTION = re.compile("(?=[¼-¾⅐-⅞])")
_PLAIN_SIGNS = str.maketrans("−–—‐‑‒⁄∕’", "------//'")
_DIGITS = r"[.,·]?[0-9](?:[0-9.,·' ]*[0-9])?\.?"
_NUMBER = re.compile(
    rf"(?P<sign>[+-]?) ?(?:(?P<infinite>inf|infinity|∞)|10(?:\^|\*\*)[({{]?(?P<power>[+-]?[0-9]{{1,4}})[)}}]?"
    rf"|(?P<digits>{_DIGITS})(?:[ed](?P<exponent>[+-]?[0-9]{{1,4}})"
    rf"| ?[×x*] ?10(?:\^|\*\*|(?=-))[({{]?(?P<times>[+-]?[0-9]{{1,4}})[)}}]?| ?/ ?(?P<divisor>{_DIGITS}))?)"
    r" ?(?P<share>[%‰]?)",
    re.IGNORECASE,
)
_SHARE_EXPONENTS = {"": 0, "%": -2, "‰": -3}
# For each decimal mark: whole digits, bare or grouped in threes or the Indian way, then the decimals.
_WRITTEN_WITH = {
    mark: re.compile(
        rf"([0-9]*|[1-9][0-9]{{0,2}}(?P<by>[{other}' ])[0-9]{{3}}(?:(?P=by)[0-9]{{3}})*{indian})"
        rf"(?:[{mark}·](?P<decimals>[0-9]*|(?:[0-9]{{3}} )+[0-9]{{1,3}}))?"
    )
    for mark, other, indian in ((".", ",", "|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}"), (",", ".", ""))
}
_MONTH = (
    r"(?:jan|ene|gen|f[eé][bv]|m[aä]r|mrz|a[pbv]r|ma[iyg]|mei|ju[nli]|giu|lug|aug|ago|ao[uû]|se[pt]|o[ckut]t|nov"
    r"|d[eéi][czs])[a-zéû]{0,6}\.?"
)
_DATE = re.compile(
    rf"\d{{1,2}}[-./ ]+{_MONTH}(?:[-./, ]+\d{{2,4}})?|{_MONTH}[-./ ]+\d{{1,4}}(?:,? \d{{4}})?"
    r"|\d{4}([-/.])\d\d?\1\d\d?(?:[ T].*)?|\d\d?([-/.])\d\d?\2(?:\d\d|\d{4})(?: .*)?|0\d/\d+|\d+/0\d",
    re.IGNORECASE,
)


class Stored(str):
    """The text of a number that its file holds as a number, and so says nothing of how people there write one."""

    @classmethod
    def of(cls, number: object) -> Self:
        text = str(number)
        return cls(text + "0" if re.fullmatch(f"-?{EITHER_WAY}", text) else text)


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def is_number(cell: str) -> bool:
    """Whether a cell is a number with either decimal mark."""
    return bool(_readings(cell))


def is_date(cell: str) -> bool:
    return len(cell) <= _LONGEST_NUMBER and _DATE.fullmatch(plain(cell)) is not None


def plain(cell: str) -> str:
    """A cell with ASCII for its typographic signs, digits and spaces."""
    if not cell.isascii():
        cell = _VULGAR_FRACTION.sub(" ", _SUPERSCRIPT.sub(r"^\g<0>", cell))
        cell = unicodedata.normalize("NFKC", cell).translate(_PLAIN_SIGNS)
    return " ".join(cell.split())


def shows_mark(cells: Iterable[str], mark: str) -> bool:
    """Whether any cell is a number only if `mark` is the decimal mark."""
    return any(not isinstance(cell, Stored) and list(_readings(cell)) == [mark] for cell in cells)


@dataclass(frozen=True)
class Notation:
    """What a file shows of its decimal mark, which settles `1,092` and `1.092`."""

    shows_point: bool = False
    shows_comma: bool = False
    delimiter: str = ""

    @classmethod
    def of(cls, cells: Iterable[str], delimiter: str) -> Self:
        marked = [cell for cell in cells if "." in cell or "," in cell]
        return cls(shows_mark(marked, "."), shows_mark(marked, ","), delimiter)

    def mark_for(self, written: str) -> str | None:
        """The decimal mark of a number that holds `written` before three digits, or None if it may be either."""
        if self.shows_point != self.shows_comma:
            if self.shows_point:
                return "."
            return None if written == "." and self.delimiter == "," else ","
        if written == "." and (self.delimiter == "," or (self.delimiter != ";" and not self.shows_comma)):
            return "."
        return None

    def read(self, cell: str) -> float:
        """The number in a cell. The error gives the cause and the remedy, and the caller adds the place."""
        readings = _readings(cell)
        if not readings:
            raise InputError(why_not_a_number(cell))
        if len(set(readings.values())) == 1:
            return next(iter(readings.values()))
        mark = self.mark_for("," if "," in cell else ".")
        if mark is None:
            raise InputError(why_not_a_number(cell))
        return readings[mark]


def why_not_a_number(cell: str) -> str:
    if readings := _readings(cell):
        small, large = sorted(readings.values(), key=abs)
        return (
            f"'{cell}' is ambiguous: it may be {small:.12g} or {large:.12g}, and the rest of the file does not "
            "settle which. Write it with no thousands separator, or with a fourth decimal."
        )
    shown = cell if len(cell) <= 60 else cell[:57] + "..."
    if is_date(cell):
        return (
            f"'{shown}' is a date, not a number. A spreadsheet turns a range or fraction such as 3-12 into a date: "
            "format the cell as text and type it again. A time is a number too, such as 2003.5 or a count of days."
        )
    if cell.startswith(("#", "=")):
        return f"'{shown}' is a spreadsheet's error or formula, not a number. Calculate it there, and save again."
    return f"'{shown}' is not a number. Write one such as 0.02, 2e-2, 2% or 1/50, with no unit or footnote mark."


def _readings(cell: str) -> dict[str, float]:
    """The cell's value under each decimal mark that makes it a number."""
    if len(cell) > _LONGEST_NUMBER:
        return {}
    if _PLAIN_NUMBER.fullmatch(cell):
        return dict.fromkeys("." if "." in cell else ".,", float(cell))
    # A spreadsheet keeps a number as text with a leading apostrophe, or as ="0.1".
    text = plain(cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell.removeprefix("'"))
    match = _NUMBER.fullmatch(text)
    if match is None or (match["divisor"] and is_date(text)):
        return {}
    if match["infinite"]:
        return dict.fromkeys(".,", -math.inf if match["sign"] == "-" else math.inf)
    exponent = int(match["exponent"] or match["times"] or match["power"] or 0) + _SHARE_EXPONENTS[match["share"]]
    readings = {}
    for mark in ".,":
        digits, divisor = _with_point(match["digits"] or "1", mark), _with_point(match["divisor"] or "1", mark)
        if digits and divisor and float(divisor):
            # Moving the exponent, not dividing by 100, makes 4.1% the very float that 0.041 is.
            readings[mark] = float(f"{match['sign']}{digits}e{exponent}") / float(divisor)
    if len(readings) == 2 and match["exponent"] and re.fullmatch("[0-9][.,][0-9]+", match["digits"]):
        return {match["digits"][1]: readings[match["digits"][1]]}  # Nobody groups thousands in 1.092e-3.
    return readings


def _with_point(digits: str, mark: str) -> str | None:
    match = _WRITTEN_WITH[mark].fullmatch(digits)
    return None if match is None else f"{re.sub('[^0-9]', '', match[1])}.{(match['decimals'] or '').replace(' ', '')}"
