"""Lettered notes under a table."""

from string import ascii_lowercase

from gsa.report.content import Mark, Phrase, phrase

_MOST_NOTES = 12


class Notes:
    """Gives each distinct note a letter. Past a dozen, one last letter points to the tidy table."""

    def __init__(self, table: str) -> None:
        self._overflow = f"See the note in tables/{table}.csv"
        self._marks: dict[str, Mark] = {}

    def mark(self, note: str) -> Mark | None:
        if not note:
            return None
        if note not in self._marks and len(self._marks) >= _MOST_NOTES:
            note = self._overflow
        return self._marks.setdefault(note, Mark(ascii_lowercase[len(self._marks)]))

    def written(self) -> list[Phrase]:
        return [phrase(mark, " ", note, "" if note.endswith(".") else ".") for note, mark in self._marks.items()]
