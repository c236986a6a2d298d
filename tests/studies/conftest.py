import runpy
from functools import cache
from pathlib import Path

import pytest

import gsa

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="session")
def load():
    """The names that a Python file of the repository defines."""
    return cache(lambda path: runpy.run_path(str(ROOT / path)))


@pytest.fixture(scope="session")
def study(tmp_path_factory):
    """Runs a bundled study on a small sample, once."""

    @cache
    def run(name):
        out = tmp_path_factory.mktemp(name)
        return gsa.run(ROOT / "studies" / name, out, jobs=1, size=400, report=False, quiet=True)

    return run


@pytest.fixture(scope="session")
def rows():
    """Picks a table's rows by the values of some columns."""

    def pick(table, **wanted):
        for column, value in wanted.items():
            table = table[table[column] == value]
        assert len(table), f"no row has {wanted}"
        return table

    return pick
