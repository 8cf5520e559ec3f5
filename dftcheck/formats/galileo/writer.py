"""The Galileo writer. It spells everything out, so that other tools read the same tree."""

import re
from collections.abc import Mapping
from typing import assert_never

from dftcheck.formats.aliases import alias_warnings, aliases_for, galileo_alias
from dftcheck.formats.caveats import Written, storm_caveats
from dftcheck.formats.numbers.figures import number_text
from dftcheck.model.distributions import (
    Constant,
    Curve,
    Distribution,
    Exponential,
    Glm,
    LogNormal,
    PeriodicTest,
    Unspecified,
    Weibull,
)
from dftcheck.model.elements import Dependency, Element, Event, Gate, GateKind
from dftcheck.model.tree import Tree
from dftcheck.runtime.errors import NoAnswer, Place

# Found by loading files into Storm, which is stricter about the names of events than about others.
_UNREADABLE_IN_ANY_NAME = r'[\s\x00-\x1f"]|/(?=[/*])'
_UNREADABLE_IN_EVENT_NAME = _UNREADABLE_IN_ANY_NAME + r"|[][(){}\\+*?|^$]"


def galileo_text(tree: Tree) -> Written:
    aliases = aliases_for(tree.elements, _spelling)
    lines = [
        f'toplevel "{aliases.get(tree.top, tree.top)}";',
        *(f'"{aliases.get(e.name, e.name)}" {definition(e, aliases)};' for e in tree.elements),
        *(galileo_alias(alias, name) for name, alias in aliases.items()),
    ]
    warnings = (*alias_warnings(aliases, "Storm", Place(tree.source)), *storm_caveats(tree))
    return Written("\n".join(lines) + "\n", warnings)


def _spelling(element: Element) -> str:
    return re.sub(
        _UNREADABLE_IN_EVENT_NAME if isinstance(element, Event) else _UNREADABLE_IN_ANY_NAME, "_", element.name
    )


def definition(element: Element, aliases: Mapping[str, str] | None = None) -> str:
    """What follows the element's name in its statement."""
    if isinstance(element, Event):
        return f"{distribution_text(element.distribution)} dorm={number_text(element.dorm)}"
    if isinstance(element, Dependency):
        keyword = "fdep" if element.probability == 1 else f"pdep={number_text(element.probability)}"
    elif isinstance(element, Gate) and element.kind is GateKind.VOTE:
        keyword = f"{element.votes}of{len(element.inputs)}"
    else:
        keyword = element.kind.value
    return " ".join([keyword, *(f'"{aliases.get(name, name) if aliases else name}"' for name in element.inputs)])


def distribution_text(distribution: Distribution) -> str:
    match distribution:
        case Exponential(rate, phases):
            return f"lambda={number_text(rate)}" + (f" phases={phases}" if phases > 1 else "")
        case Constant(probability):
            return f"prob={number_text(probability)}"
        case Weibull(shape, scale):
            return f"shape={number_text(shape)} rate={number_text(scale)}"
        case LogNormal(mean, stddev):
            return f"mean={number_text(mean)} stddev={number_text(stddev)}"
        case Glm() | PeriodicTest() | Curve() | Unspecified():
            raise NoAnswer(f"an event that is {distribution.title} cannot be handled here")
        case _:
            assert_never(distribution)
