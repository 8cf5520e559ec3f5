"""The part of the Open-PSA Model Exchange Format that is read."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from dftcheck.formats.open_psa.document import XmlElement
from dftcheck.model.elements import GateKind
from dftcheck.model.formulas import DEVIATES
from dftcheck.runtime.errors import Diagnostic

ROOTS = ("opsa-mef", "open-psa")
CONNECTIVES = {"and": GateKind.AND, "or": GateKind.OR, "atleast": GateKind.VOTE} | {
    kind.value: kind for kind in GateKind if kind.is_negating
}
EVENT_KINDS = ("gate", "basic-event", "house-event")
TESTS = ("test-initiating-event", "test-functional-event")
MISSION_TIMES = ("system-mission-time", "mission-time")  # the second is XFTA's spelling
# What an initiating event may name as its frequency. <frequency> is OpenPRA's.
FREQUENCIES = ("frequency", "parameter", "basic-event", "gate")
# The numbers of operands that each can have. None are given where any from 1 will do.
OPERATORS: dict[str, tuple[int, ...]] = {
    **dict.fromkeys(("add", "sub", "mul", "div", "min", "max", "mean", "and", "or", "switch"), ()),
    **dict.fromkeys(("neg", "abs", "exp", "log", "log10", "sqrt", "ceil", "floor", "not"), (1,)),
    **dict.fromkeys(("acos", "asin", "atan", "cos", "cosh", "sin", "sinh", "tan", "tanh"), (1,)),
    **dict.fromkeys(("mod", "pow", "eq", "df", "lt", "gt", "leq", "geq", "exponential"), (2,)),
    "pi": (0,),
    "ite": (3,),
    "GLM": (4,),
    "Weibull": (4,),
    "periodic-test": (4, 5, 11),
    **DEVIATES,
}

NOTES = ("label", "attributes")
CONTAINERS = ("define-fault-tree", "define-component", "model-data")
_DEFINITIONS = (*(f"define-{kind}" for kind in (*EVENT_KINDS, "parameter")), "define-CCF-group")
_FORMULAS = (*CONNECTIVES, *EVENT_KINDS, "event", "constant")
# "and", "or" and "not" have other operands in an expression than in a formula, so there they have other rules.
_OPERATORS = tuple(f"value:{tag}" if tag in CONNECTIVES else tag for tag in OPERATORS)
_EXPRESSIONS = (*_OPERATORS, *TESTS, "float", "int", "bool", "parameter", *MISSION_TIMES)
_INSTRUCTIONS = (
    *("set-house-event", "set-basic-event", "set-gate", "set-parameter"),
    *("collect-formula", "collect-expression", "if", "block", "rule", "event-tree"),
)
_GROUPED = {
    "define-initiating-event-group": ("initiating-event", "initiating-event-group"),
    "define-consequence": ("initiating-event", "sequence"),
    "define-consequence-group": ("consequence", "consequence-group"),
}
_BRANCH = (*_INSTRUCTIONS, "fork", "sequence", "branch")


class _Rule(NamedTuple):
    """The attributes and the children that an element may have."""

    attributes: tuple[str, ...] = ()
    children: tuple[str, ...] = ()


_HOLDER = _Rule(("name", "role"), (*NOTES, *CONTAINERS, *_DEFINITIONS))
_RULES = {
    **dict.fromkeys(
        ROOTS,
        _HOLDER._replace(
            children=(*_HOLDER.children, "define-event-tree", "define-initiating-event", "define-rule", *_GROUPED)
        ),
    ),
    **dict.fromkeys(CONTAINERS, _HOLDER),
    "define-gate": _Rule(("name", "role"), (*NOTES, *_FORMULAS)),
    "define-basic-event": _Rule(("name", "role"), (*NOTES, *_EXPRESSIONS)),
    "define-house-event": _Rule(("name", "role"), (*NOTES, "constant")),
    "define-parameter": _Rule(("name", "role", "unit"), (*NOTES, *_EXPRESSIONS)),
    **dict.fromkeys((*CONNECTIVES, "collect-formula"), _Rule((), _FORMULAS)),
    "atleast": _Rule(("min",), _FORMULAS),
    "cardinality": _Rule(("min", "max"), _FORMULAS),
    **dict.fromkeys((*EVENT_KINDS, "sequence", "branch", "rule", "event-tree", TESTS[0]), _Rule(("name",))),
    "event": _Rule(("name", "type")),
    **dict.fromkeys(("constant", "float", "int", "bool"), _Rule(("value",))),
    **dict.fromkeys((*_OPERATORS, "case", "bin", "distribution", "collect-expression"), _Rule((), _EXPRESSIONS)),
    "switch": _Rule((), (*_EXPRESSIONS, "case")),
    "histogram": _Rule((), (*_EXPRESSIONS, "bin")),
    "parameter": _Rule(("name", "unit")),
    **dict.fromkeys(MISSION_TIMES, _Rule(("unit",))),
    "test-functional-event": _Rule(("name", "state")),
    "define-CCF-group": _Rule(("name", "role", "model"), (*NOTES, "members", "distribution", "factors", "factor")),
    "members": _Rule((), ("basic-event",)),
    "factors": _Rule((), ("factor",)),
    "factor": _Rule(("level",), _EXPRESSIONS),
    "define-initiating-event": _Rule(("name", "event-tree"), (*NOTES, *_INSTRUCTIONS, *FREQUENCIES)),
    "frequency": _Rule((), _EXPRESSIONS),
    **{
        tag: _Rule(("name", "event-tree") if "initiating" in tag else ("name",), (*NOTES, *held))
        for tag, held in _GROUPED.items()
    },
    **dict.fromkeys(
        ("initiating-event", "initiating-event-group", "consequence", "consequence-group"), _Rule(("name",))
    ),
    "define-event-tree": _Rule(
        ("name",), (*NOTES, "define-functional-event", "define-sequence", "define-branch", "initial-state")
    ),
    "define-functional-event": _Rule(("name",), NOTES),
    **dict.fromkeys(("define-sequence", "define-rule"), _Rule(("name",), (*NOTES, *_INSTRUCTIONS))),
    "define-branch": _Rule(("name",), (*NOTES, *_BRANCH)),
    "initial-state": _Rule((), _BRANCH),
    "fork": _Rule(("functional-event",), ("path",)),
    "path": _Rule(("state",), _BRANCH),
    "set-house-event": _Rule(("name", "direction"), ("constant", "bool")),
    "set-basic-event": _Rule(("name", "direction"), _EXPRESSIONS),
    "set-gate": _Rule(("name", "direction"), _FORMULAS),
    "set-parameter": _Rule(("name", "direction"), _EXPRESSIONS),
    "if": _Rule((), (*_EXPRESSIONS, *_INSTRUCTIONS)),
    "block": _Rule((), _INSTRUCTIONS),
    "label": _Rule(),
    "attributes": _Rule((), ("attribute",)),
    "attribute": _Rule(("name", "value", "type")),
}
_CHILD_RULES = {key: {child.removeprefix("value:"): child for child in rule.children} for key, rule in _RULES.items()}
_REASONS = {
    **dict.fromkeys(
        ("define-extern-library", "define-extern-function", "extern-function"),
        "no code of a model is ever run; write the function as an expression",
    ),
    "define-substitution": "it edits cut sets, not the logic; write the exclusion or recovery with gates",
    "define-alignment": "remove it, and choose a phase by giving its house events with --set",
    "include": "write the standard's newer <xi:include href=…/> instead",
}


def unsupported(root: XmlElement) -> Iterator[Diagnostic]:
    """An error for each element, attribute and text that is not read."""
    pending = [(root, root.tag)]
    while pending:
        node, key = pending.pop()
        for attribute in node.attributes:
            if attribute not in _RULES[key].attributes and not (node is root and attribute.startswith("{")):
                yield Diagnostic(
                    f'the attribute "{attribute}" of <{node.tag}> is not supported', node.place, "remove it"
                )
        if node.text and node.tag != "label":
            yield Diagnostic(f"<{node.tag}> holds loose text", node.place, "put it in a <label>, or remove it")
        for child in node.children:
            if child_key := _CHILD_RULES[key].get(child.tag):
                pending.append((child, child_key))
            elif node.tag == "define-initiating-event" and child.tag in ("consequence", "consequence-group"):
                message = f"an initiating event that is a <{child.tag}> is not supported"
                yield Diagnostic(message, child.place, "link the sequences to its event tree with <event-tree>")
            elif child.tag in _RULES or child.tag in OPERATORS:
                yield Diagnostic(f"<{child.tag}> cannot stand inside <{node.tag}>", child.place, "move or remove it")
            else:
                hint = _REASONS.get(child.tag, "check its spelling, or remove it")
                yield Diagnostic(f"<{child.tag}> is not supported", child.place, hint)


def parts(node: XmlElement) -> list[XmlElement]:
    """The children of a node, without its label and its attributes."""
    return [child for child in node.children if child.tag not in NOTES]


def only_part(node: XmlElement) -> XmlElement:
    """The one formula or value that a node holds. Raises `InputError` if it holds more or none."""
    if len(found := parts(node)) != 1:
        raise node.error(f"<{node.tag}> holds {len(found)} formulas or values", "it takes exactly one")
    return found[0]


def whole_number(node: XmlElement, key: str, meaning: str) -> int:
    """The value of an attribute that must be a whole number. `meaning` is the hint if it is not."""
    text = node.attribute(key)
    if not re.fullmatch(r"\+?[0-9]{1,9}", text):
        raise node.error(f'{key}="{text[:40]}" is not a whole number', meaning)
    return int(text)


def truth(node: XmlElement) -> bool:
    """The Boolean in the `value` attribute of a node."""
    value = node.attribute("value").lower()
    if value not in ("true", "false", "1", "0"):
        raise node.error(f'"{value}" is neither true nor false')
    return value in ("true", "1")
