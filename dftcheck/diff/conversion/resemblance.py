"""How much a gate of a copy resembles a gate of its source, once their events are paired. These are only guesses."""

from collections.abc import Mapping
from functools import cached_property

from dftcheck.diff.signatures import is_telling, sampled, signature_of
from dftcheck.formats.saphsolve import original_of
from dftcheck.model.distributions import Onset
from dftcheck.model.elements import Gate, GateKind
from dftcheck.model.tree import FaultModel
from dftcheck.proof.events.wording import letters_and_digits
from dftcheck.runtime.budget import check_time
from dftcheck.structure.circuit import FALSE, TRUE, Circuit, Literal

_CONSTANTS = {Onset.NEVER: FALSE, Onset.ALWAYS: TRUE}
_NEGATIONS = GateKind.NOT, GateKind.NOR, GateKind.NAND
# An AND within an AND is dissolved only up to so many inputs, or a long chain of gates would take quadratic time.
_MOST_DISSOLVED = 300


class Outline:
    """One of the two Boolean models, described in terms that the other shares.

    `variables` has the literal of each event. An event that only this model has, and that is certain or impossible, is
    a constant: converters fold house events away, and pad gates with events that never fail.
    """

    def __init__(self, model: FaultModel, variables: Mapping[str, Literal], circuit: Circuit) -> None:
        self.model = model
        # Equal literals mean equal logic, up to the order and the grouping of inputs.
        self.literals = dict(variables)
        # The events below each element, as the bits of an integer.
        self.events_below = {name: 1 << literal // 2 if literal > TRUE else 0 for name, literal in variables.items()}
        for gate in (model.gates[name] for name in model.bottom_up if name in model.gates):
            check_time()
            self.literals[gate.name] = _flattened(circuit, gate, [self.literals[name] for name in gate.inputs])
            self.events_below[gate.name] = 0
            for name in gate.inputs:
                self.events_below[gate.name] |= self.events_below[name]

    @cached_property
    def signatures(self) -> Mapping[str, int]:
        """What each element does in some sampled states."""
        every_state = signature_of(Gate("", GateKind.NOT, ("",)), [0], heeds_order=False)
        found: dict[str, int] = {}
        for name in self.model.bottom_up:
            if gate := self.model.gates.get(name):
                found[name] = signature_of(gate, [found[part] for part in gate.inputs], heeds_order=False)
            else:
                literal = self.literals[name]
                found[name] = sampled(str(literal)) if literal > TRUE else every_state * literal
        return found

    def inputs_of(self, name: str) -> tuple[str, ...]:
        """The inputs of a gate without its padding, which is a false constant in an OR, or a true one in an AND."""
        gate = self.model.gates.get(name)
        if gate is None or gate.kind not in (GateKind.OR, GateKind.AND):
            return self.model.inputs_of(name)
        padding = FALSE if gate.kind is GateKind.OR else TRUE
        return tuple(part for part in gate.inputs if self.literals[part] != padding) or gate.inputs

    def reads_initiator(self, name: str) -> bool:
        return any(self.events_below[name] & self.events_below[initiator] for initiator in self.model.initiators)

    def is_negation(self, name: str) -> bool:
        gate = self.model.gates.get(name)
        return gate is not None and gate.kind in _NEGATIONS and len(gate.inputs) == 1

    def passes_on(self, name: str) -> bool:
        """Whether this is a gate that only passes its one input on."""
        gate = self.model.gates.get(name)
        return gate is not None and gate.kind.is_static and not gate.end_state and len(self.inputs_of(name)) == 1

    def first_real_element(self, name: str) -> str:
        """The element itself or, if it only passes an input on, the first one below it that does more."""
        while self.passes_on(name):
            (name,) = self.inputs_of(name)
        return name

    def without_negation(self, name: str) -> str:
        return self.model.gates[name].inputs[0] if self.is_negation(name) else name

    def wordings(self, name: str) -> set[str]:
        """An element's name, that name without its scope, and its label, each as bare letters and digits."""
        label = (self.model.gates.get(name) or self.model.events[name]).label
        return set(map(letters_and_digits, (original_of(name), name.rpartition(".")[2], label))) - {""}


def _flattened(circuit: Circuit, gate: Gate, inputs: list[Literal]) -> Literal:
    """The literal of a gate, in which an AND within an AND, or an OR within an OR, is dissolved."""
    if gate.connective is None:
        return circuit.gate(gate, inputs)
    is_or = gate.connective is GateKind.OR
    conjuncts = [literal ^ is_or for literal in inputs]
    dissolved = [part for literal in conjuncts for part in circuit.conjuncts.get(literal, (literal,))]
    return circuit.all_of(dissolved if len(dissolved) <= _MOST_DISSOLVED else conjuncts) ^ is_or


class Resemblance:
    """Compares elements of a Boolean source with those of its copy. `events` gives the copy's name for each event."""

    def __init__(self, source: FaultModel, copy: FaultModel, events: Mapping[str, str]) -> None:
        self.events = events
        circuit = Circuit([*source.events, *copy.events])
        ours = {name: 2 * node for node, name in enumerate(source.events, 1)}
        theirs = {name: 2 * node for node, name in enumerate(copy.events, len(ours) + 1)}
        for model, own, paired in (source, ours, events.keys()), (copy, theirs, set(events.values())):
            lone = (event for name, event in model.events.items() if name not in paired and not event.uncertainty)
            own |= {event.name: _CONSTANTS[event.onset] for event in lone if event.onset in _CONSTANTS}
        theirs |= {new: ours[old] for old, new in events.items()}
        self.source, self.copy = Outline(source, ours, circuit), Outline(copy, theirs, circuit)

    def have_same_logic(self, old: str, new: str) -> bool:
        """Whether two elements are built alike from the same events."""
        return self.source.literals[old] == self.copy.literals[new]

    def seem_to_do_the_same(self, old: str, new: str) -> bool:
        """Whether two elements are built alike, or agree in sampled states in which both fail and work."""
        signature = self.source.signatures[old]
        return self.have_same_logic(old, new) or (is_telling(signature) and signature == self.copy.signatures[new])

    def share_wording(self, old: str, new: str) -> bool:
        return not self.source.wordings(old).isdisjoint(self.copy.wordings(new))

    def overlap(self, old: str, new: str) -> float:
        """The share of the events below either element that are below both."""
        ours, theirs = self.source.events_below[old], self.copy.events_below[new]
        return (ours & theirs).bit_count() / max((ours | theirs).bit_count(), 1)
