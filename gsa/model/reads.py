"""Finds the data files that a model reads as it loads, so that a change in one is not missed."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

_CODE = (".py", ".pyc", ".nbi", ".nbc")
_DATA = (".csv", ".tsv", ".txt", ".dat", ".xlsx", ".json", ".npy", ".npz", ".parquet", ".dta", ".mat", ".pkl")
_watching = threading.local()


@contextmanager
def files_read() -> Iterator[set[Path]]:
    """The files that this thread opens only to read, filled in when the block ends."""
    _install_hook()
    opened: dict[str, bool] = {}
    read: set[Path] = set()
    _watching.opened = opened
    try:
        yield read
    finally:
        _watching.opened = None
    read.update(
        Path(name) for name, written in opened.items() if not (written or name.endswith(_CODE)) and os.path.isfile(name)
    )


def is_data(path: Path) -> bool:
    """As against the settings and caches that libraries read."""
    return path.suffix.lower() in _DATA and not any(part.startswith(".") or part == "Library" for part in path.parts)


@cache
def _install_hook() -> None:
    sys.addaudithook(_note)


def _note(event: str, arguments: tuple[Any, ...]) -> None:
    if (
        event == "open"
        and (opened := getattr(_watching, "opened", None)) is not None
        and not isinstance(arguments[0], int)
    ):
        name = os.path.abspath(os.fsdecode(arguments[0]))
        opened[name] = opened.get(name, False) or bool(arguments[2] & (os.O_WRONLY | os.O_RDWR))
