"""Each estimator as a plain function. All return a DataFrame with a row for each parameter and method.

`parameters` is a DataFrame of sets, one a row, for the functions that need no further runs. For the others it is a
parameter table (a path, a DataFrame, a dict or a SALib problem), and `function` takes a DataFrame of sets and returns
one number for each, NaN where it has none.
"""

import inspect
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gsa.arrays import Floats, Mask, key_of, uniform
from gsa.errors import InputError
from gsa.indices import conditional_total as totals
from gsa.indices import fast as fourier
from gsa.indices.designed import HOLES
from gsa.indices.elasticity import baseline_of, elasticities
from gsa.indices.estimates import Estimates
from gsa.indices.given import Rows
from gsa.indices.morris import Trajectories
from gsa.indices.ranking import Inputs, Ranked
from gsa.indices.reruns import run_cube
from gsa.indices.runs import identities_of, shuffled
from gsa.indices.sobol import Saltelli
from gsa.parameters.table import read_parameters

Function = Callable[[pd.DataFrame], ArrayLike]

_MOST_DRAWS = 1000


def prcc(parameters: pd.DataFrame, output: ArrayLike) -> pd.DataFrame:
    """Partial rank correlations, with 95% limits and p-values on n − k − 1 degrees of freedom."""
    return _from_rows("prcc", parameters, output, "p_value", "p_holm")


def conditional_first(parameters: pd.DataFrame, output: ArrayLike) -> pd.DataFrame:
    """Var(E[Y | X]) / Var(Y) over these rows, whose parameters may be dependent."""
    return _from_rows("conditional_first", parameters, output, "noise_floor")


def membership(parameters: pd.DataFrame, inside: ArrayLike) -> pd.DataFrame:
    """What puts a set inside: the first-order index of `inside`, which is True or False for each row."""
    return _from_rows("membership", parameters, inside, "noise_floor")


def pawn(parameters: pd.DataFrame, output: ArrayLike) -> pd.DataFrame:
    """The median Kolmogorov–Smirnov distance between the output in a tenth of a parameter's range and in all of it."""
    return _from_rows("pawn", parameters, output, "noise_floor")


def delta(parameters: pd.DataFrame, output: ArrayLike) -> pd.DataFrame:
    """Borgonovo's delta: half the mean area between the output's density and its density given the parameter."""
    return _from_rows("delta", parameters, output, "noise_floor")


def sobol(
    function: Function, parameters: Any, *, size: int = 4096, second_order: bool = False, seed: int = 0
) -> pd.DataFrame:
    """First-order and total indices, by group if the table has groups, from `size` × (k + 2) runs."""
    model = _Model(function, parameters, size)
    design = Saltelli(model.varying, size, second_order, seed)
    (y,) = run_cube(design.cube, model.varying, ["y"], model)
    holes = f"{HOLES}; use conditional_first and conditional_total"
    return _frame(design.estimates(y, size) if np.isfinite(y).all() else design.blank(size, holes), "noise_floor")


def morris(function: Function, parameters: Any, *, size: int = 1024, seed: int = 0) -> pd.DataFrame:
    """The mean absolute elementary effect and the effects' standard deviation, from `size` trajectories."""
    model = _Model(function, parameters, size)
    design = Trajectories(model.varying, size, seed)
    return _frame(design.estimates(run_cube(design.cube, model.varying, ["y"], model)[0], size))


def fast(function: Function, parameters: Any, *, size: int = 4096, seed: int = 0) -> pd.DataFrame:
    """eFAST's first-order and total indices, from 5 × `size` × (k + 1) runs."""
    model = _Model(function, parameters, size)
    return _frame(fourier.fast(model.varying, ["y"], model, size, seed)["y"], "noise_floor")


def elasticity(function: Function, parameters: Any) -> pd.DataFrame:
    """d ln Y / d ln X at the baseline values."""
    model = _Model(function, parameters)
    return _frame([elasticities(baseline_of(model.varying)[None], model.varying, ["y"], model).at(0, 0)])


def conditional_total(
    function: Function,
    parameters: Any,
    *,
    window: tuple[float, float] = (-np.inf, np.inf),
    size: int = 4096,
    seed: int = 0,
) -> pd.DataFrame:
    """Total indices over the sets for which `function` gives a number inside `window`, from `size` such sets."""
    model = _Model(function, parameters, size)

    def inside(values: Floats) -> Mask:
        return np.isfinite(values[:, 0]) & (values[:, 0] >= window[0]) & (values[:, 0] <= window[1])

    kept = np.empty((0, len(model.varying) + 1))
    for draw in range(_MOST_DRAWS):
        numbers = np.arange(draw * size, (draw + 1) * size)
        sets = np.transpose([p.quantile(uniform(numbers, key_of(seed, "sets", p.name))) for p in model.varying])
        values = model(sets, ["y"], False)
        kept = np.vstack([kept, np.hstack([sets, values])[inside(values)]])[:size]
        if len(kept) == size:
            break
    rows = np.arange(len(kept))
    targets = [totals.Target("", rows, [0])]
    (redrawn,) = totals.redraw(
        kept[:, :-1], rows, targets, model.varying, ["y"], model, lambda y: {"": inside(y)}, seed
    )
    return _frame([totals.conditional_total([p.name for p in model.varying], kept[:, -1], redrawn[0])], "noise_floor")


class _Model:
    """A function of a DataFrame as a source of further runs, with the fixed parameters filled in."""

    def __init__(self, function: Function, table: Any, size: int = 1) -> None:
        if not callable(function):
            raise InputError(
                "The first argument must be a function of a DataFrame of sets; the parameters come second."
            )
        if not isinstance(size, int | np.integer) or size < 1:
            raise InputError(f"size is {size!r}. Give a whole number above 0.")
        self._function, self._parameters = _of_a_frame(function), read_parameters(table)
        self.varying = [parameter for parameter in self._parameters if parameter.varies]
        if not self.varying:
            raise InputError("No parameter varies. Give at least one a range.")

    def __call__(self, sets: Floats, outputs: Sequence[str], precise: bool) -> Floats:
        columns = iter(sets.T)
        frame = pd.DataFrame({p.name: next(columns) if p.varies else p.support[0] for p in self._parameters})
        for name in (p.name for p in self._parameters if p.distribution == "integer"):
            frame[name] = frame[name].astype(int)
        return _numbers(self._function(frame), len(sets), "The function's result")[:, None]


def _of_a_frame(function: Function) -> Function:
    """One that cannot take a single argument takes the parameters by name, as a study's vectorised model does."""
    try:
        inspect.signature(function).bind(None)
    except TypeError:
        keyworded: Callable[..., Any] = function
        return lambda sets: keyworded(**{name: sets[name].to_numpy() for name in sets})
    except ValueError:  # a built-in with no signature
        pass
    return function


def _numbers(values: Any, count: int, subject: str) -> Floats:
    try:
        if isinstance(values, pd.Series | pd.DataFrame):
            values = values.to_numpy(np.float64, na_value=np.nan)
        numbers = np.asarray(values, np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{subject} must hold numbers only: {error}.") from None
    if numbers.shape not in ((count,), (count, 1)):
        raise InputError(f"{subject} has the shape {numbers.shape}. Give one number for each of the {count:,} sets.")
    return numbers.reshape(count)


def _from_rows(method: str, parameters: pd.DataFrame, output: ArrayLike, *extra: str) -> pd.DataFrame:
    """Rows with a missing or infinite value are left out."""
    frame = pd.DataFrame(parameters)
    names = tuple(map(str, frame.columns))
    if not names or len(set(names)) < len(names):
        raise InputError("The parameters must be a DataFrame with at least one column, and no name used twice.")
    y = _numbers(output, len(frame), "The output")
    if isinstance(parameters, pd.DataFrame) and isinstance(output, pd.Series) and not output.index.equals(frame.index):
        raise InputError("The output's index differs from the parameters'. Align them, or pass output.to_numpy().")
    columns = [_numbers(frame.iloc[:, place], len(y), f"The column '{name}'") for place, name in enumerate(names)]
    known = np.isfinite(y)
    for column in columns:
        known &= np.isfinite(column)
    if method == "membership" and not np.isin(y[known], (0, 1)).all():
        raise InputError("inside must be True or False for each set, as in `runs.y > 0.5`.")
    order = shuffled(identities_of(zip((*names, ""), (*columns, y), strict=True)), 0)
    order = order[known[order]]
    result = Rows(Inputs(names, [Ranked.of(column[order]) for column in columns])).estimates(method, y[order])
    if not known.all():
        result.note(f"without {len(y) - len(order):,} rows that have a missing or infinite value")
    return _frame([result], *extra)


def _frame(results: Sequence[Estimates], *extra: str) -> pd.DataFrame:
    table = pd.concat([pd.DataFrame(result.columns()) for result in results if result.names], ignore_index=True)
    return table.drop(columns=[column for column in ("p_value", "p_holm", "noise_floor") if column not in extra])
