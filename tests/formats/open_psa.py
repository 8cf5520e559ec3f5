"""Shorthand for writing Open-PSA in tests, and a model's probabilities by enumeration."""

import math
from itertools import product

from dftcheck.formats.loading import parse_any_model
from dftcheck.model.logic import at_least, negating_output
from dftcheck.runtime.errors import Source

TIME = "<system-mission-time/>"


def tag(name, /, *children, **attributes):
    """A child that is a number is a <float>, and one that is a bare word is an <event>."""
    body = "".join(
        f'<float value="{c}"/>' if not isinstance(c, str) else c if c[:1] == "<" else f'<event name="{c}"/>'
        for c in children
    )
    written = "".join(f' {key.replace("_", "-")}="{value}"' for key, value in attributes.items())
    return f"<{name}{written}>{body}</{name}>"


def named(kind, name, *children, **attributes):
    return tag(kind, *children, name=name, **attributes)


def gate(name, formula):
    return named("define-gate", name, formula)


def event(name, *value):
    return named("define-basic-event", name, *value)


def parameter(name, *value, **attributes):
    return named("define-parameter" if value else "parameter", name, *value, **attributes)


def model(*definitions):
    return tag("opsa-mef", *definitions)


def load(*definitions, **parameters):
    return parse_any_model(Source("test.xml", model(*definitions)), parameters)


def probability(tree):
    """Of a tree whose events are constants."""
    total = 0
    for row in product((0, 1), repeat=len(tree.events)):
        state = dict(zip(tree.events, row, strict=True))
        chances = ((event.distribution.probability, state[name]) for name, event in tree.events.items())
        weight = math.prod(p if failed else 1 - p for p, failed in chances)
        for part in (tree.gates[name] for name in tree.bottom_up if name in tree.gates):
            inputs = [state[name] for name in part.inputs]
            is_static = part.kind.is_static
            state[part.name] = at_least(part.threshold, inputs) if is_static else negating_output(part, inputs, 1)
        total += weight * state[tree.top]
    return total


def probabilities(forest):
    return {top: probability(tree) for top, tree in forest.trees.items()}
