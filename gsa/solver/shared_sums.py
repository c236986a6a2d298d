"""The sums that SymPy has multiplied out, found again.

It turns 0.3 × (I + A/2) into 0.3 I + 0.15 A. So with a contact matrix of numbers, every force of infection holds every
infectious state, and costs several times what was written. In sums of the same terms, those terms whose coefficients
are in one proportion throughout can be added once for all.
"""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
import sympy

from gsa.arrays import Floats

FEWEST_SUMS, FEWEST_TERMS = 3, 6
_ROUNDING = 8 * 2.0**-52

Weighted = list[tuple[float, Any]]  # terms, each with its coefficient


class Regrouped(NamedTuple):
    """A sum as multiples of shorter sums, which others share, and the terms that are left."""

    multiples: list[tuple[float, Weighted]]
    rest: Any


def regroup_sums(expressions: Iterable[Any]) -> dict[Any, Regrouped]:
    """For each sum within the expressions that can share some of its additions."""
    families: dict[frozenset[Any], dict[Any, dict[Any, float]]] = {}
    for total in _sums_in(expressions):
        pairs = (term.as_coeff_Mul() for term in total.args)
        coefficients = {rest: float(number) for number, rest in pairs if _is_plain(rest) and _is_moderate(number)}
        if len(coefficients) >= FEWEST_TERMS:
            families.setdefault(frozenset(coefficients), {})[total] = coefficients
    found = {}
    for family in (each for each in families.values() if len(each) >= FEWEST_SUMS):
        terms = list(next(iter(family.values())))
        matrix = np.array([[coefficients[term] for term in terms] for coefficients in family.values()])
        groups = {
            group[0]: [(float(matrix[0, each] / matrix[0, group[0]]), terms[each]) for each in group]
            for group in _proportional_columns(matrix)
        }
        grouped = {term for group in groups.values() for _, term in group}
        for total, row in zip(family, matrix.tolist(), strict=True) if groups else ():
            rest = sympy.Add(*(term for term in total.args if term.as_coeff_Mul()[1] not in grouped))
            found[total] = Regrouped([(row[first], group) for first, group in groups.items()], rest)
    return found


def _sums_in(expressions: Iterable[Any]) -> Iterator[Any]:
    """In an order that is the same in every process, so that the generated code is too."""
    waiting = list(dict.fromkeys(expressions))
    seen = set(waiting)
    while waiting:
        expression = waiting.pop()
        if expression.is_Add:
            yield expression
        for part in expression.args:
            if part.args and part not in seen:
                seen.add(part)
                waiting.append(part)


def _is_plain(term: Any) -> bool:
    return all(factor.is_Symbol for factor in sympy.Mul.make_args(term))


def _is_moderate(number: Any) -> bool:
    """So that the ratio of two is within the range of single precision."""
    return 1e-18 < abs(float(number)) < 1e18


def _proportional_columns(matrix: Floats) -> list[list[int]]:
    """The groups of two or more columns that are multiples of each other, to within rounding."""
    scaled = (matrix / matrix[0]).T
    alike: dict[bytes, list[int]] = {}
    for column, values in enumerate(scaled):
        alike.setdefault(values.astype(np.float32).tobytes(), []).append(column)
    groups = (
        [each for each in group if np.allclose(scaled[each], scaled[group[0]], rtol=_ROUNDING, atol=0)]
        for group in alike.values()
    )
    return [group for group in groups if len(group) > 1]
