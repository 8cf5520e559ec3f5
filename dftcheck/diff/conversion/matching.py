"""Comparing two models whose events and tops may have other names. A guess at a match counts only once it is proved."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

from dftcheck.diff.conversion.resemblance import Resemblance
from dftcheck.diff.conversion.tops import tops_by_behaviour
from dftcheck.diff.scope.tops import pair_tops
from dftcheck.model.algebra import AnyModel
from dftcheck.model.build import fresh_name
from dftcheck.model.elements import Event, Gate
from dftcheck.model.tree import FaultModel
from dftcheck.proof.comparing import ASSUMES_MATCHES, compare, event_partners, note_on_matches, proposals_for
from dftcheck.proof.events.merging import renamed
from dftcheck.proof.events.wording import events_by_wording, paired_by_wording
from dftcheck.proof.results import Comparison, Counterexamples, Match, Verdict


class Counterparts:
    """Guesses at which events and tops of a copy are which of its source. Each mapping has the source's names as keys.

    `renames` are the user's own pairs of events.
    """

    def __init__(self, source: FaultModel, copy: FaultModel, renames: Mapping[str, str] | None = None) -> None:
        self.source, self.copy = source, copy
        self._given = dict(renames or {})
        self.by_wording = events_by_wording(source, copy, self._given)

    @cached_property
    def renames(self) -> dict[str, str]:
        """The renames with which the prover pairs events as their names and labels suggest."""
        taken = {*self.source.events, *self.copy.events}
        # An event must not be paired with its namesake if that stands for another.
        namesakes = (name for name in self.by_wording.values() if name in self.source.events)
        displaced = {name: fresh_name(name, taken) for name in namesakes}
        return displaced | self.by_wording | self._given

    @cached_property
    def events(self) -> dict[str, str]:
        """The events that are paired one to one: by name, by label, or else by their figures and their places."""
        pairs = event_partners(self.source, self.copy, self.renames)
        if len(pairs) < min(len(self.source.events), len(self.copy.events)):
            # The names of tops would count as part of an event's place, so each model is seen from just one.
            source, copy = (model.seen_from(next(iter(model.tops.values()))) for model in (self.source, self.copy))
            matches = next(proposals_for(source, copy, self.renames).exact(), ())
            pairs |= {match.left[0]: match.right[0] for match in matches if len(match.left + match.right) == 2}
        return pairs

    @cached_property
    def resemblance(self) -> Resemblance:
        """What is known of the likeness of the two models' gates. Both models must be Boolean."""
        return Resemblance(self.source, self.copy, self.events)

    @cached_property
    def tops(self) -> dict[str, str]:
        """The tops that are paired: by name, by label, by what they do, or by the names below them."""
        source, copy = self.source, self.copy
        pairs = source.paired_tops(copy)
        if len(pairs) == min(len(source.tops), len(copy.tops)):
            return pairs
        pairs = paired_by_wording(_top_elements(source), _top_elements(copy))
        if source.is_boolean and copy.is_boolean and len(pairs) < min(len(source.tops), len(copy.tops)):
            pairs = tops_by_behaviour(self.resemblance, pairs)
        ours, theirs = source.tops.keys() - pairs.keys(), copy.tops.keys() - set(pairs.values())
        if ours and theirs and not self.by_wording:
            pairs |= {old: new for old, new in pair_tops(source, copy).renamed.items() if old in ours and new in theirs}
        return {top: pairs[top] for top in source.tops if top in pairs}

    @cached_property
    def renamed_tops(self) -> dict[str, str]:
        """The paired tops whose names differ. The names of two single tops do not count."""
        has_several = self.source.has_several_tops or self.copy.has_several_tops
        return {old: new for old, new in self.tops.items() if old != new} if has_several else {}

    @cached_property
    def copy_with_source_tops(self) -> FaultModel:
        """The copy, with each paired top under its name in the source.

        The prover knows the sequences of an end state by the names of their gates, so those gates are renamed too.
        """
        if not self.renamed_tops:
            return self.copy
        copy, names = self.copy, {new: old for old, new in self.renamed_tops.items()}
        summed = {name for sequences in copy.end_states.values() for name in sequences}
        gate_names = {new: old for new, old in names.items() if new in summed or not copy.has_several_tops}
        taken = {*copy.parents, *copy.tops, *names.values()}
        in_the_way = (name for name in gate_names.values() if name in copy.parents and name not in gate_names)
        copy = renamed(copy, gate_names | {name: fresh_name(name, taken) for name in in_the_way})
        if not copy.has_several_tops:
            return copy
        names |= {top: fresh_name(top, taken) for top in copy.tops if top not in names and top in self.renamed_tops}
        return copy.with_tops({names.get(top, top): element for top, element in copy.tops.items()})

    def compare(
        self, *, logic_only: bool = False, counterexamples: Counterexamples = Counterexamples.ALL
    ) -> Comparison:
        """Compare the two models under these guesses. `counterexamples` is as for the prover's own `compare`."""

        def compared(copy: FaultModel, renames: Mapping[str, str]) -> Comparison:
            return compare(
                self.source,
                copy,
                logic_only=logic_only,
                renames=renames,
                match_events=True,
                counterexamples=counterexamples,
            )

        found = compared(self.copy_with_source_tops, self.renames)
        matches = self._with_wording(found.matches)
        if found.verdict is Verdict.EQUIVALENT:
            return replace(found, matches=matches, renamed_tops=self.renamed_tops)
        # Labels may be wrong where the figures and places are right.
        is_worth_trying = self.by_wording and len(self.source.tops) == len(self.copy.tops) == len(self.tops)
        if is_worth_trying and (without_labels := compared(self.copy_with_source_tops, self._given)):
            return replace(without_labels, renamed_tops=self.renamed_tops)
        notes = found.notes
        if self.by_wording and found.counterexample:
            # The prover's own note has only the matches that it has added to these.
            pairs = [Match((old,), (new,)) for old, new in self.events.items() if old != new]
            notes = (*(note for note in notes if not note.startswith(ASSUMES_MATCHES)), note_on_matches(pairs))
        return replace(found, notes=notes, renamed_tops=self.renamed_tops)

    def _with_wording(self, matches: tuple[Match, ...]) -> tuple[Match, ...]:
        """These matches, and one for each other pair of events that was found by its wording."""
        grouped = {name for match in matches for name in match.left}
        return (*(Match((old,), (new,)) for old, new in self.by_wording.items() if old not in grouped), *matches)


def _top_elements(model: FaultModel) -> dict[str, Event | Gate]:
    return {top: model.gates.get(name) or model.events[name] for top, name in model.tops.items()}


def compare_matching(
    left: AnyModel,
    right: AnyModel,
    *,
    logic_only: bool = False,
    renames: Mapping[str, str] | None = None,
    match_events: bool = False,
    counterexamples: Counterexamples = Counterexamples.ALL,
) -> Comparison:
    """Compare two models as `prove` does. `match_events` also matches events by label, and tops by behaviour."""
    if match_events and isinstance(left, FaultModel) and isinstance(right, FaultModel):
        return Counterparts(left, right, renames).compare(logic_only=logic_only, counterexamples=counterexamples)
    return compare(
        left, right, logic_only=logic_only, renames=renames, match_events=match_events, counterexamples=counterexamples
    )
