"""From what a user wrote of a parameter to one that can be drawn, or to the reason why it cannot."""

import math
import unicodedata
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from gsa.errors import InputError, suggest
from gsa.parameters.distributions import FAMILIES, family_named
from gsa.parameters.parameter import Parameter

MOST_PARAMETERS = 10_000
NUMBER_FIELDS = ("low", "high", "baseline", "mean", "sd", "mode")
TEXT_FIELDS = ("distribution", "group", "label", "latex", "unit", "source")

# The place of a parameter, for messages, and those of its fields that were given.
Entry = tuple[str, dict[str, Any]]

_RESERVED_NAMES = ("set", "status", "reason")
_LEAST_PROBABILITY = 1e-280  # Leaves room above underflow for the smallest share of it that is drawn.


def checked(entries: Iterable[Entry], origin: str) -> tuple[Parameter, ...]:
    """The entries as parameters, each with a baseline and a distribution under our name for it."""
    places: dict[str, str] = {}
    written: list[Parameter] = []
    for place, fields in entries:
        name = fields["name"]
        if name in places:
            first = places[name].removeprefix(f"{origin}, ")
            raise InputError(f"{place}: '{name}' is given twice (first at {first}). Remove or rename one.")
        if len(written) == MOST_PARAMETERS:
            raise InputError(
                f"{origin}: there are more than {MOST_PARAMETERS:,} parameters, which is the limit. "
                "Check that this is the parameter table, with one row a parameter."
            )
        places[name] = place
        written.append(Parameter(**{"distribution": "", **fields}))
    parameters = []
    groups: dict[str, str] = {}
    for parameter in written:
        try:
            _check_name(parameter.name)
            _check_group(parameter.group, groups)
            parameters.append(_completed(parameter))
        except InputError as fault:
            raise InputError(f"{places[parameter.name]}: {fault}") from None
    return tuple(parameters)


def _check_name(name: str) -> None:
    if not name:
        raise InputError("the parameter has no name. Give it the name that the model uses.")
    if name in _RESERVED_NAMES:
        raise InputError(f"'{name}' is the name of a column in the table of runs. Rename the parameter.")
    if "@" in name or ":" in name:
        raise InputError(f"'{name}' holds '@' or ':', which mark times and scenarios in results. Rename the parameter.")
    if not name.isprintable() or not any(map(str.isalpha, name)):
        raise InputError(f"{name!r} is not a name, which has a letter and is on one line. Use the model's name for it.")


def _check_group(group: str, spellings: dict[str, str]) -> None:
    first = spellings.setdefault(unicodedata.normalize("NFKC", group).casefold().rstrip("."), group)
    if first != group:
        raise InputError(f"the groups '{group}' and '{first}' may be one or two. Spell them alike, or rename one.")


def _completed(written: Parameter) -> Parameter:
    parameter = _with_finite_numbers(written)
    name, low, high, baseline = parameter.name, parameter.low, parameter.high, parameter.baseline
    family = _family_of(parameter)
    if low is not None and high is not None and low > high:
        raise InputError(f"the limits of '{name}' are reversed: low {low:.12g} is above high {high:.12g}. Swap them.")
    _check_within(parameter, "baseline", -math.inf if low is None else low, math.inf if high is None else high)
    if low is not None and low == high:
        return _fixed(parameter, low)
    alone = all(getattr(written, field) is None for field in NUMBER_FIELDS if field != "baseline")
    if baseline is not None and (family == "fixed" or (alone and family == "uniform")):
        return _fixed(parameter, baseline)
    if alone and family == "uniform":
        raise InputError(
            f"'{name}' has no numbers. Give low and high, or a baseline to fix it; start a heading or a note with #."
        )
    parameter = _with_needed_fields(replace(parameter, distribution=family))
    _check_shape(parameter)
    _check_within(parameter, "baseline", *parameter.support)
    median = _median(parameter)
    return replace(parameter, baseline=median if baseline is None else baseline)


def _fixed(parameter: Parameter, value: float) -> Parameter:
    return replace(
        parameter, distribution="fixed", low=value, high=value, baseline=value, mean=None, sd=None, mode=None
    )


def _with_finite_numbers(parameter: Parameter) -> Parameter:
    """An infinite limit is no limit."""
    if parameter.low == -math.inf:
        parameter = replace(parameter, low=None)
    if parameter.high == math.inf:
        parameter = replace(parameter, high=None)
    for field in NUMBER_FIELDS:
        value = getattr(parameter, field)
        if value is not None and not math.isfinite(value):
            raise InputError(f"the {field} of '{parameter.name}' is {value}. Give a finite number.")
    return parameter


def _family_of(parameter: Parameter) -> str:
    spelling = parameter.distribution or "uniform"
    family = family_named(spelling)
    if family is None:
        remedy = suggest(spelling, FAMILIES)
        if "(" in spelling:
            remedy = "Give its name alone, and its numbers as low, high, mean, sd or mode."
        raise InputError(f"'{parameter.name}' has the unknown distribution '{spelling}'. {remedy}")
    return family


def _with_needed_fields(parameter: Parameter) -> Parameter:
    name, family = parameter.name, parameter.distribution
    needs = FAMILIES[family].needs
    if family == "exponential" and parameter.sd == parameter.mean:
        parameter = replace(parameter, sd=None)
    for field in ("mean", "sd", "mode"):
        if field not in needs and getattr(parameter, field) is not None:
            raise InputError(
                f"'{name}' is {family}, which takes no {field}. "
                "Name the distribution that is meant, give a central value as baseline, or leave it out."
            )
    missing = [field for field in needs if getattr(parameter, field) is None]
    if missing:
        remedy = "Give a finite number for each."
        if "mean" in missing:
            remedy = "Give them on the parameter's own scale: low and high only truncate."
        elif family == "uniform":
            remedy = "Give both limits, or a baseline alone to fix it."
        raise InputError(
            f"'{name}' is {family}, so it needs {' and '.join(needs)}, but {' and '.join(missing)} "
            f"{'is' if len(missing) == 1 else 'are'} missing. {remedy}"
        )
    return parameter


def _check_within(parameter: Parameter, field: str, low: float, high: float) -> None:
    value = getattr(parameter, field)
    if value is not None and not low <= value <= high:
        raise InputError(
            f"the {field} of '{parameter.name}', {value:.12g}, is outside its limits, {low:.12g} to {high:.12g}. "
            "Correct it or widen them, and check that they are in the same unit."
        )


def _check_shape(parameter: Parameter) -> None:
    name, mean, sd = parameter.name, parameter.mean, parameter.sd
    family = FAMILIES[parameter.distribution]
    subject = f"'{name}' is {parameter.distribution}"
    low, high = parameter.support
    _check_within(parameter, "mode", low, high)
    if parameter.distribution == "loguniform" and low <= 0:
        raise InputError(
            f"{subject}, so low must be above 0, not {low:g}. Give a small positive limit, or use uniform."
        )
    if parameter.distribution == "integer" and any(value % 1 for value in (low, high, parameter.baseline or 0)):
        raise InputError(f"{subject}, so its limits and baseline must be whole numbers. Round them, or use uniform.")
    if sd is not None and sd <= 0:
        raise InputError(f"the sd of '{name}' must be above 0, not {sd:g}. To fix it, give a baseline alone.")
    if mean is not None and not family.least < mean < family.greatest:
        raise InputError(
            f"{subject}, so its mean must be between {family.least:g} and {family.greatest:g}, not {mean:g}. "
            "Give it on the parameter's own scale, not as a logarithm or a number of percent."
        )
    if parameter.distribution == "beta" and mean and sd and sd >= (widest := math.sqrt(mean * (1 - mean))):
        raise InputError(f"{subject} with mean {mean:g}, so its sd must be below {widest:.4g}. Lower it from {sd:g}.")
    if low >= high or (mean is not None and not _has_probability(parameter)):
        raise InputError(
            f"{subject}, and next to none of that distribution lies between its limits. "
            "Check that its numbers are all in the same unit."
        )


def _has_probability(parameter: Parameter) -> bool:
    try:
        with np.errstate(all="ignore"):
            return parameter.truncated().between > _LEAST_PROBABILITY
    except ArithmeticError:
        return False


def _median(parameter: Parameter) -> float:
    low, high = parameter.support
    too_wide = math.isfinite(low) and math.isfinite(high) and math.isinf(high - low)
    median = math.nan if too_wide else float(parameter.quantile(np.array([0.5]))[0])
    if not math.isfinite(median):
        raise InputError(f"the numbers of '{parameter.name}' are too large to compute with. Use another unit.")
    return median
