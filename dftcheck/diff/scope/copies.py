"""Giving two versions of a model the same copies of each gate.

A SAPHSOLVE file repeats a gate in every tree that has it, and the reader joins the copies that are equal. A slip in one
copy parts it from the others, and all the gates above it too. One version then has `G28` where the other has `G28` and
`G28[LPR]`, which would look like many edits. So each version gets a copy wherever the other has one.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from dftcheck.formats.saphsolve import original_of
from dftcheck.model.build import fresh_name
from dftcheck.model.elements import Gate
from dftcheck.model.graphs import postorder, reachable
from dftcheck.model.tree import FaultModel

# A gate of the old version, and the gate that stands in its place in the new one.
_Pair = tuple[str, str]


def with_same_copies(old: FaultModel, new: FaultModel) -> tuple[FaultModel, FaultModel]:
    """The two versions, in which gates that stand in the same place have one name. No element changes its meaning."""
    if not (old.is_boolean and new.is_boolean) or all(original_of(name) == name for name in (*old.gates, *new.gates)):
        return old, new

    def pairs_below(pair: _Pair) -> Iterator[_Pair]:
        ours, theirs = _inputs_by_original(old, pair[0]), _inputs_by_original(new, pair[1])
        return ((name, theirs[original]) for original, name in ours.items() if original in theirs)

    tops = [(top, top) for top in old.tops.values() if top in old.gates and top in new.gates]
    taken = {element.name for model in (old, new) for element in model.elements}
    names: dict[_Pair, str] = {}
    given: set[str] = set()
    for ours, theirs in postorder(tops, pairs_below):
        # A name that only one version has can serve both, but only for one pair.
        free = [n for n, other in ((theirs, old), (ours, new)) if n not in other.parents and n not in given]
        name = ours if ours == theirs else free[0] if free else fresh_name(max(ours, theirs), taken)
        names[ours, theirs] = name
        given.add(name)
        taken.add(name)
    renamed: tuple[dict[str, Gate], dict[str, Gate]] = {}, {}
    for pair, name in names.items():
        for side, model in enumerate((old, new)):
            gate, inputs = model.gates[pair[side]], {below[side]: names[below] for below in pairs_below(pair)}
            renamed[side][name] = replace(gate, name=name, inputs=tuple(inputs.get(n, n) for n in gate.inputs))
    return _with_gates(old, renamed[0]), _with_gates(new, renamed[1])


def _inputs_by_original(model: FaultModel, gate: str) -> dict[str, str]:
    """The gates among the inputs of a gate, by the name of what each is a copy of."""
    return {original_of(name): name for name in model.inputs_of(gate) if name in model.gates}


def _with_gates(model: FaultModel, changed: Mapping[str, Gate]) -> FaultModel:
    """The model with these gates, and without those whose place they have taken."""
    gates = {**model.gates, **changed}
    roots = [*model.tops.values(), *(name for name in model.gates if not model.parents[name])]
    needed = reachable(roots, lambda name: gates[name].inputs if name in gates else ())
    return replace(model, gates={name: gate for name, gate in gates.items() if name in needed})
