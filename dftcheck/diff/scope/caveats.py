"""What a verdict of "equivalent" leaves open: other settings of the house events, and gates that no top reaches."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial

from dftcheck.diff.conversion.matching import compare_matching
from dftcheck.diff.scope.house_events import house_events, with_house_events_open
from dftcheck.diff.scope.reach import changed_elements, reached_by
from dftcheck.diff.scope.tops import unreached_pairs
from dftcheck.model.algebra import AnyModel
from dftcheck.model.tree import FaultModel
from dftcheck.proof.results import Comparison, Counterexamples, Verdict
from dftcheck.runtime.budget import seconds_left, time_limit
from dftcheck.runtime.words import listed

_SECONDS = 5.0
_MOST_NAMES = 5

_Comparer = Callable[[FaultModel, FaultModel], Comparison]


def with_caveats(
    comparison: Comparison,
    left: AnyModel,
    right: AnyModel,
    *,
    logic_only: bool = False,
    renames: Mapping[str, str] | None = None,
) -> Comparison:
    """The comparison of two models, with a note for each way in which equivalent ones may still differ."""
    if comparison.verdict is not Verdict.EQUIVALENT or not (
        isinstance(left, FaultModel) and isinstance(right, FaultModel)
    ):
        return comparison
    comparison = replace(comparison, notes=(*comparison.notes, *_other_sum_in_all(left, right)))
    changed = changed_elements(left, right)
    if not changed:
        return comparison
    is_matched = bool(comparison.matches or comparison.renamed_tops)
    compared = partial(
        compare_matching,
        logic_only=logic_only,
        renames=renames,
        match_events=is_matched,
        counterexamples=Counterexamples.NONE,
    )
    with time_limit(min(_SECONDS, seconds_left() / 2)):
        notes = [*_other_settings(left, right, compared), *_unreached_gates(left, right, changed, compared)]
    return replace(comparison, notes=(*comparison.notes, *notes))


def _other_sum_in_all(left: FaultModel, right: FaultModel) -> Iterator[str]:
    """A note on the sequences that only one model adds to its frequency in all. The name of a state can decide that."""
    sequences = left.sequences.keys() & right.sequences.keys() & left.tops.keys() & right.tops.keys()
    in_one = sequences & (set(left.counted_sequences) ^ set(right.counted_sequences))
    if in_one and left.initiators:
        yield (
            f"The frequencies in all may still differ: only one model counts {listed(sorted(in_one), _MOST_NAMES)},"
            " which the other has as a success path or as a link to an event tree."
        )


def _other_settings(left: FaultModel, right: FaultModel, compared: _Comparer) -> Iterator[str]:
    """A note if the two are not proved equivalent under every setting of their house events."""
    names = sorted(house_events(left) | house_events(right))
    if not names:
        return
    verdict = compared(with_house_events_open(left), with_house_events_open(right)).verdict
    if verdict is not Verdict.EQUIVALENT:
        rest = "Under another they differ." if verdict is Verdict.DIFFERENT else "Others were too costly to compare."
        yield f"This holds for the present setting of the house events ({listed(names, _MOST_NAMES)}). {rest}"


def _unreached_gates(left: FaultModel, right: FaultModel, changed: set[str], compared: _Comparer) -> Iterator[str]:
    """A note on the gates that both models have, that no top reaches, and that are not proved equivalent."""
    reached = reached_by(changed, left) | reached_by(changed, right)
    names: dict[Verdict, list[str]] = {verdict: [] for verdict in Verdict}
    for name, pair in unreached_pairs(left, right).items():
        if name in reached:
            trees = with_house_events_open(left.seen_from(pair.old)), with_house_events_open(right.seen_from(pair.new))
            names[compared(*trees).verdict].append(name)
    for verdict, words in (Verdict.DIFFERENT, "has changed"), (Verdict.UNKNOWN, "may have changed"):
        if names[verdict]:
            gates = listed(names[verdict], _MOST_NAMES)
            yield f"A gate that no top reaches {words}, which the verdict does not cover: {gates}. See --top."
