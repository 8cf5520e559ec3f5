"""Walking event trees, to find what each path to each sequence collects."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from dftcheck.formats.open_psa.definitions import Definition, Namespace, true_name
from dftcheck.formats.open_psa.document import XmlElement
from dftcheck.formats.open_psa.event_trees.changes import INSTRUCTIONS, Change, Changes
from dftcheck.formats.open_psa.figures.expressions import Expressions
from dftcheck.formats.open_psa.figures.initiators import event_from
from dftcheck.formats.open_psa.figures.values import Value
from dftcheck.formats.open_psa.gates import Gates
from dftcheck.formats.open_psa.schema import (
    CONNECTIVES,
    FREQUENCIES,
    MISSION_TIMES,
    OPERATORS,
    TESTS,
    only_part,
    parts,
    truth,
)
from dftcheck.formats.text.decoding import composed
from dftcheck.model.distributions import Frequency, Onset, Unspecified
from dftcheck.model.elements import Event
from dftcheck.model.graphs import cycle_through, is_cyclic, reachable, strong_components
from dftcheck.runtime.budget import check_time
from dftcheck.runtime.errors import Diagnostic

_MOST_STEPS = 1_000_000
_ARRIVAL = "end of the sequence"
_ENDS = ("fork", "sequence", "branch")
_CONDITIONS = (*OPERATORS, *TESTS, "float", "int", "bool", "parameter", *MISSION_TIMES)


class Turn(NamedTuple):
    """The way that a path took at one fork, with the numbers of formulas and weights that it had collected by then."""

    functional_event: str
    state: str
    formulas: int
    weights: int


@dataclass(frozen=True)
class Path:
    """What one path through the event trees has set and collected so far."""

    initiator: str  # empty where the event tree has no initiating event
    states: Mapping[str, str]  # of the functional events
    houses: Mapping[str, bool]
    formulas: tuple[str, ...] = ()
    weights: tuple[Value, ...] = ()
    weight_nodes: tuple[XmlElement, ...] = ()  # the <collect-expression> of each weight
    event_tree: str = ""  # the first on the path
    turns: tuple[Turn, ...] = ()
    changes: tuple[Change, ...] = ()
    frequencies: tuple[str, ...] = ()  # the initiators that it has from its initiating event or from its weights
    is_transfer: bool = False  # whether it goes on from its sequence into another event tree


class _Step(NamedTuple):
    """The next instruction on a path, and those after it. Steps form a linked list, so forks can share its tail."""

    node: XmlElement
    owner: Definition
    rest: "_Step | None"


class EventTrees:
    """The event trees of a model, with their sequences, branches and rules."""

    def __init__(self, namespaces: Mapping[str, Namespace], gates: Gates, expressions: Expressions) -> None:
        self._namespaces, self._gates = namespaces, gates
        self._changes = Changes(namespaces, gates, expressions)
        self._initiators: dict[tuple[str, str, Event], str] = {}  # by initiating event, parameter and figures
        self._warnings: dict[Diagnostic, None] = {}
        self._trees = namespaces["event-tree"].by_name
        self._parts: dict[str, Namespace] = defaultdict(Namespace)  # by kind, each under the name "Tree.Part"
        self._collected: dict[XmlElement, str] = {}
        self._negations: dict[str, str] = {}
        self._targets: dict[XmlElement, Definition] = {}
        self._uses: dict[Definition, list[Definition]] = {}
        self._steps = 0
        for tree in self._trees.values():
            for node in parts(tree.node):
                if node.tag != "initial-state":
                    key = f"{tree.name}.{composed(node.attribute('name'))}"
                    self._parts[node.tag].add(Definition(node, f"{tree.name}.", key), [key])

    def paths(self) -> dict[Definition, list[Path]]:
        """The paths that lead to each sequence. An event tree that nothing starts or links to is walked as well."""
        initiators = self._namespaces["initiating-event"].by_name.values()
        sequences = self._parts["define-sequence"].by_name.values()
        rules, branches = self._namespaces["rule"].by_name.values(), self._parts["define-branch"].by_name.values()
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
        self._gates.assembly.warnings += self._warnings
        return found

    def _checked_uses(self, owner: Definition) -> Iterator[Definition]:
        """Check all that a definition holds, even if no path gets there, and yield the definitions that it names."""
        nodes = [owner.node]
        if owner.kind == "event-tree":
            nodes = [node for node in owner.node.children if node.tag == "initial-state"]
            if len(nodes) != 1:
                raise owner.node.error(f'"{owner.name}" has {len(nodes)} initial states', "it takes exactly one")
        elif "event-tree" in owner.node.attributes:
            self._targets[owner.node] = self._namespaces["event-tree"].resolve(owner.node, attribute="event-tree")
            yield self._targets[owner.node]
        scope = f"{owner.name}." if owner.kind == "event-tree" else owner.scope
        for node in nodes:
            _check_shape(node)
            if node.tag in ("rule", "event-tree", "sequence", "branch"):
                self._targets[node] = self._target(node, scope)
                yield self._targets[node]
            elif node.tag == "fork":
                event = self._parts["define-functional-event"].resolve(node, scope, "functional-event")
                self._targets[node] = event
            elif node.tag in ("set-house-event", "set-basic-event"):
                self._targets[node] = self._gates.reference(node, "")
            elif node.tag == "set-parameter":
                self._targets[node] = self._namespaces["parameter"].resolve(node)
            elif node.tag == "set-gate":
                self._targets[node] = self._gates.reference(node, "")
                self._collected[node] = self._formula(only_part(node), owner)
                continue
            elif node.tag == "collect-formula":
                self._collected[node] = self._formula(only_part(node), owner)
                continue
            elif node.tag == "test-initiating-event":
                self._namespaces["initiating-event"].resolve(node)
            elif node.tag == "test-functional-event" and not self._defined_anywhere("define-functional-event", node):
                self._parts["define-functional-event"].resolve(node, scope)
            nodes += parts(node)

    def _defined_anywhere(self, kind: str, reference: XmlElement) -> list[Definition]:
        """The definitions of this kind, in any event tree, that have the name in `reference`."""
        name = composed(reference.attribute("name"))
        return [part for part in self._parts[kind].by_name.values() if part.name == part.scope + name]

    def _target(self, node: XmlElement, scope: str) -> Definition:
        """The rule, event tree, sequence or branch that a node names. A sequence may be that of another tree."""
        if node.tag in ("rule", "event-tree"):
            return self._namespaces[node.tag].resolve(node)
        parts_of_kind = self._parts[f"define-{node.tag}"]
        is_local = scope + composed(node.attribute("name")) in parts_of_kind.by_name
        if (
            node.tag == "sequence"
            and not is_local
            and len(elsewhere := self._defined_anywhere("define-sequence", node)) == 1
        ):
            return elsewhere[0]
        return parts_of_kind.resolve(node, scope)

    def _formula(self, node: XmlElement, owner: Definition) -> str:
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
        first = Path(initiator, {}, {}, event_tree=self._targets.get(start.node, start).name)
        pending: list[tuple[_Step | None, Path]] = [(_Step(start.node, start, None), first)]
        while pending:
            step, path = pending.pop()
            if step is None:
                continue
            node, owner, rest = step
            self._count_step(node)
            if node.tag == "fork":
                event = composed(node.attribute("functional-event"))
                shown = true_name(self._targets[node].node) or event
                for way in reversed(node.children):
                    turn = Turn(shown, way.attribute("state"), len(path.formulas), len(path.weights))
                    states = {**path.states, event: turn.state}
                    pending.append((_Step(way, owner, rest), replace(path, states=states, turns=(*path.turns, turn))))
            elif node.tag in INSTRUCTIONS:
                pending.append((rest, self._changed(node, owner, path)))
            elif node.tag in FREQUENCIES:
                pending.append((rest, self._started(node, owner, path)))
            elif node.tag in ("set-house-event", "collect-formula", "collect-expression"):
                pending.append((rest, self._path_after(node, owner, path)))
            elif node.tag == _ARRIVAL:
                yield owner, path
            elif node.tag == "event-tree":
                pending.append(self._continued_in_linked_tree(step, path))
                if rest:
                    yield rest.owner, replace(path, is_transfer=True)
            else:
                for part, holder in reversed(self._instructions_of(node, owner, path)):
                    rest = _Step(part, holder, rest)
                pending.append((rest, path))

    def _continued_in_linked_tree(self, link: _Step, path: Path) -> tuple[_Step, Path]:
        """The step and the path with which a walk goes on in the event tree that a sequence links to."""
        if not link.rest or link.rest.node.tag != _ARRIVAL:
            raise link.node.error("a link to an event tree must be the last instruction of a sequence", "move it there")
        tree = self._targets[link.node]
        return _Step(tree.node, tree, None), replace(path, states={})  # each tree has its own functional events

    def _count_step(self, node: XmlElement) -> None:
        check_time()
        self._steps += 1
        if self._steps > _MOST_STEPS:
            raise node.error(f"the event trees take more than {_MOST_STEPS:,} steps to walk", "split the model")

    def _instructions_of(self, node: XmlElement, owner: Definition, path: Path) -> list[tuple[XmlElement, Definition]]:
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
            contents.append((XmlElement(_ARRIVAL, {}, node.place), owner))
        return contents

    def _path_after(self, instruction: XmlElement, owner: Definition, path: Path) -> Path:
        """The path after an instruction that collects a formula or a weight, or sets a house event."""
        if instruction.tag == "collect-expression":
            expression, expressions = only_part(instruction), self._changes.expressions(path.changes)
            if expressions.rate_parameter(expression, owner._replace(scope="")):
                return self._with_frequency(expression, instruction, owner, path)
            weight = self._value(only_part(instruction), owner, path)
            return replace(path, weights=(*path.weights, weight), weight_nodes=(*path.weight_nodes, instruction))
        if instruction.tag == "collect-formula":
            return self._with_formula(self._collected[instruction], instruction, path)
        house, value = self._targets[instruction].name, truth(only_part(instruction))
        houses = {name: state for name, state in path.houses.items() if name != house}
        default = self._gates.elements[house]
        is_default = isinstance(default, Event) and (default.onset is Onset.ALWAYS) == value
        return replace(path, houses=houses if is_default else houses | {house: value})

    def _changed(self, instruction: XmlElement, owner: Definition, path: Path) -> Path:
        """The path after an instruction that sets a gate, a basic event or a parameter."""
        target = self._targets[instruction]
        where = f"{path.turns[-1].functional_event}={path.turns[-1].state}" if path.turns else owner.name
        change = Change(instruction, owner, target, where, self._collected.get(instruction, ""))
        return replace(path, changes=(*(other for other in path.changes if other.target != target), change))

    def _with_formula(self, name: str, instruction: XmlElement, path: Path) -> Path:
        """The path after it has collected an element, in the form that its settings give to that."""
        houses, replacements = sorted(path.houses.items()), self._changes.replacements(path.changes)
        words = [f"{house}={str(state).lower()}" for house, state in houses]
        words += dict.fromkeys(change.where for change in path.changes if replacements)
        variant = self._gates.variant(name, (*houses, *sorted(replacements.items())), " ".join(words), instruction)
        if replacements and path.formulas:
            earlier, now = (reachable(roots, self._inputs_of) for roots in (path.formulas, [variant]))
            for old, new in replacements.items():
                if old in earlier and new in now and isinstance(self._gates.elements[old], Event):
                    message = f'a path reads "{old}" both before and after it changes that event'
                    hint = "the two count as independent events; change it before its first use"
                    self._warnings[Diagnostic(message, instruction.place, hint, "set-after-use")] = None
        return replace(path, formulas=(*path.formulas, variant))

    def _inputs_of(self, name: str) -> tuple[str, ...]:
        return self._gates.elements[name].inputs

    def _started(self, named: XmlElement, owner: Definition, path: Path) -> Path:
        """The path after what its initiating event names as its frequency."""
        if named.tag == "frequency":
            return self._with_frequency(only_part(named), named, owner, path)
        if named.tag == "parameter":
            return self._with_frequency(named, owner.node, owner, path)
        path = self._with_formula(self._gates.leaf(named, ""), named, path)
        below = (self._gates.elements[name] for name in reachable(path.formulas[-1:], self._inputs_of))
        if named.tag == "basic-event" and isinstance(self._gates.elements[path.formulas[-1]], Event):
            return path
        if any(isinstance(element, Event) and element.is_initiator for element in below):
            return path
        # The probability of the gate is meant as a frequency, so it is multiplied by an initiator of once a year.
        once = Event(path.initiator, Frequency(1.0), place=named.place, label=owner.node.label)
        return self._with_initiator(once, "", named, path)

    def _with_frequency(self, expression: XmlElement, holder: XmlElement, owner: Definition, path: Path) -> Path:
        """The path with an initiator whose frequency is this expression. `holder` is the node with its figures."""
        expressions, owner = self._changes.expressions(path.changes), owner._replace(scope="")
        rate = expressions.rate_parameter(expression, owner)
        parameter = rate.name if rate else ""
        start = self._namespaces["initiating-event"].by_name.get(path.initiator)
        label = start.node.label if start else ""
        blank = Event(path.initiator or parameter, Unspecified(), place=expression.place, label=label)
        initiator = event_from(expression, owner, blank, expressions, is_initiator=True)
        return self._with_initiator(initiator, parameter, holder, path)

    def _with_initiator(self, event: Event, parameter: str, holder: XmlElement, path: Path) -> Path:
        """The path with this initiator, which is added to the model unless another path has it."""
        if path.frequencies:
            raise holder.error("this is a second frequency on one path", "keep one, and make the other a probability")
        key = path.initiator, parameter, event
        if key not in self._initiators:
            name = self._gates.new_name(event.name, f"{event.name}.{parameter or 'frequency'}")
            self._initiators[key] = self._gates.add(replace(event, name=name))
        name = self._initiators[key]
        holders = [*self._gates.derived_from.get(name, ()), holder, *(change.node for change in path.changes)]
        self._gates.derived_from[name] = list(dict.fromkeys(holders))
        return replace(path, frequencies=(name,))

    def _value(self, node: XmlElement, owner: Definition, path: Path) -> Value:
        """The value of an expression on this path, whose initiator and states decide its <test-…> elements."""

        def holds(test: XmlElement) -> bool:
            name = composed(test.attribute("name"))
            return name == path.initiator if test.tag == TESTS[0] else path.states.get(name) == test.attribute("state")

        return self._changes.expressions(path.changes).value(node, owner._replace(scope=""), holds)


def _check_shape(node: XmlElement) -> None:
    """Raise `InputError` if the children of an event tree's node are not what the standard asks for."""
    tags = [part.tag for part in parts(node)]
    if node.tag == "define-initiating-event" and sum(tag in FREQUENCIES for tag in tags) > 1:
        raise node.error("an initiating event has more than one frequency", "keep one")
    if node.tag in ("initial-state", "path", "define-branch"):
        if [index for index, tag in enumerate(tags) if tag in _ENDS] != [len(tags) - 1]:
            raise node.error(f"<{node.tag}> must end with its only fork, sequence or branch", "instructions go first")
    elif node.tag == "fork":
        states = [way.attribute("state") for way in node.children]
        if len(set(states)) < max(len(states), 1):
            raise node.error("<fork> needs paths, each with a state of its own")
    elif node.tag == "if":
        has_one_condition_first = tags and tags[0] in _CONDITIONS and not any(tag in _CONDITIONS for tag in tags[1:])
        if not has_one_condition_first or len(tags) not in (2, 3):
            raise node.error("<if> takes a condition, and then one or two instructions", "group more in a <block>")
    elif node.attributes.get("direction", "forward") != "forward":
        raise node.error(f'direction="{node.attributes["direction"][:40]}" is not supported', "set it earlier instead")
