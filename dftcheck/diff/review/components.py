"""A sketch in which each split component is one symbol again, with the figures of its data sheet."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from dftcheck.diff.review.sketch import Sketch, Symbol
from dftcheck.model.distributions import Constant
from dftcheck.model.elements import Detection, Event, Inspection
from dftcheck.model.parts import split_components
from dftcheck.model.tree import FaultModel


def with_components_whole(sketch: Sketch, model: FaultModel) -> Sketch:
    """The sketch of a model, with each component drawn as an event in place of the OR of its parts.

    Its tests and its common cause are among its figures, so the inspections of parts are left out.
    """
    components = split_components(model) & sketch.nodes.keys()
    parts_of = {name: [model.events[part] for part in model.gates[name].inputs] for name in sorted(components)}
    hidden = {part.name for parts in parts_of.values() for part in parts}
    nodes = {}
    for key, node in sketch.nodes.items():
        if key in parts_of:
            figures = tuple(_figures(model, parts_of[key]))
            nodes[key] = replace(node, symbol=Symbol.EVENT, inputs=(), figures=figures)
        elif node.symbol is Symbol.INSPECTION and not hidden.isdisjoint(node.inputs):
            if shown := tuple(name for name in node.inputs if name not in hidden):
                nodes[key] = replace(node, inputs=shown)
        elif key not in hidden:
            nodes[key] = node
    return replace(sketch, nodes=nodes)


def _size(part: Event) -> float:
    """The rate of a part, or its constant probability."""
    if isinstance(part.distribution, Constant):
        return part.distribution.probability
    return law.rate if (law := part.erlang) else 0.0


def _figures(model: FaultModel, parts: Sequence[Event]) -> Iterator[str]:
    """The lines of a component's label, worked back from its parts."""
    total = sum(map(_size, parts))
    by_kind = {
        kind: [part for part in parts if part.part and part.part.detection is kind] for kind in (None, *Detection)
    }
    detected, missed = (sum(map(_size, by_kind[kind])) for kind in (Detection.DETECTED, Detection.UNTESTED))
    yield f"{'p' if isinstance(parts[0].distribution, Constant) else 'λ'} = {total:g}"
    if parts[0].name in model.dormant_at_start:
        yield f"dorm {parts[0].dorm:g}"
    if detected:
        yield f"dc {detected / total:g}"
    # A component's own parts come first, and only their visits are its own.
    for tested in [*by_kind[None], *by_kind[Detection.UNDETECTED]][:1]:
        yield from (_visits_text("test", visits) for visits in model.inspections_of.get(tested.name, ()))
    if missed:
        yield f"ptc {sum(map(_size, by_kind[Detection.UNDETECTED])) / (total - detected):g}"
        overhauls = model.inspections_of.get(by_kind[Detection.UNTESTED][0].name, ())
        yield from (_visits_text("overhaul", visits) for visits in overhauls)
    if repair := max(part.repair for part in parts):
        yield f"mttr {1 / repair:g}"
    yield from dict.fromkeys(f"ccf {part.part.owner}" for part in parts if part.part and part.part.is_common)


def _visits_text(kind: str, visits: Inspection) -> str:
    if visits.period is None:
        return f"visits of {visits.name}"
    return f"{kind} {visits.period:g}" + (f" from {visits.offset:g}" if visits.offset else "")
