"""Fingerprints of what a model says, whatever its layout.

Acceptances store them, so version 1 must give the same value in every release. That is why the canonical form is
spelled out here, and borrows no name, order or simplification from the rest of the package.
"""

import hashlib
import json
import re

from dftcheck.errors import InputError
from dftcheck.gate.snapshots import Version
from dftcheck.model.elements import (
    Constant,
    Dependency,
    Distribution,
    Element,
    Event,
    Exponential,
    Gate,
    GateKind,
    LogNormal,
    Restriction,
    RestrictionKind,
    Weibull,
)
from dftcheck.model.tree import Tree

_COMMENT_OR_WORD = re.compile(r'//[^\n]*|/\*.*?\*/|("[^"\n]*"|\w+|\S)', re.DOTALL)
# The spare kinds differ only in the `dorm` that they imply, which each event carries.
_ORDERED_GATES = {
    GateKind.PAND: "pand",
    GateKind.POR: "por",
    GateKind.STRICT_PAND: "strict pand",
    GateKind.STRICT_POR: "strict por",
    GateKind.WARM_SPARE: "spare",
    GateKind.COLD_SPARE: "spare",
    GateKind.HOT_SPARE: "spare",
}


def words(text: str) -> list[str]:
    """The names, numbers and signs of a text, without its comments and spacing."""
    return [word for word in _COMMENT_OR_WORD.findall(text) if word]


def fingerprint(version: Version) -> str:
    """Of the tree; for algebra and for a file that is no valid model, of its words."""
    try:
        model = version.load()
    except InputError:
        model = None
    if isinstance(model, Tree):
        rows = [json.dumps(["tree", model.top]), *sorted(json.dumps(_row(element)) for element in model.elements)]
    else:
        rows = [json.dumps(["words", *words(version.text() or version.data.hex())])]
    return "sha256:" + hashlib.sha256("\n".join(rows).encode()).hexdigest()


def _row(element: Element) -> list[object]:
    match element:
        case Event():
            return ["event", element.name, *_distribution(element.distribution), _figure(element.dorm)]
        case Gate() if element.kind.is_static:
            return ["at least", element.name, element.threshold, *sorted(element.inputs)]
        case Gate():
            return [_ORDERED_GATES[element.kind], element.name, *element.inputs]
        case Dependency():
            return ["dependency", _figure(element.probability), element.trigger, *sorted(element.dependents)]
        case Restriction():
            is_seq = element.kind is RestrictionKind.SEQ
            return ["seq", *element.inputs] if is_seq else ["mutex", *sorted(element.inputs)]


def _distribution(distribution: Distribution) -> list[object]:
    match distribution:
        case Exponential():
            return ["erlang", _figure(distribution.rate), distribution.phases]
        case Constant():
            return ["constant", _figure(distribution.probability)]
        case Weibull():
            return ["weibull", _figure(distribution.shape), _figure(distribution.scale)]
        case LogNormal():
            return ["log-normal", _figure(distribution.mean), _figure(distribution.stddev)]


def _figure(value: float) -> str:
    """Twelve significant digits, as equivalence compares them, and no negative zero."""
    return f"{value + 0.0:.11e}"
