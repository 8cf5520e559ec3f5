"""Which top of a copy is which of its source, when their names say nothing.

Sequences are known by their paths through the event tree, and a fault tree by the branches that ask it. That finds a
tree even where the converter has spoilt its logic. Other tops are known by what they do.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

from dftcheck.diff.conversion.resemblance import Outline, Resemblance
from dftcheck.diff.scope.tops import one_to_one
from dftcheck.model.tree import FaultModel
from dftcheck.runtime.budget import check_time

# Evidence that two tops are one. It is added to the share of events that they have in common, which is up to 1.
_SAME_LOGIC, _SAME_BEHAVIOUR, _SAME_PATH, _SAME_NUMBER = 4.0, 1.0, 0.45, 0.4
_LEAST_EVIDENCE = 0.4
# Two tops with this share of their events in common are nearly the same.
_NEARLY_ALL = 0.9


def tops_by_behaviour(resemblance: Resemblance, known: Mapping[str, str]) -> dict[str, str]:
    """The likeliest top of the copy for each top of the source. `known` has the pairs that are already settled."""
    source, copy = resemblance.source.model, resemblance.copy.model
    pairs = dict(known)

    def pair_best(kind: Callable[[FaultModel, str], bool], evidence: Callable[[str, str], float]) -> None:
        taken = set(pairs.values())
        ours = [top for top in source.tops if top not in pairs and kind(source, top)]
        theirs = [top for top in copy.tops if top not in taken and kind(copy, top)]
        pairs.update(_best_pairs(ours, theirs, evidence))

    def shared_sequences(old: str, new: str) -> float:
        ours, theirs = {pairs.get(name, name) for name in source.end_states[old]}, set(copy.end_states[new])
        return len(ours & theirs) / len(ours | theirs)

    def is_inner_gate(model: FaultModel, top: str) -> bool:
        """Whether the other model has this top under the same name, though not as a top."""
        other = copy if model is source else source
        return top in other.gates and top not in other.tops and resemblance.overlap(top, top) > 0

    def evidence(old: str, new: str) -> float:
        return _evidence(resemblance, old, new)

    pair_best(lambda model, top: top in model.sequences, evidence)
    # The second round finds the trees of paths that have lost or gained a branch.
    for _ in range(2):
        for old, new in _asked_at_the_same_branches(resemblance, pairs):
            if old not in pairs and new not in pairs.values() and not _is_more_like_another(resemblance, old, new):
                pairs[old] = new
    pair_best(lambda model, top: top not in model.end_states and not is_inner_gate(model, top), evidence)
    pair_best(lambda model, top: top in model.end_states, shared_sequences)
    return pairs


def _best_pairs(ours: Sequence[str], theirs: Sequence[str], evidence: Callable[[str, str], float]) -> dict[str, str]:
    """Pair names one to one, those with the most evidence first. In a tie, the order of the files decides."""
    candidates = []
    for old_index, old in enumerate(ours):
        check_time()
        for new_index, new in enumerate(theirs):
            if (weight := evidence(old, new)) >= _LEAST_EVIDENCE:
                candidates.append((-weight, abs(old_index - new_index), old, new))
    return one_to_one((old, new) for _, _, old, new in sorted(candidates))


def _evidence(resemblance: Resemblance, old: str, new: str) -> float:
    """A weight for the guess that two tops are one."""
    overlap, is_same = resemblance.overlap(old, new), resemblance.have_same_logic(old, new)
    if not (overlap or is_same):
        return 0.0
    weight = overlap + _SAME_LOGIC * is_same + _SAME_BEHAVIOUR * resemblance.seem_to_do_the_same(old, new)
    source, copy = resemblance.source.model, resemblance.copy.model
    if (old in source.sequences) != (new in copy.sequences) and not resemblance.seem_to_do_the_same(old, new):
        # Some formats write a sequence as a plain gate. That gate still reads an initiator, unlike a fault tree.
        return weight if resemblance.source.reads_initiator(old) == resemblance.copy.reads_initiator(new) else 0.0
    if old in source.sequences and new in copy.sequences:
        weight += _SAME_PATH * (_outcomes(source, old) == _outcomes(copy, new))
        weight += _SAME_NUMBER * (_number(old) == _number(new) is not None)
    return weight


def _outcomes(model: FaultModel, sequence: str) -> list[list[bool]]:
    """The outcomes along each path to a sequence, with True for a failure branch."""
    return [[branch.is_failure for branch in path] for path in model.sequences[sequence].paths]


def _number(name: str) -> str | None:
    """The number at the end of a name, without leading zeros."""
    found = re.search(r"0*([0-9]+)$", name)
    return found[1] if found else None


def _asked_at_the_same_branches(resemblance: Resemblance, pairs: Mapping[str, str]) -> list[tuple[str, str]]:
    """The unpaired tops that paired sequences ask at the same places of their paths, the most frequent pair first."""
    source, copy = resemblance.source.model, resemblance.copy.model
    counts, taken = Counter[tuple[str, str]](), set(pairs.values())
    for old, new in pairs.items():
        if old in source.sequences and new in copy.sequences:
            for fails in (True, False):
                ours = [top for top in _asked(resemblance.source, old, fails) if top not in pairs]
                theirs = [top for top in _asked(resemblance.copy, new, fails) if top not in taken]
                counts.update(zip(ours, theirs, strict=True) if len(ours) == len(theirs) else ())
    return [(old, new) for (old, new), _ in counts.most_common() if old in source.tops and new in copy.tops]


def inner_gates_asked(resemblance: Resemblance, pairs: Mapping[str, str]) -> Iterator[tuple[str, str]]:
    """Each top of the source in whose place a sequence of the copy asks a gate that is no top, with that gate."""
    source, copy = resemblance.source.model, resemblance.copy.model
    for old, new in pairs.items():
        if old in source.sequences and new in copy.sequences:
            for fails in (True, False):
                ours, theirs = list(_asked(resemblance.source, old, fails)), list(_asked(resemblance.copy, new, fails))
                for top, gate in zip(ours, theirs, strict=True) if len(ours) == len(theirs) else ():
                    if top in source.tops and gate not in copy.tops and resemblance.overlap(top, gate):
                        yield top, gate


def _asked(outline: Outline, sequence: str, fails: bool) -> Iterator[str]:
    """The fault trees of the failure branches, or else of the success branches, on the way to a sequence."""
    for path in outline.model.sequences[sequence].paths:
        for branch in path:
            if branch.is_failure == fails:
                # A rewrite may have left the record of a branch behind.
                yield from (outline.without_negation(name) for name in branch.collected if name in outline.literals)


def _is_more_like_another(resemblance: Resemblance, old: str, new: str) -> bool:
    """Whether the copy's top is nearly another fault tree of the source. A branch then asks the wrong tree."""
    source = resemblance.source.model
    others: Iterable[str] = (top for top in source.tops if top not in source.sequences and top not in source.end_states)
    own = _evidence(resemblance, old, new)
    return any(
        resemblance.overlap(top, new) >= _NEARLY_ALL and _evidence(resemblance, top, new) > own for top in others
    )
