"""Proving two models equivalent, whatever their kinds."""

from collections.abc import Mapping
from dataclasses import replace

from dftcheck.model.algebra import Algebra, Model
from dftcheck.model.distributions import Unspecified
from dftcheck.model.tree import Tree
from dftcheck.proof.expressions import Equation, TreeAndExpression, stated
from dftcheck.proof.results import Comparison, Counterexample, Reason, Verdict
from dftcheck.proof.trees.difference import tree_difference
from dftcheck.proof.trees.matching import Side, event_labels, lone_side
from dftcheck.proof.trees.side_conditions import side_conditions
from dftcheck.proof.trees.tolerance import Tolerance
from dftcheck.runtime.errors import NoAnswer

_TIMING_ONLY = "An expression has no rates, so only timing was compared"


def prove(
    left: Model, right: Model, *, logic_only: bool = False, renames: Mapping[str, str] | None = None
) -> Comparison:
    """The verdict is `unknown`, and nothing is raised, when time runs out or the solver gives up."""
    ours, theirs = event_labels(left, right, renames or {})
    try:
        match left, right:
            case Tree(), Tree():
                return _trees(lone_side(left, ours, "left"), lone_side(right, theirs, "right"), logic_only)
            case Tree(), Algebra():
                return _tree_and_expression(lone_side(left, ours), right, theirs)
            case Algebra(), Tree():
                mirror = _tree_and_expression(lone_side(right, theirs), left, ours)
                found = mirror.counterexample
                return replace(mirror, counterexample=found and replace(found, left=found.right, right=found.left))
            case _:
                assert isinstance(left, Algebra) and isinstance(right, Algebra)
                return _expressions(left, right, ours, theirs)
    except NoAnswer as error:
        return Comparison(Verdict.UNKNOWN, notes=(str(error),))


def _trees(left: Side, right: Side, logic_only: bool) -> Comparison:
    assumed = side_conditions(left, right)
    if found := tree_difference(left, right, Tolerance(logic_only)):
        return Comparison(Verdict.DIFFERENT, *found, assumed)
    events = [event for side in (left, right) for event in side.tree.events.values()]
    if not logic_only and any(event.uncertainty for event in events):
        raise NoAnswer("deviates cannot be compared; leave them out with --logic-only")
    if not logic_only and any(isinstance(event.distribution, Unspecified) for event in events):
        note = "Some events have no figures, so the proof covers no probability."
        return Comparison(Verdict.EQUIVALENT, assumed=assumed, notes=(note,))
    notes = ("Rates were not compared, so the probabilities may differ.",) if logic_only else ()
    return Comparison(Verdict.EQUIVALENT, assumed=assumed, covers_probability=not logic_only, notes=notes)


def _tree_and_expression(side: Side, algebra: Algebra, labels: Mapping[str, str]) -> Comparison:
    question = TreeAndExpression(side, algebra, labels)
    notes = [f"{_TIMING_ONLY}, over every timing that the tree allows."]
    if algebra.assumptions:
        notes.append(f"The assume statements of {algebra.source.path} were not used: the tree gives the conditions.")
    if question.strangers:
        notes.append(f"{side.tree.source.path} has no event {', '.join(sorted(question.strangers))}.")
    return _by_timing(question.counterexample(), side_conditions(side), notes)


def _expressions(left: Algebra, right: Algebra, ours: Mapping[str, str], theirs: Mapping[str, str]) -> Comparison:
    equation = Equation(stated(left, ours), stated(right, theirs))
    assumed = tuple(dict.fromkeys(condition.text for condition in (*left.assumptions, *right.assumptions)))
    if equation.is_vacuous():
        note = "no timing meets the assumptions of both files, so a proof would be vacuous"
        return Comparison(Verdict.UNKNOWN, assumed=assumed, notes=(note,))
    return _by_timing(equation.counterexample(), assumed, [f"{_TIMING_ONLY}."])


def _by_timing(counterexample: Counterexample | None, assumed: tuple[str, ...], notes: list[str]) -> Comparison:
    if counterexample is None:
        return Comparison(Verdict.EQUIVALENT, assumed=assumed, notes=tuple(notes))
    return Comparison(Verdict.DIFFERENT, Reason.TIMING, counterexample, assumed, notes=tuple(notes))
