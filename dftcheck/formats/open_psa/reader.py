"""The reader of the Open-PSA Model Exchange Format, for coherent static trees."""

import re
from collections.abc import Iterator

from dftcheck.formats.assembly import Assembly
from dftcheck.formats.attributes import make_event
from dftcheck.formats.numbers.parameters import Parameters
from dftcheck.formats.open_psa.definitions import Definition, Namespace, definitions, note
from dftcheck.formats.open_psa.document import Node, parse_xml
from dftcheck.formats.open_psa.expressions import Expressions
from dftcheck.formats.open_psa.schema import CONNECTIVES, ROOTS, truth, unsupported
from dftcheck.formats.text.capacity import check_element_count
from dftcheck.model.build import fresh_name
from dftcheck.model.distributions import Constant
from dftcheck.model.elements import Event, Gate, GateKind
from dftcheck.model.tree import Tree
from dftcheck.runtime.errors import Diagnostic, Source

_TOP_MARK = "dftcheck-top"


def read_open_psa(source: Source, parameters: Parameters) -> Tree:
    check_element_count(source, source.text.count("<define-gate") + source.text.count("<define-basic-event"))
    root = parse_xml(source)
    if root.tag not in ROOTS:
        message = f"this is XML of another kind, with the root <{root.tag}>"
        raise root.error(message, "the root of an Open-PSA model is <opsa-mef>")
    assembly = Assembly(source)
    for refusal in unsupported(root):
        assembly.report(refusal)
    assembly.check()
    events, declared = Namespace(), Namespace()
    for definition, keys in definitions(root):
        with assembly:
            (declared if definition.kind == "parameter" else events).add(definition, keys)
    assembly.check()
    assembly.warnings += _unit_warnings(root)
    return _Reader(assembly, events, Expressions(declared, parameters)).read(root)


def _unit_warnings(root: Node) -> Iterator[Diagnostic]:
    nodes = [root]
    for node in nodes:
        nodes += node.children
        unit = node.attributes.get("unit", "")
        if unit in ("years", "years-1", "fit"):
            message = f'the unit "{unit}" is not converted: figures are used as they are written'
            yield Diagnostic(message, node.place, "give every rate and time in the same unit", "unit-not-converted")


class _Reader:
    def __init__(self, assembly: Assembly, events: Namespace, expressions: Expressions) -> None:
        self.assembly = assembly
        self.events = events
        self.expressions = expressions
        self.taken = set(events.by_name)
        self.constants: dict[bool, str] = {}
        self.referred_to: set[str] = set()

    def read(self, root: Node) -> Tree:
        for definition in self.events.by_name.values():
            with self.assembly:
                if definition.kind == "gate":
                    self.gate(definition)
                else:
                    self.assembly.add(self.event(definition))
        self.assembly.check()
        top = self.top(root)
        return self.assembly.tree(top.name, top.node.place)

    def top(self, root: Node) -> Definition:
        gates = [definition for definition in self.events.by_name.values() if definition.kind == "gate"]
        if not gates:
            raise root.error("there is no gate", "a fault tree needs at least one <define-gate>")
        marked = [gate for gate in gates if (mark := note(gate.node, _TOP_MARK)) and truth(mark)]
        # Where every gate has a parent there is a cycle, which is reported from whichever is taken.
        tops = marked or [gate for gate in gates if gate.name not in self.referred_to] or gates[:1]
        if len(tops) > 1:
            mark_text = f'<attributes><attribute name="{_TOP_MARK}" value="true"/></attributes>'
            message = f'there are {len(tops)} top gates, among them "{tops[0].name}" and "{tops[1].name}"'
            raise tops[1].node.error(message, f"keep one, or start exactly one with {mark_text}")
        return tops[0]

    def event(self, definition: Definition) -> Event:
        content, place = definition.content, definition.node.place
        if definition.kind == "house-event":
            return Event(definition.name, Constant(float(content is not None and truth(content))), place=place)
        values = self.expressions.attributes(definition)
        return make_event(definition.name, values, place, lambda _: content.place if content else place, [])

    def gate(self, definition: Definition) -> None:
        """Add the gate, and one more for each formula that is nested in it."""
        if definition.content is None:
            raise definition.node.error(f'"{definition.name}" has no formula', "give it an <and>, <or> or <atleast>")
        formulas = [(definition.name, definition.content, definition.node.place)]
        for name, formula, place in formulas:
            operands = formula.children if formula.tag in CONNECTIVES else [formula]
            inputs = []
            for operand in operands:
                if operand.tag in CONNECTIVES:
                    inputs.append(self.new_name(f"{definition.name}_{len(formulas)}"))
                    formulas.append((inputs[-1], operand, operand.place))
                elif operand.tag == "constant":
                    inputs.append(self.constant(operand))
                else:
                    with self.assembly:
                        inputs.append(self.reference(operand, definition.scope))
            kind = CONNECTIVES.get(formula.tag, GateKind.OR)  # a lone reference is an OR of one input
            votes = _threshold(formula) if kind is GateKind.VOTE else 0
            self.assembly.add(Gate(name, kind, tuple(inputs), votes, place, tuple(node.place for node in operands)))

    def new_name(self, stem: str) -> str:
        name = fresh_name(stem, self.taken)
        self.taken.add(name)
        return name

    def constant(self, node: Node) -> str:
        """One event stands for every true, and one for every false."""
        value = truth(node)
        if value not in self.constants:
            self.constants[value] = self.new_name(str(value).lower())
            self.assembly.add(Event(self.constants[value], Constant(float(value)), place=node.place))
        return self.constants[value]

    def reference(self, node: Node, scope: str) -> str:
        target = self.events.resolve(node, scope)
        expected = node.attributes.get("type", node.tag)
        if expected not in ("event", target.kind):
            raise node.error(
                f'"{target.name}" is a {target.kind}, not a {expected}', f"refer to it with <{target.kind}>"
            )
        self.referred_to.add(target.name)
        return target.name


def _threshold(formula: Node) -> int:
    text = formula.attribute("min")
    if not re.fullmatch(r"\+?[0-9]{1,9}", text):
        raise formula.error(f'min="{text[:40]}" is not a whole number', "it counts the inputs that must fail")
    return int(text)
