"""What a review compares: the tops that a change can reach, with the house events left open."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from functools import cached_property

from dftcheck.diff.alignment import Pair
from dftcheck.diff.results import Edit, EditKind
from dftcheck.diff.scope.house_events import with_house_events_open
from dftcheck.diff.scope.reach import changed_elements, reached_by
from dftcheck.diff.scope.tops import line_of, pair_tops, unreached_pairs
from dftcheck.formats.detection import format_named_by
from dftcheck.formats.origins import written_figures
from dftcheck.model.distributions import Constant
from dftcheck.model.event_trees import SequenceRole
from dftcheck.model.tree import FaultModel, Tree
from dftcheck.proof.comparing import compare_within_limit
from dftcheck.proof.events.merging import renamed
from dftcheck.proof.results import Verdict
from dftcheck.runtime.errors import Diagnostic


class Scope:
    """The tops of two versions of a model that may differ. A gate that no top reaches counts as a top.

    Every other top has the very same elements below it in both versions, so it needs neither a proof nor a figure.
    `also_changed` names elements that count as changed all the same, because the edits of them cancel.
    """

    def __init__(self, old: FaultModel, new: FaultModel, also_changed: Collection[str] = ()) -> None:
        self.pairs = pair_tops(old, new)
        self.changed = changed_elements(old, new).union(also_changed)
        self.unreached = {top: pair for top, pair in unreached_pairs(old, new).items() if top not in self.pairs.shared}
        reached = reached_by(self.changed, old) | reached_by(self.changed, new)
        self.tops: dict[str, Pair] = {
            top: pair
            for top, pair in {**self.pairs.shared, **self.unreached}.items()
            if pair.old != pair.new or pair.new in reached
        }
        self.success_paths = {
            top for top, pair in self.tops.items() if _is_success(old, pair.old) and _is_success(new, pair.new)
        }
        self.has_negation = old.negates or new.negates
        self._old, self._new = old, new
        # The prover knows the sequences of an end state by their names, so the old version takes the new ones.
        summed = {name for sequences in old.end_states.values() for name in sequences}
        self._renamed_sequences = {
            ours: theirs for ours, theirs in self.pairs.renamed.items() if ours in summed and theirs not in old.parents
        }
        # Reports name a top unless it is the only one.
        self._only_top = None if old.has_several_tops or new.has_several_tops else next(iter(new.tops))
        self._shared_events = old.events.keys() & new.events.keys()

    @cached_property
    def _compared_gates(self) -> set[str]:
        """The gates that both versions have, and that are below these tops in either."""
        before = self._old.below(pair.old for pair in self.tops.values())
        after = self._new.below(pair.new for pair in self.tops.values())
        return (before | after) & self._old.gates.keys() & self._new.gates.keys()

    def title(self, top: str) -> str:
        """The name of a top in reports, which is empty for a model's only top."""
        return "" if top == self._only_top else top

    def edits_outside(self) -> Iterator[Edit]:
        """The harmless edits that a comparison of these tops does not show, such as of elements that no top reaches."""
        for ours, theirs in self._renamed_sequences.items():
            line = line_of(self._new, theirs)
            yield Edit(theirs, EditKind.RENAME, ours, theirs, f"{ours} renamed {theirs}", line, harmless=True)
        paired = {name for pair in self.tops.values() for name in pair}
        for name in _unlisted_only_in(self._old, self._new, paired):
            summary, line = f"{name} removed, which no top reached", line_of(self._old, name)
            yield Edit(name, EditKind.REMOVED, name, None, summary, old_line=line, harmless=True)
        for name in _unlisted_only_in(self._new, self._old, paired):
            summary, line = f"{name} added, which no top reaches", line_of(self._new, name)
            yield Edit(name, EditKind.ADDED, None, name, summary, line, harmless=True)

    def lost_house_events(self) -> Iterator[Edit]:
        """An edit for each house event that keeps its value, and can no longer be set as before, in the same format."""
        if format_named_by(self._old.source.path) is not format_named_by(self._new.source.path):
            return
        for name in sorted(self._shared_events):
            if self._old.events[name].is_house and not self._new.events[name].is_house and name not in self.changed:
                summary = f"{name} is no longer a house event"
                yield Edit(name, EditKind.LOGIC, "house event", "basic event", summary, line_of(self._new, name))
        ours, theirs = _switching_parameters(self._old), _switching_parameters(self._new)
        known_before, known_after = (set().union(*own.values()) for own in (ours, theirs))
        for name in sorted(ours.keys() & self._shared_events - self.changed):
            lost, gained = ours[name] - theirs.get(name, set()), theirs.get(name, set()) - ours[name]
            is_renamed = gained and lost.isdisjoint(known_after) and gained.isdisjoint(known_before)
            if lost and not is_renamed and not self._new.events[name].is_house:
                before, after = ", ".join(sorted(lost)), ", ".join(sorted(gained)) or None
                summary = f"{name} is no longer switched by the parameter {before}"
                yield Edit(name, EditKind.LOGIC, before, after, summary, line_of(self._new, name))

    def changed_roles(self) -> Iterator[Edit]:
        """An edit for each top that has become or ceased to be a success path, a link, or a part of the sum in all.

        The name of a fork's state can decide that, so a proof that the top behaves as before does not cover it.
        """
        # A format without event trees has no sums to change, but a top that comes from there can lose its limits.
        have_sums = bool(self._old.sequences and self._new.sequences)
        for top, pair in self.pairs.shared.items():
            ours, theirs = _role(self._old, pair.old), _role(self._new, pair.new)
            if ours is not theirs and (have_sums or theirs is SequenceRole.SUCCESS_PATH):
                before, after = (role.value if role else "a plain gate" for role in (ours, theirs))
                summary = f"{top} was {before}, and is now {after}"
                yield Edit(top, EditKind.LOGIC, before, after, summary, line_of(self._new, pair.new), tops=(top,))

    def changed_starts(self) -> Iterator[Edit]:
        """An edit for each event tree that an initiating event no longer starts, unless that event is only renamed.

        An initiating event without a frequency is no part of the logic of its sequences, so no proof covers it.
        """
        old, new = self._old, self._new
        starts_before, starts_after = ({s.initiating_event for s in model.sequences.values()} for model in (old, new))
        edits: dict[str, Edit] = {}
        for pair in self.pairs.shared.values():
            if pair.old not in old.sequences or pair.new not in new.sequences:
                continue
            ours, theirs = old.sequences[pair.old].initiating_event, new.sequences[pair.new].initiating_event
            is_renamed = theirs and ours not in starts_after and theirs not in starts_before
            if ours and ours != theirs and not is_renamed and not old.initiators_of(pair.old):
                tree = new.sequences[pair.new].event_tree
                summary = f"{tree} was started by {ours}, and now by {theirs or 'nothing'}"
                edits[summary] = Edit(tree, EditKind.LOGIC, ours, theirs or None, summary)
        yield from edits.values()

    def new_without_end_state(self) -> Iterator[Diagnostic]:
        """A warning for each new sequence with a failure that has no end state, if all the others have one."""
        new, added = self._new, set(self.pairs.added)
        summed = {name for sequences in new.end_states.values() for name in sequences}
        left_out = [name for name in new.counted_sequences if name not in summed]
        for name in left_out if summed and added.issuperset(left_out) else ():
            hint = "give it one, or a requirement on an end state will not count it"
            yield Diagnostic(f'the new sequence "{name}" has no end state', new.gates[name].place, hint, "no-end-state")

    def of_old(self, model: FaultModel) -> FaultModel:
        """The old version, or that with other figures, as it is compared: with these tops, under their new names."""
        model = model.with_tops({top: pair.old for top, pair in self.tops.items()})
        return self._narrowed(renamed(model, self._renamed_sequences))

    def of_new(self, model: FaultModel) -> FaultModel:
        """The new version as it is compared."""
        return self._narrowed(model.with_tops({top: pair.new for top, pair in self.tops.items()}))

    def _narrowed(self, model: FaultModel) -> FaultModel:
        """The model with its house events open and, if it is Boolean, without the gates below other tops.

        Events that both versions have are kept, or an input that was replaced by one of them would look renamed.
        """
        if model.is_boolean:
            roots = [*model.tops.values(), *(name for name in self._compared_gates if name in model.gates)]
            kept = model.below(roots) | self._shared_events
            inspections = (replace(i, inputs=tuple(filter(kept.__contains__, i.inputs))) for i in model.inspections)
            model = replace(
                model,
                events={name: event for name, event in model.events.items() if name in kept},
                gates={name: gate for name, gate in model.gates.items() if name in kept},
                inspections=tuple(inspection for inspection in inspections if inspection.inputs),
            )
        return with_house_events_open(model)

    def element_of(self, model: FaultModel, top: str) -> str:
        """The gate or event that a top is, in a model that comes from `of_old` or `of_new`."""
        return model.tops[top] if model.has_several_tops else model.view().top

    def tree_of(self, model: FaultModel, top: str) -> Tree:
        """The tree of one top, in a model that comes from `of_old` or `of_new`."""
        return model.trees[top] if model.has_several_tops else model.cut_to(model.tops).view()

    def tops_between(self, before: FaultModel, after: FaultModel) -> list[str]:
        """The tops that may differ between two such models."""
        changed = changed_elements(before, after)
        reached = reached_by(changed, before) | reached_by(changed, after)
        elements = {top: (self.element_of(before, top), self.element_of(after, top)) for top in self.tops}
        return [top for top, (ours, theirs) in elements.items() if ours != theirs or ours in reached]

    def verdict(self, before: FaultModel, after: FaultModel) -> Verdict:
        """Whether two such models are equivalent, with their events paired by name. Raises `OutOfTime`."""
        tops = self.tops_between(before, after)
        if not tops:
            return Verdict.EQUIVALENT
        if before.has_several_tops:
            before, after = before.cut_to(tops), after.cut_to(tops)
        return compare_within_limit(before, after).verdict


def _switching_parameters(model: FaultModel) -> dict[str, set[str]]:
    """The parameters from which each event with probability 0 or 1 is worked out, by the event's name."""
    found: dict[str, set[str]] = {}
    for key, figure in written_figures(model).items():
        for name in figure.elements if key.kind == "parameter" else ():
            if name in model.events and model.events[name].distribution in (Constant(0.0), Constant(1.0)):
                found.setdefault(name, set()).add(key.owner)
    return found


def _role(model: FaultModel, element: str) -> SequenceRole | None:
    """How a gate enters the sum over its plant, or None if it is no sequence."""
    return model.sequences[element].role if element in model.sequences else None


def _is_success(model: FaultModel, element: str) -> bool:
    """Whether a top is a sequence without a failure branch, or an end state that has only such sequences."""
    return model.success_paths.issuperset(model.end_states.get(element) or [element])


def _unlisted_only_in(model: FaultModel, other: FaultModel, paired: Collection[str]) -> list[str]:
    """The gates and events of a Boolean model that nothing lists, and that have no counterpart in the other.

    A dynamic model has none, as it is compared with all its elements.
    """
    kept = {*model.tops.values(), *paired, *other.parents}
    return [name for name, parents in model.parents.items() if not parents and name not in kept and model.is_boolean]
