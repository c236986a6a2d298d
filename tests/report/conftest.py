import shutil

import pytest
from report import folders

from gsa.report.build import write_report


@pytest.fixture(scope="session")
def awkward(tmp_path_factory):
    folder = folders.write_folder(tmp_path_factory.mktemp("awkward"), folders.awkward())
    write_report(folder)
    return folder


@pytest.fixture
def program():
    def find(*names):
        return next(filter(None, map(shutil.which, names)), None) or pytest.skip(f"{names[0]} is not installed")

    return find
