"""From a claim and its models to the parts that a certificate must have, and which event stands for which."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

from dftcheck.certificate.claims import Claim, NotCovered, Rejected, Relation, require_covered
from dftcheck.certificate.copies import copied_tops
from dftcheck.certificate.coupling import Options, frequency_key
from dftcheck.certificate.maintenance import require_static_maintenance
from dftcheck.certificate.questions import (
    Ask,
    Hints,
    counterparts_of,
    equation,
    equivalence,
    safer,
    tree_and_expression,
)
from dftcheck.model.algebra import Algebra, AnyModel, Condition
from dftcheck.model.distributions import Frequency
from dftcheck.model.elements import Event
from dftcheck.model.terms import Term
from dftcheck.model.tree import Tree
from dftcheck.runtime.errors import Place

# What the two models call an event, by its name in each. Equal labels stand for each other.
Labels = tuple[Mapping[str, Hashable], Mapping[str, Hashable]]


@dataclass(frozen=True)
class Part:
    """One law, or one pair of tops, that a certificate must prove. `asks` gives its questions for the given hints."""

    name: str
    asks: Callable[[Hints], list[Ask]]
    trees: Sequence[Tree] = ()
    labels: Labels = ({}, {})
    # Whether the two tops are built alike, gate for gate. The certificate may then leave out its answers.
    is_copy: bool = False


def parts(claim: Claim, models: Sequence[AnyModel]) -> list[Part]:
    """The parts that a certificate of this claim must have, in order.

    Raises `Rejected` if the claim does not fit the models, and `NotCovered` for what the checker has no meaning for.
    """
    for model in models:
        _require_covered(model)
    if claim.relation is Relation.LAWS:
        if len(models) > 1 or not isinstance(laws := models[0], Algebra) or not laws.laws:
            raise Rejected("it is about the laws of one algebra file")
        return [_law(laws, law.name, law.left, law.right, (*laws.assumptions, *law.conditions)) for law in laws.laws]
    if len(models) != 2:
        raise Rejected("it is about two models")
    left, right = models
    labels = _labels(claim, left, right)
    if left.has_several_tops or right.has_several_tops:
        if left.trees.keys() != right.trees.keys():
            raise Rejected("the models do not have the same tops")
        found = _tops(claim, {top: (left.trees[top], right.trees[top]) for top in sorted(left.trees)}, labels)
        if claim.relation is not Relation.EQUIVALENT or claim.matches:
            return found
        assert not isinstance(left, Algebra) and not isinstance(right, Algebra)
        copies = copied_tops((left, right), labels)
        return [replace(part, is_copy=part.name in copies) for part in found]
    if not isinstance(left, Algebra) and not isinstance(right, Algebra):
        return _tops(claim, {"": (left.view(), right.view())}, labels)
    if claim.matches or claim.relation.is_safer:
        raise NotCovered.at(Place(right.source), "certificates cover neither matched events nor safer in an expression")
    if isinstance(left, Algebra) and isinstance(right, Algebra):
        sides = [
            (m, m.structure_function(), m.assumptions, names) for m, names in zip((left, right), labels, strict=True)
        ]
        return [Part("", lambda _: equation(sides))]
    (tree, ours), (algebra, theirs) = sorted(zip(models, labels, strict=True), key=lambda s: isinstance(s[0], Algebra))
    assert isinstance(tree, Tree) and isinstance(algebra, Algebra)
    if tree.maintained:
        message = f'certificates do not cover the maintenance of "{min(tree.maintained)}" beside an expression'
        raise NotCovered.at(Place(tree.source), message)
    return [Part("", lambda _: [("the same timing", lambda _: tree_and_expression(tree, ours, algebra, theirs))])]


def _require_covered(model: AnyModel) -> None:
    """Raise `NotCovered` if the model holds anything whose meaning the checker does not know."""
    require_covered(model, "this model", Place(model.source))
    for tree in model.trees.values():
        require_covered(tree, "this model", Place(model.source))
        require_static_maintenance(tree)
        for inspection in tree.inspections:
            require_covered(inspection, f'"{inspection.name}"', inspection.place)
    # The trees of a plant share most of their elements.
    for element in {id(element): element for tree in model.trees.values() for element in tree.elements}.values():
        for part in (element, element.distribution) if isinstance(element, Event) else (element,):
            require_covered(part, f'"{element.name}"', element.place)
    if isinstance(model, Algebra):
        for statement in (*model.laws, *model.assumptions, *(c for law in model.laws for c in law.conditions)):
            require_covered(statement, "this file", Place(model.source))


def _labels(claim: Claim, *models: AnyModel) -> Labels:
    """The labels of each model's events, after the claim's renames and matches. Equal labels stand for each other.

    A rename applies to the left model, or to the right if only that has the old name.
    """
    real = {name for model in models for tree in model.trees.values() for name in tree.events}
    labels: tuple[dict[str, Hashable], dict[str, Hashable]] = {}, {}
    for model, own in zip(models, labels, strict=True):
        own |= {name: name for tree in model.trees.values() for name in tree.events}
        if isinstance(model, Algebra):
            roots = [model.structure_function(), *(t for c in model.assumptions for t in (*c.never, *c.distinct))]
            own |= {model.terms[term].name: model.terms[term].name for term in model.terms.variables(roots)}
    for old, new in claim.renames.items():
        for model, own in zip(models, labels, strict=True):
            suffixes = [s for s in ("_a", "_d") if isinstance(model, Algebra) and old + s not in real]
            if found := {old + suffix: new + suffix for suffix in ("", *suffixes) if old + suffix in own}:
                own |= found
                break
    if any(len(set(own.values())) < len(own) for own in labels):
        raise Rejected("its renames make two events one")
    for number, match in enumerate(claim.matches):
        for names, own in zip(match, labels, strict=True):
            for name in names:
                if not isinstance(own.get(name), str):
                    raise Rejected(f'it matches "{name}" twice, or there is no such event')
                own[name] = number
    return labels


def _tops(claim: Claim, pairs: Mapping[str, tuple[Tree, Tree]], labels: Labels) -> list[Part]:
    """The parts for these pairs of tops.

    An end state is the sum of its sequences, so both models must give it the same ones, and each needs a part too.
    """
    found = [_trees(name, claim, left, right, labels) for name, (left, right) in pairs.items()]
    covered = {left.top for left, right in pairs.values() if left.top == right.top}
    for left, right in pairs.values():
        if _summands(left) != _summands(right):
            raise Rejected(f'"{left.top}" does not add up the same sequences in both models')
        for name in _summands(left):
            if name not in covered:
                covered.add(name)
                ours, theirs = (tree.seen_from(name).cut_to([name]).view() for tree in (left, right))
                found += _tops(claim, {name: (ours, theirs)}, labels)
    return found


def _summands(tree: Tree) -> list[str]:
    """The sequences that the top adds up. There are none unless it is an end state."""
    top = tree.gates.get(tree.top)
    return sorted(top.inputs) if top and top.end_state else []


def _frequencies(tree: Tree, labels: Mapping[str, Hashable]) -> dict[Hashable, Hashable]:
    """The frequency of each initiator that the top reads, by its label. The top's value is a sum over these."""
    laws = {name: event.distribution for name, event in tree.events.items()}
    keys = {name: frequency_key(law) for name, law in laws.items() if isinstance(law, Frequency)}
    return {labels[name]: keys[name] for name in keys.keys() & tree.below([tree.top])} if keys else {}


def _trees(name: str, claim: Claim, left: Tree, right: Tree, labels: Labels) -> Part:
    """The part for one pair of trees.

    Raises `Rejected` if they read other initiators, or if a tree has only some events of a matched group.
    """
    if not claim.logic_only and _frequencies(left, labels[0]) != _frequencies(right, labels[1]):
        raise Rejected(f'"{left.top}" does not read the same initiators, with the same frequencies, in both models')
    for match in claim.matches:
        if any(
            0 < len(tree.events.keys() & names) < len(names) for tree, names in zip((left, right), match, strict=True)
        ):
            raise Rejected(f'only some of the events that it matches with "{match.left[0]}" are below "{name}"')

    def asks(hints: Hints) -> list[Ask]:
        events, options = counterparts_of((left, right), labels, hints), partial(Options, claim.logic_only)
        if claim.relation.is_safer and not hints.same:
            return list(safer(left, right, events, hints.idle, claim))
        return [("the same timing and exposure", lambda loose: equivalence(left, right, events, options(loose)))]

    return Part(name, asks, (left, right), labels)


def _law(laws: Algebra, name: str, left: Term, right: Term, conditions: Sequence[Condition]) -> Part:
    """The part for the law that the terms `left` and `right` are equal under the conditions."""
    return Part(name, lambda _: equation([(laws, left, conditions, {}), (laws, right, (), {})]))
