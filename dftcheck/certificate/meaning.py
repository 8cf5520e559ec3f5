"""What trees and expressions mean: which of their elements are failed in a state, given the own failures so far.

`T pand A B` is failed when A and B are, unless B was failed without A in an earlier state.
The first state lies before time 0, and nothing is failed in it. This is written independently of `semantics`.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from itertools import pairwise
from typing import assert_never

from dftcheck.certificate.circuit import FALSE, TRUE, Circuit, Literal
from dftcheck.certificate.claims import NotCovered
from dftcheck.model.elements import Dependency, Gate, GateKind, Restriction, RestrictionKind
from dftcheck.model.graphs import postorder, strong_components
from dftcheck.model.terms import ALWAYS, Op, Term, Terms
from dftcheck.model.tree import Tree

# (name, 0) is whether an element is failed, and (gate, k) whether a spare gate has lost its first k inputs.
Unknown = tuple[str, int]
Lookup = Callable[[str, int], Literal]


def started(circuit: Circuit) -> Literal:
    """The latch that says whether time 0 has come. The first step is the instant at time 0."""
    return circuit.latch("started", set_by=TRUE)


class Behaviour:
    """The meaning of one tree as signals in a circuit.

    `own` says which events have had their own failure, and which PDEPs' draws succeed. From that it derives `top`,
    whether the top is failed; `broken`, whether a restriction is broken; and `active`, whether each element is active.
    """

    def __init__(self, circuit: Circuit, tree: Tree, own: Mapping[str, Literal], side: str) -> None:
        self.circuit, self.tree, self.own, self.side = circuit, tree, own, side
        self.causes: dict[str, list[Dependency]] = {}
        self.waits_for: dict[str, list[str]] = {}
        self.claimants: dict[str, list[tuple[Gate, int]]] = {}
        for dependency in tree.dependencies:
            for name in dependency.inputs[1:] if dependency.probability else ():
                self.causes.setdefault(name, []).append(dependency)
        for seq in (rule for rule in tree.restrictions if rule.kind is RestrictionKind.SEQ):
            for first, second in pairwise(seq.inputs):
                self.waits_for.setdefault(second, []).extend([first] if second in tree.events else [])
        spare_gates = [gate for gate in tree.gates.values() if gate.kind.is_spare]
        for gate in sorted(spare_gates, key=lambda g: [sorted(tree.below([n]) & tree.events.keys()) for n in g.inputs]):
            for place, unit in enumerate(gate.inputs):
                self.claimants.setdefault(unit, []).append((gate, place))
        # Counting inputs in the order of their first events keeps two spellings of a vote alike.
        self.first_event: dict[str, str] = {}
        for name in tree.bottom_up:
            self.first_event[name] = min((self.first_event[n] for n in tree.inputs_of(name)), default=name)

        self.solution: dict[Unknown, Literal] = {}
        self.in_loop = False
        self._solve([(name, 0) for name in tree.bottom_up])
        self.top = self._get(tree.top, 0)
        self.broken = circuit.any(map(self._is_broken, tree.restrictions))
        self.active = self._activation()

    def _get(self, name: str, lost: int) -> Literal:
        """The signal for an element being failed or, if `lost` is given, for a spare gate losing that many inputs."""
        return self.solution[name, lost]

    def _solve(self, roots: Sequence[Unknown]) -> None:
        """Fill `solution` with the least fixed point of the equations for the roots and all that they depend on.

        A dependency loop is unrolled. Each round settles at least one unknown that is read before it is set, so the
        number of such unknowns bounds the rounds.
        """
        needs: dict[Unknown, list[Unknown]] = {}

        def needs_of(unknown: Unknown) -> list[Unknown]:
            """The unknowns that the equation of this one reads, found by building it with a lookup that notes them."""

            def note(name: str, lost: int) -> Literal:
                read.add((name, lost))
                return FALSE

            if unknown not in needs:
                read: set[Unknown] = set()
                self._equation(*unknown, note)
                needs[unknown] = sorted(read)
            return needs[unknown]

        for component in strong_components(roots, needs_of):
            members = set(component)
            inner = {unknown: [read for read in needs[unknown] if read in members] for unknown in component}
            order = {unknown: k for k, unknown in enumerate(postorder(sorted(inner), inner.__getitem__))}
            feedback = {read for unknown in order for read in inner[unknown] if order[read] >= order[unknown]}
            self.in_loop = bool(feedback)
            for name, _ in order if self.in_loop else ():
                if (gate := self.tree.gates.get(name)) and (gate.kind.is_strict or gate.kind.is_negating):
                    raise NotCovered.at(gate.place, f'certificates do not cover "{name}" inside a dependency loop')
            self.solution |= dict.fromkeys(order, FALSE)
            for _ in range(len(feedback) + 1):
                for unknown in order:
                    self.solution[unknown] = self._equation(*unknown, self._get)

    def _equation(self, name: str, lost: int, get: Lookup) -> Literal:
        """The signal for one unknown, in terms of the others as `get` gives them.

        An element is failed by its own failure or its inputs, or by the trigger of a dependency.
        """
        c, gate = self.circuit, self.tree.gates.get(name)
        if gate and lost:
            return c.all([self._wants(gate, lost - 1, get), self._has_lost(gate, lost - 1, get)])
        predecessors_failed = (
            [get(earlier, 0) for earlier in self.waits_for.get(name, ())] if name in self.causes else []
        )
        triggered = [
            c.all(
                [
                    get(cause.inputs[0], 0),
                    TRUE if cause.probability == 1 else self.own[cause.name],
                    *predecessors_failed,
                ]
            )
            for cause in self.causes.get(name, ())
        ]
        return c.any([self._failed_by_inputs(gate, get) if gate else self.own[name], *triggered])

    def _failed_by_inputs(self, gate: Gate, get: Lookup) -> Literal:
        """The signal for a gate being failed by its inputs, leaving dependencies aside."""
        c, inputs = self.circuit, [get(name, 0) for name in gate.inputs]
        counted = [get(name, 0) for name in sorted(gate.inputs, key=self.first_event.__getitem__)]
        match gate.kind:
            case GateKind.AND:
                return c.all(inputs)
            case GateKind.OR:
                return c.any(inputs)
            case GateKind.VOTE:
                return c.at_least(gate.votes, counted)
            case GateKind.PAND:
                out_of_order = c.any(c.all([second, -first]) for first, second in pairwise(inputs))
                return c.all([*inputs, -self._earlier(out_of_order, "disarmed", gate.name)])
            case GateKind.POR:
                out_of_order = c.all([c.any(inputs[1:]), -inputs[0]])
                return c.all([inputs[0], -self._earlier(out_of_order, "disarmed", gate.name)])
            case GateKind.STRICT_PAND:
                return c.all([inputs[-1], *(c.once(c.all([first, -second])) for first, second in pairwise(inputs))])
            case GateKind.STRICT_POR:
                return c.once(c.all([inputs[0], -c.any(inputs[1:])]))
            case GateKind.WARM_SPARE | GateKind.COLD_SPARE | GateKind.HOT_SPARE:
                return get(gate.name, len(inputs))
            case GateKind.NOT | GateKind.NOR:
                output = -c.any(inputs)
            case GateKind.NAND:
                output = -c.all(inputs)
            case GateKind.XOR:
                output = reduce(c.differ, counted)
            case GateKind.IFF:
                output = -reduce(c.differ, [-literal for literal in counted])
            case GateKind.IMPLY:
                output = c.any([-inputs[0], inputs[1]])
            case GateKind.CARDINALITY:
                output = c.all([c.at_least(gate.votes, counted), -c.at_least(gate.most + 1, counted)])
            case _:
                assert_never(gate.kind)
        return c.all([started(c), output])

    def _wants(self, gate: Gate, place: int, get: Lookup) -> Literal:
        """The signal for a spare gate needing its input at `place`, because it has lost all those before it."""
        return get(gate.name, place) if place else TRUE

    def _has_lost(self, gate: Gate, place: int, get: Lookup) -> Literal:
        """The signal for a spare gate being unable to use its input at `place`.

        That input has failed, is another gate's primary, or another gate needed it sooner. A tie goes to the gate that
        is ahead in the order of claims.
        """
        c, unit = self.circuit, gate.inputs[place]
        claimants = self.claimants[unit]
        if place == 0 or len(claimants) == 1:
            return get(unit, 0)
        if any(other_place == 0 for _, other_place in claimants):
            return TRUE
        wants, rank = [self._wants(*claimant, get) for claimant in claimants], claimants.index((gate, place))
        ahead, ours, behind = c.any(wants[:rank]), wants[rank], c.any(wants[rank + 1 :])
        was_first = self._earlier(c.all([ours, -ahead]), "first", gate.name, unit)
        was_passed = self._earlier(c.all([behind, -ours]), "passed", gate.name, unit)
        return c.any([get(unit, 0), c.all([ahead, -was_first]), was_passed])

    def _earlier(self, literal: Literal, kind: str, *name: str) -> Literal:
        """A latch for the literal having been true in an earlier state.

        In a dependency loop, what sets the latch also depends on it, so there the latch is identified by a name.
        """
        c = self.circuit
        return c.latch(kind, self.side, *name, set_by=literal) if self.in_loop else c.earlier(literal)

    def _is_broken(self, restriction: Restriction) -> Literal:
        """The signal for the present failures violating a SEQ or a MUTEX."""
        c, get = self.circuit, self._get
        match restriction.kind:
            case RestrictionKind.SEQ:
                return c.any(c.all([get(second, 0), -get(first, 0)]) for first, second in pairwise(restriction.inputs))
            case RestrictionKind.MUTEX:
                return c.at_least(2, [get(n, 0) for n in sorted(restriction.inputs, key=self.first_event.__getitem__)])
            case _:
                assert_never(restriction.kind)

    def _activation(self) -> dict[str, Literal]:
        """The signals that say that an element is active and not dormant, by the element's name.

        An element in a spare unit is active if the top reaches it without passing a spare gate, or once an active spare
        gate has held its unit.
        """
        c, tree = self.circuit, self.tree
        above: dict[str, list[Literal]] = {tree.top: [TRUE]}
        active: dict[str, Literal] = {}
        for name in reversed(tree.bottom_up):
            reasons = above.get(name, [])
            for gate, place in self.claimants.get(name, ()):
                holds = c.all([self._wants(gate, place, self._get), -self._get(gate.name, place + 1)])
                at_start = place == 0 and active[gate.name] == TRUE
                reasons.append(TRUE if at_start else c.once(c.all([holds, active[gate.name]])))
            active[name] = c.any(reasons) if reasons else TRUE
            if reasons and name in tree.gates and not tree.gates[name].kind.is_spare:
                for child in tree.gates[name].inputs:
                    above.setdefault(child, []).append(active[name])
        return active


def term_signals(c: Circuit, terms: Terms, roots: Sequence[Term], variable: Callable[[str], Literal]) -> list[Literal]:
    """The signals that the time of each root term has come. `variable` gives the signal of a named variable."""
    signals: dict[Term, Literal] = {}
    for term in terms.cone(roots):
        node = terms[term]
        operands = [signals[operand] for operand in node.operands]
        match node.op:
            case Op.CONSTANT:
                signals[term] = started(c) if term == ALWAYS else FALSE
            case Op.VARIABLE:
                signals[term] = variable(node.name)
            case Op.MIN:
                signals[term] = c.any(operands)
            case Op.MAX:
                signals[term] = c.all(operands)
            case Op.VOTE:
                signals[term] = c.at_least(node.votes, operands)
            case Op.BEFORE:
                signals[term] = c.once(c.all([operands[0], -operands[1]]))
            case Op.NOT_AFTER:
                signals[term] = c.all([operands[0], -c.earlier(c.all([operands[1], -operands[0]]))])
            case _:
                assert_never(node.op)
    return [signals[root] for root in roots]
