"""Exit status: 0 done, 2 bad input, 1 anything else."""

import errno
import io
import os
import signal
import sys
from typing import NoReturn

from gsa.cli.commands import app
from gsa.errors import InputError, RunError

_RESUME = "What was finished is saved: the same command goes on from there."


def main() -> None:
    # The work is shared out by sets. This is set before NumPy loads, since starting BLAS's threads takes time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _stop)
    try:
        app(prog_name="gsa")
    except InputError as error:
        _leave(2, str(error))
    except RunError as error:
        _leave(1, str(error))
    except _Stopped:
        _leave(1, f"stopped. {_RESUME}")
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        _leave(1, f"the disk is full ({error.strerror}). Free some space. {_RESUME}" if full else str(error))
    except MemoryError:
        _leave(1, f"out of memory. Use a larger machine, or fewer sets. {_RESUME}")


class _Stopped(BaseException):
    """Unlike KeyboardInterrupt, no library on the way out takes this for its own."""


def _stop(number: int, frame: object) -> NoReturn:
    signal.signal(number, signal.SIG_DFL)
    raise _Stopped


def _leave(status: int, message: str) -> NoReturn:
    print(f"gsa: {message}", file=sys.stderr, flush=True)
    sys.exit(status)
