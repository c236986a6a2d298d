import sys
import textwrap
import time
from contextlib import ExitStack, closing, suppress

import numpy as np
import psutil
import pytest

from gsa.model.external.command import CommandRunner
from gsa.model.external.function import FunctionRunner
from gsa.model.protocol import Batch

# The body gets `rows`, a list of dicts of text, and leaves the lines to write in `lines`.
COMMAND = """import os, sys, time
header, *given = [line.split(",") for line in open(sys.argv[1]).read().splitlines()]
rows = [dict(zip(header, row)) for row in given]
sets = [int(row["set"]) for row in rows]
with open("calls", "a") as calls:
    calls.write(f"{{len(rows)}}\\n")
lines = ["set,y"] + [f"{{row['set']}},{{2 * float(row['a'])!r}}" for row in rows]
{}
open(sys.argv[2].removeprefix("--out="), "w").write("\\n".join(lines) + "\\n")
"""


@pytest.fixture
def batch():
    def make(first=0, **columns):
        values = np.column_stack(list(columns.values())).astype(float)
        return Batch(tuple(columns), values, first + np.arange(len(values)))

    return make


@pytest.fixture
def runners():
    with ExitStack() as stack:
        yield lambda runner: stack.enter_context(closing(runner))


@pytest.fixture
def function(tmp_path, runners):
    def make(source, **options):
        (tmp_path / "m.py").write_text("import os, sys, time, numpy as np\n" + textwrap.dedent(source).strip())
        return runners(FunctionRunner(tmp_path / "m.py", "f", folder=tmp_path, **options))

    return make


@pytest.fixture
def command(tmp_path, runners):
    def make(body="", **options):
        (tmp_path / "c.py").write_text(COMMAND.format(textwrap.dedent(body)))
        words = [sys.executable, "-S", "c.py", "{input}", "--out={output}", "{other} $HOME"]
        return runners(CommandRunner(words, folder=tmp_path, **options))

    return make


@pytest.fixture
def failures():
    return lambda outcome: {int(row): outcome.reasons[outcome.reason[row]] for row in np.flatnonzero(outcome.status)}


@pytest.fixture
def eventually():
    def wait(condition):
        deadline = time.monotonic() + 30
        while not condition() and time.monotonic() < deadline:
            time.sleep(0.02)
        return condition()

    return wait


@pytest.fixture
def gone():
    def check(pid):
        with suppress(psutil.NoSuchProcess):
            return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
        return True

    return check
