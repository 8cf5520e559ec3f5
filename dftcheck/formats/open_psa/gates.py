"""From Open-PSA's formulas to gates."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from dftcheck.formats.assembly import Assembly
from dftcheck.formats.open_psa.definitions import Definition, Namespace
from dftcheck.formats.open_psa.document import Node
from dftcheck.formats.open_psa.schema import CONNECTIVES, truth, whole_number
from dftcheck.formats.text.capacity import check_element_count
from dftcheck.model.build import fresh_name
from dftcheck.model.distributions import Constant
from dftcheck.model.elements import Element, Event, Gate, GateKind
from dftcheck.model.graphs import postorder

# The house events that a path has set against their defaults, in alphabetical order.
Settings = tuple[tuple[str, bool], ...]


class Gates:
    """Builds the elements of a model, and keeps track of the names that are taken."""

    def __init__(self, assembly: Assembly, events: Namespace) -> None:
        self.assembly = assembly
        self.events = events
        self.elements: dict[str, Element] = {}
        # For each event that the reader makes up, the common-cause group or the weights that it is worked out from.
        self.derived_from: dict[str, Sequence[Node]] = {}
        self._taken = set(events.by_name)
        self._constants: dict[bool, str] = {}
        self._variants: dict[Settings, dict[str, str]] = {}

    def add(self, element: Element) -> str:
        """Add an element to the model, and return its name."""
        self.assembly.add(element)
        self.elements[element.name] = element
        self._taken.add(element.name)
        check_element_count(self.assembly.source, len(self.elements))
        return element.name

    def new_name(self, *stems: str) -> str:
        """Reserve a name: the first stem that is free, or else the last with a number."""
        name = next((stem for stem in stems if stem not in self._taken), None) or fresh_name(stems[-1], self._taken)
        self._taken.add(name)
        return name

    def define(self, name: str, root: Node, scope: str, holder: Node) -> str:
        """Add the gate `name` for the formula `root`, and one more for each nested formula. Returns the name.

        The gate takes its place and its label from `holder`.
        """
        formulas = [(name, root, holder)]
        for gate_name, formula, written in formulas:
            operands = formula.children if formula.tag in CONNECTIVES else [formula]
            inputs = []
            for operand in operands:
                if operand.tag in CONNECTIVES:
                    inputs.append(self.new_name(f"{name}_{len(formulas)}"))
                    formulas.append((inputs[-1], operand, operand))
                else:
                    with self.assembly:
                        inputs.append(self.leaf(operand, scope))
            kind = CONNECTIVES.get(formula.tag, GateKind.OR)  # a lone reference is an OR of one input
            counts = "it counts the inputs that fail"
            votes = whole_number(formula, "min", counts) if formula.tag in ("atleast", "cardinality") else 0
            most = whole_number(formula, "max", counts) if formula.tag == "cardinality" else 0
            places = tuple(operand.place for operand in operands)
            self.add(Gate(gate_name, kind, tuple(inputs), votes, written.place, places, written.label, most))
        return name

    def leaf(self, node: Node, scope: str) -> str:
        """The name of the element that a reference or a constant stands for."""
        return self.constant(truth(node), node) if node.tag == "constant" else self.reference(node, scope).name

    def constant(self, value: bool, node: Node) -> str:
        """The name of the one event that stands for every true, or for every false."""
        if value not in self._constants:
            name = self.new_name(str(value).lower())
            self._constants[value] = self.add(Event(name, Constant(float(value)), place=node.place, is_house=True))
        return self._constants[value]

    def reference(self, node: Node, scope: str) -> Definition:
        """The definition that a reference names.

        Raises `InputError` if it is of another kind than the reference says.
        """
        target = self.events.resolve(node, scope)
        expected = node.attributes.get("type", node.tag.removeprefix("set-"))
        if expected not in ("event", target.kind):
            message = f'"{target.name}" is a {target.kind}, not a {expected}'
            raise node.error(message, f"refer to it with <{target.kind}>")
        return target

    def variant(self, name: str, settings: Settings, node: Node) -> str:
        """The name of an element with these house events set. Gates above them are copied, as `Cooling[Storm=true]`."""
        if not settings:
            return name
        known = self._variants.setdefault(settings, {})
        values: Mapping[str, bool] = dict(settings)
        suffix = " ".join(f"{house}={str(value).lower()}" for house, value in settings)

        def unknown_inputs(name: str) -> list[str]:
            return [child for child in self.elements[name].inputs if child not in known]

        for part in [] if name in known else postorder([name], unknown_inputs):
            element = self.elements[part]
            inputs = tuple(known.get(child, child) for child in element.inputs)
            if isinstance(element, Gate) and inputs != element.inputs:
                known[part] = self.add(replace(element, name=self.new_name(f"{part}[{suffix}]"), inputs=inputs))
            else:
                known[part] = self.constant(values[part], node) if part in values else part
        return known[name]
