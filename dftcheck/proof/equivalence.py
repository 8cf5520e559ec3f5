"""Proving two models equivalent, whatever their kinds."""

from collections.abc import Container, Mapping
from dataclasses import replace

from dftcheck.model.algebra import Algebra, Model
from dftcheck.model.distributions import Onset, Unspecified
from dftcheck.model.maintenance import quoted_names, without_separate_repair
from dftcheck.model.tree import Tree
from dftcheck.proof.expressions import Equation, TreeAndExpression, stated
from dftcheck.proof.repair.difference import any_tree_difference
from dftcheck.proof.results import Aspect, Comparison, Counterexample, Reason, Verdict
from dftcheck.proof.trees import sums
from dftcheck.proof.trees.difference import Difference
from dftcheck.proof.trees.matching import Side, event_labels, lone_side
from dftcheck.proof.trees.relevance import idle_events
from dftcheck.proof.trees.side_conditions import side_conditions
from dftcheck.proof.trees.tolerance import Tolerance
from dftcheck.runtime.errors import NoAnswer

_TIMING_ONLY = "An expression has no rates, so only timing was compared"


def prove(
    left: Model, right: Model, *, logic_only: bool = False, renames: Mapping[str, str] | None = None
) -> Comparison:
    """Compare two models of one top each, be they trees or expressions, and return the verdict with its evidence.

    The verdict is `unknown`, and nothing is raised, when time runs out or the solver gives up.
    """
    ours, theirs = event_labels(left, right, renames or {})
    try:
        match left, right:
            case Tree(), Tree():
                return compare_trees(lone_side(left, ours, "left"), lone_side(right, theirs, "right"), logic_only)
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


def compare_trees(
    left: Side, right: Side, logic_only: bool, *, proved: bool = False, equivalent_sequences: Container[str] = ()
) -> Comparison:
    """Compare two trees in timing and exposure, and return the verdict. Raises `NoAnswer` if there is none.

    With `proved`, the caller has shown that timing and exposure agree, and only the notes and assumptions are added.
    Of an end state, the `equivalent_sequences` are not compared again.
    """
    if not proved and (found := _difference(left, right, Tolerance(logic_only))):
        return Comparison(Verdict.DIFFERENT, *found, side_conditions(left, right))
    if (unequal := _unequal_sums(left, right, logic_only, equivalent_sequences)) is not None:
        return unequal
    doubtful = [] if logic_only else [*_certain_only_at_the_mean(left.tree), *_certain_only_at_the_mean(right.tree)]
    if doubtful and _difference(_without_mean_figures(left), _without_mean_figures(right), Tolerance()):
        raise NoAnswer(f'the two agree at the mean of "{doubtful[0]}", which is 0 or 1, but perhaps not elsewhere')
    notes = []
    if logic_only:
        notes.append("Rates were not compared, so the probabilities may differ.")
    elif any(isinstance(event.distribution, Unspecified) for side in (left, right) for event in side.events.values()):
        notes.append("Some events have no figures, so the proof covers no probability.")
    assumed = side_conditions(left, right)
    return Comparison(Verdict.EQUIVALENT, assumed=assumed, covers_probability=not notes, notes=tuple(notes))


def _unequal_sums(left: Side, right: Side, logic_only: bool, equivalent: Container[str]) -> Comparison | None:
    """The verdict if two tops that fail alike add up other sequences or other frequencies, or else None."""
    ours, theirs = sums.summed_sequences(left), sums.summed_sequences(right)
    if ours is None and theirs is None:
        return None if logic_only else _unequal_frequencies(left, right)
    if ours is None or theirs is None:
        raise NoAnswer("the two fail alike, but only one is an end state, which adds up sequences that may overlap")
    if note := sums.moved_sequences(left, right):
        return Comparison(Verdict.DIFFERENT, Reason.PARAMETER, notes=(note,))
    for name in ours:
        if name not in equivalent:
            our_side, their_side = sums.sides_of_sequence(name, left, right)
            if not (found := compare_trees(our_side, their_side, logic_only)):
                note = f'The end state "{left.tree.top}" adds up the sequence "{name}", which differs.'
                return Comparison(found.verdict, found.reason, notes=(note, *found.notes))
    return None


def _unequal_frequencies(left: Side, right: Side) -> Comparison | None:
    """The verdict if two tops that fail alike have other frequencies, or else None.

    An initiator in which they differ has no effect on the logic. It still adds its frequency times the probability that
    the top is failed without any initiator, unless that cannot happen.
    """
    if not (unlike := sums.unlike_initiators(left, right)):
        return None
    both_have_frequencies = sums.initiators_read(left) and sums.initiators_read(right)
    if both_have_frequencies and not _difference(sums.without_initiators(left), sums.never_failing(), Tolerance()):
        return None
    note = f"The two fail alike, but they do not count the same frequency for {quoted_names(unlike)}."
    return Comparison(Verdict.DIFFERENT, Reason.PARAMETER, notes=(note,))


def _difference(left: Side, right: Side, tolerance: Tolerance) -> Difference | None:
    """A difference between the trees, or None. That an event shares a visit or a deviate counts only if it matters."""
    found = any_tree_difference(left, right, tolerance)
    if found and found[1].aspect is Aspect.SHARING:
        # It counts only among events that matter, and finding those takes too long to do every time.
        left, right = (replace(s, idle=frozenset(idle_events(s.tree, s.labels.keys()))) for s in (left, right))
        found = any_tree_difference(left, right, tolerance) if left.idle and right.idle else found
        if found and found[1].aspect is Aspect.SHARING and found[1].event in left.idle & right.idle:
            raise NoAnswer(f'it is not clear whether it matters what "{found[1].event}" shares with other events')
    return found


def _certain_only_at_the_mean(tree: Tree) -> list[str]:
    """The events with uncertain figures that never fail, or have always failed, at the mean of those figures."""
    return [name for name in tree.with_onset(Onset.NEVER, Onset.ALWAYS) if tree.events[name].uncertainty]


def _without_mean_figures(side: Side) -> Side:
    """The side with no figures for the events that are certain or impossible only at their mean."""
    events = dict(side.tree.events)
    events |= {name: replace(events[name], distribution=Unspecified()) for name in _certain_only_at_the_mean(side.tree)}
    return replace(side, tree=replace(side.tree, events=events))


def _tree_and_expression(side: Side, algebra: Algebra, labels: Mapping[str, str]) -> Comparison:
    """Compare a tree with an expression, in timing alone. The tree is on the left of any counterexample."""
    question = TreeAndExpression(replace(side, tree=without_separate_repair(side.tree)), algebra, labels)
    notes = [f"{_TIMING_ONLY}, over every timing that the tree allows."]
    if algebra.assumptions:
        notes.append(f"The assume statements of {algebra.source.path} were not used: the tree gives the conditions.")
    if question.strangers:
        notes.append(f"{side.tree.source.path} has no event {', '.join(sorted(question.strangers))}.")
    counterexample = question.counterexample()
    maintained = side.tree.maintained
    if counterexample is None and maintained and (effective := maintained - idle_events(side.tree, maintained)):
        raise NoAnswer(f'the two agree until "{min(effective)}" works again, which an expression cannot say')
    return _by_timing(counterexample, side_conditions(side), notes)


def _expressions(left: Algebra, right: Algebra, ours: Mapping[str, str], theirs: Mapping[str, str]) -> Comparison:
    """Compare two expressions under the assumptions of both. The verdict is `unknown` if no timing meets those."""
    equation = Equation(stated(left, ours), stated(right, theirs))
    assumed = tuple(dict.fromkeys(condition.text for condition in (*left.assumptions, *right.assumptions)))
    if equation.is_vacuous():
        note = "no timing meets the assumptions of both files, so a proof would be vacuous"
        return Comparison(Verdict.UNKNOWN, assumed=assumed, notes=(note,))
    return _by_timing(equation.counterexample(), assumed, [f"{_TIMING_ONLY}."])


def _by_timing(counterexample: Counterexample | None, assumed: tuple[str, ...], notes: list[str]) -> Comparison:
    """The result of a comparison of timing alone: different if there is a counterexample, and else equivalent."""
    if counterexample is None:
        return Comparison(Verdict.EQUIVALENT, assumed=assumed, notes=tuple(notes))
    return Comparison(Verdict.DIFFERENT, Reason.TIMING, counterexample, assumed, notes=tuple(notes))
