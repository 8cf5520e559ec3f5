"""Matching events as version 1 of the policy does, which knows no split or merge of tested events."""

from collections.abc import Iterable
from dataclasses import replace

from dftcheck.model.algebra import AnyModel
from dftcheck.model.tree import FaultModel
from dftcheck.proof.comparing import compare_within_limit, matched
from dftcheck.proof.results import Comparison, Match, Verdict


def known_to_version_1(matches: Iterable[Match], old: FaultModel, new: FaultModel) -> tuple[Match, ...]:
    """The matches that are renames, or that split or merge only events without maintenance."""
    return tuple(
        match
        for match in matches
        if len(match.left) == len(match.right) == 1
        or (old.maintained.isdisjoint(match.left) and new.maintained.isdisjoint(match.right))
    )


def as_under_version_1(comparison: Comparison, old: AnyModel, new: AnyModel) -> Comparison:
    """The comparison of two models, made again if it rests on a match that version 1 does not know."""
    if not (comparison.matches and isinstance(old, FaultModel) and isinstance(new, FaultModel)):
        return comparison
    known = known_to_version_1(comparison.matches, old, new)
    if known == comparison.matches:
        return comparison
    if known:
        ours, theirs, renames = matched(old, new, known)
        if (found := compare_within_limit(ours, theirs, renames=renames)).verdict is Verdict.EQUIVALENT:
            return replace(found, matches=known)
    return compare_within_limit(old, new)
