"""Walking event trees, to find what each path to each sequence collects."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from dftcheck.formats.open_psa.definitions import Definition, Namespace
from dftcheck.formats.open_psa.document import Node
from dftcheck.formats.open_psa.figures.expressions import Expressions
from dftcheck.formats.open_psa.figures.values import Value
from dftcheck.formats.open_psa.gates import Gates
from dftcheck.formats.open_psa.schema import CONNECTIVES, OPERATORS, TESTS, only_part, parts, truth
from dftcheck.formats.text.decoding import composed
from dftcheck.model.distributions import Onset
from dftcheck.model.elements import Event
from dftcheck.model.graphs import cycle_through, is_cyclic, reachable, strong_components
from dftcheck.runtime.budget import check_time

_MOST_STEPS = 1_000_000
_ARRIVAL = "end of the sequence"
_ENDS = ("fork", "sequence", "branch")
_CONDITIONS = (*OPERATORS, *TESTS, "float", "int", "bool", "parameter", "system-mission-time")


@dataclass(frozen=True)
class Path:
    """What one path through the event trees has set and collected so far."""

    initiator: str  # empty where the event tree has no initiating event
    states: Mapping[str, str]  # of the functional events
    houses: Mapping[str, bool]
    formulas: tuple[str, ...] = ()
    weights: tuple[Value, ...] = ()
    weight_nodes: tuple[Node, ...] = ()  # the <collect-expression> of each weight


class _Step(NamedTuple):
    """The next instruction on a path, and those after it. Steps form a linked list, so forks can share its tail."""

    node: Node
    owner: Definition
    rest: "_Step | None"


class EventTrees:
    """The event trees of a model, with their sequences, branches and rules."""

    def __init__(self, namespaces: Mapping[str, Namespace], gates: Gates, expressions: Expressions) -> None:
        self._spaces, self._gates, self._expressions = namespaces, gates, expressions
        self._trees = namespaces["event-tree"].by_name
        self._parts: dict[str, Namespace] = defaultdict(Namespace)  # by kind, each under the name "Tree.Part"
        self._collected: dict[Node, str] = {}
        self._negations: dict[str, str] = {}
        self._targets: dict[Node, Definition] = {}
        self._uses: dict[Definition, list[Definition]] = {}
        self._steps = 0
        for tree in self._trees.values():
            for node in parts(tree.node):
                if node.tag != "initial-state":
                    key = f"{tree.name}.{composed(node.attribute('name'))}"
                    self._parts[node.tag].add(Definition(node, f"{tree.name}.", key), [key])

    def paths(self) -> dict[Definition, list[Path]]:
        """The paths that lead to each sequence. An event tree that nothing starts or links to is walked as well."""
        initiators = self._spaces["initiating-event"].by_name.values()
        sequences = self._parts["define-sequence"].by_name.values()
        rules, branches = self._spaces["rule"].by_name.values(), self._parts["define-branch"].by_name.values()
        for definition in (*initiators, *self._trees.values(), *sequences, *branches, *rules):
            self._uses[definition] = []
            with self._gates.assembly:
                self._uses[definition] = list(self._checked_uses(definition))
        self._gates.assembly.check()
        for component in strong_components(self._uses, self._uses.__getitem__):
            if is_cyclic(component, self._uses.__getitem__):
                cycle = " → ".join(part.name for part in cycle_through(component[0], self._uses.__getitem__))
                raise component[0].node.error(f'"{component[0].name}" leads back to itself', f"the cycle is {cycle}")
        found: dict[Definition, list[Path]] = {sequence: [] for sequence in sequences}
        used = [part for start in (*initiators, *self._trees.values()) for part in self._uses[start]]
        reached = reachable(used, self._uses.__getitem__)
        for start in (*initiators, *(tree for tree in self._trees.values() if tree not in reached)):
            for sequence, path in self._walk(start):
                found[sequence].append(path)
        return found

    def _checked_uses(self, owner: Definition) -> Iterator[Definition]:
        """Check all that a definition holds, even if no path gets there, and yield the definitions that it names."""
        nodes = [owner.node]
        if owner.kind == "event-tree":
            nodes = [node for node in owner.node.children if node.tag == "initial-state"]
            if len(nodes) != 1:
                raise owner.node.error(f'"{owner.name}" has {len(nodes)} initial states', "it takes exactly one")
        elif "event-tree" in owner.node.attributes:
            self._targets[owner.node] = self._spaces["event-tree"].resolve(owner.node, attribute="event-tree")
            yield self._targets[owner.node]
        scope = f"{owner.name}." if owner.kind == "event-tree" else owner.scope
        for node in nodes:
            _check_shape(node)
            if node.tag in ("rule", "event-tree", "sequence", "branch"):
                self._targets[node] = self._target(node, scope)
                yield self._targets[node]
            elif node.tag == "fork":
                self._parts["define-functional-event"].resolve(node, scope, "functional-event")
            elif node.tag == "set-house-event":
                self._targets[node] = self._gates.reference(node, "")
            elif node.tag == "collect-formula":
                self._collected[node] = self._formula(only_part(node), owner)
                continue
            elif node.tag == "test-initiating-event":
                self._spaces["initiating-event"].resolve(node)
            elif node.tag == "test-functional-event" and not self._named("define-functional-event", node):
                self._parts["define-functional-event"].resolve(node, scope)
            nodes += parts(node)

    def _named(self, kind: str, reference: Node) -> list[Definition]:
        """The definitions of this kind, in any event tree, that have the name in `reference`."""
        name = composed(reference.attribute("name"))
        return [part for part in self._parts[kind].by_name.values() if part.name == part.scope + name]

    def _target(self, node: Node, scope: str) -> Definition:
        """The rule, event tree, sequence or branch that a node names. A sequence may be that of another tree."""
        if node.tag in ("rule", "event-tree"):
            return self._spaces[node.tag].resolve(node)
        parts_of_kind = self._parts[f"define-{node.tag}"]
        is_local = scope + composed(node.attribute("name")) in parts_of_kind.by_name
        if node.tag == "sequence" and not is_local and len(elsewhere := self._named("define-sequence", node)) == 1:
            return elsewhere[0]
        return parts_of_kind.resolve(node, scope)

    def _formula(self, node: Node, owner: Definition) -> str:
        """The name of the element for a collected formula. Paths that negate the same element share one gate."""
        if node.tag not in CONNECTIVES:
            return self._gates.leaf(node, "")
        if node.tag == "not" and len(node.children) == 1 and node.children[0].tag not in CONNECTIVES:
            negated = self._gates.leaf(node.children[0], "")
            if negated not in self._negations:
                self._negations[negated] = self._gates.define(self._gates.new_name(f"not-{negated}"), node, "", node)
            return self._negations[negated]
        return self._gates.define(self._gates.new_name(f"{owner.name}.formula"), node, "", node)

    def _walk(self, start: Definition) -> Iterator[tuple[Definition, Path]]:
        """Each sequence that an initiating event or an event tree reaches, with the path to it."""
        initiator = start.name if start.kind == "initiating-event" else ""
        pending: list[tuple[_Step | None, Path]] = [(_Step(start.node, start, None), Path(initiator, {}, {}))]
        while pending:
            step, path = pending.pop()
            if step is None:
                continue
            node, owner, rest = step
            self._count_step(node)
            if node.tag == "fork":
                event = composed(node.attribute("functional-event"))
                for way in reversed(node.children):
                    states = {**path.states, event: way.attribute("state")}
                    pending.append((_Step(way, owner, rest), replace(path, states=states)))
            elif node.tag in ("set-house-event", "collect-formula", "collect-expression"):
                pending.append((rest, self._after(node, owner, path)))
            elif node.tag == _ARRIVAL:
                yield owner, path
            elif node.tag == "event-tree":
                pending.append(self._linked(step, path))
                if rest:
                    yield rest.owner, path
            else:
                for part, holder in reversed(self._contents(node, owner, path)):
                    rest = _Step(part, holder, rest)
                pending.append((rest, path))

    def _linked(self, link: _Step, path: Path) -> tuple[_Step, Path]:
        """The step and the path with which a walk goes on in the event tree that a sequence links to."""
        if not link.rest or link.rest.node.tag != _ARRIVAL:
            raise link.node.error("a link to an event tree must be the last instruction of a sequence", "move it there")
        tree = self._targets[link.node]
        return _Step(tree.node, tree, None), replace(path, states={})  # each tree has its own functional events

    def _count_step(self, node: Node) -> None:
        check_time()
        self._steps += 1
        if self._steps > _MOST_STEPS:
            raise node.error(f"the event trees take more than {_MOST_STEPS:,} steps to walk", "split the model")

    def _contents(self, node: Node, owner: Definition, path: Path) -> list[tuple[Node, Definition]]:
        """The instructions that a node stands for on this path, each with the definition that holds it."""
        if node.tag == "if":
            condition = self._value(node.children[0], owner, path).number
            if condition is None:
                raise node.error("the condition depends on the mission time or on a deviate", "make it a constant")
            return [(part, owner) for part in (node.children[1:2] if condition else node.children[2:])]
        if node.tag == "define-event-tree":
            return [(part, owner) for part in node.children if part.tag == "initial-state"]
        contents = [(part, owner) for part in parts(node)]
        if target := self._targets.get(node):
            contents.append((target.node, target))
        if node.tag == "define-sequence":
            contents.append((Node(_ARRIVAL, {}, node.place), owner))
        return contents

    def _after(self, instruction: Node, owner: Definition, path: Path) -> Path:
        """The path after an instruction that collects a formula or a weight, or sets a house event."""
        if instruction.tag == "collect-expression":
            weight = self._value(only_part(instruction), owner, path)
            return replace(path, weights=(*path.weights, weight), weight_nodes=(*path.weight_nodes, instruction))
        if instruction.tag == "collect-formula":
            name = self._gates.variant(self._collected[instruction], tuple(sorted(path.houses.items())), instruction)
            return replace(path, formulas=(*path.formulas, name))
        house, value = self._targets[instruction].name, truth(only_part(instruction))
        houses = {name: state for name, state in path.houses.items() if name != house}
        default = self._gates.elements[house]
        is_default = isinstance(default, Event) and (default.onset is Onset.ALWAYS) == value
        return replace(path, houses=houses if is_default else houses | {house: value})

    def _value(self, node: Node, owner: Definition, path: Path) -> Value:
        """The value of an expression on this path, whose initiator and states decide its <test-…> elements."""

        def holds(test: Node) -> bool:
            name = composed(test.attribute("name"))
            return name == path.initiator if test.tag == TESTS[0] else path.states.get(name) == test.attribute("state")

        return self._expressions.value(node, owner._replace(scope=""), holds)


def _check_shape(node: Node) -> None:
    """Raise `InputError` if the children of an event tree's node are not what the standard asks for."""
    tags = [part.tag for part in parts(node)]
    if node.tag in ("initial-state", "path", "define-branch"):
        if [index for index, tag in enumerate(tags) if tag in _ENDS] != [len(tags) - 1]:
            raise node.error(f"<{node.tag}> must end with its only fork, sequence or branch", "instructions go first")
    elif node.tag == "fork":
        states = [way.attribute("state") for way in node.children]
        if len(set(states)) < max(len(states), 1):
            raise node.error("<fork> needs paths, each with a state of its own")
    elif node.tag == "if":
        if [tag in _CONDITIONS for tag in tags] not in ([True, False], [True, False, False]):
            raise node.error("<if> takes a condition, and then one or two instructions", "group more in a <block>")
    elif node.attributes.get("direction", "forward") != "forward":
        raise node.error(f'direction="{node.attributes["direction"][:40]}" is not supported', "set it earlier instead")
