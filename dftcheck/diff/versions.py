"""Two versions of a model, aligned, and the models that lie between them."""

from collections.abc import Collection, Mapping, Sequence

from dftcheck.diff.alignment import Alignment
from dftcheck.diff.changes import Change, changes_of, with_changes
from dftcheck.diff.scope.copies import with_same_copies
from dftcheck.model.build import build_tree
from dftcheck.model.elements import Inspection
from dftcheck.model.tree import FaultModel
from dftcheck.proof.comparing import compare
from dftcheck.proof.events.merging import tidily_merged, with_merged
from dftcheck.proof.results import Match, Verdict
from dftcheck.runtime.budget import check_time
from dftcheck.runtime.errors import InputError

# For the alignment's hypotheses, in evaluations of a gate. Equivalent versions have no slip to be pinned down.
_MOST_EFFORT, _EFFORT_IF_EQUIVALENT = 400_000, 1000


class Versions:
    """Two versions of a model, aligned, with the list of their changes. Every top of either must have a counterpart.

    Each group of matched events, such as the parts of a split event, counts as one event.
    """

    def __init__(self, old: FaultModel, new: FaultModel, matches: Sequence[Match], *, is_equivalent: bool) -> None:
        self.old = old
        old_groups, new_groups = [match.left for match in matches], [match.right for match in matches]
        self._goal = with_merged(new, new_groups)
        ours, old_titles = tidily_merged(old, old_groups)
        theirs, new_titles = tidily_merged(new, new_groups)
        ours, theirs = with_same_copies(ours, theirs)
        # In each version, for the event that stands for a merged group, the OR gate that held exactly that group.
        self.titles: tuple[Mapping[str, str], Mapping[str, str]] = old_titles, new_titles
        partners = {name: name for name in theirs.events if name in ours.events}
        partners |= {match.right[0]: match.left[0] for match in matches}
        effort = _EFFORT_IF_EQUIVALENT if is_equivalent else _MOST_EFFORT
        self.alignment = Alignment(ours, theirs, partners, effort)
        self.changes = changes_of(self.alignment)
        self._renames = {common: name for name in theirs.events if (common := self.alignment.common(name)) != name}

    def between(self, changes: Collection[Change]) -> FaultModel | None:
        """The old version with only these changes made, or None if they give no valid model without others."""
        tops, statements = with_changes(self.alignment, changes)
        elements = [statement for statement in statements if not isinstance(statement, Inspection)]
        inspections = [statement for statement in statements if isinstance(statement, Inspection)]
        try:
            tree = build_tree(next(iter(tops.values())), elements, self.old.source, inspections=inspections)
        except InputError:
            return None
        return tree.with_tops(tops)

    def suffice(self, changes: Collection[Change]) -> bool:
        """Whether it is proved that these changes alone give the behaviour of the new version."""
        if (model := self.between(changes)) is None:
            return False
        renames = {common: name for common, name in self._renames.items() if common in model.events}
        try:
            verdict = compare(model, self._goal, renames=renames).verdict
        except InputError:  # an event that the old version keeps has the name of a renamed one
            return False
        check_time()
        if verdict is Verdict.EQUIVALENT:
            # Later proofs then need not go through the harmless changes again.
            self._goal, self._renames = model, {}
        return verdict is Verdict.EQUIVALENT
