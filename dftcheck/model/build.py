"""From a list of elements, as a reader or a rewrite gives them, to a valid tree."""

from collections import Counter
from collections.abc import Container, Iterable, Mapping
from dataclasses import replace
from itertools import count

from dftcheck.model.dormancy import with_default_dormancy
from dftcheck.model.elements import Dependency, Element, Event, Gate, GateKind, Inspection, Restriction
from dftcheck.model.graphs import cycle_through, is_cyclic, strong_components
from dftcheck.model.maintenance import with_maintenance_settled
from dftcheck.model.negation import below_dynamics, with_constant_negations_folded
from dftcheck.model.refusals import refusals
from dftcheck.model.tree import Tree
from dftcheck.runtime.errors import Diagnostic, InputError, Place, Source, in_file_order, nearest_name_hint

# Finding the nearest name reads every name, which is too slow to do for each of thousands of errors.
_MOST_NAME_HINTS = 10
_ARITY = {GateKind.NOT: 1, GateKind.IMPLY: 2}


def build_tree(
    top: str,
    elements: Iterable[Element],
    source: Source | None = None,
    *,
    top_place: Place | None = None,
    warnings: Iterable[Diagnostic] = (),
    inspections: Iterable[Inspection] = (),
    further_tops: Mapping[str, Place | None] | None = None,
) -> Tree:
    """Validate the elements and settle what the file leaves implicit. Raises `InputError` with every problem.

    `further_tops`, each with its place, are checked as the top is, so that the caller can give them to `with_tops`.
    """
    validation, tops = _Validation(elements, inspections, warnings), {top: top_place, **(further_tops or {})}
    validation.check_names(tops)
    validation.settle_inputs(tops)
    validation.check_cycles()
    if validation.errors:
        raise InputError(*in_file_order(validation.errors))
    defined = validation.defined.values()
    tree = Tree(
        top,
        {element.name: element for element in defined if isinstance(element, Event)},
        {element.name: element for element in defined if isinstance(element, Gate)},
        tuple(element for element in defined if isinstance(element, Dependency)),
        tuple(element for element in defined if isinstance(element, Restriction)),
        source or Source("<tree>"),
        tuple(validation.warnings),
        tuple(validation.inspections.values()),
    )
    if tree.negates and (below := below_dynamics(tree)):
        tree = with_constant_negations_folded(tree, below)
    tree = with_maintenance_settled(with_default_dormancy(tree))
    if refused := refusals(tree):
        raise InputError(*refused)
    return tree


def fresh_name(stem: str, taken: Container[str]) -> str:
    """A name that is not taken: the stem itself if it is free, or else the stem with a number, as in `G_2`."""
    return stem if stem not in taken else next(name for n in count(2) if (name := f"{stem}_{n}") not in taken)


def _input_place(element: Gate | Dependency | Restriction | Inspection, index: int) -> Place | None:
    """Where the input at this position was written or, failing that, where the element was."""
    return element.input_places[index] if element.input_places else element.place


class _Validation:
    """The elements of a tree while they are being checked, with the errors and warnings found so far.

    An element may be defined twice if both definitions mean the same.
    """

    def __init__(
        self, elements: Iterable[Element], inspections: Iterable[Inspection], warnings: Iterable[Diagnostic]
    ) -> None:
        self.errors: list[Diagnostic] = []
        self.warnings = list(warnings)
        self.defined: dict[str, Element] = {}
        for element in elements:
            first = self.defined.setdefault(element.name, element)
            if first != element or (isinstance(first, Event) and _differ_in_written_dorm(first, element)):
                self._defined_twice(element, first)
        self.inspections: dict[str, Inspection] = {}
        for inspection in inspections:
            other = self.defined.get(inspection.name) or self.inspections.setdefault(inspection.name, inspection)
            if other != inspection:
                self._defined_twice(inspection, other)

    def _defined_twice(self, part: Element | Inspection, first: Element | Inspection) -> None:
        hint = f"the first definition is on line {first.place.line}" if first.place else ""
        if first.place and part.place and first.place.source.path != part.place.source.path:
            hint += f" of {first.place.source.path}"
        self._error(part.place, f'"{part.name}" is defined twice, in different ways', hint)

    def _error(self, place: Place | None, message: str, hint: str = "") -> None:
        self.errors.append(Diagnostic(message, place, hint))

    def _undefined(self, name: str, place: Place | None) -> None:
        """Report a name that is used as an input or as the top, but is no gate or event."""
        if name in self.inspections:
            self._error(place, f'the inspection "{name}" has no output', "it acts by itself; do not list it")
            return
        hint = nearest_name_hint(name, self.defined) if len(self.errors) < _MOST_NAME_HINTS else ""
        self._error(place, f'"{name}" is not defined', hint or "define it as a gate or as an event")

    def check_names(self, tops: Mapping[str, Place | None]) -> None:
        """Report every name that is used but not defined, and every inspection that lists nothing."""
        for top, place in tops.items():
            if top not in self.defined:
                self._undefined(top, place)
        for inspection in self.inspections.values():
            if not inspection.inputs:
                self._error(inspection.place, f'"{inspection.name}" inspects nothing', "list the events that it visits")
        parts: list[Element | Inspection] = [*self.defined.values(), *self.inspections.values()]
        for element in parts:
            if not isinstance(element, Event):
                for index, name in enumerate(element.inputs):
                    if name not in self.defined:
                        self._undefined(name, _input_place(element, index))

    def settle_inputs(self, tops: Mapping[str, Place | None]) -> None:
        """Leave only events and gates as inputs, and check the inputs of every element."""
        listed = set(tops).union(*(element.inputs for element in self.defined.values()))
        for element in list(self.defined.values()):
            if isinstance(element, Restriction) and element.kind.is_ordered and element.name in listed:
                self._split_seq_used_as_input(element)
        for top in filter(self._has_no_output, tops):
            self._error(tops[top], f'the top "{top}" has no output', "the top must be a gate or an event")
        for element in list(self.defined.values()):
            if isinstance(element, Gate):
                element = self.defined[element.name] = self._without_outputless_inputs(element)
            if not isinstance(element, Event):
                self._check_inputs(element)

    def _has_no_output(self, name: str) -> bool:
        """Whether the element is a dependency or a restriction, which acts on its inputs and never fails."""
        return isinstance(self.defined.get(name), Dependency | Restriction)

    def _split_seq_used_as_input(self, seq: Restriction) -> None:
        """Turn a `seq` that is listed as an input into an AND gate of its name, and a new `seq`."""
        self.defined[seq.name] = Gate(seq.name, GateKind.AND, seq.inputs, 0, seq.place, seq.input_places)
        name = fresh_name(f"{seq.name}_order", {*self.defined, *self.inspections})
        self.defined[name] = replace(seq, name=name)
        message = f'the seq "{seq.name}" is used as an input, so it also acts as an AND gate'
        hint = "Storm drops it from its parent instead; write the AND gate and the seq separately"
        self.warnings.append(Diagnostic(message, seq.place, hint, "seq-as-input"))

    def _without_outputless_inputs(self, gate: Gate) -> Gate:
        """The gate without the dependencies and mutexes among its inputs. A mutex gets a warning."""
        kept = []
        for index, name in enumerate(gate.inputs):
            if not self._has_no_output(name):
                kept.append(index)
            elif isinstance(self.defined[name], Restriction):
                message = f'the mutex "{name}" has no output, so it is dropped from the inputs of "{gate.name}"'
                hint = "it restricts its inputs wherever it is listed"
                self.warnings.append(Diagnostic(message, _input_place(gate, index), hint, "mutex-as-input"))
        if len(kept) == len(gate.inputs):
            return gate
        places = tuple(gate.input_places[index] for index in kept) if gate.input_places else ()
        return replace(gate, inputs=tuple(gate.inputs[index] for index in kept), input_places=places)

    def _check_inputs(self, element: Gate | Dependency | Restriction) -> None:
        """Report inputs that this kind of element cannot have: too few, too many, or one listed twice."""
        name, inputs, place = element.name, element.inputs, element.place
        for index, listed in enumerate(inputs):
            if self._has_no_output(listed):
                message = f'"{listed}" has no output, so it cannot be an input of "{name}"'
                self._error(_input_place(element, index), message, "list gates and events here")
        if isinstance(element, Dependency):
            if len(inputs) < 2:
                self._error(place, f'the dependency "{name}" has no dependent', "list the trigger, then what it fails")
            return
        is_vote = isinstance(element, Gate) and element.kind is GateKind.VOTE
        if not inputs:
            self._error(place, f'"{name}" has no inputs', "list at least one gate or event")
        elif isinstance(element, Gate) and is_vote and not 1 <= element.votes <= len(inputs):
            message = f'"{name}" needs {element.votes} of its {len(inputs)} inputs to fail'
            self._error(place, message, f"the threshold must be between 1 and {len(inputs)}")
        elif isinstance(element, Gate) and (wanted := _ARITY.get(element.kind, len(inputs))) != len(inputs):
            message = f'the {element.kind.value} gate "{name}" has {len(inputs)} inputs'
            self._error(place, message, f"it takes exactly {wanted}")
        elif isinstance(element, Gate) and element.kind is GateKind.CARDINALITY and not _has_valid_range(element):
            message = f'"{name}" needs from {element.votes} to {element.most} of its {len(inputs)} inputs to fail'
            self._error(place, message, "min must be at most max, and at most the number of inputs")
        elif len(set(inputs)) < len(inputs):
            message = f'"{name}" lists "{Counter(inputs).most_common(1)[0][0]}" more than once'
            if isinstance(element, Restriction) or element.kind.is_spare:
                self._error(place, message, "list each input once")
            elif is_vote:
                self.warnings.append(Diagnostic(message, place, "each mention counts as a vote", "repeated-vote"))

    def check_cycles(self) -> None:
        """Report each cycle of gates once, with the path around it."""
        gates = {name: element for name, element in self.defined.items() if isinstance(element, Gate)}
        gate_inputs = {name: [child for child in gate.inputs if child in gates] for name, gate in gates.items()}
        for component in strong_components(gates, gate_inputs.__getitem__):
            if is_cyclic(component, gate_inputs.__getitem__):
                path = " → ".join(cycle_through(component[0], gate_inputs.__getitem__))
                self._error(gates[component[0]].place, f'"{component[0]}" is its own input', f"the cycle is {path}")


def _has_valid_range(cardinality: Gate) -> bool:
    """Whether the least number of failed inputs is no more than the most, nor than the number of inputs."""
    return 0 <= cardinality.votes <= min(cardinality.most, len(cardinality.inputs))


def _differ_in_written_dorm(first: Event, second: Element) -> bool:
    # A missing `dorm` may yet become 0, so it is not the same as a written `dorm=1`.
    return isinstance(second, Event) and first.dorm_written != second.dorm_written
