"""The faults of a conversion, found by the search for edits once source and copy have been given the same names."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace

from dftcheck.diff.alignment import Pair
from dftcheck.diff.conversion.findings import Fault, fault_of, finding_of, grouped, in_file_names
from dftcheck.diff.conversion.matching import Counterparts
from dftcheck.diff.conversion.tops import inner_gates_asked
from dftcheck.diff.conversion.unfolding import Unfolded, unfold
from dftcheck.diff.effects import magnitude
from dftcheck.diff.ranking import EffectMeter
from dftcheck.diff.results import Diff, Edit, EditKind, Finding
from dftcheck.diff.scope.house_events import house_events
from dftcheck.diff.scope.tops import TopPairs, pair_tops, top_edits
from dftcheck.diff.searching.edit_search import EditSearch, as_far_as_possible, seconds_for_effects
from dftcheck.formats.detection import suffix_of
from dftcheck.model.build import fresh_name
from dftcheck.model.distributions import Onset, Unspecified
from dftcheck.model.tree import FaultModel
from dftcheck.proof.comparing import compare
from dftcheck.proof.events.merging import renamed
from dftcheck.proof.events.missing_figures import needs_figures_lent, with_figures_lent
from dftcheck.proof.results import Counterexamples, Verdict
from dftcheck.runtime.budget import check_time, seconds_left
from dftcheck.runtime.words import listed

_MOST_NAMES = 5
# The share of their events that a top must share with an inner gate of the other model, to be compared with it.
_NEARLY_ALL = 0.8


def is_conversion(counterparts: Counterparts) -> bool:
    """Whether two Boolean models look like a source and a converter's copy, and not like two versions of one file."""
    source, copy = models = counterparts.source, counterparts.copy
    if not all(model.is_boolean and not model.inspections for model in models):
        return False
    is_plant = any(model.has_several_tops or model.initiators for model in models)
    return (
        (is_plant and suffix_of(source.source.path) != suffix_of(copy.source.path))
        or needs_figures_lent(source, copy)
        or 2 * len(counterparts.by_wording) > min(len(source.events), len(copy.events))
        or bool(counterparts.renamed_tops and counterparts.renamed_tops != pair_tops(source, copy).renamed)
    )


class Audit:
    """The search for the faults of a copy. `found` has the verdict on the two models, which must be Boolean."""

    def __init__(self, counterparts: Counterparts, found: Diff, *, logic_only: bool) -> None:
        self._counterparts, self._found, self._logic_only = counterparts, found, logic_only
        self._source, self._copy = counterparts.source, counterparts.copy
        self._notes: list[str] = []

    def steps(self, is_patient: bool) -> Iterator[Diff]:
        """Do all the work, and yield the diff so far after each stage."""
        self._notes += self._note_on_folded_house_events()
        paired = {
            old: Pair(self._source.tops[old], self._copy.tops[new]) for old, new in self._counterparts.tops.items()
        }
        if self._found.verdict is Verdict.EQUIVALENT:
            yield self._diff([])
            return
        self._tops = paired | self._tops_that_are_inner_gates(paired)
        if not self._tops:
            yield self._diff(self._lone_tops({}))
            return
        asked = inner_gates_asked(self._counterparts.resemblance, self._counterparts.tops)
        unfolded = unfold(self._counterparts.resemblance, self._tops, (Pair(*names) for names in asked))
        search = self._search(unfolded)
        search.isolate()
        self._notes += search.notes
        groups = list(grouped(self._faults(search, unfolded)))
        findings = list(map(finding_of, groups))
        lone_tops = self._lone_tops(self._true_tops(unfolded))
        yield self._diff([*findings, *lone_tops], "the findings are not ranked: it would take too long")
        self._notes.append(self._note_on_the_rest(unfolded))
        self._add_effects(findings, groups, search, is_patient)
        yield self._diff([*findings, *lone_tops])

    def _note_on_folded_house_events(self) -> Iterator[str]:
        """A note on the source's house events that the copy lacks. Only their present setting can be compared."""
        read = self._source.below(self._source.tops.values())
        lost = [name for name in house_events(self._source) if name in read and name not in self._counterparts.events]
        if lost:
            names = listed(lost, _MOST_NAMES)
            yield f"the copy lacks house events of the source, so only their present setting is compared: {names}"

    def _tops_that_are_inner_gates(self, paired: Mapping[str, Pair]) -> dict[str, Pair]:
        """Pair each top that has no counterpart with the gate that it seems to be within the other model."""
        resemblance = self._counterparts.resemblance
        found: dict[str, Pair] = {}

        def weight(pair: Pair) -> float:
            return (
                resemblance.overlap(*pair) + resemblance.have_same_logic(*pair) + 2 * resemblance.share_wording(*pair)
            )

        def add(top: str, candidates: Sequence[Pair]) -> None:
            check_time()
            near = [pair for pair in candidates if resemblance.overlap(*pair)]
            weights = {pair: weight(pair) for pair in near}
            if weights and weights[best := max(weights, key=weights.__getitem__)] >= _NEARLY_ALL:
                found[fresh_name(top, paired.keys() | found.keys())] = best

        ours, theirs = _inner_gates(self._source), _inner_gates(self._copy)
        for top in (top for top in self._source.tops if top not in paired and top in ours):
            add(top, [Pair(top, name) for name in theirs])
        taken = set(self._counterparts.tops.values())
        for top in (top for top in self._copy.tops if top not in taken and top in theirs):
            add(top, [Pair(name, top) for name in ours])
        return found

    def _true_tops(self, unfolded: Unfolded) -> dict[str, str]:
        """The copy's further tops that are the true tops of trees which start wrongly, each with the source's gate."""
        outline = self._counterparts.resemblance.source
        lost = {outline.first_real_element(unfolded.origins[name].old) for name in unfolded.wrong_starts}
        others = (pair for top, pair in self._tops.items() if top not in self._counterparts.tops)
        return {pair.new: pair.old for pair in others if outline.first_real_element(pair.old) in lost}

    def _lone_tops(self, true_tops: Mapping[str, str]) -> list[Finding]:
        """The findings on the tops that only the source has, and on those that only the copy has."""
        pairs = self._counterparts.tops
        lost = [top for top in self._source.tops if top not in pairs]
        taken = {*pairs.values(), *true_tops}
        edits = top_edits(
            self._source, self._copy, TopPairs({}, {}, lost, [t for t in self._copy.tops if t not in taken])
        )
        if true_tops:
            names = listed(list(true_tops), _MOST_NAMES)
            self._notes.append(
                f"the true tops are in the copy, where nothing reads them, and were compared too: {names}"
            )
        return list(map(finding_of, grouped(map(_fault_of_lone_top, edits))))

    def _search(self, unfolded: Unfolded) -> EditSearch:
        """The search for the edits between the rebuilt models, with their elements aligned."""
        ours, theirs = unfolded.source, unfolded.copy
        if self._logic_only:
            ours, theirs = with_figures_lent(
                ours, theirs, {name: name for name in ours.events if name in theirs.events}
            )
        comparison = compare(
            ours, theirs, logic_only=self._logic_only, match_events=True, counterexamples=Counterexamples.NONE
        )
        search = EditSearch(
            ours,
            theirs,
            Diff(comparison),
            names_tops=self._source.has_several_tops or self._copy.has_several_tops,
            logic_only=self._logic_only,
            pairs_namesakes=True,
        )
        search.align()
        return search

    def _faults(self, search: EditSearch, unfolded: Unfolded) -> Iterator[Fault]:
        """Yield a `Fault` for each change in the copy beyond a regrouping, and for each match of events found."""
        suspects = set(search.suspects)
        for change in search.versions.changes:
            if change in suspects:
                yield fault_of(change, search.edit_of(change), unfolded)
            elif not change.seems_harmless:
                yield fault_of(change, search.harmless_edit_of(change), unfolded)
        for edit in search.match_edits():
            yield Fault(None, in_file_names(edit, unfolded), "events seem to be renamed, split or merged")

    def _note_on_the_rest(self, unfolded: Unfolded) -> str:
        """A note on whether the findings are all that differs. They are if each rebuilt model is its file's."""
        source = _as_logic(self._source.with_tops({top: pair.old for top, pair in self._tops.items()}))
        copy = _as_logic(self._copy.with_tops({top: pair.new for top, pair in self._tops.items()}))
        names = {new: own for own, new in unfolded.names_in_copy.items() if new in copy.events}
        taken = {*names.values(), *copy.parents, *unfolded.copy.parents}
        in_the_way = (name for name in copy.parents if name not in names and name in taken)
        copy = renamed(copy, {name: fresh_name(name, taken) for name in in_the_way} | names)
        pairs = (_as_logic(unfolded.source), source), (_as_logic(unfolded.copy), copy)
        if not all(compare(rebuilt, original, counterexamples=Counterexamples.NONE) for rebuilt, original in pairs):
            return "it could not be proved that these findings are all that differs"
        events = sum(old != new for old, new in self._counterparts.events.items())
        matched = f", with {events:,} events and {len(self._counterparts.renamed_tops):,} tops under other names"
        is_renamed = events or self._counterparts.renamed_tops
        return (
            f"apart from these findings, the tops that both have are proved equivalent{matched if is_renamed else ''}"
        )

    def _add_effects(
        self, findings: list[Finding], groups: Sequence[Sequence[Fault]], search: EditSearch, is_patient: bool
    ) -> None:
        """Give each finding the tops that it alone changes in the source, and its largest effect on any of them."""
        order = sorted(range(len(findings)), key=lambda index: (not findings[index].comes_first, -len(groups[index])))
        changes = {i: [fault.change for fault in groups[i] if fault.change] for i in order if not findings[i].harmless}
        changes = {index: own for index, own in changes.items() if own}
        seconds = min(math.inf if is_patient else seconds_for_effects(len(changes)), seconds_left() * 0.9)
        with as_far_as_possible("not every finding has the tops that it changes", seconds, self._notes):
            for index, own in changes.items():
                findings[index] = replace(findings[index], tops=tuple(search.versions.tops_changed_by(own)))
        old = self._with_own_figures(search.versions.old)
        is_timeless = self._found.time is None and not old.with_onset(Onset.TIMED)
        meter = EffectMeter(old, self._found.measure, 0.0 if is_timeless else self._found.time)
        with as_far_as_possible("not every effect is known", min(seconds, seconds_left() * 0.9), self._notes):
            for index, own in changes.items():
                finding = findings[index]
                if finding.tops and (model := search.versions.between(own)):
                    tops = finding.tops if old.has_several_tops else ()
                    for edit in meter.weighed(finding.edits[0], self._with_own_figures(model), tops):
                        findings[index] = replace(finding, rise=edit.rise, sequences=edit.sequences)

    def _with_own_figures(self, model: FaultModel) -> FaultModel:
        """A rebuilt model, in which the house events that were opened for want of figures are set again."""
        events = dict(model.events)
        for name, event in model.events.items():
            if isinstance(event.distribution, Unspecified) and name in self._counterparts.events:
                ours, theirs = self._source.events[name], self._copy.events[self._counterparts.events[name]]
                known = theirs if isinstance(ours.distribution, Unspecified) else ours
                events[name] = replace(event, distribution=known.distribution)
        return replace(model, events=events)

    def _diff(self, findings: Sequence[Finding], *gaps: str) -> Diff:
        """The diff with these findings, the worst first. `gaps` are notes on what is still missing."""
        findings = [_with_effect_on_its_edit(finding) for finding in sorted(findings, key=_worst_first)]
        edits = tuple(edit for finding in findings for edit in finding.edits)
        notes = (*self._found.notes, *self._notes, *gaps)
        sequences = frozenset(self._source.tops.keys() & self._source.sequences.keys())
        return replace(
            self._found, edits=edits, findings=tuple(findings), is_audit=True, sequence_tops=sequences, notes=notes
        )


def _fault_of_lone_top(edit: Edit) -> Fault:
    """The fault for a top that only the source has, or only the copy."""
    if edit.after is None:
        words, title = "is no top of the copy", "tops of the source are no tops of the copy"
    else:
        words, title = "is a top only in the copy", "tops are only in the copy"
    return Fault(None, replace(edit, summary=f"{edit.element} {words}"), title)


def _inner_gates(model: FaultModel) -> Collection[str]:
    """The gates that a top of the other model may be."""
    summed = model.sequences.keys() | model.end_states.keys()
    return dict.fromkeys(name for name in model.gates if name not in summed)


def _as_logic(model: FaultModel) -> FaultModel:
    """The model with only what is below its tops, and with each end state as a plain OR."""
    model = model.cut_to(model.tops)
    plain = {name: replace(model.gates[name], end_state=False) for name in model.end_states}
    return replace(model, gates={**model.gates, **plain})


def _with_effect_on_its_edit(finding: Finding) -> Finding:
    """The finding, whose edit also has its effect if it is the only one."""
    if len(finding.edits) > 1:
        return finding
    edit: Edit = replace(finding.edits[0], rise=finding.rise, sequences=finding.sequences)
    return replace(finding, edits=(edit,))


def _worst_first(finding: Finding) -> tuple[float, ...]:
    """The sort key: wrong starts, lost tops, known effects, unknown ones, new tops, and then harmless faults."""
    edit, line = finding.edits[0], finding.edits[0].line or 0
    if finding.harmless:
        return 6, line
    if finding.comes_first:
        return 0, line
    if edit.kind is EditKind.TOP and (edit.after is None or edit.before is None):
        return 1 if edit.after is None else 5, line
    if finding.rise:
        return 2, -magnitude(finding.rise), line
    return 3 if finding.tops else 4, -len(finding.edits), line
