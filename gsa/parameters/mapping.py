"""Parameters written as a mapping, as under `[parameters]` in study.toml."""

from collections.abc import Iterator, Mapping
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from gsa.errors import InputError, suggest
from gsa.parameters.checks import NUMBER_FIELDS, TEXT_FIELDS, Entry
from gsa.tabular.numbers import Notation

_FIELDS = (*NUMBER_FIELDS, *TEXT_FIELDS)


def mapping_entries(mapping: Mapping[Any, Any], origin: str) -> Iterator[Entry]:
    for name, written in mapping.items():
        place = f"{origin}, {name}"
        if isinstance(written, Mapping):
            fields = {key: _field(key, value, place) for key, value in written.items() if value is not None}
        elif is_list(written):
            if len(written) != 2:
                raise InputError(
                    f"{place}: a list is [low, high], but this one holds {len(written)}. "
                    "Write decimals with a point, and anything more as { low = 0.1, high = 0.5, baseline = 0.2 }."
                )
            fields = {"low": as_number(written[0], place), "high": as_number(written[1], place)}
        else:
            fields = {"baseline": as_number(written, place)}
        yield place, {"name": str(name).strip(), **fields}


def is_list(value: Any) -> bool:
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def as_number(value: Any, place: str) -> float:
    """A number, or text such as "1/50", which TOML has no other way to write."""
    if isinstance(value, str):
        try:
            return Notation().read(value)
        except InputError as fault:
            raise InputError(f"{place}: {fault}") from None
    if isinstance(value, bool) or not isinstance(value, Real | Decimal):
        raise InputError(f"{place}: {value!r} is not a number. Write one such as 0.02.")
    return float(Decimal(value) if isinstance(value, int) else value)  # By way of Decimal, no integer overflows.


def _field(key: Any, value: Any, place: str) -> float | str:
    if key in NUMBER_FIELDS:
        return as_number(value, f"{place}, {key}")
    if key not in TEXT_FIELDS:
        raise InputError(f"{place}: the key '{key}' is unknown. {_remedy(str(key), value)}")
    if isinstance(value, bool) or not isinstance(value, str | int):
        raise InputError(f"{place}: {key} must be text, not {value!r}. Put it in quotes.")
    return str(value).strip()


def _remedy(key: str, value: Any) -> str:
    offer = suggest(key, _FIELDS)
    return (
        f'{offer} If it is part of a name with a dot, put that name in quotes: "lambda.L".' if is_list(value) else offer
    )
