"""Don't-care propagation (Volk, Junges and Katoen 2018): merge states that differ only in what no longer matters.

Under `T and G C; G or A B`, once A has failed, nothing reads B or A again, so the states {A} and {A, B} are one.
It assumes that nothing is repaired meanwhile. A gate at or above a negation can work again, so it never stops reading.
"""

from collections.abc import Hashable, Iterable, Sequence
from typing import Literal, NamedTuple

from dftcheck.model.graphs import is_cyclic, reachable, strong_components
from dftcheck.semantics.stepper import State, Stepper
from dftcheck.structure.influence import InfluenceGraph

# The kinds of bit that make up a state. The state space's `Planes` explains them.
Bit = Literal["failed", "live", "dormant", "free", "held", "phase", "active_unit", "in_order"]
# The reasons why a part of a state can still affect an output.
Concern = Literal[
    "always",
    "read",  # something that counts depends on whether the element has failed
    "matters",  # it is read, and live
    "busy",  # it counts which input this spare gate holds
    "wanted",  # this spare is free, and a busy gate may claim it
    "asleep",  # it counts when this dormant element wakes
    "wakes",  # this spare gate may wake something that is asleep
    "pushed",  # an event that matters may fail this element, so a restriction on it may block that event
]


class Fact(NamedTuple):
    """A bit of a state, or a concern that follows from the bits. `place` tells an element's bits of one kind apart."""

    kind: Bit | Concern
    name: str
    place: int = 0


class _Rule(NamedTuple):
    """An implication between numbered facts: in a state that has `bit`, `premise` implies `conclusion`."""

    conclusion: int
    premise: int
    bit: int


_ALWAYS = Fact("always", "")
# For each kind of bit, the concern that must hold for the bit to be kept. For other kinds it is "matters".
_KEPT_FOR: dict[str, Concern] = {"failed": "read", "held": "busy", "free": "wanted", "dormant": "asleep"}


class _Rules:
    """The rules by which concerns spread from the `roots` through an influence graph.

    A part of a state still counts if the rules derive its concern. The facts in `bits` get the first numbers.
    """

    def __init__(self, graph: InfluenceGraph, roots: Iterable[Fact], bits: Sequence[Fact] = ()) -> None:
        self._graph = graph
        self.numbers = {fact: number for number, fact in enumerate([*bits, _ALWAYS])}
        self.rules: list[_Rule] = []
        for root in roots:
            self._rule(root, _ALWAYS, Fact("dormant", root.name) if root.kind == "asleep" else _ALWAYS)
        for name in (*graph.events, *graph.gates, *graph.restrictions):
            self._add_reading(name)
        self._add_waking()
        self._add_blocking()

    def number(self, fact: Fact) -> int:
        return self.numbers.setdefault(fact, len(self.numbers))

    def _rule(self, conclusion: Fact, premise: Fact, bit: Fact = _ALWAYS) -> None:
        self.rules.append(_Rule(self.number(conclusion), self.number(premise), self.number(bit)))

    def _add_reading(self, name: str) -> None:
        """Add the rules by which an element that matters makes its inputs matter."""
        matters, busy = Fact("matters", name), Fact("busy", name)
        self._rule(matters, Fact("read", name), _ALWAYS if name in self._graph.recovering else Fact("live", name))
        if name not in self._graph.rivals:
            for child in self._graph.inputs_of(name):
                self._rule(Fact("read", child), matters)
            return
        self._rule(busy, matters)
        self._rule(busy, Fact("wakes", name))
        for index, unit in enumerate(self._graph.inputs_of(name)):
            self._rule(Fact("read", unit), busy, Fact("held", name, index))
            if index:
                self._rule(Fact("wanted", unit), busy, Fact("free", unit))
                self._rule(Fact("read", unit), Fact("wanted", unit))
                if len(self._graph.rivals[name]) > 1:
                    self._rule(busy, Fact("wanted", unit))

    def _add_waking(self) -> None:
        """Add the rules by which a dormant element that matters makes the spare gates that can activate it matter."""
        for name, wakers in self._graph.wakers.items():
            asleep = Fact("asleep", name)
            self._rule(asleep, Fact("matters" if name in self._graph.events else "wakes", name), Fact("dormant", name))
            for gate, index in wakers:
                self._rule(Fact("wakes", gate), asleep, Fact("held", gate, index))
                if index:
                    self._rule(Fact("wakes", gate), asleep, Fact("free", self._graph.inputs_of(gate)[index]))

    def _add_blocking(self) -> None:
        """Add the rules by which an event that matters makes the restrictions that can block it matter."""
        graph = self._graph
        guarded = []
        for name, restriction in graph.restrictions.items():
            for child in graph.guarded_by(restriction):
                self._rule(Fact("read", name), Fact("pushed", child))
                guarded.append(child)
        for name in reachable(guarded, graph.causes_of):
            if name in graph.events:
                self._rule(Fact("pushed", name), Fact("matters", name))
            # The first of several rivals passes on what pushes the others, whether it is live or not.
            passes_on = _ALWAYS if name in graph.rivals else Fact("live", name)
            for cause in graph.causes_of(name):
                self._rule(Fact("pushed", name), Fact("pushed", cause), passes_on)


class SlicedDontCares:
    """Clears the bits that can no longer affect the outputs, in many states at once.

    The states are bit-sliced: for each of `bits` there is one integer, a plane, with a lane for each state.
    """

    def __init__(self, graph: InfluenceGraph, outputs: Sequence[str], bits: Sequence[Fact]) -> None:
        system = _Rules(graph, (Fact("read", name) for name in outputs), bits)
        self._keepers = [system.number(Fact(_KEPT_FOR.get(kind, "matters"), name)) for kind, name, _ in bits]
        self._concerns = len(system.numbers) - len(bits) - 1
        rules_for: dict[int, list[_Rule]] = {}
        for rule in system.rules:
            rules_for.setdefault(rule.conclusion, []).append(rule)

        def premises(fact: int) -> list[int]:
            return [rule.premise for rule in rules_for.get(fact, ())]

        # A stage is a list of rules, premises first, with the facts of their loop. Only a loop needs repeating.
        self._stages: list[tuple[list[_Rule], list[int]]] = [([], [])]
        for facts in strong_components(self._keepers, premises):
            rules = [rule for fact in reversed(facts) for rule in rules_for.get(fact, ())]
            if is_cyclic(facts, premises):
                self._stages += [(rules, facts), ([], [])]
            else:
                self._stages[-1][0].extend(rules)

    def cleared(self, planes: list[int], every_lane: int) -> list[int]:
        """Return the planes with every don't-care bit set to 0. `every_lane` has a 1 for each state."""
        facts = [*planes, every_lane] + [0] * self._concerns
        always = len(planes)
        for rules, loop in self._stages:
            previous, current = None, [facts[fact] for fact in loop]
            while current != previous:
                for conclusion, premise, bit in rules:
                    facts[conclusion] |= facts[premise] if bit == always else facts[premise] & facts[bit]
                previous, current = current, [facts[fact] for fact in loop]
        return [plane & facts[keeper] for plane, keeper in zip(planes, self._keepers, strict=True)]


class View(NamedTuple):
    """The part of a state that still matters. States with equal keys have the same future."""

    key: Hashable
    # The elements of the tree whose failure, or whose claims, still matter.
    open: frozenset[str]


class DontCares:
    """Finds the part of a stepper's state that can still affect the `roots`, for one state at a time.

    With `any_way` it is more cautious: it assumes that any PDEP may act, and that a spare gate may use any input.
    """

    def __init__(
        self, stepper: Stepper, graph: InfluenceGraph, roots: Iterable[Fact], *, any_way: bool = False
    ) -> None:
        system = _Rules(graph, roots)
        self._stepper, self._any_way, self._start = stepper, any_way, system.number(_ALWAYS)
        self._from: list[list[_Rule]] = [[] for _ in system.numbers]
        for rule in system.rules:
            self._from[rule.premise].append(rule)
        self._facts = [fact._replace(name=graph.origins.get(fact.name, fact.name)) for fact in system.numbers]
        self._kinds: dict[str, set[int]] = {kind: set() for kind in ("read", "matters", "busy", "wanted", "asleep")}
        for number, fact in enumerate(self._facts):
            self._kinds.get(fact.kind, set()).add(number)
        # The gates that were added for a dependency cannot be disarmed, and those that need a draw cannot do without.
        self._added = {number for fact, number in system.numbers.items() if fact.name in graph.origins}
        self._draw = {
            system.numbers[Fact("live", name)]: gate.inputs[-1]
            for name, gate in graph.gates.items()
            if gate.inputs and gate.inputs[-1] in stepper.tree.draws and not any_way
        }

    def view(self, state: State, undrawn: frozenset[str] = frozenset()) -> View:
        """Return the part of the state that still matters. The PDEPs in `undrawn` may yet fire."""
        facts, reached, pending, firing = self._facts, {self._start}, [self._start], state.draws | undrawn
        for premise in pending:
            for conclusion, _, bit in self._from[premise]:
                if conclusion not in reached and (bit == self._start or self._has(state, bit, firing)):
                    reached.add(conclusion)
                    pending.append(conclusion)
        read, matters, busy, wanted, asleep = (frozenset(reached & numbers) for numbers in self._kinds.values())
        failed = frozenset(number for number in read if facts[number].name in state.failed)
        held = frozenset((gate, state.held[self._stepper.slot[facts[gate].name]]) for gate in busy)
        still_open = frozenset(facts[number].name for number in matters | busy)
        # Without `any_way`, all that the draws can change shows in `matters` already.
        draws = state.draws if self._any_way else None
        return View((failed, matters, held, wanted, asleep, draws), still_open)

    def _has(self, state: State, bit: int, firing: frozenset[str]) -> bool:
        """Whether the state has the bit of this number, given the PDEPs that are `firing`."""
        kind, name, place = self._facts[bit]
        if kind == "live":
            can_fail = name not in state.disarmed or bit in self._added
            return can_fail and name not in state.failed and (bit not in self._draw or self._draw[bit] in firing)
        if kind == "dormant":
            return name in state.dormant
        if kind == "free":
            return self._any_way or not (name in state.failed or name in state.held)
        return self._any_way or state.held[self._stepper.slot[name]] == self._stepper.tree.gates[name].inputs[place]
