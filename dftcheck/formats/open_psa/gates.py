"""From Open-PSA's formulas to gates."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from dftcheck.formats.assembly import Assembly
from dftcheck.formats.open_psa.definitions import Definition, Namespace
from dftcheck.formats.open_psa.document import XmlElement
from dftcheck.formats.open_psa.schema import CONNECTIVES, truth, whole_number
from dftcheck.formats.text.capacity import check_element_count
from dftcheck.formats.text.decoding import composed
from dftcheck.model.build import fresh_name
from dftcheck.model.distributions import Constant, Unspecified
from dftcheck.model.elements import Element, Event, Gate, GateKind
from dftcheck.model.graphs import postorder

# What a path has changed, in alphabetical order: a house event with its state, or an element with its replacement.
Settings = tuple[tuple[str, bool | str], ...]


class Gates:
    """Builds the elements of a model, and keeps track of the names that are taken."""

    def __init__(self, assembly: Assembly, events: Namespace) -> None:
        self.assembly = assembly
        self.events = events
        self.elements: dict[str, Element] = {}
        # For each event that the reader makes up, the common-cause group or the weights that it is worked out from.
        self.derived_from: dict[str, Sequence[XmlElement]] = {}
        self.undeclared: dict[str, XmlElement] = {}  # the first use of each basic event that has no definition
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

    def define(self, name: str, root: XmlElement, scope: str, holder: XmlElement) -> str:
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

    def leaf(self, node: XmlElement, scope: str) -> str:
        """The name of the element that a reference or a constant stands for."""
        if node.tag == "constant":
            return self.constant(truth(node), node)
        if node.attributes.get("type", node.tag) == "basic-event" and not self.events.has(node, scope):
            name = composed(node.attribute("name"))
            if name not in self._taken:
                self.undeclared[name] = node
                self.add(Event(name, Unspecified(), dorm_written=False, place=node.place))
            if name in self.undeclared:
                return name
        return self.reference(node, scope).name

    def constant(self, value: bool, node: XmlElement) -> str:
        """The name of the one event that stands for every true, or for every false."""
        if value not in self._constants:
            name = self.new_name(str(value).lower())
            self._constants[value] = self.add(Event(name, Constant(float(value)), place=node.place, is_house=True))
        return self._constants[value]

    def reference(self, node: XmlElement, scope: str) -> Definition:
        """The definition that a reference names.

        Raises `InputError` if it is of another kind than the reference says.
        """
        target = self.events.resolve(node, scope)
        expected = node.attributes.get("type", node.tag.removeprefix("set-"))
        if expected not in ("event", target.kind):
            message = f'"{target.name}" is a {target.kind}, not a {expected}'
            raise node.error(message, f"refer to it with <{target.kind}>")
        return target

    def variant(self, name: str, settings: Settings, suffix: str, node: XmlElement) -> str:
        """The name of an element under these settings. Gates above a change are copied, as `Cooling[suffix]`."""
        if not settings:
            return name
        known = self._variants.setdefault(settings, {})
        values: Mapping[str, bool | str] = dict(settings)

        def unknown_inputs(name: str) -> list[str]:
            inputs = [replacement] if isinstance(replacement := values.get(name), str) else self.elements[name].inputs
            return [child for child in inputs if child not in known]

        for part in [] if name in known else postorder([name], unknown_inputs):
            element, value = self.elements[part], values.get(part)
            inputs = tuple(known.get(child, child) for child in element.inputs)
            if unknown_inputs(part) and any(isinstance(other, str) for other in values.values()):
                raise node.error(
                    f'on this path, "{part}" is its own input', "a <set-gate> cannot read the gate it sets"
                )
            if value is not None:
                known[part] = known[value] if isinstance(value, str) else self.constant(value, node)
            elif isinstance(element, Gate) and inputs != element.inputs:
                known[part] = self.add(replace(element, name=self.new_name(f"{part}[{suffix}]"), inputs=inputs))
            else:
                known[part] = part
        return known[name]
