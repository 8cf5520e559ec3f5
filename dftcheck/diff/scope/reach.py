"""Which elements differ between two versions of a model, and which tops those can reach. Nothing here needs a proof."""

from collections.abc import Collection

from dftcheck.model.elements import Element, Inspection
from dftcheck.model.graphs import reachable
from dftcheck.model.tree import FaultModel


def changed_elements(old: FaultModel, new: FaultModel) -> set[str]:
    """The names of the elements and inspections that differ in meaning, or that only one version has.

    An event also counts as changed if an inspection that lists it does.
    """
    before, after = _parts_by_name(old), _parts_by_name(new)
    changed = {name for name in before.keys() | after.keys() if before.get(name) != after.get(name)}
    inspections = [inspection for inspection in (*old.inspections, *new.inspections) if inspection.name in changed]
    return changed.union(*(inspection.inputs for inspection in inspections))


def _parts_by_name(model: FaultModel) -> dict[str, Element | Inspection]:
    parts: list[Element | Inspection] = [*model.elements, *model.inspections]
    return {part.name: part for part in parts}


def reached_by(changed: Collection[str], model: FaultModel) -> set[str]:
    """The gates and events of a model whose behaviour may depend on the changed elements.

    A dependency, a restriction or a spare gate can act from outside a cone, so in a dynamic model that is all of them.
    """
    if not model.is_boolean:
        return set(model.parents) if changed else set()
    return reachable((name for name in changed if name in model.parents), model.parents.__getitem__)
