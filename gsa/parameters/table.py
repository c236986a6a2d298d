"""Parameters from any of the forms in which they are given."""

import csv
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from gsa.parameters.checks import checked
from gsa.parameters.mapping import mapping_entries
from gsa.parameters.parameter import Parameter
from gsa.tabular.text import read_text


def read_parameters(source: Any, *, origin: str = "parameters") -> tuple[Parameter, ...]:
    if not isinstance(source, Mapping):
        origin = str(source)
        rows = csv.DictReader(read_text(Path(source)).splitlines())
        source = {row.pop("name"): {key: cell for key, cell in row.items() if cell} for row in rows}
    return checked(mapping_entries(source, origin), origin)
