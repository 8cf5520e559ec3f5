"""The second pass of a report: the curve, the cut sequences, the importance and the picture of each chosen top."""

from __future__ import annotations

from collections.abc import Callable, Generator, Mapping, Sequence
from dataclasses import dataclass, replace

from dftcheck.assessment.cuts import leading_cuts, single_points
from dftcheck.assessment.drawing import DrawingLimits, unsettled_part
from dftcheck.assessment.faults import marking_faults, reason_for_gap
from dftcheck.assessment.results import Case, Chapter
from dftcheck.assessment.subjects import Subject
from dftcheck.checks.structure import connected_part
from dftcheck.diff.review.components import with_components_whole
from dftcheck.diff.review.folding import folded, folded_at
from dftcheck.diff.review.sketch import sketch_of
from dftcheck.model.distributions import Onset
from dftcheck.model.negation import constant_states
from dftcheck.model.tree import FaultModel, Tree
from dftcheck.probability.analysis import TopAnalyser, answer
from dftcheck.probability.element_values import element_values, reason_of, request_for, value_of
from dftcheck.probability.plants.totals import labels_of
from dftcheck.probability.request import build_request
from dftcheck.probability.results import Certainty, Measure, Quantity
from dftcheck.runtime.budget import check_time, seconds_left
from dftcheck.runtime.errors import InputError, InternalFault, NoAnswer
from dftcheck.runtime.workers import Draft, Unfinished
from dftcheck.structure.sharing import shared_diagrams

_CURVE_POINTS = 101
_MOST_EVENTS_RANKED = 15
# The Fussell-Vesely value needs all cut sets. In a larger tree it can cost twenty times as much as the other measures.
_MOST_ELEMENTS_FOR_FUSSELL_VESELY = 150
# The parts of a chapter, by the names under which one may be missing.
VALUE, TREE, VALUES, CURVE, CUTS = "value", "tree", "values in the tree", "curve", "cut sequences"
SINGLE_POINTS, IMPORTANCE = "single points of failure", "importance"
_PARTS = (VALUE, TREE, CURVE, SINGLE_POINTS, IMPORTANCE, VALUES, CUTS)


@dataclass(frozen=True)
class ChaptersJob:
    """A job for a worker: to write the chapters of some tops of one model."""

    subject: Subject
    # The chapters to fill. Each has its case and its top, with the value if the first pass has found it.
    chapters: Sequence[Chapter]
    limits: DrawingLimits

    def work(self) -> Generator[Draft[list[Chapter]], None, list[Chapter]]:
        """Add one part after the other to all chapters, so that a limit costs only the last and costliest parts."""
        model = self.subject.load()
        assert isinstance(model, FaultModel)
        chapters = self._empty_chapters()
        writers = [_ChapterWriter(model, chapter.case, self.limits) for chapter in chapters]
        with shared_diagrams(), marking_faults():
            for part in _PARTS:
                for index, writer in enumerate(writers):
                    chapters[index] = writer.with_part(chapters[index], part)
                    if seconds_left() <= 0:
                        yield Draft(chapters, "")
                        check_time()
                yield Draft(chapters, "")
        return chapters

    def _empty_chapters(self) -> list[Chapter]:
        """The chapters before any work. A part that is still to come is missing, without a reason."""
        return [replace(chapter, missing=dict.fromkeys(_PARTS, "")) for chapter in self.chapters]

    def cut_short(self, end: Unfinished[list[Chapter]]) -> list[Chapter]:
        chapters = end.draft.result if end.draft else self._empty_chapters()
        return [replace(c, missing={part: why or end.why for part, why in c.missing.items()}) for c in chapters]


class _ChapterWriter:
    """Works out the parts of one top's chapter."""

    def __init__(self, model: FaultModel, case: Case, limits: DrawingLimits) -> None:
        self._model, self._limits = model, limits
        tree = model.trees[case.top]
        self._tree: Tree = connected_part(tree) if model.has_several_tops and not model.is_boolean else tree
        self._is_constant = not self._tree.with_onset(Onset.TIMED) and not self._tree.maintained
        self._measure = Measure.UNAVAILABILITY if self._is_constant else case.measure
        # The time at which values are taken: 0 for constant probabilities, and None if there is no mission time.
        self._time = 0.0 if self._is_constant else case.time

    def with_part(self, chapter: Chapter, part: str) -> Chapter:
        """The chapter with this part added or, if a limit or the model does not allow it, with the reason."""
        steps: Mapping[str, Callable[[Chapter], Chapter]] = {
            VALUE: self._with_value,
            TREE: self._with_tree,
            CURVE: self._with_curve,
            SINGLE_POINTS: lambda own: replace(own, single_points=single_points(self._tree)),
            CUTS: self._with_cuts,
            IMPORTANCE: self._with_importance,
            VALUES: self._with_values,
        }
        missing = {name: why for name, why in chapter.missing.items() if name != part}
        try:
            return replace(steps[part](chapter), missing=missing)
        except InternalFault:
            raise
        except (NoAnswer, InputError) as problem:
            if seconds_left() <= 0:  # `cut_short` gives the reason
                return chapter
            return replace(chapter, missing={**missing, part: reason_for_gap(reason_of(problem))})

    def _with_value(self, chapter: Chapter) -> Chapter:
        """Add the top's value, unless the first pass has found it or has failed to."""
        top = chapter.top
        if top.value is None and not top.why_missing and self._time is not None:
            analyser = TopAnalyser(self._tree, request_for(self._measure, self._time))
            top = top._replace(value=value_of(analyser, self._tree, self._tree.top))
        return replace(chapter, top=top, is_constant=self._is_constant)

    def _with_tree(self, chapter: Chapter) -> Chapter:
        """Add the picture. That of a sequence or an end state stops at the tops that it is made of."""
        tree, model = self._tree, self._model
        sketch = with_components_whole(sketch_of(tree), tree)
        if tree.top in model.sequences or tree.top in model.end_states:
            sketch = folded_at(sketch, set(model.tops.values()) - {tree.top})
        unsettled = sketch
        if tree.is_boolean and len(sketch.nodes) > self._limits.whole_up_to:
            unsettled = folded_at(sketch, unsettled_part(tree, tree.top, constant_states(tree)).closed)
        drawn = folded(unsettled, self._limits.most_elements)
        return replace(
            chapter,
            sketch=drawn,
            undrawn_elements=len(sketch.nodes.keys() - drawn.nodes.keys()),
            settled_elements=len(sketch.nodes) - len(unsettled.nodes),
            labels={name: label for name, label in labels_of(tree).items() if name in tree.events},
            is_dynamic=not tree.is_boolean,
        )

    def _with_curve(self, chapter: Chapter) -> Chapter:
        """Add the curve, and the measures other than the main one that come at little cost."""
        if self._is_constant:
            return chapter
        _require_exact_value(chapter)
        if self._time is None:
            request = build_request(self._tree, (), (), for_report=True, curve=_CURVE_POINTS)
            return replace(chapter, analysis=answer(self._tree, request))
        main = Quantity[self._measure.name]
        further = [Quantity.UNRELIABILITY, Quantity.MTTF]
        if self._tree.maintained and self._measure.flight_time is None:
            further = [Quantity.MEAN_UNAVAILABILITY, Quantity.MEAN_FREQUENCY, *further]
        if chapter.top.value and chapter.top.value.per:  # a frequency has no other measure
            further = []
        optional = tuple(quantity for quantity in further if quantity is not main)
        request = replace(
            request_for(self._measure, self._time),
            quantities=(main, *optional),
            optional=optional,
            optional_only_if_cheap=True,
            curve=_CURVE_POINTS,
        )
        return replace(chapter, analysis=answer(self._tree, request))

    def _with_cuts(self, chapter: Chapter) -> Chapter:
        """Add the leading cut sequences. A static top that has only bounds has no decision diagram to find them in."""
        value = chapter.top.value
        if self._tree.is_boolean and value and value.point.certainty is Certainty.BOUNDED:
            raise NoAnswer("the tree is too large for an exact value, and so for the search")
        return replace(chapter, cuts=leading_cuts(self._tree, chapter.top.value, self._measure, self._time))

    def _with_importance(self, chapter: Chapter) -> Chapter:
        """Add the events that matter most. One without any effect is left out, and so is a switch."""
        if self._time is None:
            return chapter
        _require_exact_value(chapter)
        is_small = chapter.top.unsettled_size <= _MOST_ELEMENTS_FOR_FUSSELL_VESELY
        request = replace(request_for(self._measure, self._time), importance=True, fussell_vesely=is_small)
        found = answer(self._tree, request)
        switches = set(self._tree.with_onset(Onset.NEVER, Onset.ALWAYS))
        rows = [row for row in found.importance if row.event not in switches and row.birnbaum != 0]
        return replace(
            chapter, importance=rows[:_MOST_EVENTS_RANKED], importance_of=found.importance_of, ranked_events=len(rows)
        )

    def _with_values(self, chapter: Chapter) -> Chapter:
        """Add the value of each element that is drawn. The top has the one that the rest of the report gives it."""
        if chapter.sketch is None or self._time is None:
            return chapter
        top = self._tree.top
        names = (name for name in chapter.sketch.nodes if name != top)
        values = element_values(self._tree, names, self._measure, None if self._is_constant else self._time)
        return replace(chapter, values=replace(values, by_name={**values.by_name, top: chapter.top.value}))


def _require_exact_value(chapter: Chapter) -> None:
    """Raise `NoAnswer` if the top has reached a limit, which anything harder than its value would reach again."""
    value = chapter.top.value
    if chapter.top.why_missing or VALUE in chapter.missing or (value and value.point.certainty is not Certainty.EXACT):
        raise NoAnswer("the top has no exact value")
