from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import stats
from scipy.stats import qmc

from gsa.arrays import key_of
from gsa.errors import InputError
from gsa.parameters.design import METHODS, MOST_SETS, Design
from gsa.parameters.parameter import Parameter

pytestmark = pytest.mark.filterwarnings("error")


def units(count):
    return tuple(Parameter(f"x{index:03}", low=0, high=1) for index in range(count))


def whole(parameters, method, size, seed=0):
    return Design(parameters, method, size, seed).draw(np.arange(size))


@pytest.mark.parametrize("size", [1, 2, 3, 10, 4096, 4097, 8191, 8192, 8193, 100_003])
def test_each_stratum_holds_one_set(size):
    values = whole(units(3), "lhs", size)
    assert values.min() > 0 and values.max() < 1
    assert (np.sort(np.floor(values * size), axis=0) == np.arange(size)[:, None]).all()


def test_offsets_inside_strata_are_uniform():
    assert stats.kstest(whole(units(1), "lhs", 20_000)[:, 0] * 20_000 % 1, "uniform").pvalue > 0.001


@pytest.mark.parametrize(("size", "orders"), [(2, 2), (4, 24)])
def test_tiny_designs_take_every_order_equally_often(size, orders):
    counts = Counter(map(tuple, whole(units(2400), "lhs", size).argsort(axis=0).T))
    assert len(counts) == orders
    assert stats.chisquare(list(counts.values())).pvalue > 0.001


@pytest.mark.parametrize("size", [10, 1000, 4097, 30_000])
def test_columns_are_as_independent_as_scipys(size):
    def correlations(values):
        return np.corrcoef(values.T)[np.triu_indices(60, 1)] * np.sqrt(size - 1)

    ours = correlations(whole(units(60), "lhs", size))
    assert stats.ks_2samp(ours, correlations(qmc.LatinHypercube(60, rng=0).random(size))).pvalue > 0.001
    assert ours.std() == pytest.approx(1, abs=0.06)


@pytest.mark.parametrize("size", [50_000, MOST_SETS])
@pytest.mark.parametrize("lag", [1, 2, 256, 2**15])
def test_a_chunk_shows_no_pattern_within_or_between_columns(size, lag):
    values = Design(units(2), "lhs", size, 1).draw(np.arange(size - 50_000, size))
    for first, second in ((values[lag:, 0], values[:-lag, 0]), (values[lag:, 0], values[:-lag, 1]), values.T):
        cells = np.histogram2d(first, second, bins=20, range=[(0, 1), (0, 1)])[0]
        assert stats.chi2_contingency(cells).pvalue > 0.0001


def test_sets_of_the_largest_design_lie_in_different_strata():
    values = Design(units(1), "lhs", MOST_SETS, 0).draw(np.arange(MOST_SETS - 300_000, MOST_SETS))
    # Independent draws would share a stratum about 22 times.
    assert len(np.unique(np.floor(values * MOST_SETS))) == 300_000
    assert values.min() > 0 and values.max() < 1


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("size", [1, 10, 70_001])
def test_chunks_in_threads_and_scattered_sets_equal_the_whole(method, size):
    design = Design(units(3), method, size, 5)
    expected = design.draw(np.arange(size))
    with ThreadPoolExecutor(2) as pool:
        chunks = list(pool.map(design.draw, np.array_split(np.arange(size), 7)))
    assert (np.vstack(chunks) == expected).all()
    scattered = np.random.default_rng(0).integers(size, size=50, dtype=np.int32)
    assert (design.draw(scattered) == expected[scattered]).all()


@pytest.mark.parametrize("method", METHODS)
def test_row_order_and_fixed_parameters_change_no_draw(method):
    values = whole((Parameter("mu", "fixed", baseline=0.02), *units(3)[::-1]), method, 5000)
    assert values.flags.f_contiguous
    assert (values[:, 0] == 0.02).all()
    assert (values[:, :0:-1] == whole(units(3), method, 5000)).all()


@pytest.mark.parametrize("method", ["lhs", "random"])
def test_other_parameters_change_no_draw(method):
    assert (whole(units(5)[3:4], method, 5000)[:, 0] == whole(units(5), method, 5000)[:, 3]).all()


@pytest.mark.parametrize("method", METHODS)
def test_draws_follow_the_distribution_and_the_seed(method):
    normal = (Parameter("k", "normal", mean=2, sd=3),)
    first, second = (whole(normal, method, 5000, seed)[:, 0] for seed in (0, 1))
    assert stats.kstest(first, stats.norm(2, 3).cdf).pvalue > 0.001
    assert (first != second).all()


def test_sobol_is_scipys_sequence_moved_off_zero():
    engine = qmc.Sobol(4, bits=32, rng=np.random.default_rng(key_of("design", "sobol", 3)))
    assert (whole(units(4), "sobol", 100_000, 3) == engine.random(2**17)[:100_000] + 2.0**-33).all()


def test_what_cannot_be_drawn_is_refused():
    with pytest.raises(InputError, match="Did you mean 'sobol'"):
        Design(units(1), "sobel", 10, 0)
    for size in (0, MOST_SETS + 1):
        with pytest.raises(InputError, match="from 1 to 2,000,000,000"):
            Design(units(1), "lhs", size, 0)
    with pytest.raises(IndexError):
        Design(units(1), "lhs", 10, 0).draw(np.array([10]))
