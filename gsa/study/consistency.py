"""The checks on a study's settings that need neither its model nor its parameters."""

from collections.abc import Sequence
from itertools import pairwise

from gsa.errors import InputError, suggest
from gsa.indices.analysis import METHODS
from gsa.study.document import Document
from gsa.study.settings import CalibrateSection, Settings


def check_range(limits: Sequence[float], place: str) -> None:
    if not limits[0] <= limits[1]:
        raise InputError(f"{place}: the limits {limits[0]:g} and {limits[1]:g} are reversed. Give the lower one first.")


def check_edges(edges: Sequence[float], place: str) -> None:
    if len(edges) < 2:
        raise InputError(f"{place}: a bracket needs at least two edges.")
    for low, high in pairwise(edges):
        if not low < high:
            raise InputError(f"{place}: the edges are out of order at {low:g}, {high:g}. Give them in rising order.")


def check_methods(methods: Sequence[str], place: str) -> None:
    for method in methods:
        if method not in METHODS:
            family = method.partition("_")[0].replace("conditional", "sobol")
            remedy = f"It comes with '{family}'." if family in METHODS else suggest(method, METHODS)
            raise InputError(f"{place}: there is no method '{method}'. {remedy}")


def check_settings(document: Document, settings: Settings) -> None:
    for name, limits in settings.windows.items():
        check_range(limits, document.place("windows", name))
    for name, edges in settings.brackets.items():
        check_edges(edges, document.place("brackets", name))
    check_methods(settings.indices.methods, document.place("indices", "methods"))
    for name in settings.scenarios:
        if not name or ":" in name or "@" in name:
            raise InputError(f"{document.place('scenarios', name)}: a scenario needs a name with no : or @ in it.")
    for name, threshold in settings.thresholds.items():
        place = document.place("thresholds", name)
        if not threshold.between[0] < threshold.between[1]:
            raise InputError(f"{place}: `between` needs two different limits, with the lower one first.")
        if (threshold.value is None) == (threshold.percent_averted is None):
            raise InputError(f"{place}: give either value or percent_averted as the target.")
    for name, chance in settings.chances.items():
        place = document.place("chances", name)
        if chance.above is None and chance.below is None:
            raise InputError(f"{place}: give below, above, or both.")
        if chance.above is not None and chance.below is not None and chance.above >= chance.below:
            raise InputError(f"{place}: nothing is both above {chance.above:g} and below {chance.below:g}. Swap them.")
    if settings.calibrate:
        _check_calibration(document, settings.calibrate)


def _check_calibration(document: Document, section: CalibrateSection) -> None:
    if section.method == "mcmc" and section.likelihood is None:
        choices = '"poisson", "binomial", "normal" or "negative-binomial"'
        raise InputError(f"{document.place('calibrate')}: an MCMC needs a likelihood. Add one: {choices}.")
    foreign = ("starts",) if section.method == "mcmc" else ("likelihood", "noise", "max_steps")
    for key in foreign:
        if key in section.model_fields_set:
            raise InputError(f"{document.place('calibrate', key)}: {section.method} does not use this. Remove it.")
