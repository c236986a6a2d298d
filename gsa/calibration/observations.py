"""The data that a model is calibrated to: one row an observation."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gsa.arrays import Floats, Mask
from gsa.errors import InputError, suggest
from gsa.tabular.data import read_data

Predict = Callable[[Floats], Floats]
"""From (sets, every parameter) to the model's (sets, observations), with a row of NaN where a set is not ok."""

Caution = tuple[str, str, str]
"""A warning's kind, its parameter (or nothing), and a whole sentence."""

COLUMNS = ("output", "time", "value", "weight", "trials")
COUNT_LIKELIHOODS = ("poisson", "binomial", "negative-binomial")
TIMELESS_OUTPUTS = ("R0",)


@dataclass(frozen=True, eq=False)
class Observations:
    """Arrays of one length. `time` is NaN with no clock or at steady state, and `trials` unless the data are binomial.

    `place` names the file and the row of an observation.
    """

    output: NDArray[np.str_]
    time: Floats
    value: Floats
    weight: Floats
    trials: Floats
    place: Callable[[int], str] = str

    def __len__(self) -> int:
        return len(self.value)

    def beside(self, low: Floats, median: Floats, high: Floats) -> pd.DataFrame:
        """The data beside a calibrated model, as in predictive.csv."""
        return pd.DataFrame(
            {"output": self.output, "time": self.time, "observed": self.value}
            | {"low": low, "median": median, "high": high}
        )


def read_observations(
    source: str | Path, outputs: Collection[str], *, start: float | None, likelihood: str | None
) -> Observations:
    """Read and check a table with the columns output, time, value and, optionally, weight and trials.

    `start` is None for a model with no clock, and `likelihood` is None for least squares. An output with no time in
    any row is at steady state.
    """
    data = read_data(source, expect=["output", "value"])
    headers = _headers(source, [str(column) for column in data.frame.columns], likelihood)
    if data.frame.empty:
        raise InputError(f"{source}: there are no observations. Add a row for each, under the header.")

    def numbers(column: str, absent: float) -> Floats:
        if column not in headers:
            return np.full(len(data.frame), absent)
        return np.asarray(data.numbers(headers[column]), dtype=float)

    def refuse(faulty: Mask, fault: Callable[[int], str]) -> None:
        if faulty.any():
            row = int(faulty.argmax())
            raise InputError(f"{data.place(row)}: {fault(row)}")

    output = np.array(["" if pd.isna(name) else str(name).strip() for name in data.frame[headers["output"]]])
    time, value = numbers("time", np.nan), numbers("value", np.nan)
    weight, trials = numbers("weight", 1.0), numbers("trials", np.nan)

    refuse(output == "", lambda row: "the output is missing. Name the model's output that this row measures.")
    refuse(
        ~np.isin(output, list(outputs)),
        lambda row: f"the model has no output '{output[row]}'. {suggest(str(output[row]), outputs)}",
    )
    refuse(~np.isfinite(value), lambda row: "the value is missing or not finite. Fill it in, or delete the row.")
    refuse(
        ~(np.isfinite(weight) & (weight > 0)),
        lambda row: f"the weight is {_shown(weight[row])}. Give a finite number above 0, or delete the row.",
    )
    _check_times(refuse, output, time, start)
    if likelihood in COUNT_LIKELIHOODS:
        refuse(
            ~_is_count(value),
            lambda row: (
                f"the count {_shown(value[row])} is {'negative' if value[row] < 0 else 'fractional'}. The "
                f'{likelihood} likelihood needs whole numbers from 0 up; for other data use likelihood = "normal".'
            ),
        )
    if likelihood == "binomial":
        refuse(
            ~(_is_count(trials) & (trials > 0)),
            lambda row: f"the number of trials is {_shown(trials[row])}. Give the number tested, a whole number.",
        )
        refuse(
            value > trials,
            lambda row: (
                f"the count {_shown(value[row])} is above its {_shown(trials[row])} trials. "
                "Give the positives as value and the number tested as trials."
            ),
        )
    else:
        refuse(
            ~np.isnan(trials),
            lambda row: 'trials are given, but only likelihood = "binomial" uses them. Choose it, or delete them.',
        )
    return Observations(output, time, value, weight, trials, data.place)


def _headers(source: str | Path, found: list[str], likelihood: str | None) -> dict[str, str]:
    """The file's own spelling of each known column. Others, such as a source or a note, are the user's affair."""
    headers = {header.strip().lower(): header for header in found}
    for column in ("output", "value", *(["trials"] if likelihood == "binomial" else [])):
        if column not in headers:
            raise InputError(f"{source}: the column '{column}' is missing. Add it; the header has {', '.join(found)}.")
    for name, header in headers.items():
        # A column meant as the weights must not be passed over as a note.
        meant = get_close_matches(name, [column for column in COLUMNS if column not in headers], n=1, cutoff=0.8)
        if name not in COLUMNS and meant:
            raise InputError(f"{source}: the column '{header}' is unknown. Did you mean '{meant[0]}'?")
    return headers


def _check_times(
    refuse: Callable[[Mask, Callable[[int], str]], None], output: NDArray[np.str_], time: Floats, start: float | None
) -> None:
    if start is None:
        refuse(
            ~np.isnan(time),
            lambda row: f"the time is {_shown(time[row])}, but only an equation model has a clock. Leave it empty.",
        )
        return
    timeless = np.isin(output, TIMELESS_OUTPUTS)
    refuse(timeless & ~np.isnan(time), lambda row: f"{output[row]} has no time. Leave the time empty.")
    timed = np.isin(output, output[~np.isnan(time)])
    refuse(timed & ~np.isfinite(time), lambda row: "the time is missing or not finite. Say when this was observed.")
    refuse(
        time < start,
        lambda row: (
            f"the time {_shown(time[row])} is before the model's start, {start:g}. "
            "Set an earlier `start` under [model], or delete the row."
        ),
    )


def _is_count(numbers: Floats) -> Mask:
    return np.isfinite(numbers) & (numbers >= 0) & (numbers == np.round(numbers))


def _shown(number: float) -> str:
    return "missing" if np.isnan(number) else f"{number:.12g}"
