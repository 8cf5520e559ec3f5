"""What a reduction gives."""

from collections.abc import Mapping
from dataclasses import dataclass

from dftcheck.model.tree import Tree
from dftcheck.runtime.views import Reported


@dataclass(frozen=True)
class Reduction(Reported):
    """The result of reducing a tree: `tree` is proved equivalent to `original`, and has no more elements."""

    original: Tree
    tree: Tree
    # How often each rule was used.
    rules: Mapping[str, int]

    @property
    def removed_events(self) -> tuple[str, ...]:
        """The names of the original's events that the reduced tree no longer has, in order."""
        return tuple(sorted(self.original.events.keys() - self.tree.events.keys()))
