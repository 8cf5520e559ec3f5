"""Two versions of a model, aligned, and the models that lie between them."""

from collections.abc import Collection, Mapping, Sequence
from functools import cached_property

from dftcheck.diff.alignment import Alignment
from dftcheck.diff.changes import Change, changes_of, with_changes
from dftcheck.diff.scope.copies import with_same_copies
from dftcheck.model.build import build_tree
from dftcheck.model.elements import Event, Gate, Inspection
from dftcheck.model.tree import FaultModel
from dftcheck.proof.comparing import compare
from dftcheck.proof.events.merging import tidily_merged, with_merged
from dftcheck.proof.results import Counterexamples, Match, Verdict
from dftcheck.proof.screening import Screen, can_screen
from dftcheck.runtime.budget import check_time
from dftcheck.runtime.errors import InputError
from dftcheck.structure.circuit import Literal

# For the alignment's hypotheses, in evaluations of a gate. Equivalent versions have no slip to be pinned down.
_MOST_EFFORT, _EFFORT_IF_EQUIVALENT = 400_000, 1000


class Versions:
    """Two versions of a model, aligned, with the list of their changes. Every top of either must have a counterpart.

    Each group of matched events, such as the parts of a split event, counts as one event. With `pairs_namesakes`, the
    caller knows that gates of the same name are counterparts.
    """

    def __init__(
        self,
        old: FaultModel,
        new: FaultModel,
        matches: Sequence[Match],
        *,
        is_equivalent: bool,
        logic_only: bool = False,
        pairs_namesakes: bool = False,
    ) -> None:
        self.old, self._logic_only = old, logic_only
        old_groups, new_groups = [match.left for match in matches], [match.right for match in matches]
        self._goal = with_merged(new, new_groups)
        ours, old_titles = tidily_merged(old, old_groups)
        theirs, new_titles = tidily_merged(new, new_groups)
        if not pairs_namesakes:
            ours, theirs = with_same_copies(ours, theirs)
        # In each version, for the event that stands for a merged group, the OR gate that held exactly that group.
        self.titles: tuple[Mapping[str, str], Mapping[str, str]] = old_titles, new_titles
        matched = {match.left[0] for match in matches}
        partners = {name: name for name in theirs.events if name in ours.events and name not in matched}
        partners |= {match.right[0]: match.left[0] for match in matches}
        partners |= {name: name for name in theirs.gates if pairs_namesakes and name in ours.gates}
        effort = _EFFORT_IF_EQUIVALENT if is_equivalent else _MOST_EFFORT
        self.alignment = Alignment(ours, theirs, partners, effort)
        self.changes = changes_of(self.alignment, logic_only=logic_only)
        self._renames = {common: name for name in theirs.events if (common := self.alignment.common(name)) != name}

    @cached_property
    def _screen(self) -> Screen | None:
        """A screen for the models between the two versions, if they are of a kind that it suits."""
        old, new = self.alignment.old, self.alignment.new
        return Screen(old, new, logic_only=self._logic_only) if old.has_several_tops and can_screen(old, new) else None

    @property
    def can_screen(self) -> bool:
        """Whether `fall_short` can give quick answers."""
        return self._screen is not None

    def _top_literals(self, changes: Collection[Change]) -> dict[str, Literal]:
        """The screen's literal for each top of the old version with these changes. It is empty if they make a loop."""
        assert self._screen
        tops, statements = with_changes(self.alignment, changes)
        gates = {gate.name: gate for gate in statements if isinstance(gate, Gate)}
        events = {e.name: self._screen.event_literal(e.name, e) for e in statements if isinstance(e, Event)}
        return self._screen.top_literals(tops, gates, events)

    @cached_property
    def _literals_before_and_after(self) -> tuple[dict[str, Literal], dict[str, Literal]]:
        return self._top_literals([]), self._top_literals(self.changes)

    def fall_short(self, changes: Collection[Change]) -> bool:
        """Whether it is quickly shown that these changes alone do not give the new version. False proves nothing."""
        if self._screen is None:
            return False
        goal = self._literals_before_and_after[1]
        literals = self._top_literals(changes).items() if goal else ()
        return any(self._screen.differ(literal, goal[top]) for top, literal in literals)

    def tops_changed_by(self, changes: Collection[Change]) -> list[str]:
        """The tops of the old version that these changes alone are shown to change."""
        if self._screen:
            before = self._literals_before_and_after[0]
            changed = {top for top, own in self._top_literals(changes).items() if self._screen.differ(own, before[top])}
            # An end state also changes if it adds up other sequences, or one that has changed.
            elements = {self.old.tops[top] for top in changed} | {c.old.name for c in changes if c.old}
            sums = {name for name, parts in self.old.end_states.items() if not elements.isdisjoint([name, *parts])}
            return [top for top, name in self.old.tops.items() if top in changed or name in sums]
        if (model := self.between(changes)) is None:
            return []
        found = compare(self.alignment.old, model, logic_only=self._logic_only)
        verdicts = found.tops or dict.fromkeys(self.old.tops, found)
        return [top for top, own in verdicts.items() if own.verdict is Verdict.DIFFERENT]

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
            verdict = compare(
                model, self._goal, logic_only=self._logic_only, renames=renames, counterexamples=Counterexamples.NONE
            ).verdict
        except InputError:  # an event that the old version keeps has the name of a renamed one
            return False
        check_time()
        if verdict is Verdict.EQUIVALENT:
            # Later proofs then need not go through the harmless changes again.
            self._goal, self._renames = model, {}
        return verdict is Verdict.EQUIVALENT
