"""Warnings that take a proof: a top that is settled from the start, and events without effect."""

from collections.abc import Set

from dftcheck.model.algebra import Algebra, Model
from dftcheck.model.distributions import Onset
from dftcheck.model.terms import ALWAYS, NEVER, Term, Terms
from dftcheck.model.tree import Tree
from dftcheck.proof.equivalence import prove
from dftcheck.proof.results import Verdict
from dftcheck.proof.trees.relevance import can_fail, idle_events
from dftcheck.runtime.budget import check_time
from dftcheck.runtime.errors import Diagnostic, NoAnswer, Place
from dftcheck.semantics.stepper import Stepper


def tree_effect_warnings(tree: Tree, connected: Set[str]) -> list[Diagnostic]:
    """Where the top is settled no event has an effect, and only the top is reported."""
    name, place = f'the top "{tree.top}"', (tree.gates.get(tree.top) or tree.events[tree.top]).place
    if tree.top in Stepper(tree).start().failed and _is_constant(tree, ALWAYS):
        return [_always_failed(name, place, "look for events with prob=1")]
    if not can_fail(tree):
        hint = "look for a rate of 0, a cold spare that is never used, or an order that cannot happen"
        return [_never_fails(name, place, hint)]
    suspects = [name for name, event in tree.events.items() if name in connected and event.onset is not Onset.NEVER]
    idle = idle_events(tree, suspects)
    return [_no_effect(tree, name) for name in suspects if name in idle]


def expression_effect_warnings(expression: Algebra) -> list[Diagnostic]:
    place, hint = Place(expression.source), "look at its constants, orders and assumptions"
    if _is_constant(expression, NEVER):
        return [_never_fails("the toplevel", place, hint)]
    return [_always_failed("the toplevel", place, hint)] if _is_constant(expression, ALWAYS) else []


def _is_constant(model: Model, time: Term) -> bool:
    comparison = prove(model, Algebra(Terms(), time, (), (), model.source))
    if comparison.verdict is Verdict.UNKNOWN:
        check_time()
        raise NoAnswer("; ".join(comparison.notes))
    return comparison.verdict is Verdict.EQUIVALENT


def _always_failed(top: str, place: Place | None, hint: str) -> Diagnostic:
    return Diagnostic(f"{top} has always failed", place, hint, "top-always-failed")


def _never_fails(top: str, place: Place | None, hint: str) -> Diagnostic:
    return Diagnostic(f"{top} can never fail", place, hint, "top-never-fails")


def _no_effect(tree: Tree, name: str) -> Diagnostic:
    what = f'the own failure of "{name}"' if name in tree.dependencies_on else f'"{name}"'
    hint = "the tree is equivalent to one in which it never happens; is a gate of the wrong kind?"
    return Diagnostic(f"{what} has no effect on the top", tree.events[name].place, hint, "no-effect")
