"""How the search for cut sequences sees a top that reads initiators: exactly one of them has occurred."""

from dataclasses import replace
from typing import NamedTuple

from dftcheck.model.build import fresh_name
from dftcheck.model.distributions import Constant
from dftcheck.model.elements import Gate, GateKind
from dftcheck.model.tree import Tree
from dftcheck.probability.plants.sums import given_initiator
from dftcheck.structure.influence import Scope, bearing_on_top


class ScaledTree(NamedTuple):
    """A tree without initiators. The probability of each of its rows, times `scale`, is a frequency per `unit`."""

    tree: Tree
    scale: float = 1.0
    unit: str = ""


def with_initiators_as_events(tree: Tree) -> ScaledTree:
    """A tree whose top also needs exactly one initiator, and whose initiators are events at time 0.

    A frequency may be above 1, so all are divided by one scale. A top that reads no initiator keeps its logic.
    """
    if not tree.initiators:
        return ScaledTree(tree)
    bearing = bearing_on_top(tree, Scope.BEHAVIOUR)
    laws = {name: law for name, law in tree.initiators.items() if name in bearing}
    settled = given_initiator(tree, "")
    if not laws:
        return ScaledTree(settled)
    unit = next(iter(laws.values())).unit
    scale = 2 * max(law.per(unit) for law in laws.values()) or 1.0
    events = {
        name: replace(settled.events[name], distribution=Constant(law.per(unit) / scale)) for name, law in laws.items()
    }
    taken = {element.name for element in tree.elements}
    one = Gate(fresh_name("one initiator", taken), GateKind.CARDINALITY, tuple(laws), votes=1, most=1)
    gates = {one.name: one} if len(laws) > 1 else {}
    top = Gate(fresh_name(tree.top, taken), GateKind.AND, (*(gates or laws), tree.top))
    scaled = replace(
        settled, top=top.name, events={**settled.events, **events}, gates={**tree.gates, **gates, top.name: top}
    )
    return ScaledTree(scaled, scale, unit)
