"""Lettered notes under a table."""

import re
from collections.abc import Iterable
from string import ascii_lowercase

from gsa.report.content import Mark, Phrase, phrase

_MOST_NOTES = 12
# Remarks that differ from row to row only in a detail share a letter. A spreadsheet keeps the details.
_GENERAL = {
    r"correlated with .+ in these sets": "correlated with another parameter in these sets",
    r".+% of the sets (reached the cap .+)": r"some sets \1",
}


def remarks_in(notes: Iterable[str]) -> list[str]:
    """The distinct remarks in some `note` cells, which part them with semicolons."""
    remarks = [remark.rstrip(".") for note in notes for remark in note.split("; ") if remark]
    for pattern, general in _GENERAL.items():
        remarks = [re.sub(f"^{pattern}$", general, remark) for remark in remarks]
    return list(dict.fromkeys(remarks))


class Notes:
    """Gives each distinct remark a letter. Past a dozen, one last letter points to the tidy table."""

    def __init__(self, table: str) -> None:
        self._overflow = f"see the note in tables/{table}.csv"
        self._letters: dict[str, str] = {}

    def _letter(self, remark: str) -> str:
        if remark not in self._letters and len(self._letters) >= _MOST_NOTES:
            remark = self._overflow
        return self._letters.setdefault(remark, ascii_lowercase[len(self._letters)])

    def mark(self, remarks: Iterable[str]) -> Mark | None:
        letters = sorted({self._letter(remark) for remark in remarks})
        return Mark(",".join(letters)) if letters else None

    def written(self) -> list[Phrase]:
        return [phrase(Mark(letter), f" {remark}.") for remark, letter in self._letters.items()]
