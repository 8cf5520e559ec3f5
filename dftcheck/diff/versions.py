"""Two versions of a model, aligned, and the models that lie between them."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace

from dftcheck.diff.alignment import Alignment, Pair
from dftcheck.diff.changes import Change, changes_of, with_changes
from dftcheck.model.build import build_tree, fresh_name
from dftcheck.model.elements import Gate, GateKind, Inspection
from dftcheck.model.forest import Forest
from dftcheck.model.tree import Tree
from dftcheck.proof.comparing import Trees, as_one_tree, compare, with_elements_of
from dftcheck.proof.events.merging import tidily_merged, with_merged
from dftcheck.proof.results import Match, Verdict
from dftcheck.runtime.budget import check_time
from dftcheck.runtime.errors import InputError

# For the alignment's hypotheses, in evaluations of a gate. Equivalent versions have no slip to be pinned down.
_MOST_EFFORT, _EFFORT_IF_EQUIVALENT = 400_000, 1000


class Versions:
    """Forests must have the same tops. Each group of matched events counts as one event."""

    def __init__(self, old: Trees, new: Trees, matches: Sequence[Match], *, is_equivalent: bool) -> None:
        self.old = old
        wholes = as_one_tree(old), as_one_tree(new)
        groups = [match.left for match in matches], [match.right for match in matches]
        self._goal = with_elements_of(new, with_merged(wholes[1], groups[1]))
        (ours, old_titles), (theirs, new_titles) = map(tidily_merged, wholes, groups)
        # For the first event of a group, the OR gate that was just that group.
        self.titles: tuple[Mapping[str, str], Mapping[str, str]] = old_titles, new_titles
        if isinstance(old, Tree):
            ours, theirs = _held(ours, theirs), _held(theirs, ours)
        partners = {name: name for name in theirs.events if name in ours.events}
        partners |= {match.right[0]: match.left[0] for match in matches}
        effort = _EFFORT_IF_EQUIVALENT if is_equivalent else _MOST_EFFORT
        self.alignment = Alignment(ours, theirs, partners, _tops(ours, theirs), effort)
        self.changes = changes_of(self.alignment)
        self._renames = {common: name for name in theirs.events if (common := self.alignment.common(name)) != name}

    def between(self, changes: Collection[Change]) -> Trees | None:
        """The old version with only these changes, or None where they cannot go without others."""
        statements = with_changes(self.alignment, changes)
        holder = next(statement for statement in statements if statement.name == self.alignment.old.top)
        elements = [s for s in statements if not isinstance(s, Inspection) and s is not holder]
        inspections = [statement for statement in statements if isinstance(statement, Inspection)]
        try:
            tree = build_tree(holder.inputs[0], elements, self.old.source, inspections=inspections)
        except InputError:
            return None
        if isinstance(self.old, Forest) and isinstance(holder, Gate):
            return with_elements_of(self.old, replace(tree, top=holder.name, gates={**tree.gates, holder.name: holder}))
        return tree

    def suffice(self, changes: Collection[Change]) -> bool:
        """Whether it is proved that these changes alone give the behaviour of the new version."""
        if (model := self.between(changes)) is None:
            return False
        present = as_one_tree(model).events
        renames = {common: name for common, name in self._renames.items() if common in present}
        try:
            verdict = compare(model, self._goal, renames=renames).verdict
        except InputError:  # an event that the old version keeps has the name of a renamed one
            return False
        check_time()
        if verdict is Verdict.EQUIVALENT:
            # Later proofs then need not go through the harmless changes again.
            self._goal, self._renames = model, {}
        return verdict is Verdict.EQUIVALENT


def _held(tree: Tree, other: Tree) -> Tree:
    """Under a gate that only holds the top, as a forest's tops are held."""
    name = fresh_name("the top", {element.name for own in (tree, other) for element in own.elements})
    return replace(tree, top=name, gates={name: Gate(name, GateKind.PAND, (tree.top,)), **tree.gates})


def _tops(old: Tree, new: Tree) -> Iterator[Pair]:
    yield Pair(old.top, new.top)
    for ours, theirs in zip(old.inputs_of(old.top), new.inputs_of(new.top), strict=True):
        # Where either top stands unedited in both versions, another gate has been made the top.
        is_another = ours != theirs and any(old.gates.get(name) == new.gates.get(name) for name in (ours, theirs))
        if ours in old.gates and theirs in new.gates and not is_another:
            yield Pair(ours, theirs)
