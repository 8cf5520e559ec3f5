"""One slip among harmless rewrites, with every gate renamed."""

import random
from dataclasses import replace

from benchmarks.generated_pairs import dynamic, static
from dftcheck.model.build import build_tree
from dftcheck.model.distributions import Exponential
from dftcheck.model.elements import GateKind
from dftcheck.proof.equivalence import prove
from dftcheck.proof.events.merging import renamed

FAMILIES = {"static": static, "dynamic": dynamic}


def _slipped(rng, tree):
    name = rng.choice(sorted(tree.below([tree.top]) & tree.gates.keys()))
    gate, event = tree.gates[name], tree.events[rng.choice(sorted(tree.events))]
    slips = [replace(event, distribution=Exponential(0.1))]
    if gate.kind.is_static and gate.inputs[1:]:
        other = GateKind.AND if gate.threshold < len(gate.inputs) else GateKind.OR
        slips += [replace(gate, kind=other, votes=0), replace(gate, inputs=(*gate.inputs, event.name))]
    if len(gate.inputs) > max(gate.votes, 1):
        slips += [replace(gate, inputs=gate.inputs[1:]), replace(gate, inputs=gate.inputs[::-1])]
    slip = rng.choice(slips)
    return slip.name, [slip if element.name == slip.name else element for element in tree.elements]


def planted(family, events, seed):
    """The old tree, the new one with a rewrite for every five events, and the names that may be blamed.

    An input of an OR under an OR is an input of both, so the upper gate may be blamed for it. Likewise for ANDs.
    """
    rng = random.Random(seed)
    old, rewritten = FAMILIES[family](events, seed)
    while True:
        name, elements = _slipped(rng, rewritten)
        new = build_tree(rewritten.top, elements)
        if not new.warnings and prove(rewritten, new).verdict == "different":
            break
    blamed, pending = {name}, [name] if name in new.gates else []
    while pending:
        gate = rewritten.gates[pending.pop()]
        above = [p for p in new.parents[gate.name] if not gate.inputs[1:] or new.gates[p].connective is gate.connective]
        blamed.update(above)
        pending += above
    # A gate that is left with one input does the same as that input would with the edit.
    while name in new.gates and not new.gates[name].inputs[1:]:
        blamed.add(name := new.gates[name].inputs[0])
    fresh = dict(
        zip(new.gates, rng.sample([f"n{index}" for index in range(len(new.gates))], len(new.gates)), strict=True)
    )
    return old, renamed(new, fresh), {fresh.get(name, name) for name in blamed}
