"""Which top of a new version is which of the old, and which gates that no top reaches are compared like tops.

A renamed top is a guess, from what lies below it. The guess can do no harm, as the two are then compared.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from dftcheck.diff.alignment import Pair
from dftcheck.diff.results import Edit, EditKind
from dftcheck.model.tree import FaultModel
from dftcheck.runtime.budget import check_time

# The share of the elements below either that two gates must have in common, for one to be the other renamed.
_LEAST_OVERLAP = 0.3


@dataclass(frozen=True)
class TopPairs:
    """The tops of two versions of a model. Each pair has the gate or event that the top is in each version."""

    shared: Mapping[str, Pair]  # by the top's name in the new version
    renamed: Mapping[str, str]  # the new name of each renamed top of a model that has several
    lost: Sequence[str]
    added: Sequence[str]


def pair_tops(old: FaultModel, new: FaultModel) -> TopPairs:
    """Pair the tops of two versions by name, and those that are left by likeness. Two single tops are always a pair."""
    by_name = old.paired_tops(new)
    lost = [top for top in old.tops if top not in by_name]
    added = [top for top in new.tops if top not in by_name.values()]
    # Where one top goes and one comes, anything in common is evidence enough.
    least_overlap = 0.0 if len(lost) == len(added) == 1 else _LEAST_OVERLAP
    renamed = _likely_renames(old, new, lost, added, least_overlap)
    return TopPairs(
        shared={theirs: Pair(old.tops[ours], new.tops[theirs]) for ours, theirs in (by_name | renamed).items()},
        renamed=renamed,
        lost=[top for top in lost if top not in renamed],
        added=[top for top in added if top not in renamed.values()],
    )


def top_edits(old: FaultModel, new: FaultModel, tops: TopPairs) -> Iterator[Edit]:
    """An edit for each top that is lost, and then for each that is new."""
    for top in sorted(tops.lost):
        line = line_of(old, old.tops[top])
        yield Edit(top, EditKind.TOP, top, None, f"{top} is no longer a top", old_line=line, tops=(top,))
    for top in sorted(tops.added):
        yield Edit(top, EditKind.TOP, None, top, f"{top} is a new top", line_of(new, new.tops[top]), tops=(top,))


def line_of(model: FaultModel, name: str) -> int | None:
    """The line of a gate or an event, if it is in the model's first file."""
    place = (model.gates.get(name) or model.events[name]).place
    return place.line if place and place.source.path == model.source.path else None


def unreached_pairs(old: FaultModel, new: FaultModel) -> dict[str, Pair]:
    """The highest gates that both versions have, and that no top reaches in one of them, by their new names."""
    unreached = _unreached_gates(old), _unreached_gates(new)
    gone = [name for name in unreached[0] if name not in new.gates and not old.parents[name]]
    come = [name for name in unreached[1] if name not in old.gates and not new.parents[name]]
    if gone:  # it may have been made a top under its new name
        come += (top for top in pair_tops(old, new).added if top in new.gates and top not in old.parents)
    # A gate that is left without a partner is not compared, so anything in common is evidence enough.
    renames = _likely_renames(old, new, gone, come, least_overlap=0.0)
    # Where the events are renamed as well, nothing need be in common.
    gone = [name for name in gone if name not in renames and not old.below([name]) - {name} <= new.parents.keys()]
    come = [n for n in come if n not in renames.values() and not new.below([n]) - {n} <= old.parents.keys()]
    pairs = [Pair(*names) for names in (*renames.items(), *zip(gone, come, strict=False))]
    names = dict.fromkeys([*unreached[0], *unreached[1]])
    pairs += (Pair(name, name) for name in names if name in old.parents and name in new.parents)
    inner_before = old.below(child for pair in pairs for child in old.inputs_of(pair.old))
    inner_after = new.below(child for pair in pairs for child in new.inputs_of(pair.new))
    return {pair.new: pair for pair in pairs if pair.old not in inner_before or pair.new not in inner_after}


def _unreached_gates(model: FaultModel) -> list[str]:
    """The gates that are below no top, no trigger of a dependency and no restriction."""
    triggers = [dependency.trigger for dependency in model.dependencies]
    reached = model.below([*model.tops.values(), *triggers, *model.restrictions_on])
    return [name for name in model.gates if name not in reached]


def _likely_renames(
    old: FaultModel, new: FaultModel, gone: Sequence[str], come: Sequence[str], least_overlap: float
) -> dict[str, str]:
    """The new name of each element in `gone` that seems to have been renamed. The most alike are paired first."""
    if not gone or not come:
        return {}
    below_new = {name: new.below([name]) - {name} for name in come}
    candidates = []
    for old_index, ours in enumerate(gone):
        check_time()
        below = old.below([ours]) - {ours}
        for new_index, theirs in enumerate(come):
            overlap = _overlap(below, below_new[theirs] - {ours})
            # A gate that is still there has become an input of the other, which replaces it only if it adds nothing.
            if overlap > least_overlap and (ours not in new.gates or overlap == 1):
                likeness = overlap + _overlap(set(old.inputs_of(ours)), set(new.inputs_of(theirs)))
                candidates.append((-likeness, abs(old_index - new_index), ours, theirs))
    return one_to_one((ours, theirs) for _, _, ours, theirs in sorted(candidates))


def one_to_one(candidates: Iterable[tuple[str, str]]) -> dict[str, str]:
    """Take pairs of an old and a new name in the given order, passing over any whose name is already paired."""
    pairs: dict[str, str] = {}
    taken = set()
    for old, new in candidates:
        if old not in pairs and new not in taken:
            pairs[old] = new
            taken.add(new)
    return pairs


def _overlap(first: set[str], second: set[str]) -> float:
    """The share of the members of either set that both have."""
    common = len(first & second)
    return common / max(len(first) + len(second) - common, 1)
