"""Which added model is a removed one under another name.

git would miss a move that is not staged, and a model that was rewritten or converted as it moved.
"""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import PurePosixPath
from typing import NamedTuple

from dftcheck.ci.repository.snapshots import Version, is_algebra_path
from dftcheck.model.tree import FaultModel

# The share of its events, or else of its lines, that a renamed model keeps.
_LEAST_LIKENESS = 0.5


class _Traits(NamedTuple):
    """What a model is recognised by after it has moved."""

    path: PurePosixPath
    lines: frozenset[str]
    events: frozenset[str]  # empty for algebra, and for a file that is not valid


def find_renames(removed: Sequence[Version], added: Sequence[Version]) -> list[tuple[str, str]]:
    """The old and the new path of each removed model that is among the added ones. The most alike are paired first."""
    if not removed or not added:
        return []
    targets = list(map(_traits, added))
    ranked = [
        (likeness, str(source.path), str(target.path))
        for source in map(_traits, removed)
        for target in targets
        if (likeness := _likeness(source, target))
    ]
    renames, paired = [], set[str]()
    for _, source, target in sorted(ranked, key=lambda entry: entry[0], reverse=True):
        if paired.isdisjoint((source, target)):
            paired.update((source, target))
            renames.append((source, target))
    return renames


def _traits(version: Version) -> _Traits:
    events: frozenset[str] = frozenset()
    with suppress(Exception):  # whatever is wrong with this file is reported when it is judged
        model = version.load()
        events = frozenset(model.events if isinstance(model, FaultModel) else ())
    lines = frozenset(filter(None, map(str.strip, version.text().split("\n"))))
    return _Traits(PurePosixPath(version.path), lines, events)


def _likeness(old: _Traits, new: _Traits) -> tuple[float, ...]:
    """A sort key that is larger for models that are more alike, and empty if they are not the same model.

    An expression has no rates, so it never takes the place of a tree.
    """
    if is_algebra_path(old.path.name) != is_algebra_path(new.path.name):
        return ()
    content = _overlap(old.events, new.events) if old.events and new.events else _overlap(old.lines, new.lines)
    if content < _LEAST_LIKENESS:
        return ()
    # Sibling models often share all their events, so a kept file name counts for more than a closer text.
    return (old.path.stem == new.path.stem, content, _overlap(old.lines, new.lines), old.path.parent == new.path.parent)


def _overlap(first: frozenset[str], second: frozenset[str]) -> float:
    """The share of the larger set that both sets have."""
    return len(first & second) / max(len(first), len(second), 1)
