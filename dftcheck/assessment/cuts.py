"""The leading cut sequences of one top, with what their shares are taken of, and its single points of failure."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from dftcheck.assessment.results import Cuts, SinglePoints
from dftcheck.cuts.leading.plant import leading_cut_sets
from dftcheck.cuts.results import CutSequences, Row
from dftcheck.cuts.sequences import cut_sequences
from dftcheck.cuts.single_failures import single_failures
from dftcheck.model.build import fresh_name
from dftcheck.model.distributions import Constant, Onset
from dftcheck.model.elements import Event, Gate, GateKind
from dftcheck.model.tree import Tree
from dftcheck.probability.analysis import measure_at
from dftcheck.probability.element_values import Value, element_values, reason_of
from dftcheck.probability.results import Certainty, Measure, Quantity, for_ranking
from dftcheck.runtime.budget import check_time
from dftcheck.runtime.errors import InputError, InternalFault, NoAnswer

_MOST_ROWS = 15
_MOST_SINGLE_POINTS = 60
# So many cut sets of a maintained tree are measured over the whole mission, to find the leading ones among them.
_MOST_CANDIDATES, _MOST_DYNAMIC_CANDIDATES = 100, 30
_AT_ONE_TIME = (Measure.UNRELIABILITY, Measure.UNAVAILABILITY)


def single_points(tree: Tree) -> SinglePoints:
    """The cut sequences of one failure, apart from an initiator. Raises `NoAnswer` unless all were looked for."""
    initiators = tree.initiators_of(tree.top)
    if tree.is_boolean:
        return listed_single_points(single_failures(tree)[tree.top], initiators)
    length = 2 if initiators else 1
    found = cut_sequences(tree, max_length=length, limit=_MOST_SINGLE_POINTS)
    if found.complete_up_to is not None and found.complete_up_to < length:
        raise NoAnswer("the search for them is too large")
    return SinglePoints(found.rows, found.row_count, initiators)


def listed_single_points(rows: Sequence[Row], initiators: Sequence[str]) -> SinglePoints:
    """All single points of failure of a top with these initiators, cut short as the report lists them."""
    return SinglePoints(rows[:_MOST_SINGLE_POINTS], len(rows), initiators)


def leading_cuts(tree: Tree, value: Value | None, measure: Measure, time: float | None) -> Cuts:
    """The likeliest cut sequences at a time. Without a time, or where they have no probabilities, the shortest."""
    if time is None or value is None:
        return _described(cut_sequences(tree, limit=_MOST_ROWS))
    whole = value.point.value if value.point.certainty is Certainty.EXACT else None
    try:
        if value.per and tree.is_boolean:
            return _by_frequency(tree, time)
        if (
            tree.is_boolean
            and measure is not Measure.UNAVAILABILITY
            and (tree.maintained or measure not in _AT_ONE_TIME)
        ):
            return _over_the_mission(tree, whole, measure, time)
        if not value.per and not tree.is_boolean and (tree.maintained or measure not in _AT_ONE_TIME):
            return _by_cut_set_alone(tree, whole, measure, time)
        found = cut_sequences(tree, limit=_MOST_ROWS, time=time)
    except InternalFault:
        raise
    except (NoAnswer, InputError) as problem:
        check_time()
        shortest = _described(cut_sequences(tree, limit=_MOST_ROWS))
        why = reason_of(problem).partition("; ")[0]  # the rest is advice on the options of another command
        return replace(shortest, notes=[f"They have no figures here, as {why}.", *shortest.notes])
    ranked = _described(found)
    alone = [] if tree.is_boolean else ["The figure of a row is its probability if no other event could fail."]
    words = f"frequency per {value.per}" if value.per else "unavailability" if tree.maintained else "probability"
    return replace(ranked, whole=whole, measure=words, notes=[*alone, *ranked.notes])


def _described(found: CutSequences) -> Cuts:
    """The rows of a search, with their number and with what they leave out in words."""
    count = f"{found.cut_sets:,}" if found.cut_sets < 10**12 else f"more than 1e{len(str(found.cut_sets)) - 1}"
    count += " minimal cut set" if found.cut_sets == 1 else " minimal cut sets"
    if found.cut_sets < found.row_count < 10**12:
        count += f", which make {found.row_count:,} rows by the order of their failures"
    notes = []
    if found.complete_up_to is not None:
        count += f", among those of up to {found.complete_up_to} events"
        notes.append("The search stopped at that length. Longer sequences may exist, and may be likelier.")
    if found.shortened:
        notes.append(f"Only {len(found.rows)} rows are listed; dftcheck cutseq lists the others.")
    if found.drops_negations:
        notes.append("Negated events are dropped: a row fails the top while all other events work.")
    if found.repairs_may_add:
        notes.append("Under dynamic gates, a repair on the way can open further ways to fail. Those are not listed.")
    return Cuts(found.rows, count=count, notes=notes)


def _by_frequency(tree: Tree, time: float) -> Cuts:
    """The cut sets of a sequence, or of another top with initiators, that have the highest frequency."""
    found = leading_cut_sets(tree, _MOST_ROWS, time)
    rows = [Row((), initial=(own.initiator, *own.events), probability=own.frequency) for own in found.cut_sets]
    notes = ["Success branches are dropped from the cut sets."] if tree.negates else []
    if found.floor:
        notes.append(f"No other cut set is above {found.floor * 1.005:.3g} per {found.per}.")
    count = "" if found.floor else f"{len(rows)} minimal cut set" + "s" * (len(rows) != 1)
    return Cuts(rows, found.total, f"frequency per {found.per}", count, notes)


def _over_the_mission(tree: Tree, whole: float | None, measure: Measure, time: float) -> Cuts:
    """The cut sets of a static tree with maintenance, each measured like the top, as the AND of its events.

    The unavailability at one moment would rank them wrongly: it depends on how long ago each event was tested.
    """
    found = cut_sequences(tree, limit=_MOST_CANDIDATES)
    rows = list(found.rows)
    if found.shortened:
        rows += [row._replace(probability=None) for row in cut_sequences(tree, limit=_MOST_CANDIDATES, time=time).rows]
    rows = list({frozenset(row.events): row for row in rows}.values())
    ranked = sorted(_measured(tree, rows, measure, time), key=lambda row: -for_ranking(row.probability or 0.0))
    described = _described(replace(found, rows=tuple(ranked[:_MOST_ROWS]), shortened=found.row_count > _MOST_ROWS))
    notes = list(described.notes)
    if found.shortened:
        notes.append(
            f"They lead among the {_MOST_CANDIDATES} shortest and the {_MOST_CANDIDATES} likeliest at the mission time."
            " Others were not measured."
        )
    return replace(described, whole=whole, measure=Quantity[measure.name].words, notes=notes)


def _by_cut_set_alone(tree: Tree, whole: float | None, measure: Measure, time: float) -> Cuts:
    """The cut sequences of a dynamic tree, by the measure of the top when only the events of their cut set can fail.

    With repairs, one order of failures has no figure of its own. So the rows of a cut set share one.
    """
    found = cut_sequences(tree, limit=_MOST_CANDIDATES)
    by_set: dict[frozenset[str], list[Row]] = {}
    for row in found.rows:
        by_set.setdefault(frozenset(row.events), []).append(row)
    measured = list(by_set)[:_MOST_DYNAMIC_CANDIDATES]
    figures = {events: measure_at(_with_only(tree, events), measure, [time])[0] for events in measured}
    rows: list[Row] = []
    for events in sorted(figures, key=lambda events: -for_ranking(figures[events])):
        rows += [by_set[events][0]._replace(probability=figures[events]), *by_set[events][1:]]
    described = _described(replace(found, rows=tuple(rows[:_MOST_ROWS]), shortened=found.row_count > _MOST_ROWS))
    notes = ["A figure is that of the top if only the events of its row could fail, in any order.", *described.notes]
    if len(rows) > len(figures):
        notes.insert(1, "A row without a figure has the same events as the one above it.")
    if found.cut_sets > len(figures):
        notes.append(f"They lead among the {len(figures)} shortest cut sets. Others were not measured.")
    return replace(described, whole=whole, measure=Quantity[measure.name].words, notes=notes)


def _with_only(tree: Tree, events: Collection[str]) -> Tree:
    """The tree in which no other event than these can have a failure of its own. A switch keeps its setting."""
    others = (name for name in tree.with_onset(Onset.TIMED, Onset.AT_START) if name not in events)
    idle = {name: Event(name, Constant(0.0)) for name in others}
    visits = (
        replace(own, inputs=tuple(n for n in own.inputs if n not in idle), input_places=()) for own in tree.inspections
    )
    return replace(tree, events={**tree.events, **idle}, inspections=tuple(own for own in visits if own.inputs))


def _measured(tree: Tree, rows: Sequence[Row], measure: Measure, time: float) -> list[Row]:
    """The rows, each with the measure of the AND of its events as its probability."""
    taken = {element.name for element in tree.elements}
    names = [fresh_name(f"cut set {index}", taken) for index in range(len(rows))]
    gates = {name: Gate(name, GateKind.AND, row.events) for name, row in zip(names, rows, strict=True) if row.events}
    values = element_values(replace(tree, gates={**tree.gates, **gates}), gates, measure, time)
    measured = []
    for name, row in zip(names, rows, strict=True):
        if row.events and values.by_name[name] is None:
            raise NoAnswer(values.reasons[0])
        value = values.by_name.get(name)
        measured.append(row._replace(probability=value.point.exact_value() if value else 1.0))
    return measured
