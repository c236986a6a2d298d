"""The parameters that a calibration estimates, among all those of the table."""

from collections.abc import Sequence

import numpy as np

from gsa.arrays import Floats
from gsa.errors import InputError
from gsa.parameters.parameter import Parameter


class Unknowns:
    """Every parameter that varies, but for `dummy`. Arrays of their values have one column each, last."""

    def __init__(self, parameters: Sequence[Parameter]) -> None:
        self.table = tuple(parameters)
        self.columns = [i for i, each in enumerate(parameters) if each.varies and each.name != "dummy"]
        if not self.columns:
            raise InputError("[calibrate]: there is nothing to estimate. Give at least one parameter a range.")
        self.parameters = [parameters[i] for i in self.columns]
        self.names = [each.name for each in self.parameters]
        self.low, self.high = np.array([each.support for each in self.parameters], dtype=float).T
        self.integer = np.array([each.distribution == "integer" for each in self.parameters])
        self.baseline = np.array([each.baseline for each in parameters], dtype=float)

    def __len__(self) -> int:
        return len(self.columns)

    def whole_sets(self, values: Floats) -> Floats:
        """From (sets, unknowns) to (sets, every parameter), the others at their baselines."""
        sets = np.tile(self.baseline, (len(values), 1))
        sets[:, self.columns] = values
        return sets

    def quantiles(self, shares: Floats) -> Floats:
        """The priors' quantiles, at shares of shape (sets, unknowns) or, for the same in each, (sets,)."""
        columns = shares.T if shares.ndim == 2 else [shares] * len(self)
        return np.column_stack([each.quantile(u) for each, u in zip(self.parameters, columns, strict=True)])


def listed(names: Sequence[str]) -> str:
    """`a`, `a and b`, or `a, b and c`."""
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
