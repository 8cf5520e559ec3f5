"""Proving the tops of two plants equivalent. What they share is compiled and swept once, and not once for each top."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from functools import cache, cached_property
from typing import NamedTuple

from dftcheck.model.distributions import Unspecified
from dftcheck.model.graphs import reachable
from dftcheck.model.terms import Term
from dftcheck.model.tree import FaultModel, Tree
from dftcheck.proof.equivalence import compare_trees
from dftcheck.proof.queries import Space
from dftcheck.proof.results import Comparison, Counterexamples, Reason, Verdict
from dftcheck.proof.screening import can_screen, screen_tops
from dftcheck.proof.search import Search
from dftcheck.proof.trees.likeness import Likeness
from dftcheck.proof.trees.matching import Label, Side, event_labels, lone_side
from dftcheck.proof.trees.tolerance import Tolerance
from dftcheck.runtime.budget import check_time, seconds_left, time_limit
from dftcheck.runtime.errors import NoAnswer, OutOfTime
from dftcheck.semantics.failure_times import element_times


def prove_tops(
    left: FaultModel,
    right: FaultModel,
    *,
    logic_only: bool = False,
    renames: Mapping[str, str] | None = None,
    counterexamples: Counterexamples = Counterexamples.ALL,
) -> Mapping[str, Comparison]:
    """The verdict on each top that both models have, by name. A top for which time runs out is `unknown`.

    With `Counterexamples.ONE`, only the smallest of the tops that screening shows to differ gets a counterexample. With
    `NONE`, none of them does. In both cases, an equivalent top may come without its list of side conditions.
    """
    ours, theirs = event_labels(left, right, renames or {})
    tops = [top for top in left.tops if top in right.tops]
    is_brief = counterexamples is not Counterexamples.ALL and can_screen(left, right)
    # The tops that are known to be equivalent in every respect, so that their trees need not be built.
    settled = _untouched_tops(left, right) if is_brief and not logic_only and not renames else set()
    open_tops = [top for top in tops if top not in settled]
    together = _WholeModels((left, right), (ours, theirs), Tolerance(logic_only))
    try:
        if is_brief:
            differing, proved = together.screened(open_tops)
            open_tops = [top for top in open_tops if top not in differing]
            proved |= together.swept([top for top in open_tops if top not in proved])
            if counterexamples is Counterexamples.NONE:
                settled |= together.with_nothing_left_to_compare(proved)
                open_tops = [top for top in open_tops if top not in settled]
        else:
            # The sweep goes first here, as it proves a rewritten model without loading Z3.
            differing, proved = {}, together.swept(open_tops)
            with time_limit(seconds_left() / 2), suppress(OutOfTime):  # what is proved so far must get its verdict
                proved |= together.screened([top for top in open_tops if top not in proved]).proved
    except NoAnswer as error:
        return dict.fromkeys(tops, Comparison(Verdict.UNKNOWN, notes=(str(error),)))

    def side(tree: Tree, labels: Mapping[str, str], which: str) -> Side:
        return lone_side(tree, {name: labels[name] for name in tree.events}, which)

    comparisons = {top: Comparison(Verdict.DIFFERENT, reason) for top, reason in differing.items()}
    comparisons |= dict.fromkeys(settled, Comparison(Verdict.EQUIVALENT, covers_probability=True))
    if differing and counterexamples is Counterexamples.ONE:
        open_tops.append(min(differing, key=lambda top: len(left.below([left.tops[top]]))))
    equivalent = {left.tops[top] for top in settled if left.tops[top] == right.tops[top]}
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


class _Screened(NamedTuple):
    """The tops that screening shows to differ, with the reason, and the tops that it proves equivalent."""

    differing: Mapping[str, Reason]
    proved: set[str]


class _WholeModels:
    """Two methods that compare many tops of two Boolean models at once. On other models, they show nothing.

    A top that one of them proves has the same timing and exposure in both models. Its sums are still to be compared.
    """

    def __init__(
        self, models: tuple[FaultModel, FaultModel], labels: Sequence[Mapping[str, str]], tolerance: Tolerance
    ) -> None:
        self._models, self._labels, self._tolerance = models, labels, tolerance

    @cached_property
    def _sides(self) -> Sequence[Side]:
        # In a Boolean model no element depends on which top is chosen, so one tree with all elements serves every top.
        trees = (model.seen_from(next(iter(model.tops.values()))) for model in self._models)
        return [Side(tree, own) for tree, own in zip(trees, self._labels, strict=True)]

    @cached_property
    def _unlike(self) -> Collection[Label]:
        """The labels of the events whose figures differ between the models in any respect."""
        return Likeness(self._sides[0], self._sides[1], self._tolerance).unlike

    def screened(self, tops: Sequence[str]) -> _Screened:
        """Compare the tops in one circuit. This suits a few edits in a large model."""
        if not tops or not can_screen(*self._models):
            return _Screened({}, set())
        found = screen_tops(self._models, self._labels, tops, logic_only=self._tolerance.logic_only)
        proved = set(found.agreeing)
        # The circuit takes some unlike events for one, such as two with the same mean and different deviates.
        if proved and (confused := found.shared_variables & set(self._unlike)):
            for model, own in zip(self._models, self._labels, strict=True):
                above = reachable([name for name in model.events if own[name] in confused], model.parents.__getitem__)
                proved = {top for top in proved if model.tops[top] not in above}
        return _Screened(found.differing, proved)

    def with_nothing_left_to_compare(self, proved: Collection[str]) -> set[str]:
        """The proved tops to whose verdict `compare_trees` would add no more than the side conditions.

        Such a top is no end state, and reads the same initiators in both models. Every event below it has figures,
        which are alike in both models and have no uncertainty.
        """
        if not proved or self._tolerance.logic_only:
            return set()
        plain, initiators = set(proved), []
        for model, own in zip(self._models, self._labels, strict=True):
            special = [
                name
                for name, event in model.events.items()
                if own[name] in self._unlike or event.uncertainty or isinstance(event.distribution, Unspecified)
            ]
            above = reachable([*special, *model.end_states], model.parents.__getitem__)
            plain = {top for top in plain if model.tops[top] not in above}
            initiators.append({top: {own[name] for name in model.initiators_of(model.tops[top])} for top in plain})
        return {top for top in plain if initiators[0][top] == initiators[1][top]}

    def swept(self, tops: Sequence[str]) -> set[str]:
        """The tops that one sweep over the terms of both models proves equivalent. This suits many local rewrites.

        An event whose figures differ gets a separate variable in each model, so no top that depends on it is proved.
        """
        if not tops or not all(model.is_boolean for model in self._models):
            return set()
        space = Space()
        shared = cache(space.own_failure)

        def compiled(model: FaultModel, side: Side) -> list[Term]:
            """The term of each of the tops in one model."""
            own = {
                event.name: (space.own_failure if label in self._unlike else shared)(label, event.onset)
                for label, event in side.events.items()
            }
            times = element_times(space.terms, side.tree, own, space.present_for(negation=side.tree.negates))
            return [times[model.tops[top]] for top in tops]

        ours, theirs = map(compiled, self._models, self._sides)
        image = Search(space).merged(ours, theirs)
        return {top for top, a, b in zip(tops, ours, theirs, strict=True) if a == image[b]}
