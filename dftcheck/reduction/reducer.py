"""Applying the rules until none helps. Each batch of edits is proved, and split if the proof fails."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from dftcheck.model.distributions import Onset
from dftcheck.model.graphs import postorder
from dftcheck.model.meaning import INITIATORS, STAGGERED_TESTS
from dftcheck.model.refusals import refuse_unknown_extensions
from dftcheck.model.tree import Tree
from dftcheck.proof.equivalence import prove
from dftcheck.proof.results import Verdict
from dftcheck.proof.rewrites import require_equivalent
from dftcheck.proof.trees.relevance import idle_events
from dftcheck.reduction import dependencies, gates, negations
from dftcheck.reduction.constants import excise, fold_constants, silence
from dftcheck.reduction.draft import TreeDraft, inspections_for
from dftcheck.reduction.results import Reduction
from dftcheck.runtime.budget import Budget, check_time
from dftcheck.runtime.errors import InputError, OutOfEffort
from dftcheck.structure.influence import Scope, bearing_on_top

# Proofs that fail may cover this many elements in all. After that a batch that fails is no longer split.
_FAILED_PROOF_BUDGET = 12_000


class Rule(NamedTuple):
    """A rewrite rule, with the name under which its uses are reported."""

    name: str
    # Edits the draft at one element, and says whether it did.
    apply: Callable[[TreeDraft, str], bool]
    top_down: bool = False
    # Whether its edits make the tree smaller only once constants are folded.
    then_fold: bool = False


RULES = (
    Rule("constants folded", fold_constants),
    Rule("dependencies dropped", dependencies.drop_overtaken),
    Rule("dependencies turned into OR gates", dependencies.replace_placeholder),
    Rule("negations cancelled", negations.cancel),
    Rule("single-input gates bypassed", gates.bypass, top_down=True),
    Rule("gates flattened", gates.flatten, top_down=True),
    Rule("duplicates merged", gates.merge),
    Rule("inputs absorbed", gates.absorb),
    Rule("dependencies turned into OR gates", dependencies.lift_trigger),
    Rule("common causes lifted", gates.factor),
    Rule("gates flattened", gates.dissolve),
    Rule("negations gathered", negations.gather),
)
_SILENCING = Rule("events without effect removed", silence, then_fold=True)
_EXCISION = Rule("events without effect removed", excise)


def reduce(tree: Tree) -> Reduction:
    """A tree that is proved equivalent to the given one and is no larger, with the rules that were used.

    Raises `NoAnswer` at the time limit.
    """
    refuse_unknown_extensions(tree, "the reduction", (*INITIATORS, *STAGGERED_TESTS))
    reducer = _Reducer(tree)
    reducer.run()
    require_equivalent(tree, reducer.tree)
    return Reduction(tree, reducer.tree, dict(reducer.uses))


def _size(tree: Tree) -> tuple[int, ...]:
    """A key for comparing trees: fewer elements, then fewer dependencies, then fewer inputs, then fewer votes."""
    inputs = sum(len(element.inputs) for element in tree.elements)
    return len(tree.elements), len(tree.dependencies), inputs, sum(gate.votes for gate in tree.gates.values())


class _Reducer:
    """Applies the rules to a tree. `tree` is always the smallest version so far that is proved equivalent."""

    def __init__(self, tree: Tree) -> None:
        self.tree = tree
        self.uses: Counter[str] = Counter()
        self.failed_proof_budget = Budget(_FAILED_PROOF_BUDGET)
        self.rejected: set[tuple[Rule, str]] = set()

    def run(self) -> None:
        """Apply the rules, remove events without effect, and then try to drop each dependency and restriction."""
        if self.accept(self.tree):
            self.uses["unconnected elements removed"] = 1
        self.apply_rules()
        self.remove_idle_events()
        self.apply_rules()
        for kind, elements in ("dependencies", self.tree.dependencies), ("restrictions", self.tree.restrictions):
            for element in elements:
                if self.failed_proof_budget.left > 0:
                    self.attempt(Rule(f"{kind} dropped", dependencies.drop), [element.name])
        self.apply_rules()

    def apply_rules(self) -> None:
        """Apply all the rules again and again, until none of them changes the tree."""
        before = None
        while self.tree is not before:
            before = self.tree
            for rule in RULES:
                self.attempt(rule, self.sites(rule))

    def sites(self, rule: Rule) -> list[str]:
        """The names of the elements at which to try a rule, in its order, except where it was rejected."""
        tree = self.tree
        names = [*postorder([tree.top, *tree.bottom_up], tree.causes.__getitem__)]
        names += (element.name for element in tree.elements if element.name not in tree.causes)
        return [name for name in (reversed(names) if rule.top_down else names) if (rule, name) not in self.rejected]

    def attempt(self, rule: Rule, sites: Sequence[str]) -> None:
        """Apply a rule at these elements, and keep the result if it is smaller and proved equivalent.

        Otherwise each half of the edits is tried by itself, for as long as the budget for failed proofs lasts.
        """
        check_time()
        draft = TreeDraft(self.tree)
        applied = [name for name in sites if name in draft.elements and rule.apply(draft, name)]
        if not applied:
            return
        if rule.then_fold:
            for name in self.sites(RULES[0]):
                if name in draft.elements and not fold_constants(draft, name):
                    dependencies.replace_placeholder(draft, name)
        if (candidate := _finished(draft)) and self.accept(candidate):
            self.uses[rule.name] += len(applied)
        elif len(applied) > 1 and self.failed_proof_budget.left > 0:
            self.attempt(rule, applied[: len(applied) // 2])
            self.attempt(rule, applied[len(applied) // 2 :])
        else:
            self.rejected.update((rule, name) for name in applied)

    def accept(self, candidate: Tree) -> bool:
        """Make the candidate the present tree if, once pruned, it is smaller and proved equivalent.

        Returns whether it was.
        """
        candidate = pruned(candidate)
        if _size(candidate) >= _size(self.tree):
            return False
        if prove(self.tree, candidate).verdict is not Verdict.EQUIVALENT:
            check_time()
            self.failed_proof_budget.charge(len(self.tree.elements))
            return False
        self.tree = candidate
        return True

    def remove_idle_events(self) -> None:
        """Remove the events that are proved to have no effect: fold each as a constant, or else delete it."""
        timed = self.tree.with_onset(Onset.TIMED, Onset.AT_START)
        try:
            idle = sorted(idle_events(self.tree, timed))
        except OutOfEffort:  # a part that is repaired event by event is too large to search, so all events stay
            return
        self.attempt(_SILENCING, idle)
        self.attempt(_EXCISION, [name for name in idle if name in self.tree.events])


def _finished(draft: TreeDraft) -> Tree | None:
    """The draft as a tree, or None if its edits have made it invalid."""
    try:
        return draft.finish()
    except InputError:
        return None


def pruned(tree: Tree) -> Tree:
    """The tree without the elements that are not connected to the top in any way."""
    kept = bearing_on_top(tree, Scope.HOLDERS)
    dependencies = (
        replace(dependency, inputs=(dependency.trigger, *dependents), input_places=())
        for dependency in tree.dependencies
        if dependency.name in kept and (dependents := [name for name in dependency.dependents if name in kept])
    )
    events = {name: event for name, event in tree.events.items() if name in kept}
    return replace(
        tree,
        events=events,
        inspections=inspections_for(tree, events),
        gates={name: gate for name, gate in tree.gates.items() if name in kept},
        dependencies=tuple(dependencies),
        restrictions=tuple(restriction for restriction in tree.restrictions if kept.issuperset(restriction.inputs)),
    )
