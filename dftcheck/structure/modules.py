"""The static top as a tree of modules (Dutuit and Rauzy 1996): gates whose descendants nothing else reads."""

from collections.abc import Callable, Container, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from dftcheck.model.distributions import Onset
from dftcheck.model.elements import Gate, GateFamily, GateKind
from dftcheck.model.graphs import postorder, reachable
from dftcheck.structure.circuit import TRUE, Circuit, Literal, circuit_of, gates_of
from dftcheck.structure.clusters import Decomposition
from dftcheck.structure.influence import Names
from dftcheck.structure.rewriting import simplified

# A module with fewer variables is not rewritten, as its truth table takes less time than that would.
_FEWEST_REWRITTEN = 17
_MOST_INPUTS_REWRITTEN = 30_000


@dataclass(frozen=True, eq=False, slots=True)
class Module:
    """A static gate whose descendants nothing else reads, so that it can be solved by itself."""

    name: str
    # Its own gates, down to but without those of lower modules. They may form loops.
    gates: Mapping[str, Gate]
    # Its variables, in blocks that are independent of each other: an event, a lower module, or a cluster's outputs.
    blocks: Sequence[tuple[str, ...]]
    # The members of those blocks whose variables need not be adjacent in a diagram.
    loose: frozenset[str] = frozenset()
    # Whether it is the logic that several tops share. Its own gate then only lists them, and is never evaluated.
    is_joint: bool = False

    @property
    def outputs(self) -> Sequence[str]:
        """The gates or variables whose probabilities are wanted."""
        return self.gates[self.name].inputs if self.is_joint else (self.name,)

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
    """Split the static gates into modules, and return them with lower modules first and the top last.

    The list is empty if the top is no static gate. Without `nested`, all gates form one module. Larger modules are
    rewritten, so their gates need not be the tree's, and a variable without effect may be in none.
    """
    top, gates = decomposition.top, decomposition.gates
    if top not in gates:
        return []
    # `joint` has the outputs that depend on each other, as they come from one cluster. `settled` has the constants.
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


def joint_modules(circuit: Circuit, roots: Sequence[Literal]) -> tuple[list[Module], list[str | bool]]:
    """Split the logic under several roots of a circuit into modules, lower ones first. The last is joint.

    Also returns, for each root, its name among the outputs of the joint module, or its value if it is a constant.
    There are no modules if all roots are constants.
    """
    if sum(len(vote.inputs) for vote in circuit.cone(*roots).values()) <= _MOST_INPUTS_REWRITTEN:
        circuit, roots = simplified(circuit, roots)
    names = Names(set(circuit.variables))
    outputs = {root: names.after("top") for root in dict.fromkeys(roots) if root > TRUE}
    found = [outputs.get(root, root == TRUE) for root in roots]
    if not outputs:
        return [], found
    # The inputs of an XOR are never joined as twins, so the outputs stay apart.
    top = Gate(names.after("tops"), GateKind.XOR, tuple(outputs.values()))
    *lower, joint = _split(top.name, gates_of(circuit, outputs, names) | {top.name: top}, {}, names)
    return [*lower, replace(joint, is_joint=True)], found


def _is_worth_rewriting(module: Module, settled: Mapping[str, bool]) -> bool:
    """Whether the module is large, or reads a constant that can be folded away."""
    if len(module.blocks) >= _FEWEST_REWRITTEN and len(module.gates) > 1:
        return True
    return bool(settled) and any(block[0] in settled for block in module.blocks)


def _rewritten(module: Module, settled: dict[str, bool], names: Names) -> dict[str, Gate] | None:
    """Return simpler gates for the module's function, or None if its gates form a loop.

    If the module turns out to be a constant, it is added to `settled`.
    """

    top, variables = module.name, [name for block in module.blocks for name in block]
    if (built := circuit_of([top], module.gates, variables, settled)) is None:
        return None
    is_small = sum(len(gate.inputs) for gate in module.gates.values()) <= _MOST_INPUTS_REWRITTEN
    circuit, (root,) = simplified(*built) if is_small else built
    if root > TRUE:
        return gates_of(circuit, {root: top}, names)
    # No gate is constant by itself. Without negation, one of the variables is the same constant.
    same = [name for name in variables if settled.get(name) is (root == TRUE)]
    settled[top] = root == TRUE
    if same:
        return {top: Gate(top, GateKind.OR, (same[0],))}
    return {top: Gate(top, GateKind.IFF if root == TRUE else GateKind.XOR, (variables[0], variables[0]))}


def _split(
    top: str, gates: Mapping[str, Gate], joint: Mapping[str, tuple[str, ...]], names: Names, *, nested: bool = True
) -> list[Module]:
    """Split the gates under `top` into modules, lower ones first. `joint` gives each cluster output its whole block."""
    roots = {top}
    if nested:
        # The outputs of one cluster lead to a common node, so that no module separates them.
        below: dict[Hashable, Sequence[Hashable]] = {name: [outputs] for name, outputs in joint.items()}
        below |= {name: gate.inputs for name, gate in gates.items()}
        roots |= gates.keys() & _closed_nodes(top, lambda node: below.get(node, ()))
        gates = _with_twins_joined(top, gates, roots, joint, names)

    def module(root: str) -> Module:
        def is_own_gate(name: str) -> bool:
            return name == root or (name in gates and name not in roots)

        members = postorder([root], lambda name: gates[name].inputs if is_own_gate(name) else ())
        own = {name: gates[name] for name in members if is_own_gate(name)}
        blocks = dict.fromkeys(joint.get(name, (name,)) for name in members if name not in own)
        return Module(root, own, list(blocks))

    return [module(name) for name in postorder([top], lambda n: gates[n].inputs if n in gates else ()) if name in roots]


def with_negation_in_top(modules: Sequence[Module], uncertain: Container[str] = ()) -> list[Module]:
    """Merge into the top module each module that negates, and all above it. Returns the new list of modules.

    If any module negates, those that read an `uncertain` variable are merged too. The others are monotone, so their own
    cut sets can stand for them in those of the top.
    """
    if not any(module.negates for module in modules):
        return list(modules)
    return with_top_over(modules, lambda m: m.negates or any(name in uncertain for block in m.blocks for name in block))


def with_top_over(modules: Sequence[Module], is_wanted: Callable[[Module], bool]) -> list[Module]:
    """Merge into the top module each module that `is_wanted`, and all above it. At least one must be wanted."""
    taken: dict[str, Module] = {}
    for module in modules:
        if any(block[0] in taken for block in module.blocks) or is_wanted(module):
            taken[module.name] = module
    gates = {name: gate for module in taken.values() for name, gate in module.gates.items()}
    blocks = [block for module in taken.values() for block in module.blocks if block[0] not in taken]
    return [*(module for module in modules if module.name not in taken), Module(modules[-1].name, gates, blocks)]


def _closed_nodes(top: Hashable, below: Callable[[Hashable], Sequence[Hashable]]) -> set[Hashable]:
    """Find the roots of modules, by the algorithm of Dutuit and Rauzy.

    A node is one if a depth-first walk visits its descendants only between entering and leaving it.
    """
    first_visit: dict[Hashable, int] = {top: 0}
    last_visit: dict[Hashable, int] = {top: 0}
    left_at: dict[Hashable, int] = {}
    clock = 0
    path: list[tuple[Hashable, Iterator[Hashable]]] = [(top, iter(below(top)))]
    while path:
        for node in path[-1][1]:
            last_visit[node] = clock = clock + 1
            if first_visit.setdefault(node, clock) == clock and (children := below(node)):
                path.append((node, iter(children)))
                break
        else:
            left_at[path.pop()[0]] = clock
    earliest, latest, closed = dict(first_visit), last_visit, set()
    for node, end in left_at.items():
        low, high = min(map(earliest.__getitem__, below(node))), max(map(latest.__getitem__, below(node)))
        if first_visit[node] < low and high <= end:
            closed.add(node)
        earliest[node], latest[node] = min(low, first_visit[node]), max(high, latest[node])
    return closed


def _with_twins_joined(
    top: str, written: Mapping[str, Gate], roots: set[str], joint: Container[str], names: Names
) -> dict[str, Gate]:
    """Return the gates with each group of twins put under a new gate, which is added to `roots` as a module.

    Twins are variables that exactly the same ORs read, or exactly the same ANDs.
    """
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
