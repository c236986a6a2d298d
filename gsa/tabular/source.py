"""Where a table comes from: its path, its sheet and its kind of file."""

from pathlib import Path
from typing import Literal

from gsa.errors import InputError, suggest

MEGABYTE = 2**20

Kind = Literal["text", "workbook", "parquet", "stata"]

_WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
_UNREADABLE = {
    b"\xd0\xcf\x11\xe0": "an old (.xls) or password-protected workbook. Save it as .xlsx with no password, or as CSV",
    b"\x1f\x8b": "compressed. Unpack a .gz file; from R's .rds, write the table with write.csv",
    b"%PDF": "a PDF. Copy the table into a spreadsheet and save that as .xlsx or CSV",
    b"{\\rtf": "rich text. Save it as plain text or CSV",
    b"MATLAB 5": "a MATLAB file. Write it as CSV with writetable",
    b"MATLAB 7": "a MATLAB file. Write it as CSV with writetable",
}


def split_sheet(source: str | Path) -> tuple[Path, str | None]:
    """`book.xlsx#Sheet` as a path and a sheet. Any other `#` belongs to the path."""
    text = str(source)
    for suffix in _WORKBOOK_SUFFIXES:
        start = text.lower().rfind(suffix + "#")
        if start >= 0 and not Path(text).exists():
            end = start + len(suffix)
            return Path(text[:end]), text[end + 1 :] or None
    return Path(text), None


def read_bytes(path: Path, *, most_bytes: int, first: int = -1) -> bytes:
    """A file's bytes, or only its `first` ones. A file larger than `most_bytes` is refused unread."""
    try:
        if path.is_dir():
            raise InputError(f"{path}: this is a folder. Name a file in it.")
        size = path.stat().st_size
        if size > most_bytes:
            raise InputError(
                f"{path}: the file has {size / MEGABYTE:,.0f} MB, and the limit for its kind is "
                f"{most_bytes / MEGABYTE:,.0f} MB. Check that it is the right file, or keep only what is needed."
            )
        with path.open("rb") as file:
            return file.read(first)
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file. {_nearest_file(path)}") from None
    except OSError as error:
        raise InputError(
            f"{path}: the file cannot be read ({error.strerror}). Check its permissions, and close it elsewhere."
        ) from None


def kind_of(path: Path, *, most_bytes: int) -> Kind:
    """The kind of a file by its first bytes, since a name's ending may be wrong."""
    start = read_bytes(path, most_bytes=most_bytes, first=16)
    if start.startswith(b"PK\x03\x04"):
        return "workbook"
    if start.startswith(b"PAR1\x15"):
        return "parquet"
    if start.startswith(b"<stata_dta>") or (path.suffix.lower() == ".dta" and b"\0" in start):
        return "stata"
    for signature, what in _UNREADABLE.items():
        if start.startswith(signature):
            raise InputError(f"{path}: this file is {what}.")
    return "text"


def _nearest_file(path: Path) -> str:
    try:
        offer = suggest(path.name, sorted(neighbour.name for neighbour in path.parent.iterdir()))
    except OSError:
        return "Its folder is missing too: check the path."
    return offer if offer.startswith("Did you mean") else "Check the path."
