"""The meaning of event attributes and gate keywords, which Galileo and Storm's JSON share."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from dftcheck.errors import Diagnostic, InputError, Place, nearest_name_hint
from dftcheck.model.elements import Constant, Distribution, Event, Exponential, GateKind, LogNormal, Weibull

GATE_KEYWORDS = {kind.value: kind for kind in GateKind if kind is not GateKind.VOTE} | {
    "spare": GateKind.WARM_SPARE,
    "pand-incl": GateKind.PAND,
    "pand<=": GateKind.PAND,
    "pand<": GateKind.STRICT_PAND,
    "por-incl": GateKind.POR,
    "por<=": GateKind.POR,
    "por<": GateKind.STRICT_POR,
}

_DISTRIBUTIONS = (("lambda",), ("prob",), ("shape", "rate"), ("mean", "stddev"))
_NEUTRAL = {"cov": (1, "imperfect coverage"), "repl": (1, "replication"), "repair": (0, "repair")}
_UNSUPPORTED = {"interval": "inspections", "transient": "transient events"}
_RANGES = {
    "lambda": (0, math.inf),
    "dorm": (0, math.inf),
    "prob": (0, 1),
    "res": (0, 1),
    "pdep": (0, 1),
    "phases": (1, 1_000_000),
}
_POSITIVE = ("shape", "rate", "stddev")
_KNOWN = (*(key for keys in _DISTRIBUTIONS for key in keys), *_NEUTRAL, "dorm", "res", "phases")


class Attribute(NamedTuple):
    value: float
    place: Place


def check_range(key: str, attribute: Attribute) -> None:
    value, place = attribute
    low, high = _RANGES.get(key, (-math.inf, math.inf))
    if not math.isfinite(value):
        raise InputError.at(place, f"{key} is not a finite number")
    if key in _POSITIVE and value <= 0:
        raise InputError.at(place, f"{key}={value:g} is out of range", f"{key} must be above 0")
    if not low <= value <= high:
        allowed = f"at least {low}" if high == math.inf else f"between {low} and {high}"
        raise InputError.at(place, f"{key}={value:g} is out of range", f"{key} must be {allowed}")


def make_event(name: str, attributes: Mapping[str, Attribute], place: Place, warnings: list[Diagnostic]) -> Event:
    """The event with these Galileo attributes. Raises `InputError` at the first that is wrong."""
    for key, attribute in attributes.items():
        if key in _UNSUPPORTED:
            raise InputError.at(attribute.place, f"{_UNSUPPORTED[key]} ({key}) are not supported")
        if key not in _KNOWN:
            hint = nearest_name_hint(key, _KNOWN) or f"the attributes are {', '.join(_KNOWN)}"
            raise InputError.at(attribute.place, f'unknown attribute "{key}"', hint)
        check_range(key, attribute)
        if key in _NEUTRAL and attribute.value != _NEUTRAL[key][0]:
            neutral, feature = _NEUTRAL[key]
            message = f"{feature} ({key}={attribute.value:g}) is not supported"
            raise InputError.at(attribute.place, message, f"only {key}={neutral} is accepted")
    distribution = _distribution(name, attributes, place, warnings)
    dorm = attributes.get("dorm")
    return Event(name, distribution, dorm.value if dorm else 1.0, dorm is not None, place)


def _distribution(
    name: str, attributes: Mapping[str, Attribute], place: Place, warnings: list[Diagnostic]
) -> Distribution:
    mentioned = [keys for keys in _DISTRIBUTIONS if any(key in attributes for key in keys)]
    if len(mentioned) != 1 or not all(key in attributes for key in mentioned[0]):
        problem = "more than one distribution" if len(mentioned) > 1 else "no complete distribution"
        hint = "give it lambda, or prob, or shape and rate, or mean and stddev"
        raise InputError.at(place, f'"{name}" has {problem}', hint)
    figures = [attributes[key].value for key in mentioned[0]]
    kind = mentioned[0][0]
    phases = attributes.get("phases", Attribute(1, place))
    restored = attributes.get("res", Attribute(0, place))
    if phases.value != int(phases.value):
        raise InputError.at(phases.place, f"phases={phases.value:g} is not a whole number")
    if phases.value != 1 and kind != "lambda":
        raise InputError.at(phases.place, "phases needs lambda", "an Erlang event has lambda for each phase")
    if restored.value and kind == "lambda":
        message = f'res scales the rate of "{name}" by {1 - restored.value:g}; Storm ignores it'
        warnings.append(Diagnostic(message, restored.place, "fold it into lambda", "storm-res"))
    elif restored.value and kind == "prob":
        message = f'res has no effect on "{name}", which has a constant probability'
        warnings.append(Diagnostic(message, restored.place, "remove it", "res-ignored"))
    elif restored.value:
        raise InputError.at(restored.place, "res needs lambda", "it multiplies lambda by 1 − res")
    match kind:
        case "lambda":
            return Exponential(figures[0] * (1 - restored.value), int(phases.value))
        case "prob":
            return Constant(*figures)
        case "shape":
            return Weibull(*figures)
        case _:
            return LogNormal(*figures)
