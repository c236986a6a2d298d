import numpy as np
import pytest

from gsa.calibration.observations import Observations


@pytest.fixture(scope="session")
def observed():
    """Makes observations of one output at the times 0, 1, 2, ..."""

    def make(value, weight=1.0, trials=np.nan):
        ones = np.ones(len(value))
        return Observations(
            np.full(len(value), "y"), np.arange(len(value), dtype=float), ones * value, ones * weight, ones * trials
        )

    return make
