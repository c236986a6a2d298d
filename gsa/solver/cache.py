"""The folder in which compiled code is kept."""

import atexit
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path

from filelock import FileLock


@cache
def cache_folder() -> Path:
    """GSA_CACHE, else the user's cache folder, else (on a node with a read-only home) one for this process alone."""
    with suppress(OSError, RuntimeError):
        usual = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
        folder = Path(os.environ.get("GSA_CACHE") or Path(usual or Path.home() / ".cache", "gsa")).absolute()
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        return folder
    folder = Path(tempfile.mkdtemp(prefix="gsa-cache-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


@contextmanager
def compiling(name: str) -> Iterator[None]:
    """Lets one process compile while the others wait. Without the lock, they only repeat its work."""
    with ExitStack() as stack:
        with suppress(OSError, NotImplementedError):
            stack.enter_context(FileLock(cache_folder() / f"{name}.lock", timeout=900))
        yield
