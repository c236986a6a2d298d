"""Rendering many sheets, shared between this process and others."""

import os
import threading
import time
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Self

import psutil

if TYPE_CHECKING:
    from gsa.report.figures.sheet import Sheet

_MOST_HELPERS = 3  # each spends a second on imports, as long as eight figures take


def _load(parent: int) -> None:
    def leave_with_parent() -> None:
        while psutil.pid_exists(parent) and (os.name == "nt" or os.getppid() == parent):
            time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=leave_with_parent, daemon=True).start()
    import gsa.report.figures.rendering  # noqa: F401


def _render(sheet: "Sheet", slim_fonts: Path) -> tuple[bytes, bytes]:
    from gsa.report.figures.rendering import rendered

    return rendered(sheet, slim_fonts)


class Press:
    """Helpers load matplotlib from the moment it is entered, and take sheets from the front of the pile.

    The caller does its other work, then takes them from the back. So it never waits for a helper to start.
    """

    def __init__(self, jobs: int) -> None:
        self._helpers = min(jobs - 1, _MOST_HELPERS)
        self._stack = ExitStack()
        self._pile: list[tuple[Sheet, Future[tuple[bytes, bytes]]]] = []

    def __enter__(self) -> Self:
        self._fonts = Path(self._stack.enter_context(TemporaryDirectory(prefix="gsa-", ignore_cleanup_errors=True)))
        if self._helpers > 0:
            from joblib.externals.loky import ProcessPoolExecutor

            self._processes = ProcessPoolExecutor(
                self._helpers, initializer=_load, initargs=(os.getpid(),), env={"OPENBLAS_NUM_THREADS": "1"}
            )
            self._feeders = ThreadPoolExecutor(2 * self._helpers)
            self._stack.callback(self._processes.shutdown, kill_workers=True)
            self._stack.callback(self._feeders.shutdown, cancel_futures=True)
            self._processes.submit(int)  # the first task starts the processes
        return self

    def __exit__(self, *error: object) -> None:
        self._stack.close()

    def start(self, sheets: list["Sheet"]) -> None:
        from gsa.report.figures.fonts import font_file, write_slim

        letters: dict[tuple[bool, bool], set[str]] = {}
        for label in (label for sheet in sheets for label in sheet.labels):
            for _, run in label.runs:
                letters.setdefault((run.italic, label.bold), set()).update(run.text)
        for style, characters in letters.items():
            write_slim(font_file(*style), characters, self._fonts)
        self._pile = [
            (sheet, self._feeders.submit(self._feed, sheet) if self._helpers > 0 else Future()) for sheet in sheets
        ]

    def _feed(self, sheet: "Sheet") -> tuple[bytes, bytes]:
        return self._processes.submit(_render, sheet, self._fonts).result()

    def finish(self) -> list[tuple[bytes, bytes]]:
        """Each sheet's PDF and PNG. One that a helper failed on is done here, where a real fault will recur."""
        images = [
            _render(sheet, self._fonts) if job.cancel() or job.exception() else job.result()
            for sheet, job in reversed(self._pile)
        ]
        return images[::-1]
