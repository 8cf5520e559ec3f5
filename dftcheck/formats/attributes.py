"""The meaning of event attributes and gate keywords. Every reader puts its events in Galileo's terms."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from dftcheck.formats.numbers.figures import BadFigure, number_text, representable
from dftcheck.formats.numbers.units import PURE, RATE, TIME
from dftcheck.model.distributions import Constant, Distribution, Exponential, LogNormal, Weibull
from dftcheck.model.elements import Event, GateKind
from dftcheck.runtime.errors import Diagnostic, InputError, Place, nearest_name_hint

GATE_KEYWORDS = {kind.value: kind for kind in GateKind if kind is not GateKind.VOTE and not kind.is_negating} | {
    "not": GateKind.NOT,
    "xor": GateKind.XOR,
    "spare": GateKind.WARM_SPARE,
    "pand_i": GateKind.PAND,
    "por_i": GateKind.POR,
    "pand-incl": GateKind.PAND,
    "pand<=": GateKind.PAND,
    "pand<": GateKind.STRICT_PAND,
    "por-incl": GateKind.POR,
    "por<=": GateKind.POR,
    "por<": GateKind.STRICT_POR,
}

# Each key that belongs to a distribution, with all the keys of that distribution.
DISTRIBUTION_KEYS = {
    key: keys for keys in (("lambda",), ("prob",), ("shape", "rate"), ("mean", "stddev")) for key in keys
}
_NEUTRAL = {"cov": (1, "imperfect coverage"), "repl": (1, "replication")}
# Of Storm, DFTCalc and DFTRES.
_UNSUPPORTED = {
    "transient": "transient events",
    "maintain": "maintenance rates",
    "priority": "priorities of repair",
    "aph": "phase-type distributions from files",
    "rdep": "rate dependencies",
}
EVENT_KEYS = (*DISTRIBUTION_KEYS, "dorm", "phases", "res", "repair", "interval", *_NEUTRAL)
# The further attributes of Galileo, which stand for several plain events and inspections.
COMPONENT_KEYS = ("test", "offset", "mttr", "dc", "ptc", "overhaul")
# What each attribute of an event is: a rate, a time or a plain number. A Weibull's `rate` is its scale, and so a time.
DIMENSIONS = {
    **dict.fromkeys((*EVENT_KEYS, *COMPONENT_KEYS), PURE),
    **dict.fromkeys(("lambda", "repair"), RATE),
    **dict.fromkeys(("rate", "test", "offset", "mttr", "overhaul"), TIME),
}
_RANGES = {
    **dict.fromkeys(("dc", "ptc", "beta", "betad"), (0, 1)),
    "offset": (0, math.inf),
    "lambda": (0, math.inf),
    "dorm": (0, math.inf),
    "prob": (0, 1),
    "res": (0, 1),
    "pdep": (0, 1),
    "phases": (1, 1_000_000),
    "repair": (0, math.inf),
    "interval": (0, 1_000_000),
}
_POSITIVE = ("shape", "rate", "stddev", "test", "mttr", "overhaul")

# Where an attribute is written. It is asked only when there is something to report.
Locate = Callable[[str], Place]


def check_key(key: str, locate: Locate, further: Sequence[str] = ()) -> None:
    """Raise `InputError` unless `key` is an attribute of plain events, or one of the `further` keys."""
    if key in _UNSUPPORTED:
        raise InputError.at(locate(key), f"{_UNSUPPORTED[key]} ({key}) are not supported", "remove it")
    if key not in EVENT_KEYS and key not in further:
        known = (*EVENT_KEYS, *further)
        hint = nearest_name_hint(key, known) or f"the attributes are {', '.join(known)}"
        if further and key in ("beta", "betad"):
            hint = "it belongs to a group, as in: Sensors ccf beta=0.02 A B;"
        raise InputError.at(locate(key), f'unknown attribute "{key}"', hint)


def check_value(key: str, value: float, locate: Locate) -> None:
    """Raise `InputError` unless the attribute `key` may have this value."""
    low, high = _RANGES.get(key, (-math.inf, math.inf))
    if key in _POSITIVE and value <= 0:
        problem, hint = "is out of range", f"{key} must be above 0"
    elif not low <= value <= high:
        allowed = f"at least {low}" if high == math.inf else f"between {low} and {high:,}"
        problem, hint = "is out of range", f"{key} must be {allowed}"
        if high == 1 and 1 < value <= 100:
            hint += f"; write {value:g}% as {value / 100:g}"
    elif key == "phases" and value != int(value):
        problem, hint = "is not a whole number", "an Erlang event has 1, 2, 3, … phases"
    elif key == "interval" and value != int(value):
        problem, hint = "is not a whole number", "it is the phase from which a visit acts; the period is in insp8760"
    elif key in _NEUTRAL and value != _NEUTRAL[key][0]:
        neutral, feature = _NEUTRAL[key]
        problem, hint = f"asks for {feature}, which is not supported", f"only {key}={neutral} is accepted"
    else:
        return
    raise InputError.at(locate(key), f"{key}={number_text(value)} {problem}", hint)


def make_event(
    name: str, values: Mapping[str, float], place: Place, locate: Locate, warnings: list[Diagnostic]
) -> Event:
    """The event with these `EVENT_KEYS`. Raises `InputError` at the first that is wrong."""
    for key, value in values.items():
        check_value(key, value, locate)
    mentioned = {DISTRIBUTION_KEYS[key] for key in values if key in DISTRIBUTION_KEYS}
    if len(mentioned) != 1 or not all(key in values for keys in mentioned for key in keys):
        problem = "more than one distribution" if len(mentioned) > 1 else "no complete distribution"
        hint = "give it lambda, or prob, or shape and rate, or mean and stddev"
        raise InputError.at(place, f'"{name}" has {problem}', hint)
    if values.get("phases", 1) != 1 and "lambda" not in values:
        raise InputError.at(locate("phases"), "phases needs lambda", "an Erlang event has lambda for each phase")
    if values.get("res"):
        warnings.append(_res_warning(name, values, locate("res")))
    event = Event(name, _distribution(values, locate), values.get("dorm", 1.0), "dorm" in values, place)
    if "repair" in values or "interval" in values:
        return replace(event, repair=values.get("repair", 0.0), interval=int(values.get("interval", 0)))
    return event


def _res_warning(name: str, values: Mapping[str, float], place: Place) -> Diagnostic:
    """The warning that an event with `res` gets. Raises `InputError` if its distribution cannot have one."""
    if "lambda" in values:
        message = f'res scales the rate of "{name}" by {1 - values["res"]:g}; Storm ignores it'
        return Diagnostic(message, place, "fold it into lambda", "storm-res")
    if "prob" in values:
        message = f'res has no effect on "{name}", which has a constant probability'
        return Diagnostic(message, place, "remove it", "res-ignored")
    raise InputError.at(place, "res needs lambda", "it multiplies lambda by 1 − res")


def _distribution(values: Mapping[str, float], locate: Locate) -> Distribution:
    """The distribution that an event's attributes state. They are known to state exactly one."""
    if "lambda" in values:
        rate = _scaled(values["lambda"], 1 - values.get("res", 0), "res", locate)
        _scaled(rate, values.get("dorm", 1), "dorm", locate)
        return Exponential(rate, int(values.get("phases", 1)))
    if "prob" in values:
        return Constant(values["prob"])
    if "shape" in values:
        return Weibull(values["shape"], values["rate"])
    return LogNormal(values["mean"], values["stddev"])


def _scaled(rate: float, factor: float, key: str, locate: Locate) -> float:
    """A rate times the factor of the attribute `key`. Raises `InputError` if a float cannot hold the product."""
    try:
        return representable(rate * factor, is_zero=not rate or not factor)
    except BadFigure as problem:
        raise InputError.at(locate(key), f"when {key} scales lambda, {problem.message}", problem.hint) from None
