"""Two trees cut into blocks, which hold their repaired parts, and the rest, for which failure times still hold.

A block has a half in each tree. The halves have the same events, as far as both trees have them, and nothing outside a
half bears on it. The rest of a tree reads only the present state of a block's outputs, through static gates, negations
and dependencies. So for the rest, each output can be replaced by an event or by a constant.
"""

from collections.abc import Collection, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from dftcheck.model.build import fresh_name
from dftcheck.model.distributions import Constant, Exponential, Onset
from dftcheck.model.elements import Event, Gate, GateKind
from dftcheck.model.graphs import joined_groups, reachable
from dftcheck.model.maintenance import dynamic_parts, members_of, repaired_members
from dftcheck.model.tree import Tree
from dftcheck.proof.trees.likeness import Likeness
from dftcheck.proof.trees.matching import Label, Side
from dftcheck.proof.trees.tolerance import Tolerance
from dftcheck.runtime.errors import NoAnswer
from dftcheck.semantics.maintenance import renewed_clusters

# What takes the place of each output, in the left tree and in the right. True and False are constants. Outputs with
# the same number read one event, which may fail and work again at any time.
StandIns = tuple[Mapping[str, bool | int], Mapping[str, bool | int]]


@dataclass(frozen=True, eq=False)
class Half:
    """One tree's half of a block, as a tree of its own. Its top only keeps active what the real top keeps active."""

    tree: Tree
    # The members that the rest of the real tree reads.
    outputs: tuple[str, ...]
    # The name of each event that is not a constant, by its label.
    names: Mapping[Label, str]


@dataclass(frozen=True, eq=False)
class Block:
    """The repaired parts of two trees that have events in common, with all that bears on them."""

    halves: tuple[Half, Half]
    # If the halves are the same but for names: a number for each output, equal for those that correspond.
    same_outputs: StandIns | None


class Division:
    """Two trees cut into `blocks`. With `absorb`, a block also takes the static gates that read nothing else."""

    def __init__(self, left: Side, right: Side, tolerance: Tolerance, *, absorb: bool) -> None:
        """Raises `NoAnswer` if one tree has a PDEP or a restriction where the other is repaired event by event."""
        self.sides, self.tolerance = (left, right), tolerance.for_trees(left.tree, right.tree)
        self.likeness = Likeness(left, right, self.tolerance)
        count, self._block_of = _blocks_of_members(self.sides)
        self._trees = [
            _with_static_gates_absorbed(side.tree, block_of) if absorb else side.tree
            for side, block_of in zip(self.sides, self._block_of, strict=True)
        ]
        self.blocks = [self._block(number) for number in range(count)]

    def _block(self, number: int) -> Block:
        halves = self._half(0, number), self._half(1, number)
        numbers: dict[Hashable, int] = {}
        (ours, our_shape), (theirs, their_shape) = (
            self._shape(side, half.tree, numbers) for side, half in zip(self.sides, halves, strict=True)
        )
        labels = halves[0].names.keys() | halves[1].names.keys()
        if our_shape is None or our_shape != their_shape or not labels.isdisjoint(self.likeness.unlike):
            return Block(halves, None)
        return Block(halves, ({n: ours[n] for n in halves[0].outputs}, {n: theirs[n] for n in halves[1].outputs}))

    @cached_property
    def _read_from_outside(self) -> list[set[str]]:
        """For each tree, its top and all that directly bears on an element outside the blocks."""
        return [
            {tree.top}.union(*(causes for name, causes in tree.causes.items() if name not in block_of))
            for tree, block_of in zip(self._trees, self._block_of, strict=True)
        ]

    @cached_property
    def _always_active(self) -> list[set[str]]:
        return [tree.unit([tree.top]) for tree in self._trees]

    def _half(self, index: int, number: int) -> Half:
        """The half that the tree with this index has in the block with this number."""
        tree, labels = self._trees[index], self.sides[index].labels
        members = sorted(name for name, block in self._block_of[index].items() if block == number)
        with_constants = set(members).union(*map(tree.causes.__getitem__, members))
        top = fresh_name("~top", tree.causes)
        active = Gate(top, GateKind.OR, tuple(sorted(with_constants & self._always_active[index])))
        own = _only(tree, with_constants)
        return Half(
            replace(own, top=top, gates={**own.gates, top: active}, restrictions=()),
            tuple(name for name in members if name in self._read_from_outside[index]),
            {labels[name]: name for name in members if name in tree.events},
        )

    def _shape(self, side: Side, half: Tree, numbers: dict[Hashable, int]) -> tuple[dict[str, int], Hashable]:
        """A number for each element of a half that does not depend on gate names, and a description of the whole.

        Two halves with one description behave alike if their events have the same figures. It is None if two gates of
        the half cannot be told apart.
        """
        active, number_of = half.unit([half.top]), dict[str, int]()
        for name in half.bottom_up:
            key: Hashable
            if event := half.events.get(name):
                key = (
                    side.labels[name],
                    event.onset,
                    self.tolerance.of_rate_factor(None if name in active else event.dorm),
                )
            elif name == half.top:
                continue
            elif (gate := half.gates[name]).kind.is_static:
                key = gate.threshold, tuple(sorted(map(number_of.__getitem__, gate.inputs)))
            else:
                key = gate.kind.family, gate.kind.is_strict, tuple(map(number_of.__getitem__, gate.inputs))
            number_of[name] = numbers.setdefault((name in half.events, name in active, key), len(numbers))
        if len(set(number_of.values())) < len(number_of):
            return number_of, None
        triggers = ((d.trigger, name) for name, dependencies in half.dependencies_on.items() for d in dependencies)
        return number_of, (
            frozenset(number_of.values()),
            frozenset((number_of[trigger], number_of[name]) for trigger, name in triggers),
            frozenset(tuple(number_of[gate.name] for gate in group) for group in half.rival_groups),
            frozenset(number_of[name] for cluster in renewed_clusters(half) for name in cluster.members),
        )

    def without_blocks(self, stand_ins: Sequence[StandIns]) -> tuple[Side, Side]:
        """The two trees with their blocks cut out, and these stand-ins for the outputs of each block."""
        return self._rest(0, stand_ins), self._rest(1, stand_ins)

    def _rest(self, index: int, stand_ins: Sequence[StandIns]) -> Side:
        side, whole = self.sides[index], self._trees[index]
        rest = _only(whole, whole.causes.keys() - self._block_of[index].keys())
        events, gates = dict(rest.events), dict(rest.gates)
        labels = {name: label for name, label in side.labels.items() if name not in self._block_of[index]}

        def add_event(block: int, stand_in: bool | int) -> str:
            name = fresh_name(f"~{block}.{stand_in}", whole.causes.keys() | side.labels.keys())
            if isinstance(stand_in, bool):
                events[name] = Event(name, Constant(float(stand_in)))
            else:
                events[name] = Event(name, Exponential(1.0), repair=1.0)
            labels[name] = "output", block, str(stand_in)
            return name

        # Whatever the stand-ins are, the rest must be compared as a tree that recovers.
        add_event(-1, 0)
        for block, of_both in enumerate(stand_ins):
            for output, stand_in in of_both[index].items():
                gates[output] = Gate(output, GateKind.OR, (add_event(block, stand_in),))
        return Side(replace(rest, events=events, gates=gates), labels, side.idle)


def bearing_on_either_top(left: Side, right: Side) -> tuple[Side, Side]:
    """The two trees without what can reach neither top. Of a plant with many tops, that is nearly all.

    An event that both trees have stays in both, or in neither.
    """
    sides = left, right
    parts = []
    for tree in left.tree, right.tree:
        constants, members = _constants(tree), (members_of(tree, part) for part in dynamic_parts(tree))
        parts.append({name: own for own in members for name in own - constants})

    def linked(member: tuple[int, str]) -> Iterator[tuple[int, str]]:
        index, name = member
        side, other = sides[index], sides[1 - index]
        yield from ((index, cause) for cause in side.tree.causes[name])
        # A spare gate or a restriction acts on all of its dynamic part, which is listed only once.
        for fellow in parts[index].pop(name, ()):
            parts[index].pop(fellow, None)
            yield index, fellow
        if name in side.tree.events and (partner := other.events.get(side.labels[name])):
            yield 1 - index, partner.name

    kept = reachable([(0, left.tree.top), (1, right.tree.top)], linked)

    def cut_down(index: int) -> Side:
        names, tree = {name for own, name in kept if own == index}, sides[index].tree
        restrictions = tuple(restriction for restriction in tree.restrictions if names.issuperset(restriction.inputs))
        return replace(sides[index], tree=replace(_only(tree, names), restrictions=restrictions))

    return cut_down(0), cut_down(1)


def _only(tree: Tree, names: Collection[str]) -> Tree:
    """The tree with only these events and gates, and with the dependencies and inspections as they act on those."""
    dependencies = (
        replace(dependency, inputs=(dependency.trigger, *dependents), input_places=())
        for dependency in tree.dependencies
        if dependency.probability and (dependents := [name for name in dependency.dependents if name in names])
    )
    inspections = (
        replace(inspection, inputs=listed, input_places=())
        for inspection in tree.inspections
        if (listed := tuple(name for name in inspection.inputs if name in names and name in tree.inspections_of))
    )
    return replace(
        tree,
        events={name: event for name, event in tree.events.items() if name in names},
        gates={name: gate for name, gate in tree.gates.items() if name in names},
        dependencies=tuple(dependencies),
        inspections=tuple(inspections),
    )


def _constants(tree: Tree) -> set[str]:
    """The events that never change. They tie nothing together, so whatever reads one gets a copy of it."""
    return set(tree.with_onset(Onset.NEVER, Onset.ALWAYS)) - tree.dependencies_on.keys()


def _blocks_of_members(sides: Sequence[Side]) -> tuple[int, list[dict[str, int]]]:
    """The number of blocks and, for each tree, the block of each of its events and gates that is in one."""
    trees = [side.tree for side in sides]
    constants = [_constants(tree) for tree in trees]
    parts = [[(part, members_of(tree, part)) for part in dynamic_parts(tree)] for tree in trees]
    # The members of a dynamic part are all linked to one of them.
    in_parts: list[dict[str, list[str]]] = [{}, {}]
    for index, own in enumerate(parts):
        for names in (sorted(members - constants[index]) for _, members in own):
            in_parts[index] |= {name: names if name == names[0] else names[:1] for name in names}

    def linked(index: int, name: str) -> Iterator[tuple[int, str]]:
        """What must be in the same block: an element's causes, its dynamic part, and its like in the other tree."""
        yield from ((index, other) for other in (*trees[index].causes[name], *in_parts[index].get(name, ())))
        if name in trees[index].events and (partner := sides[1 - index].events.get(sides[index].labels[name])):
            yield 1 - index, partner.name

    seeds = [(i, name) for i, tree in enumerate(trees) for name in sorted(repaired_members(tree) - constants[i])]
    links, seen = [], set(seeds)
    for member in seeds:
        others = [(index, name) for index, name in linked(*member) if name not in constants[index]]
        links.append([member, *others])
        seeds += [other for other in dict.fromkeys(others) if other not in seen]
        seen.update(others)
    groups = joined_groups(links)
    block_of = [{name: n for n, group in enumerate(groups) for i, name in group if i == index} for index in (0, 1)]
    for index, own in enumerate(parts):
        for part, members in own:
            rules = [element.name for element in part.elements if not isinstance(element, Gate)]
            if rules and not members.isdisjoint(block_of[index]):
                raise NoAnswer(
                    f'"{rules[0]}" acts on events that the other tree repairs one by one under dynamic gates'
                )
    return len(groups), block_of


def _with_static_gates_absorbed(tree: Tree, block_of: dict[str, int]) -> Tree:
    """Move static gates into the blocks that they read, by adding them to `block_of`. Returns the changed tree.

    An AND or OR that has several inputs in one block, and others elsewhere, gets a new gate over those.
    """
    gates, taken = dict(tree.gates), {element.name for element in tree.elements}
    for gate in (tree.gates[name] for name in tree.bottom_up if name in tree.gates and name not in block_of):
        blocks = {block_of.get(cause, -1) for cause in tree.causes[gate.name]}
        if gate.kind.is_static and len(blocks) == 1 and -1 not in blocks:
            block_of[gate.name] = blocks.pop()
        elif kind := gate.connective:
            inputs = list(gate.inputs)
            for block in sorted(blocks - {-1}):
                if len(inside := [name for name in inputs if block_of.get(name) == block]) > 1:
                    taken.add(part := fresh_name(f"{gate.name}~{block}", taken))
                    gates[part], block_of[part] = Gate(part, kind, tuple(inside)), block
                    inputs = [part, *(name for name in inputs if name not in inside)]
            if tuple(inputs) != gate.inputs:
                gates[gate.name] = Gate(gate.name, kind, tuple(inputs))
    return replace(tree, gates=gates)
