"""Proving the tops of two plants equivalent. What they share is compiled and swept once, and not once for each top."""

from collections.abc import Mapping, Sequence
from functools import cache

from dftcheck.model.distributions import Unspecified
from dftcheck.model.graphs import reachable
from dftcheck.model.terms import Term
from dftcheck.model.tree import FaultModel, Tree
from dftcheck.proof.equivalence import compare_trees
from dftcheck.proof.queries import Space
from dftcheck.proof.results import Comparison, Verdict
from dftcheck.proof.screening import can_screen, differing_tops
from dftcheck.proof.search import Search
from dftcheck.proof.trees.likeness import Likeness
from dftcheck.proof.trees.matching import Side, event_labels, lone_side
from dftcheck.proof.trees.tolerance import Tolerance
from dftcheck.runtime.budget import check_time
from dftcheck.runtime.errors import NoAnswer
from dftcheck.semantics.failure_times import element_times


def prove_tops(
    left: FaultModel,
    right: FaultModel,
    *,
    logic_only: bool = False,
    renames: Mapping[str, str] | None = None,
    is_brief: bool = False,
) -> Mapping[str, Comparison]:
    """The verdict on each top that both models have, by name. A top for which time runs out is `unknown`.

    With `is_brief`, the tops that screening shows to differ get no counterexample, except for the smallest.
    """
    ours, theirs = event_labels(left, right, renames or {})
    tops = [top for top in left.tops if top in right.tops]
    try:
        differing, untouched = {}, set()
        if is_brief and can_screen(left, right):
            differing = differing_tops((left, right), (ours, theirs), logic_only=logic_only)
            untouched = set() if logic_only or renames else _untouched_tops(left, right)
        open_tops = [top for top in tops if top not in differing and top not in untouched]
        proved = _proved_together((left, right), (ours, theirs), open_tops, Tolerance(logic_only))
    except NoAnswer as error:
        return dict.fromkeys(tops, Comparison(Verdict.UNKNOWN, notes=(str(error),)))

    def side(tree: Tree, labels: Mapping[str, str], which: str) -> Side:
        return lone_side(tree, {name: labels[name] for name in tree.events}, which)

    comparisons = {top: Comparison(Verdict.DIFFERENT, reason) for top, reason in differing.items()}
    comparisons |= dict.fromkeys(untouched, Comparison(Verdict.EQUIVALENT, covers_probability=True))
    if differing:
        open_tops.append(min(differing, key=lambda top: len(left.below([left.tops[top]]))))
    equivalent = {left.tops[top] for top in untouched}
    # The quick ones go first, so that one hard top costs no other its verdict. End states follow their sequences.
    for top in sorted(open_tops, key=lambda top: (top not in proved, left.tops[top] in left.end_states)):
        try:
            check_time()
            sides = side(left.trees[top], ours, "left"), side(right.trees[top], theirs, "right")
            comparisons[top] = compare_trees(*sides, logic_only, proved=top in proved, equivalent_sequences=equivalent)
            if comparisons[top] and left.tops[top] == right.tops[top]:
                equivalent.add(left.tops[top])
        except NoAnswer as error:
            comparisons.setdefault(top, Comparison(Verdict.UNKNOWN, notes=(str(error),)))
    return {top: comparisons[top] for top in tops}


def _untouched_tops(left: FaultModel, right: FaultModel) -> set[str]:
    """The tops of two Boolean models below which both have the very same gates and events, all of them with figures."""
    if left.inspections or right.inspections:
        return set()
    touched = [name for name, gate in left.gates.items() if right.gates.get(name) != gate]
    for name, event in left.events.items():
        if right.events.get(name) != event or isinstance(event.distribution, Unspecified):
            touched.append(name)
    above = reachable(touched, left.parents.__getitem__)
    return {top for top, name in left.tops.items() if right.tops.get(top) == name and name not in above}


def _proved_together(
    models: Sequence[FaultModel], labels: Sequence[Mapping[str, str]], tops: Sequence[str], tolerance: Tolerance
) -> set[str]:
    """The tops that one sweep over both whole models proves equivalent. It is tried only for Boolean models.

    An event whose figures differ gets a separate variable in each model, so no top that depends on it is proved here.
    """
    if not tops or not all(model.is_boolean for model in models):
        return set()
    # In a Boolean model no element depends on which top is chosen, so one tree with all the elements serves every top.
    left, right = (Side(model.seen_from(model.view().top), own) for model, own in zip(models, labels, strict=True))
    space, unlike = Space(), Likeness(left, right, tolerance).unlike
    shared = cache(space.own_failure)

    def compiled(model: FaultModel, side: Side) -> list[Term]:
        """The term of each of the tops in one model."""
        own = {
            event.name: (space.own_failure if label in unlike else shared)(label, event.onset)
            for label, event in side.events.items()
        }
        times = element_times(space.terms, side.tree, own, space.present_for(negation=side.tree.negates))
        return [times[model.tops[top]] for top in tops]

    ours, theirs = compiled(models[0], left), compiled(models[1], right)
    image = Search(space).merged(ours, theirs)
    return {top for top, a, b in zip(tops, ours, theirs, strict=True) if a == image[b]}
