"""The minimal cut sequences of a tree: counted, listed and replayed."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cache, partial
from itertools import islice

from dftcheck.cuts.families import Families
from dftcheck.cuts.initiators import with_initiators_as_events
from dftcheck.cuts.listing.checking import LONGEST_STEPPED, Replayer
from dftcheck.cuts.listing.cut_off import truncated
from dftcheck.cuts.listing.likelihood import highest_chance
from dftcheck.cuts.listing.ranking import likeliest_first
from dftcheck.cuts.listing.rows import shortest_first
from dftcheck.cuts.results import CutSequences, LengthCount, Row
from dftcheck.cuts.search.minimal_solutions import Solutions
from dftcheck.cuts.search.solver import solve
from dftcheck.model.distributions import Onset
from dftcheck.model.maintenance import repaired_parts, separate_repair_in_words, without_separate_repair
from dftcheck.model.meaning import END_STATES, INITIATORS, STAGGERED_TESTS
from dftcheck.model.negation import with_constant_negations_folded
from dftcheck.model.refusals import refuse_unknown_extensions
from dftcheck.model.tree import Tree
from dftcheck.runtime.budget import check_time
from dftcheck.runtime.errors import InputError, NoAnswer
from dftcheck.structure.influence import Scope, bearing_on_top

_MOST_LISTED = 10_000_000
# With more different lengths than this, only totals are counted: each length costs time and memory at every node.
_MOST_LENGTHS = 300
# All rows of a static tree are checked in bulk. This many of them are also replayed on the stepper.
_STATIC_ROWS_STEPPED = 20


def cut_sequences(
    tree: Tree,
    *,
    max_length: int | None = None,
    limit: int | None = None,
    expand: bool = False,
    time: float | None = None,
    whole_up_to: int = 0,
    cut_off: float | None = None,
) -> CutSequences:
    """Find and count the tree's minimal cut sequences, and list some of them, each checked against the tree.

    At most `limit` rows are listed, or that many sequences with `expand`. If there are no more than `whole_up_to`, all
    are. With a `time` the likeliest come first, and otherwise the shortest.

    Sequences longer than `max_length` are left out. Without it, a search that grows too large sets such a bound itself.
    Cut sets that are less likely than `cut_off` at `time` are left out too. Rows hold no repairs and no negated events.

    If the top reads initiators, each row has exactly one, and is ranked and cut off by its frequency.
    """
    refuse_unknown_extensions(tree, "the search for cut sequences", (*STAGGERED_TESTS, *INITIATORS, *END_STATES))
    drops_negations = _drops_negations(tree)
    tree, scale, unit = with_initiators_as_events(tree)
    if (time is not None or cut_off is not None) and _reads_repaired_gates(tree):
        repair = separate_repair_in_words(tree)
        raise NoAnswer(f"a cut sequence has no probability of its own with {repair}; leave out -t and --cut-off")
    families = Families()
    if cut_off is not None:
        _check_cut_off(tree, cut_off, time)
    tree = with_constant_negations_folded(tree, tree.gates) if tree.negates else tree
    # No row holds a repair, so rows are found and checked on a tree without any.
    unrepaired = without_separate_repair(tree)
    solutions, exact_up_to = solve(unrepaired, families, max_length)
    lost = 0.0
    if cut_off is not None:
        solutions, lost = _above_cut_off(tree, families, solutions, cut_off / scale, time or 0.0)
    counts = _counted(families, solutions, max_length, exact_up_to)
    wanted = _number_to_list(counts.sequence_count if expand else counts.row_count, limit, whole_up_to)
    longest = _longest(families, solutions, counts.complete_up_to)
    if time is not None and min(wanted, counts.row_count):
        rows = likeliest_first(tree, families, solutions.rows, longest, time, min(wanted, counts.row_count))
    else:
        rows = shortest_first(families, solutions.rows, longest, min(wanted, counts.row_count))
    listed = _checked(unrepaired, _expanded(rows, wanted) if expand else rows)
    if unit and time is not None:
        listed = tuple(row._replace(probability=(row.probability or 0.0) * scale) for row in listed)
    # Nothing is known of the rows beyond where the search stopped.
    is_loss_known = lost < 1 and (exact_up_to is None or cut_off is None)
    is_cut_in_a_row = expand and bool(listed) and len(listed[-1].sequences) < listed[-1].sequence_count
    labels = {name: event.label for name, event in tree.events.items() if event.label}
    named = labels.keys() & {name for row in listed for name in row.events} if labels else ()
    return replace(
        counts,
        rows=listed,
        shortened=len(listed) < counts.row_count or is_cut_in_a_row,
        expanded=expand,
        time=time,
        cut_off=cut_off,
        lost=lost * scale if is_loss_known else math.inf if unit else 1.0,
        per=unit,
        drops_negations=drops_negations,
        is_maintained=bool(tree.maintained),
        repairs_may_add=unrepaired is not tree,
        labels={name: labels[name] for name in sorted(named)},
    )


def _reads_repaired_gates(tree: Tree) -> bool:
    """Whether a dynamic gate under separate repair bears on the top. One that serves only another top does not."""
    gates = {element.name for part in repaired_parts(tree) for element in part.elements}
    return bool(gates) and not gates.isdisjoint(bearing_on_top(tree, Scope.BEHAVIOUR))


def _drops_negations(tree: Tree) -> bool:
    """Whether a gate below the top negates something that is not a constant."""
    if not tree.negates:
        return False
    tree = with_constant_negations_folded(tree, tree.gates)
    return any(tree.gates[name].kind.is_negating for name in tree.below([tree.top]) & tree.gates.keys())


def _check_cut_off(tree: Tree, cut_off: float, time: float | None) -> None:
    """Raise `InputError` unless the cut-off is a probability, and there is a time if any event needs one."""
    if not 0 < cut_off <= 1:
        raise InputError.at(None, "a cut-off is a probability above 0")
    for name in tree.with_onset(Onset.TIMED) if time is None else ():
        raise InputError.at(tree.events[name].place, f'the probability of "{name}" needs a time; give one with -t')


def _above_cut_off(
    tree: Tree, families: Families, solutions: Solutions, cut_off: float, time: float
) -> tuple[Solutions, float]:
    """Return the solutions that reach the cut-off, and an upper bound on the probability of the others."""

    chance = cache(partial(highest_chance, tree, time=time))
    cut_sets, lost = truncated(families, solutions.cut_sets, chance, cut_off)
    is_static = solutions.rows == solutions.cut_sets
    rows = cut_sets if is_static else truncated(families, solutions.rows, chance, cut_off).kept
    return Solutions(rows, cut_sets), lost if lost < 1 else 1.0


def _counted(families: Families, solutions: Solutions, max_length: int | None, bound: int | None) -> CutSequences:
    """Return the result with its counts but no rows yet.

    `bound` is the length at which the search stopped, if it did.
    """
    if bound is None and max_length is not None and max_length < families.longest(solutions.rows):
        bound = max_length
    longest = _longest(families, solutions, bound)
    lengths = families.lengths_up_to(solutions.rows, longest)
    if bound is None and len(lengths) > _MOST_LENGTHS:
        by_length, row_count, cut_sets = None, families.size(solutions.rows), families.size(solutions.cut_sets)
    else:
        by_length, row_count = _counts_by_length(families, solutions, longest)
        cut_sets = sum(count.cut_sets for count in by_length)
    return CutSequences(
        (),
        cut_sets,
        row_count,
        by_length,
        shortest=lengths[0] if lengths else None,
        complete_up_to=bound,
        shortened=row_count > 0,
        gave_up=max_length is None and bound is not None,
    )


def _longest(families: Families, solutions: Solutions, bound: int | None) -> int:
    """The length of the longest row, but at most `bound`."""
    longest = max(families.longest(solutions.rows), 0)
    return longest if bound is None else min(bound, longest)


def _number_to_list(total: int | None, limit: int | None, whole_up_to: int) -> int:
    """How many entries to list, out of a total that may be unknown."""
    wanted = limit
    if total is not None:
        wanted = total if limit is None or total <= whole_up_to else min(limit, total)
    if wanted is None or wanted > _MOST_LISTED:
        raise NoAnswer(f"there are more than {_MOST_LISTED:,} to list; use --limit, --max-length or --count")
    return wanted


def _counts_by_length(families: Families, solutions: Solutions, longest: int) -> tuple[tuple[LengthCount, ...], int]:
    """The counts for each length, and the number of rows."""
    rows = families.count_by_length(solutions.rows, longest)
    sets = rows if solutions.cut_sets == solutions.rows else families.count_by_length(solutions.cut_sets, longest)
    counts = (LengthCount(length, sets[length][0], sequences) for length, (_, sequences) in rows.items())
    return tuple(counts), sum(count for count, _ in rows.values())


def _expanded(rows: Iterable[Row], limit: int) -> Iterator[Row]:
    """Yield the rows with their sequences written out, until there are `limit` sequences in all."""
    for row in rows:
        check_time()
        if limit:
            row = row._replace(sequences=tuple(islice(row.expand(), limit)))
            limit -= len(row.sequences)
            yield row


def _checked(tree: Tree, rows: Iterable[Row]) -> tuple[Row, ...]:
    """Check each row against the tree, and return the rows with the draws that they need."""
    listed = tuple(rows)
    if not listed:
        return listed
    replayer = Replayer(tree)
    if tree.is_boolean:
        from dftcheck.cuts.listing.bulk import confirm_cut_sets  # imports NumPy

        confirm_cut_sets(tree, [row.events for row in listed])
        for row in listed[:_STATIC_ROWS_STEPPED]:
            if len(row.events) <= LONGEST_STEPPED:
                replayer.confirm_static(row)
        return listed
    listed = tuple(map(replayer.confirmed, listed))
    for row in listed:
        replayer.confirm(row, row.sequences)
    return listed
