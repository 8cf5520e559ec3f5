"""A tree or an expression as one graph of labelled symbols, which every picture is made from."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from functools import cached_property
from typing import assert_never

from dftcheck.formats.galileo.writer import definition
from dftcheck.model.algebra import Algebra, AnyModel
from dftcheck.model.distributions import (
    Constant,
    Curve,
    Exponential,
    Frequency,
    Glm,
    LogNormal,
    PeriodicTest,
    Unspecified,
    Weibull,
)
from dftcheck.model.elements import Dependency, Element, Event, Gate, GateKind, Inspection
from dftcheck.model.graphs import postorder
from dftcheck.model.meaning import extension_texts, extensions_of
from dftcheck.model.terms import Op, Term, Terms
from dftcheck.model.tree import FaultModel


class Symbol(StrEnum):
    """The shapes in which nodes are drawn."""

    EVENT = "event"
    HOUSE = "house"
    AND = "and"
    OR = "or"
    VOTE = "vote"
    NOT = "not"
    XOR = "xor"
    NAND = "nand"
    NOR = "nor"
    IFF = "iff"
    IMPLY = "imply"
    CARDINALITY = "cardinality"
    PAND = "pand"
    POR = "por"
    SPARE = "spare"
    DEPENDENCY = "dependency"
    SEQ = "seq"
    MUTEX = "mutex"
    INSPECTION = "inspection"
    FOLDED = "folded"

    @property
    def is_rule(self) -> bool:
        """Whether the symbol is of something that acts on its inputs and has no output."""
        return self in (Symbol.DEPENDENCY, Symbol.SEQ, Symbol.MUTEX, Symbol.INSPECTION)


class Mark(StrEnum):
    """How a node differs between two versions."""

    CHANGED = "changed"
    ONLY_LEFT = "only-left"
    ONLY_RIGHT = "only-right"


_ORDERED = (Symbol.PAND, Symbol.POR, Symbol.SEQ, Symbol.SPARE, Symbol.IMPLY)
_TERM_SYMBOLS = {Op.MIN: Symbol.OR, Op.MAX: Symbol.AND, Op.VOTE: Symbol.VOTE}


@dataclass(frozen=True, slots=True)
class SketchNode:
    """One symbol of a picture, with its labels, its marks, and the keys of its inputs."""

    name: str  # empty for an operator of an expression
    symbol: Symbol
    inputs: tuple[str, ...] = ()
    # What tells variants of a symbol apart, such as "2/3", "CSP" or "<" for a strict gate.
    badge: str = ""
    figures: tuple[str, ...] = ()
    # The dependencies, restrictions and inspections that act on it.
    subject_to: tuple[str, ...] = ()
    definition: str = ""
    mark: Mark | None = None
    # The inputs that its counterpart lacks.
    own_inputs: frozenset[str] = frozenset()
    failed_at: int | None = None
    label: str = ""
    is_house: bool = False
    # Its probability or frequency, where the picture shows values.
    value: str = ""

    @property
    def ordered_inputs(self) -> int:
        """How many of the leading inputs have a meaning that depends on their position."""
        return len(self.inputs) if self.symbol in _ORDERED else int(self.symbol is Symbol.DEPENDENCY)

    def role(self, index: int) -> str:
        """The label of the input at this position."""
        if index >= self.ordered_inputs:
            return ""
        if self.symbol is Symbol.SPARE:
            if index == 0:
                return "primary"
            return "spare" if len(self.inputs) == 2 else f"spare {index}"
        if self.symbol is Symbol.IMPLY:
            return "then" if index else "if"
        return "trigger" if self.symbol is Symbol.DEPENDENCY else str(index + 1)


@dataclass(frozen=True)
class Sketch:
    """What a picture shows of one model, before any layout.

    A node's key is its element's name, or its term's number.
    """

    title: str
    top: str
    nodes: Mapping[str, SketchNode] = field(repr=False)

    @cached_property
    def roots(self) -> Sequence[str]:
        """The keys of the top, and then of every other node that is no input."""
        listed = {key for node in self.nodes.values() for key in node.inputs}
        return [self.top, *(key for key in self.nodes if key not in listed and key != self.top)]

    @cached_property
    def bottom_up(self) -> Sequence[str]:
        """The keys of all nodes, inputs first."""
        return postorder(self.roots, lambda key: self.nodes[key].inputs)

    @cached_property
    def above_marks(self) -> frozenset[str]:
        """The marked nodes and all that lead to one."""
        return self._above({key for key, node in self.nodes.items() if node.mark})

    @cached_property
    def above_failures(self) -> frozenset[str]:
        """The nodes that fail and all that lead to one."""
        return self._above({key for key, node in self.nodes.items() if node.failed_at is not None})

    def _above(self, found: set[str]) -> frozenset[str]:
        """The keys that were found, and those of all nodes above them."""
        for key in self.bottom_up:
            if not found.isdisjoint(self.nodes[key].inputs):
                found.add(key)
        return frozenset(found)

    def leads_to_difference(self, node: SketchNode, child: str) -> bool:
        """Whether the edge from a node to this input is new, or has a marked node below it."""
        return child in self.above_marks or child in node.own_inputs

    def with_nodes(self, nodes: Mapping[str, SketchNode]) -> Sketch:
        """A copy in which these nodes replace those of the same keys."""
        return replace(self, nodes={**self.nodes, **nodes})


def sketch_of(model: AnyModel) -> Sketch:
    """The sketch of a model or an expression, without marks."""
    if isinstance(model, Algebra):
        top = model.structure_function()
        nodes = {str(term): _term_node(model.terms, term) for term in model.terms.cone([top])}
        return Sketch(model.source.path, str(top), nodes)
    nodes = {element.name: _with_extensions(_node(model, element), element) for element in model.elements}
    tops = list(model.tops.values())
    if model.has_several_tops and model.is_boolean:  # a plant's data may hold many events that nothing uses
        used = model.below(tops)
        nodes = {name: node for name, node in nodes.items() if name in used}
    nodes |= {visit.name: _with_extensions(_inspection_node(visit, nodes), visit) for visit in model.inspections}
    return Sketch(model.source.path, next((top for top in tops if not model.parents[top]), tops[0]), nodes)


def sequence_remarks(model: FaultModel) -> dict[str, str]:
    """What stands after each sequence of an event tree: its end states, or else its label."""
    end_states: dict[str, list[str]] = {}
    for end_state, sequences in model.end_states.items():
        for sequence in sequences:
            end_states.setdefault(sequence, []).append(end_state)
    remarks = {name: ", ".join(end_states.get(name, ())) or model.gates[name].label for name in model.sequences}
    return {name: remark for name, remark in remarks.items() if remark}


def _with_extensions(node: SketchNode, part: Element | Inspection) -> SketchNode:
    """The node with a line of its label for each extension that is set."""
    texts = extension_texts(extensions_of(part))
    return replace(node, figures=(*node.figures, *texts)) if texts else node


def _inspection_node(inspection: Inspection, nodes: Mapping[str, SketchNode]) -> SketchNode:
    """The node of an inspection, linked to those of its inputs that are drawn."""
    name, period, phases, rate = inspection.name, inspection.period, inspection.phases, inspection.rate
    figures = [f"every {period:g}" if period else f"rate {rate:g}"]
    if not period and phases > 1:
        figures.append(f"{phases} phases")
    inputs = tuple(listed for listed in inspection.inputs if listed in nodes and not nodes[listed].symbol.is_rule)
    return SketchNode(name, Symbol.INSPECTION, inputs, "INSP", tuple(figures), definition=definition(inspection))


def _term_node(terms: Terms, term: Term) -> SketchNode:
    """The node of a variable or an operator of an expression."""
    op, operands, votes, name = terms[term]
    if not operands:
        return SketchNode(name, Symbol.EVENT)
    badge = f"{votes}/{len(operands)}" if votes else "<" if op is Op.BEFORE else ""
    return SketchNode("", _TERM_SYMBOLS.get(op, Symbol.POR), tuple(map(str, operands)), badge)


def _node(tree: FaultModel, element: Element) -> SketchNode:
    """The node of an event, a gate, a dependency or a restriction."""
    name = element.name
    acting: list[Element] = [*tree.dependencies_on.get(name, ()), *tree.restrictions_on.get(name, ())]
    subject_to = (*(other.name for other in acting), *(visit.name for visit in tree.inspections_of.get(name, ())))
    node = SketchNode(name, Symbol.EVENT, element.inputs, subject_to=subject_to, definition=definition(element))
    if isinstance(element, Event):
        dorm = element.dorm if name in tree.dormant_at_start else None
        shown = tuple(_figures(element, dorm))
        return replace(node, figures=shown, label=element.label, is_house=element.is_house)
    if isinstance(element, Gate):
        return _gate_node(replace(node, label=element.label), element)
    if isinstance(element, Dependency):
        if element.probability == 1:
            return replace(node, symbol=Symbol.DEPENDENCY, badge="FDEP")
        figures = (f"p = {element.probability:g}",)
        return replace(node, symbol=Symbol.DEPENDENCY, badge="PDEP", figures=figures)
    return replace(node, symbol=Symbol(element.kind.value), badge=element.kind.name)


def _gate_node(node: SketchNode, gate: Gate) -> SketchNode:
    """The node with the symbol and the badge of this kind of gate."""
    match gate.kind:
        case GateKind.AND | GateKind.OR:
            return replace(node, symbol=Symbol(gate.kind.value))
        case GateKind.VOTE:
            return replace(node, symbol=Symbol.VOTE, badge=f"{gate.votes}/{len(gate.inputs)}")
        case GateKind.PAND | GateKind.STRICT_PAND:
            return replace(node, symbol=Symbol.PAND, badge="<" if gate.kind.is_strict else "")
        case GateKind.POR | GateKind.STRICT_POR:
            return replace(node, symbol=Symbol.POR, badge="<" if gate.kind.is_strict else "")
        case GateKind.WARM_SPARE | GateKind.COLD_SPARE | GateKind.HOT_SPARE:
            return replace(node, symbol=Symbol.SPARE, badge=gate.kind.value.upper())
        case GateKind.NOT | GateKind.XOR | GateKind.NAND | GateKind.NOR | GateKind.IFF | GateKind.IMPLY:
            return replace(node, symbol=Symbol(gate.kind.value))
        case GateKind.CARDINALITY:
            return replace(node, symbol=Symbol.CARDINALITY, badge=f"{gate.votes}–{gate.most}/{len(gate.inputs)}")
        case _:
            assert_never(gate.kind)


def _figures(event: Event, dorm: float | None) -> Iterator[str]:
    """The lines of an event's label. `dorm` is None for an event that is never dormant."""
    match event.distribution:
        case Exponential(rate, phases):
            yield f"λ = {rate:g}"
            if phases > 1:
                yield f"{phases} phases"
        case Constant(probability):
            yield str(probability == 1).lower() if event.is_house else f"p = {probability:g}"
        case Weibull(shape, scale, shift):
            yield from (f"shape {shape:g}", f"scale {scale:g}")
            if shift:
                yield f"shift {shift:g}"
        case LogNormal(mean, stddev):
            yield from (f"μ = {mean:g}", f"σ = {stddev:g}")
        case Glm(demand, rate, repair):
            yield from (f"γ = {demand:g}", f"λ = {rate:g}", f"repair {repair:g}")
        case PeriodicTest(rate, period):
            yield from (f"λ = {rate:g}", f"tested every {period:g}")
        case Curve():
            yield "p = f(t)"
        case Frequency():
            yield "initiator"  # its frequency follows, as every extension does
        case Unspecified():
            pass
        case _:
            assert_never(event.distribution)
    if dorm is not None:
        yield f"dorm {dorm:g}"
    if event.repair:
        yield f"repair {event.repair:g}"
    if event.interval > 1:
        yield f"seen from phase {event.interval}"
    if event.uncertainty:
        yield "uncertain"
