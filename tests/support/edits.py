"""Seeded edits of a tree: slips that may change its meaning, and rewrites that never do."""

from dataclasses import replace
from itertools import pairwise

from dftcheck.model.build import build_tree, fresh_name
from dftcheck.model.elements import Dependency, Event, Gate, GateKind, Restriction, RestrictionKind
from dftcheck.runtime.errors import InputError
from tests.support.random_trees import ALL_KINDS, NEGATING_KINDS, random_event, random_gate, random_inspection


def slipped(rng, tree):
    """The tree after one random edit. It may or may not mean the same."""
    while True:
        try:
            if tree.maintained and rng.random() < 0.4:
                return _slip_in_maintenance(rng, tree)
            return build_tree(tree.top, _slip(rng, tree), inspections=tree.inspections)
        except InputError:
            continue


def _slip_in_maintenance(rng, tree):
    events, inspections, roll = dict(tree.events), list(tree.inspections), rng.random()
    event = events[rng.choice(sorted(tree.maintained))]
    if roll < 0.3 or not inspections:
        events[event.name] = replace(event, repair=rng.choice([0.0, 1.0, 3.0]), interval=rng.randint(0, 2))
    else:
        first = inspections.pop(rng.randrange(len(inspections)))
        moved = tuple(rng.sample(first.inputs, rng.randint(1, len(first.inputs))))
        other = replace(first, inputs=moved) if roll < 0.75 else random_inspection(rng, "", moved)
        kept = replace(first, inputs=tuple(name for name in first.inputs if name not in moved))
        added = replace(other, name=fresh_name("visit", {found.name for found in tree.inspections}))
        inspections += [kept] * bool(kept.inputs) + [added] * (roll < 0.9)
    return build_tree(tree.top, replace(tree, events=events).elements, inspections=inspections)


def _slip(rng, tree):
    elements = list(tree.elements)
    names = [*tree.events, *tree.gates]
    index = rng.randrange(len(elements))
    element, roll = elements[index], rng.random()
    two = tuple(rng.sample(names, 2))
    fresh = fresh_name("extra", {element.name for element in elements})
    if roll < 0.1:
        elements.append(Dependency(fresh, two))
    elif roll < 0.2:
        elements.append(Restriction(fresh, rng.choice(list(RestrictionKind)), two))
    elif isinstance(element, Event):
        other = random_event(rng, element.name)
        elements[index] = replace(element, dorm=other.dorm) if roll < 0.6 else _maintained_like(other, element)
    elif not isinstance(element, Gate) and roll < 0.6:
        del elements[index]
    elif isinstance(element, Dependency) and roll < 0.7:
        elements[index] = replace(element, probability=rng.choice([1.0, 0.5, 0.25]))
    elif isinstance(element, Dependency) and element.has_draw and roll < 0.8:
        elements[index] = replace(element, inputs=element.inputs[:2], input_places=())
        elements.append(replace(element, name=fresh, inputs=(element.trigger, element.inputs[-1]), input_places=()))
    elif isinstance(element, Gate) and roll < 0.6:
        kind = rng.choice(ALL_KINDS + NEGATING_KINDS * tree.recovers)
        changed = replace(element, kind=kind, votes=rng.randint(1, 2) if kind is GateKind.VOTE else 0, most=0)
        elements[index] = random_gate(rng, element.name, kind, element.inputs) if kind.is_negating else changed
    else:
        inputs = rng.sample(element.inputs, len(element.inputs))
        inputs = rng.choice([inputs, element.inputs[:-1], [*element.inputs, two[0]], [two[0], *element.inputs[1:]]])
        elements[index] = replace(element, inputs=tuple(inputs), input_places=())
    return elements


def _maintained_like(event, other):
    return replace(event, repair=other.repair, interval=other.interval)


def disguised(rng, tree):
    """The same tree with other names for all but its events, in another order."""
    others = [element.name for element in tree.elements if not isinstance(element, Event)]
    names = dict(zip(others, rng.sample([f"n{index}" for index in range(len(others))], len(others)), strict=True))
    elements = [
        replace(element, name=names[element.name], inputs=tuple(names.get(name, name) for name in element.inputs))
        for element in tree.elements
        if not isinstance(element, Event)
    ]
    elements += tree.events.values()
    rng.shuffle(elements)
    inspections = [
        replace(found, name=f"i{index}", inputs=tuple(names.get(name, name) for name in reversed(found.inputs)))
        for index, found in enumerate(reversed(tree.inspections))
    ]
    return build_tree(names.get(tree.top, tree.top), elements, inspections=inspections)


def rewritten(rng, tree, count=3):
    """The tree after some rewrites that keep its meaning."""
    for _ in range(count):
        elements = {element.name: element for element in tree.elements}
        rng.choice(_REWRITES + (_de_morgan, _spell_out) * 2 * tree.negates)(rng, tree, elements)
        try:
            tree = build_tree(tree.top, elements.values(), inspections=tree.inspections)
        except InputError:
            continue
    return tree


def _add(elements, kind, inputs, votes=0):
    name = fresh_name("part", elements)
    elements[name] = Gate(name, kind, tuple(inputs), votes)
    return name


def _redefine(elements, gate, kind, inputs):
    elements[gate.name] = Gate(gate.name, kind, tuple(inputs))


def _some_gate(rng, tree, *kinds):
    gates = [gate for gate in tree.gates.values() if gate.kind in kinds and len(gate.inputs) > 1]
    return [rng.choice(gates)] if gates else []


def _dual(kind):
    return GateKind.OR if kind is GateKind.AND else GateKind.AND


def _regroup(rng, tree, elements):
    for gate in _some_gate(rng, tree, GateKind.AND, GateKind.OR):
        first, *rest = rng.sample(gate.inputs, len(gate.inputs))
        _redefine(elements, gate, gate.kind, [_add(elements, gate.kind, rest), first])


def _absorb(rng, tree, elements):
    for gate in _some_gate(rng, tree, GateKind.AND, GateKind.OR):
        _redefine(elements, gate, gate.kind, [*gate.inputs, _add(elements, _dual(gate.kind), gate.inputs[:2])])


def _distribute(rng, tree, elements):
    for gate in _some_gate(rng, tree, GateKind.AND, GateKind.OR):
        inner = tree.gates.get(gate.inputs[0])
        # An inner gate that is left out of the top's cone would no longer carry dependencies or activation.
        if inner and inner.kind is _dual(gate.kind) and inner.name not in tree.dependencies_on:
            parts = [_add(elements, gate.kind, [name, *gate.inputs[1:]]) for name in inner.inputs]
            _redefine(elements, gate, inner.kind, parts)


def _expand_vote(rng, tree, elements):
    for gate in _some_gate(rng, tree, GateKind.VOTE):
        first, *rest = gate.inputs
        if 1 < gate.votes <= len(rest):
            with_first = _add(elements, GateKind.AND, [first, _add(elements, GateKind.VOTE, rest, gate.votes - 1)])
            _redefine(elements, gate, GateKind.OR, [with_first, _add(elements, GateKind.VOTE, rest, gate.votes)])


def _de_morgan(rng, tree, elements):
    for gate in _some_gate(rng, tree, GateKind.AND, GateKind.OR):
        opposites = [_add(elements, GateKind.NOT, [name]) for name in gate.inputs]
        _redefine(elements, gate, GateKind.NOR if gate.kind is GateKind.AND else GateKind.NAND, opposites)


def _spell_out(rng, tree, elements):
    for gate in _some_gate(rng, tree, GateKind.XOR, GateKind.IFF, GateKind.IMPLY):
        first, *rest = gate.inputs
        others = _add(elements, gate.kind, rest) if rest[1:] else rest[0]
        if gate.kind is GateKind.IMPLY:
            _redefine(elements, gate, GateKind.NAND, [first, _add(elements, GateKind.NOT, [others])])
        else:
            some, not_both = (_add(elements, kind, [first, others]) for kind in (GateKind.OR, GateKind.NAND))
            _redefine(elements, gate, GateKind.AND if gate.kind is GateKind.XOR else GateKind.NAND, [some, not_both])


def _split_priority(rng, tree, elements):
    for gate in _some_gate(rng, tree, GateKind.PAND, GateKind.STRICT_PAND):
        por = GateKind.STRICT_POR if gate.kind.is_strict else GateKind.POR
        steps = [_add(elements, por, pair) for pair in pairwise(gate.inputs)]
        _redefine(elements, gate, GateKind.AND, [*steps, gate.inputs[-1]])


def _split_dependency(rng, tree, elements):
    for dependency in [found for found in tree.dependencies if found.probability == 1][:1]:
        del elements[dependency.name]
        for dependent in dependency.dependents:
            name = fresh_name("cause", elements)
            elements[name] = Dependency(name, (dependency.trigger, dependent))


def _dependency_as_or(rng, tree, elements):
    """Sound only where the trigger is active from the start and no spare gate is involved."""
    for dependency in tree.dependencies if not tree.spare_gates else ():
        dependent = dependency.inputs[-1]
        if dependency.probability == 1 and dependent != tree.top and dependent not in tree.restrictions_on:
            joined = fresh_name("either", elements)
            elements[dependency.name] = replace(dependency, inputs=dependency.inputs[:-1])
            if len(dependency.inputs) == 2:
                del elements[dependency.name]
            for element in list(elements.values()):
                if isinstance(element, Gate):
                    inputs = tuple(joined if name == dependent else name for name in element.inputs)
                    elements[element.name] = replace(element, inputs=inputs)
                elif isinstance(element, Dependency) and element.trigger == dependent:
                    elements[element.name] = replace(element, inputs=(joined, *element.dependents))
            elements[joined] = Gate(joined, GateKind.OR, (dependent, dependency.trigger))
            return


_REWRITES = (_regroup, _absorb, _distribute, _expand_vote, _split_priority, _split_dependency, _dependency_as_or)
