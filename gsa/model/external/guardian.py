"""A small process that outlives a killed gsa just long enough to end its models' processes and remove their files."""

import os
import shutil
import signal
import sys
import threading
from contextlib import suppress

# What a person or a scheduler sends to stop a job. They say nothing about the set that was running.
STOP_SIGNALS = tuple(getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name))


def end_group(leader: int) -> None:
    if sys.platform != "win32":
        with suppress(ProcessLookupError, PermissionError):  # macOS refuses a group of zombies.
            os.killpg(leader, signal.SIGKILL)


def end_tree(leader: int) -> None:
    """Kill a process, its group, and those of its descendants that have left the group."""
    import psutil

    family = []
    with suppress(psutil.Error):
        root = psutil.Process(leader)
        family = [root, *root.children(recursive=True)]
    end_group(leader)
    for process in family:
        with suppress(psutil.Error):
            process.kill()


def main(parent: str, scratch: str) -> None:
    """Read `PID` as each process starts and `-PID` as it ends, until the parent goes."""
    for number in STOP_SIGNALS:
        signal.signal(number, signal.SIG_IGN)
    leaders: set[int] = set()

    def listen() -> None:
        with open(0, "rb", closefd=False) as lines:
            for number in map(int, lines):
                if number > 0:
                    leaders.add(number)
                else:
                    leaders.discard(-number)

    listener = threading.Thread(target=listen, daemon=True)
    listener.start()
    # A fork of the parent may keep the pipe open after it.
    while listener.is_alive() and (sys.platform == "win32" or os.getppid() == int(parent)):
        listener.join(0.5)
    listener.join(0.5)
    for leader in leaders.copy():
        end_tree(leader)
    shutil.rmtree(scratch, ignore_errors=True)
