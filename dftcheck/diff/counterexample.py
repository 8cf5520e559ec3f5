"""A counterexample that shows the worst edit, in place of whichever one the prover found first.

The prover is asked about the old version with only the worst edit made. What it finds is then replayed on the real new
version, and is used only if the stepper confirms that this behaves there in the same way.
"""

from collections.abc import Collection
from dataclasses import replace

from dftcheck.model.tree import FaultModel, Tree
from dftcheck.proof.comparing import compare
from dftcheck.proof.results import Comparison, Counterexample, Verdict
from dftcheck.runtime.errors import InputError
from dftcheck.semantics.replay import Run, run
from dftcheck.semantics.stepper import Stepper


def about_one_edit(
    comparison: Comparison,
    old: FaultModel,
    edited: FaultModel,
    new: FaultModel,
    renamed: Collection[str],
    reached: Collection[str],
) -> Comparison:
    """The comparison of `old` with `new`, with a counterexample for the edit that leads from `old` to `edited`.

    The comparison is returned as it is where none is confirmed. `renamed` are the names of the matched events, which
    one of the two versions lacks. `reached` are the tops that the edit reaches, if the models have several. The draws
    of PDEPs would have to be paired anew, so models with any are left alone.
    """
    if old.draws or new.draws:
        return comparison
    # One counterexample is enough, so the tops are compared one at a time.
    for top in old.tops:
        if comparison.tops and (top not in reached or comparison.tops[top].verdict is not Verdict.DIFFERENT):
            continue
        trees = edited.view(old.paired_tops(edited)[top]), new.view(old.paired_tops(new)[top])
        own = compare(old.view(top), trees[0])
        if own.counterexample and (found := _confirmed(own.counterexample, *trees, renamed)):
            tops = dict(comparison.tops)
            if tops:
                tops[top] = replace(tops[top], reason=own.reason, counterexample=found)
            return replace(comparison, reason=own.reason, counterexample=found, tops=tops)
    return comparison


def _confirmed(found: Counterexample, edited: Tree, new: Tree, renamed: Collection[str]) -> Counterexample | None:
    """The counterexample with its right-hand runs made on `new`, or None if they go otherwise than on `edited`."""
    runs = (found.left.run, found.left.sequel, found.right.run, found.right.sequel)
    names = {name for each in runs if each for name in each.names} | ({found.event} if found.event else set())
    if not names.isdisjoint(renamed) or found.right.run is None:
        return None
    lead_up = _replayed(found.right.run, new)
    sequel = _replayed(found.right.sequel, new) if found.right.sequel else None
    if lead_up is None or (found.right.sequel and sequel is None):
        return None
    if found.event:
        if found.right.exposure and found.right.exposure.shared_with:
            return None
        if _exposure(found.event, edited, found.right.run) != _exposure(found.event, new, lead_up):
            return None
    return replace(found, right=replace(found.right, run=lead_up, sequel=sequel))


def _replayed(original: Run, tree: Tree) -> Run | None:
    """The same failures at the same times in this tree, or None if they cannot happen or the top does otherwise."""
    listed = set(original.names)
    times = {name: instant.time for instant in original.instants for name in instant.own_failures if name in listed}
    if times.keys() != listed or not listed <= tree.events.keys():
        return None
    try:
        replayed = run(tree, times)
    except InputError:
        return None
    return replayed if replayed.top_changes == original.top_changes else None


def _exposure(name: str, tree: Tree, lead_up: Run) -> object:
    """All that decides how likely an event is to fail at the end of a run: its figures, its visits and its state."""
    if name not in tree.events:
        return None
    blockers = [restriction.name for restriction in Stepper(tree).blockers(lead_up.final, name)]
    state = name in lead_up.final.dormant, name in lead_up.final.failed, blockers
    return tree.events[name], tree.inspections_of.get(name), state
