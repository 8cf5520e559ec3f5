"""Warnings that take a proof: a top that is settled from the start, and events without effect."""

from collections.abc import Collection, Set
from dataclasses import replace

from dftcheck.model.algebra import Algebra, Model
from dftcheck.model.distributions import Constant, Onset
from dftcheck.model.elements import Event
from dftcheck.model.terms import ALWAYS, NEVER, Term, Terms
from dftcheck.model.tree import Tree
from dftcheck.proof.equivalence import prove
from dftcheck.proof.results import Verdict
from dftcheck.proof.trees.relevance import can_fail, idle_events
from dftcheck.runtime.budget import check_time
from dftcheck.runtime.errors import Diagnostic, NoAnswer, Place
from dftcheck.semantics.stepper import Stepper


def tree_effect_warnings(trees: Collection[Tree], connected: Set[str]) -> list[Diagnostic]:
    """Warn of tops that have always failed or never can, and of events that affect none of the other tops.

    `trees` are those of one model, and only the events in `connected` are examined.
    """
    warnings = []
    effective: set[str] = set()
    idle: dict[str, Tree] = {}
    for tree in sorted(trees, key=lambda tree: len(tree.elements)):
        if settled := _constant_top_warning(tree):
            warnings.append(settled)
            continue
        failing = (name for name, event in tree.events.items() if event.onset is not Onset.NEVER and not event.is_house)
        if suspects := [name for name in failing if name in connected and name not in effective]:
            found = idle_events(_with_houses_open(tree), suspects)
            effective.update(name for name in suspects if name not in found)
            idle |= {name: tree for name in suspects if name in found}
    tops = "the top" if len(trees) == 1 else "any top"
    return warnings + [_no_effect(tree, name, tops) for name, tree in idle.items() if name not in effective]


def _constant_top_warning(tree: Tree) -> Diagnostic | None:
    """Return a warning if the top has always failed or can never fail, and otherwise None."""
    name, place = f'the top "{tree.top}"', (tree.gates.get(tree.top) or tree.events[tree.top]).place
    if tree.top in Stepper(tree).start().failed and _is_constant(tree, ALWAYS):
        hint = "look for events with prob=1" + (", or for an event beside its own negation" if tree.negates else "")
        return _always_failed(name, place, hint)
    if not can_fail(tree):
        hint = "look for a rate of 0, a cold spare that is never used, or an order that cannot happen"
        negated = "look for a probability of 0, or for what must both fail and work"
        return _never_fails(name, place, negated if tree.negates else hint)
    return None


def _with_houses_open(tree: Tree) -> Tree:
    """Return the tree with each house event free to be true or false, so that what it switches off still counts.

    Plant models also use a probability of 0 as a switch, so such events are freed too. They get a warning of their own.
    """
    if tree.dependencies or tree.restrictions or tree.spare_gates:
        return tree
    switches = (name for name, event in tree.events.items() if event.is_house or event.distribution == Constant(0))
    houses = {name: Event(name, Constant(0.5)) for name in switches}
    return replace(tree, events={**tree.events, **houses}) if houses else tree


def expression_effect_warnings(expression: Algebra) -> list[Diagnostic]:
    """Warn if the expression has always failed or can never fail."""
    place, hint = Place(expression.source), "look at its constants, orders and assumptions"
    if _is_constant(expression, NEVER):
        return [_never_fails("the toplevel", place, hint)]
    return [_always_failed("the toplevel", place, hint)] if _is_constant(expression, ALWAYS) else []


def _is_constant(model: Model, time: Term) -> bool:
    """Prove or refute that the top always fails at `time`, which is ALWAYS or NEVER. Raises `NoAnswer` if undecided."""
    comparison = prove(model, Algebra(Terms(), time, (), (), model.source))
    if comparison.verdict is Verdict.UNKNOWN:
        check_time()
        raise NoAnswer("; ".join(comparison.notes))
    return comparison.verdict is Verdict.EQUIVALENT


def _always_failed(top: str, place: Place | None, hint: str) -> Diagnostic:
    return Diagnostic(f"{top} has always failed", place, hint, "top-always-failed")


def _never_fails(top: str, place: Place | None, hint: str) -> Diagnostic:
    return Diagnostic(f"{top} can never fail", place, hint, "top-never-fails")


def _no_effect(tree: Tree, name: str, tops: str) -> Diagnostic:
    what = f'the own failure of "{name}"' if name in tree.dependencies_on else f'"{name}"'
    hint = "the tree is equivalent to one in which it never happens; is a gate of the wrong kind?"
    return Diagnostic(f"{what} has no effect on {tops}", tree.events[name].place, hint, "no-effect")
