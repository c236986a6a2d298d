"""The extended Fourier amplitude sensitivity test, by SALib's analysis of the spectra."""

from collections.abc import Sequence

import numpy as np

from gsa.arrays import Floats, key_of
from gsa.indices.estimates import OUTPUT_CONSTANT, Estimates, standardised, varies
from gsa.indices.reruns import Rerun, run_cube
from gsa.parameters.parameter import Parameter

METHODS = ("fast_first", "fast_total")
HOLES = "eFAST needs every run of its design, and some are not ok"

_HARMONICS, _REPEATS = 6, 5


def curve_size(parameters: int, size: int) -> int:
    """Any fewer points, and two parameters would share a frequency and move as one."""
    return max(size, 4 * _HARMONICS**2 * parameters + 1)


def fast(
    parameters: Sequence[Parameter], outputs: Sequence[str], rerun: Rerun, size: int, seed: int
) -> dict[str, list[Estimates]]:
    """The mean of five designs, with other phases and frequencies, whose spread gives the limits.

    Each has one more curve, for an inert parameter. What that gets is the method's bias, and sets the noise floor.
    """
    count, size = len(parameters) + 1, curve_size(len(parameters), size)
    generator = np.random.default_rng(key_of(seed, "fast"))
    indices = np.empty((len(outputs), _REPEATS, count, 2))
    holes = np.zeros(len(outputs), bool)
    for repeat in range(_REPEATS):
        values = run_cube(_curves(count - 1, size, generator), parameters, outputs, rerun)
        holes |= ~np.isfinite(values).all(axis=1)
        indices[:, repeat] = [[_orders(curve) for curve in output.reshape(count, size)] for output in values]
        if holes.all():
            break
    names = [parameter.name for parameter in parameters]
    return {
        output: [
            Estimates.blank(method, names, size, HOLES) if hole else _summary(method, names, size, found[..., order])
            for order, method in enumerate(METHODS)
        ]
        for output, found, hole in zip(outputs, indices, holes, strict=True)
    }


def _curves(parameters: int, size: int, generator: np.random.Generator) -> Floats:
    """A curve for each parameter, on which it has the leading frequency, and a last one on which none has.

    SALib's own curves give the others one phase, and frequencies such as 14 and 28, so that they move together.
    Here phases are independent and, where there is room, no frequency is a multiple of another.
    """
    leading = (size - 1) // (2 * _HARMONICS)
    highest = leading // (2 * _HARMONICS)
    choices = highest - np.arange(max(parameters, highest // 2))
    frequencies = np.array([generator.choice(choices, parameters, replace=False) for _ in range(parameters + 1)])
    np.fill_diagonal(frequencies[:-1], leading)
    turns = frequencies[:, None] * np.arange(size)[:, None] / size + generator.random(frequencies.shape)[:, None]
    return np.clip(np.abs(2 * (turns % 1) - 1), 0.5 / size, 1 - 0.5 / size).reshape(-1, parameters)


def _orders(curve: Floats) -> tuple[float, float]:
    from SALib.analyze.fast import compute_orders

    if not np.isfinite(curve).all() or not varies(curve):
        return np.nan, np.nan
    return compute_orders(standardised(curve), len(curve), _HARMONICS, (len(curve) - 1) // (2 * _HARMONICS))


def _summary(method: str, names: Sequence[str], size: int, repeats: Floats) -> Estimates:
    result = Estimates.blank(method, names, size)
    repeats, inert = repeats[:, :-1], np.nan_to_num(repeats[:, -1])
    result.estimate = repeats.mean(axis=0)
    result.set_limits(repeats.std(axis=0, ddof=1) / np.sqrt(_REPEATS), _REPEATS - 1)
    result.low -= inert.mean()
    result.noise_floor += inert.max()
    result.note(f"{OUTPUT_CONSTANT} along a curve of the design", ~result.defined)
    result.note("the limits are approximate, as eFAST is biased", result.defined)
    return result.mark_if_wide()
