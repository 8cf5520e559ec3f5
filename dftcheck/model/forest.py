"""A model with several tops, such as the fault trees and event-tree sequences of a plant."""

from collections.abc import Mapping
from dataclasses import dataclass

from dftcheck.model.tree import Tree
from dftcheck.runtime.errors import Diagnostic, Source


@dataclass(frozen=True, eq=False)
class Forest:
    """Its trees share their elements: one name is one element in all of them."""

    # By the name of the top, each with only what is below that top. A tree may be built when it is first asked for.
    trees: Mapping[str, Tree]
    source: Source
    warnings: tuple[Diagnostic, ...] = ()
