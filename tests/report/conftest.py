import shutil
from pathlib import Path

import pytest
from report import folders
from report.writing import write_report

import gsa


@pytest.fixture(scope="session")
def awkward(tmp_path_factory):
    folder = folders.write_folder(tmp_path_factory.mktemp("awkward"), folders.awkward())
    write_report(folder)
    return folder


@pytest.fixture(scope="session")
def starter(tmp_path_factory):
    """A real run, so that the made-up folders cannot drift from the pipeline's unnoticed."""
    folder = tmp_path_factory.mktemp("starter") / "results"
    gsa.run(Path(__file__).parents[2] / "studies" / "starter", out=folder, jobs=1)
    return folder


@pytest.fixture
def program():
    def find(*names):
        return next(filter(None, map(shutil.which, names)), None) or pytest.skip(f"{names[0]} is not installed")

    return find
