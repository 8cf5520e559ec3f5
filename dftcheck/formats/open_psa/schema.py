"""The part of the Open-PSA Model Exchange Format that is read."""

from collections.abc import Iterator
from typing import NamedTuple

from dftcheck.formats.numbers.arithmetic import OPERATIONS
from dftcheck.formats.open_psa.document import Node
from dftcheck.model.elements import GateKind
from dftcheck.runtime.errors import Diagnostic

ROOTS = ("opsa-mef", "open-psa")
CONNECTIVES = {"and": GateKind.AND, "or": GateKind.OR, "atleast": GateKind.VOTE}
EVENT_KINDS = ("gate", "basic-event", "house-event")
LIFETIMES = {"exponential": 2, "Weibull": 4}

NOTES = ("label", "attributes")
DEFINITIONS = tuple(f"define-{kind}" for kind in (*EVENT_KINDS, "parameter"))
_CONTAINERS = ("define-fault-tree", "define-component", "model-data")
_FORMULAS = (*CONNECTIVES, *EVENT_KINDS, "event", "constant")
_EXPRESSIONS = (*OPERATIONS, *LIFETIMES, "float", "int", "bool", "parameter", "system-mission-time")


class _Rule(NamedTuple):
    attributes: tuple[str, ...] = ()
    children: tuple[str, ...] = ()


_RULES = {
    **dict.fromkeys((*ROOTS, *_CONTAINERS), _Rule(("name", "role"), (*NOTES, *_CONTAINERS, *DEFINITIONS))),
    "define-gate": _Rule(("name", "role"), (*NOTES, *_FORMULAS)),
    "define-basic-event": _Rule(("name", "role"), (*NOTES, *_EXPRESSIONS)),
    "define-house-event": _Rule(("name", "role"), (*NOTES, "constant")),
    "define-parameter": _Rule(("name", "role", "unit"), (*NOTES, *_EXPRESSIONS)),
    **dict.fromkeys(("and", "or"), _Rule((), _FORMULAS)),
    "atleast": _Rule(("min",), _FORMULAS),
    **dict.fromkeys(EVENT_KINDS, _Rule(("name",))),
    "event": _Rule(("name", "type")),
    **dict.fromkeys(("constant", "float", "int", "bool"), _Rule(("value",))),
    **dict.fromkeys((*OPERATIONS, *LIFETIMES), _Rule((), _EXPRESSIONS)),
    "parameter": _Rule(("name", "unit")),
    "system-mission-time": _Rule(("unit",)),
    "label": _Rule(),
    "attributes": _Rule((), ("attribute",)),
    "attribute": _Rule(("name", "value", "type")),
}
_REASONS = {
    **dict.fromkeys(("not", "xor", "nand", "nor", "iff", "imply", "cardinality"), "only coherent trees are read"),
    **dict.fromkeys(("GLM", "periodic-test"), "nothing is repaired; use <exponential>"),
    "define-CCF-group": "write the common cause as an event of its own, under an OR gate with each member",
    "include": "a model is one file",
}


def unsupported(root: Node) -> Iterator[Diagnostic]:
    """An error for each element, attribute and text that is not read."""
    pending = [root]
    while pending:
        node = pending.pop()
        rule = _RULES[node.tag]
        for key in node.attributes:
            if key not in rule.attributes and not (node is root and key.startswith("{")):
                yield Diagnostic(f'the attribute "{key}" of <{node.tag}> is not supported', node.place, "remove it")
        if node.has_text and node.tag != "label":
            yield Diagnostic(f"<{node.tag}> holds loose text", node.place, "put it in a <label>, or remove it")
        for child in node.children:
            if child.tag in rule.children:
                pending.append(child)
            else:
                yield _refusal(child, node)


def _refusal(node: Node, parent: Node) -> Diagnostic:
    if node.tag in _RULES:
        return Diagnostic(f"<{node.tag}> cannot stand inside <{parent.tag}>", node.place, "move or remove it")
    if node.tag.endswith("-deviate") or node.tag == "histogram":
        reason = "uncertainty is not read; give the mean as a <float>"
    else:
        reason = _REASONS.get(node.tag, "only static fault trees with fixed figures are read")
    return Diagnostic(f"<{node.tag}> is not supported", node.place, reason)


def truth(node: Node) -> bool:
    value = node.attribute("value").lower()
    if value not in ("true", "false", "1", "0"):
        raise node.error(f'"{value}" is neither true nor false')
    return value in ("true", "1")
