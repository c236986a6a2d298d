"""The errors that are the user's to mend."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message names the file, the place and the remedy."""


class RunError(RuntimeError):
    """A run that could not finish, for a cause that the message gives in full."""


def suggest(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the known name nearest to a misspelt one, or else lists the first few."""
    names = list(known)
    by_case = {known_name.lower(): known_name for known_name in names}
    nearest = get_close_matches(name, names, n=1, cutoff=0.8) or [
        by_case[match] for match in get_close_matches(name.lower(), by_case, n=1)
    ]
    if nearest:
        return f"Did you mean '{nearest[0]}'?"
    if not names:
        return "There are none to choose from."
    return f"Choose from: {', '.join(names[:20])}{', ...' if len(names) > 20 else ''}."
