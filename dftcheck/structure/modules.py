"""The static top as a tree of modules (Dutuit and Rauzy 1996): gates whose descendants nothing else reads."""

from collections.abc import Callable, Container, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from dftcheck.model.distributions import Onset
from dftcheck.model.elements import Gate, GateFamily, GateKind
from dftcheck.model.graphs import postorder, reachable
from dftcheck.structure.clusters import Decomposition
from dftcheck.structure.influence import Names

# With fewer variables, a truth table is done sooner.
_FEWEST_REWRITTEN = 17
_MOST_INPUTS_REWRITTEN = 30_000


@dataclass(frozen=True, eq=False, slots=True)
class Module:
    name: str
    # Its own gates, down to but without those of lower modules. They may form loops.
    gates: Mapping[str, Gate]
    # Its variables, in blocks that are independent of each other: an event, a lower module, or a cluster's outputs.
    blocks: Sequence[tuple[str, ...]]
    # The members of those blocks whose variables need not be adjacent in a diagram.
    loose: frozenset[str] = frozenset()

    @property
    def negates(self) -> bool:
        """Whether one more failure among its variables may make it work again."""
        return any(gate.kind.is_negating for gate in self.gates.values())

    @property
    def is_single_gate(self) -> bool:
        """Whether it is one AND, OR or voting gate over inputs that are all independent."""
        inputs = (gate := self.gates[self.name]).inputs
        return (
            gate.kind.family is GateFamily.THRESHOLD
            and len(self.gates) == 1
            and len(self.blocks) == len(inputs)
            and self.name not in inputs
            and all(len(block) == 1 for block in self.blocks)
        )


def modules_of(decomposition: Decomposition, *, nested: bool = True) -> list[Module]:
    """Lower modules first and the top last; none if the top is no static gate. Without `nested`, only the top.

    Larger modules are rewritten, so their gates need not be the tree's, and a variable without effect may be in none.
    """
    top, gates = decomposition.top, decomposition.gates
    if top not in gates:
        return []
    joint = {name: c.outputs for c in decomposition.clusters if len(c.outputs) > 1 for name in c.outputs}
    events = decomposition.events.values() if decomposition.folds_constants else ()
    settled = {e.name: e.onset is Onset.ALWAYS for e in events if e.onset in (Onset.NEVER, Onset.ALWAYS)}
    names = Names(gates, joint, {name for gate in gates.values() for name in gate.inputs})
    modules = _split(top, gates, joint, names, nested=nested)
    if not nested or not any(_is_worth_rewriting(module, settled) for module in modules):
        return modules
    found: dict[str, Module] = {}
    for module in modules:
        rewritten = _rewritten(module, settled, names) if _is_worth_rewriting(module, settled) else None
        found |= {part.name: part for part in (_split(module.name, rewritten, joint, names) if rewritten else [module])}
    read = reachable([top], lambda name: [block[0] for block in found[name].blocks if block[0] in found])
    return [module for name, module in found.items() if name in read]


def _is_worth_rewriting(module: Module, settled: Mapping[str, bool]) -> bool:
    if len(module.blocks) >= _FEWEST_REWRITTEN and len(module.gates) > 1:
        return True
    return bool(settled) and any(block[0] in settled for block in module.blocks)


def _rewritten(module: Module, settled: dict[str, bool], names: Names) -> dict[str, Gate] | None:
    """Simpler gates for the same function, unless they form a loop. A module that is constant joins `settled`."""
    from dftcheck.structure.circuit import TRUE, circuit_of, gates_of
    from dftcheck.structure.rewriting import simplified

    top, variables = module.name, [name for block in module.blocks for name in block]
    if (built := circuit_of(top, module.gates, variables, settled)) is None:
        return None
    is_small = sum(len(gate.inputs) for gate in module.gates.values()) <= _MOST_INPUTS_REWRITTEN
    circuit, root = simplified(*built) if is_small else built
    if root > TRUE:
        return gates_of(circuit, root, top, names)
    # No gate is constant by itself. Without negation, one of the variables is the same constant.
    same = [name for name in variables if settled.get(name) is (root == TRUE)]
    settled[top] = root == TRUE
    if same:
        return {top: Gate(top, GateKind.OR, (same[0],))}
    return {top: Gate(top, GateKind.IFF if root == TRUE else GateKind.XOR, (variables[0], variables[0]))}


def _split(
    top: str, gates: Mapping[str, Gate], joint: Mapping[str, tuple[str, ...]], names: Names, *, nested: bool = True
) -> list[Module]:
    roots = {top}
    if nested:
        # The outputs of one cluster lead to a common node, so that no module separates them.
        below: dict[Hashable, Sequence[Hashable]] = {name: [outputs] for name, outputs in joint.items()}
        below |= {name: gate.inputs for name, gate in gates.items()}
        roots |= gates.keys() & _closed_nodes(top, lambda node: below.get(node, ()))
        gates = _with_twins_joined(top, gates, roots, joint, names)

    def module(root: str) -> Module:
        names = postorder([root], lambda n: gates[n].inputs if n == root or (n in gates and n not in roots) else ())
        own = {name: gates[name] for name in names if name == root or (name in gates and name not in roots)}
        return Module(root, own, list(dict.fromkeys(joint.get(name, (name,)) for name in names if name not in own)))

    return [module(name) for name in postorder([top], lambda n: gates[n].inputs if n in gates else ()) if name in roots]


def with_negation_in_top(modules: Sequence[Module], uncertain: Container[str] = ()) -> list[Module]:
    """The top takes over each module that negates or reads an `uncertain` variable, and all above such a one.

    The others are monotone, so their own cut sets can stand for them in those of the top.
    """
    if not any(module.negates for module in modules):
        return list(modules)
    return with_top_over(modules, lambda m: m.negates or any(name in uncertain for block in m.blocks for name in block))


def with_top_over(modules: Sequence[Module], is_wanted: Callable[[Module], bool]) -> list[Module]:
    """The top takes over these modules, and all above them. There must be one."""
    taken: dict[str, Module] = {}
    for module in modules:
        if any(block[0] in taken for block in module.blocks) or is_wanted(module):
            taken[module.name] = module
    gates = {name: gate for module in taken.values() for name, gate in module.gates.items()}
    blocks = [block for module in taken.values() for block in module.blocks if block[0] not in taken]
    return [*(module for module in modules if module.name not in taken), Module(modules[-1].name, gates, blocks)]


def _closed_nodes(top: Hashable, below: Callable[[Hashable], Sequence[Hashable]]) -> set[Hashable]:
    """The nodes whose descendants a depth-first walk meets only while it is under them (Dutuit and Rauzy)."""
    first: dict[Hashable, int] = {top: 0}
    last: dict[Hashable, int] = {top: 0}
    left: dict[Hashable, int] = {}
    clock = 0
    path: list[tuple[Hashable, Iterator[Hashable]]] = [(top, iter(below(top)))]
    while path:
        for node in path[-1][1]:
            last[node] = clock = clock + 1
            if first.setdefault(node, clock) == clock and (children := below(node)):
                path.append((node, iter(children)))
                break
        else:
            left[path.pop()[0]] = clock
    earliest, latest, closed = dict(first), last, set()
    for node, end in left.items():
        low, high = min(map(earliest.__getitem__, below(node))), max(map(latest.__getitem__, below(node)))
        if first[node] < low and high <= end:
            closed.add(node)
        earliest[node], latest[node] = min(low, first[node]), max(high, latest[node])
    return closed


def _with_twins_joined(
    top: str, written: Mapping[str, Gate], roots: set[str], joint: Container[str], names: Names
) -> dict[str, Gate]:
    """Variables that the very same ORs read, or the very same ANDs, become one new module, which joins `roots`."""
    gates = dict(written)
    readers: dict[str, list[str]] = {}
    for gate in gates.values():
        for name in gate.inputs:
            if name not in joint and name != top and (name in roots or name not in gates):
                readers.setdefault(name, []).append(gate.name)
    twins: dict[tuple[str, ...], list[str]] = {}
    for name, its_readers in readers.items():
        twins.setdefault(tuple(its_readers), []).append(name)
    joined: dict[str, str] = {}
    changed: dict[str, GateKind] = {}
    for common, members in twins.items():
        if len(members) == 1 or (len(common) == 1 and len(members) == len(gates[common[0]].inputs)):
            continue
        kind = gates[common[0]].connective
        if kind and all(gates[reader].connective is kind for reader in common):
            name = names.after(members[0])
            gates[name] = Gate(name, kind, tuple(members))
            roots.add(name)
            joined |= dict.fromkeys(members, name)
            changed |= dict.fromkeys(common, kind)
    for name, kind in changed.items():
        gates[name] = Gate(name, kind, tuple(dict.fromkeys(joined.get(child, child) for child in gates[name].inputs)))
    return gates
