"""From any structure function to the coherent one with the same minimal cut sets (Rauzy and Dutuit 1997).

Cut sets drop negated events. So (A and not B) or (B and C) has the cut sets of A or (B and C): that function is failed
wherever some subset of the failed events would fail the original.
"""

from collections.abc import Container

from dftcheck.runtime.budget import check_time
from dftcheck.structure.bdd import new_manager, with_room
from dftcheck.structure.diagrams import Diagram, read_out


def coherent_closure(diagram: Diagram, always_failed: Container[str]) -> Diagram:
    """The variables that have always failed cannot be left out of a subset, so they are settled first."""
    manager, variables = new_manager(len(diagram.variables))
    closures = [manager.false(), manager.true()]
    with with_room("the cut sets are too many for a decision diagram"):
        for level, low, high in diagram.nodes[2:]:
            check_time()
            if diagram.variables[level] in always_failed:
                closures.append(closures[high])
            else:
                closures.append(variables[level].ite(closures[low] | closures[high], closures[low]))
    return read_out(diagram.variables, closures[diagram.root])
