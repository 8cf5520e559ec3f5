"""Common-cause groups (Mosleh and others, NUREG/CR-5485), as one independent event for each set of members.

members A, B, with Q = 0.01 and β = 0.1:   A = [A] or [A B],   B = [B] or [A B],   [A] = [B] = 0.009,   [A B] = 0.001
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations

from dftcheck.formats.numbers.figures import BadFigure
from dftcheck.formats.open_psa.definitions import Definition, members_of
from dftcheck.formats.open_psa.document import XmlElement
from dftcheck.formats.open_psa.figures.expressions import Expressions, check_probability
from dftcheck.formats.open_psa.figures.lifetimes import event_with
from dftcheck.formats.open_psa.figures.values import Value, number, operation
from dftcheck.formats.open_psa.schema import only_part, whole_number
from dftcheck.model.distributions import Unspecified
from dftcheck.model.elements import Element, Event, Gate, GateKind

_MOST_EVENTS = 70_000
_PHI_TOLERANCE = 1e-4

# By level: the number of members that fail together.
_Factors = Mapping[int, Value]


def _complement(factor: Value) -> Value:
    return operation("sub", number(1), factor)


def _beta_shares(factors: _Factors, size: int) -> _Factors:
    """The beta-factor model: a member fails alone, or together with all others."""
    return {1: _complement(factors[size]), size: factors[size]}


def _greek_letter_shares(factors: _Factors, size: int) -> _Factors:
    """The multiple Greek letter model: factor k is the chance that a failure of k − 1 members takes one more."""

    def share(level: int) -> Value:
        reached = [factors[lower] for lower in range(2, level + 1)]
        stopped = [_complement(factors[level + 1])] if level + 1 in factors else []
        return operation("div", operation("mul", *reached, *stopped), number(math.comb(size - 1, level - 1)))

    return {level: share(level) for level in (1, *factors)}


def _alpha_shares(factors: _Factors, size: int) -> _Factors:
    """The alpha-factor model, for tests that are not staggered: factor k is the share of failures with k members."""
    weighted = {level: operation("mul", number(level), factor) for level, factor in factors.items()}
    total = operation("add", *weighted.values())
    return {k: operation("div", part, total, number(math.comb(size - 1, k - 1))) for k, part in weighted.items()}


# From the factors, the share of a member's probability that each set of each size has.
_MODELS: dict[str, Callable[[_Factors, int], _Factors]] = {
    "beta-factor": _beta_shares,
    "MGL": _greek_letter_shares,
    "alpha-factor": _alpha_shares,
    "phi-factor": lambda factors, _: factors,
}


def common_cause_elements(group: Definition, members: Sequence[str], expressions: Expressions) -> Iterator[Element]:
    """The elements that a group stands for: a gate for each member, and an event for each set of members.

    An event is named by its members, in alphabetical order.
    """
    node, model = group.node, group.node.attribute("model")
    if model not in _MODELS:
        raise node.error(f'unknown common-cause model "{model[:40]}"', f"the models are {', '.join(_MODELS)}")
    if len(set(members)) < max(len(members), 2):
        raise node.error(f'"{group.name}" needs two or more different members', "list each member once")
    distributions = [child for child in node.children if child.tag == "distribution"]
    if len(distributions) != 1:
        raise node.error(f'"{group.name}" has {len(distributions)} distributions', "it takes exactly one")
    total = expressions.value(only_part(distributions[0]), group)
    check_probability(total, distributions[0], f'the probability of a member of "{group.name}"')
    factors = _factors(group, model, len(members), expressions)
    try:
        shares = {k: share for k, share in _MODELS[model](factors, len(members)).items() if share.number != 0}
        values = {level: operation("mul", share, total) for level, share in shares.items()}
    except BadFigure as problem:
        raise node.error(f'the factors of "{group.name}" lead to {problem.message}', problem.hint) from None
    if sum(math.comb(len(members), level) for level in values) > _MOST_EVENTS:
        message = f'"{group.name}" stands for more than {_MOST_EVENTS:,} events'
        raise node.error(message, "use the beta-factor model, or leave out the highest levels")
    causes: dict[str, list[str]] = {member: [] for member in members}
    for level, value in values.items():
        label = f"{'Common-cause' if level > 1 else 'Independent'} failure in {node.label or group.name}"
        event = event_with(value, Event("", Unspecified(), place=node.place), distributions[0].place)
        for subset in combinations(sorted(members), level):
            name = f"[{' '.join(subset)}]"
            yield replace(event, name=name, label=label)
            for member in subset:
                causes[member].append(name)
    for member, listed in zip(members, members_of(node), strict=True):
        yield Gate(member, GateKind.OR, tuple(causes[member]), place=listed.place)


def lowest_level(model: str, size: int) -> int:
    """The level of the first factor that this model takes for a group of `size` members."""
    return {"beta-factor": size, "MGL": 2}.get(model, 1)


def _factors(group: Definition, model: str, size: int, expressions: Expressions) -> _Factors:
    """The factors of a group of `size` members, by level. Raises `InputError` unless they suit its model."""
    nodes: list[XmlElement] = []
    for child in group.node.children:
        if child.tag == "factor":
            nodes.append(child)
        elif child.tag == "factors":
            nodes += child.children
    lowest = lowest_level(model, size)
    factors: dict[int, Value] = {}
    level = lowest - 1
    for node in nodes:
        level = whole_number(node, "level", "it counts members") if "level" in node.attributes else level + 1
        if level in factors or not lowest <= level <= size:
            problem = "is given twice" if level in factors else "is out of range"
            raise node.error(f"the level {level} {problem}", f"for {model} here, levels run from {lowest} to {size}")
        factors[level] = expressions.value(only_part(node), group)
        if check_probability(factors[level], node, "the factor") is None:
            raise node.error("a factor that depends on the mission time is not supported", "make it a constant")
    if missing := [level for level in range(lowest, max(factors, default=lowest) + 1) if level not in factors]:
        raise group.node.error(f'"{group.name}" has no factor of level {missing[0]}', "add it, even if it is 0")
    total = sum(float(factor.mean.number or 0) for factor in factors.values())
    if model == "phi-factor" and abs(total - 1) > _PHI_TOLERANCE:
        raise group.node.error(f'the phi factors of "{group.name}" add up to {total:g}', "they must add up to 1")
    return dict(sorted(factors.items()))
