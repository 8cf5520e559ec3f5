"""The dynamic parts of a tree that a visit of an inspection resets as a whole."""

from typing import NamedTuple

from dftcheck.model.distributions import Onset
from dftcheck.model.elements import Inspection
from dftcheck.model.maintenance import dynamic_parts, members_of, repaired_members
from dftcheck.model.tree import Tree


class RenewedCluster(NamedTuple):
    """Dynamic elements that one inspection maintains as a whole."""

    inspection: Inspection
    events: frozenset[str]
    # Its gates and events, but for the constants that it may share with others.
    members: frozenset[str]
    # The PDEPs that draw again at each visit.
    draws: frozenset[str]


def renewed_clusters(tree: Tree) -> list[RenewedCluster]:
    """Find the dynamic parts of the tree that an inspection renews as a whole."""
    constants = set(tree.with_onset(Onset.NEVER, Onset.ALWAYS)) - tree.dependencies_on.keys()
    clusters = []
    repaired = repaired_members(tree) if tree.inspections_of else frozenset()
    for part in dynamic_parts(tree) if tree.inspections_of else ():
        if part.events and part.events[0] not in repaired and (inspections := tree.inspections_of.get(part.events[0])):
            members = frozenset(members_of(tree, part) - constants)
            draws = frozenset(element.name for element in part.elements if element.name in tree.draws)
            clusters.append(RenewedCluster(inspections[0], frozenset(part.events), members, draws))
    return clusters
