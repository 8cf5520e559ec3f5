"""The picture of a whole model: any event trees above its fault trees, with values if they are given."""

from collections.abc import Mapping
from dataclasses import replace
from xml.etree.ElementTree import Element

from dftcheck.diff.review.components import with_components_whole
from dftcheck.diff.review.sketch import Sketch, sequence_remarks, sketch_of
from dftcheck.model.algebra import AnyModel
from dftcheck.model.elements import GateKind
from dftcheck.model.event_trees import EventTree
from dftcheck.model.tree import FaultModel
from dftcheck.probability.element_values import ElementValues, Value
from dftcheck.probability.results import Certainty, Quantity
from dftcheck.reports.analysis import range_text, time_text
from dftcheck.reports.markup import number, style_sheet, tag
from dftcheck.reports.pictures.event_trees import EVENT_TREE_KEY, EVENT_TREE_STYLE, event_tree_sheets
from dftcheck.reports.pictures.labels import NOTE_SIZE, text_width
from dftcheck.reports.pictures.layout import LINE_HEIGHT
from dftcheck.reports.pictures.svg import STYLE, svg_element

NO_VALUE = "no value"
_MARGIN = 8


def short_number(value: float) -> str:
    """A figure to four digits, such as 0.01235 or 1.235e-05. One just below 1 is not rounded up to certainty."""
    if value and not 0.001 <= abs(value) < 1e6:
        return f"{value:.3e}"
    text = f"{value:.4g}" if abs(value) < 1000 else f"{value:.0f}"
    return f"1 − {1 - value:.1e}" if text == "1" and 1 - value > 1e-12 else text


def short_value(value: Value | None) -> str:
    """A value for a picture or a table. Bounds are a range, an estimate says so, and a frequency has its unit."""
    if value is None:
        return NO_VALUE
    point = value.point
    if point.certainty is Certainty.ESTIMATED:
        text = f"estimate {point.value:.3g}"
    else:
        text = short_number(point.value) if point.certainty is Certainty.EXACT else range_text(point)
    return f"{text}/{value.per}" if value.per else text


def values_key(values: ElementValues) -> str:
    """The sentence that says what the values in a picture are."""
    if values.time is None:
        subject = "its probability"
    else:
        quantity = Quantity[values.measure.name]
        is_at_one_time = quantity in (Quantity.UNRELIABILITY, Quantity.UNAVAILABILITY)
        subject = f"its {quantity.words} {'at' if is_at_one_time else 'up to'} time {time_text(values.time)}"
    has_frequencies = any(value and value.per for value in values.by_name.values())
    return f"The blue figure at an element is {subject}" + (", or its frequency." if has_frequencies else ".")


def with_values(sketch: Sketch, values: ElementValues) -> Sketch:
    """The sketch with a value at each node that was measured."""
    measured = values.by_name.keys() & sketch.nodes.keys()
    return sketch.with_nodes(
        {key: replace(sketch.nodes[key], value=short_value(values.by_name[key])) for key in measured}
    )


def fault_tree_sketch(model: AnyModel) -> Sketch | None:
    """The sketch of what the event trees do not show. It is None if they show everything."""
    if not isinstance(model, FaultModel):
        return sketch_of(model)
    if not drawn_event_trees(model):
        return with_components_whole(sketch_of(model), model)
    tops = [
        element for top, element in model.tops.items() if top not in model.sequences and top not in model.end_states
    ]
    for origin in model.sequences.values():
        for name in (name for path in origin.paths for branch in path for name in branch.collected):
            gate = model.gates.get(name)
            # A success branch is the negation of a fault tree, and the event tree shows that already.
            tops.append(gate.inputs[0] if gate and gate.kind is GateKind.NOT else name)
    tops = [name for name in dict.fromkeys(tops) if name in model.gates or name in model.events]
    return sketch_of(model.with_tops(tops).cut_to(tops)) if tops else None


def drawn_event_trees(model: AnyModel) -> list[EventTree]:
    """The event trees of a model. One sequence that was chosen as the top is drawn as its logic instead."""
    return list(model.event_trees.values()) if isinstance(model, FaultModel) and model.has_several_tops else []


def model_picture(model: AnyModel, values: ElementValues | None = None) -> Element:
    """The whole model as one `svg` element, which holds its own styles."""
    parts: list[Element] = []
    notes = []
    if isinstance(model, FaultModel) and (event_trees := drawn_event_trees(model)):
        texts: Mapping[str, str] = {name: short_value(v) for name, v in values.by_name.items()} if values else {}
        remarks = sequence_remarks(model)
        parts += [sheet for tree in event_trees for sheet in event_tree_sheets(tree, texts, remarks)]
        notes.append(EVENT_TREE_KEY)
    notes += [values_key(values)] if values else []
    if sketch := fault_tree_sketch(model):
        parts.append(svg_element(with_values(sketch, values) if values else sketch, "n", notes))
    else:
        parts.append(_notes_element(notes))
    picture = parts[0] if len(parts) == 1 else _stacked(model.source.path, parts)
    picture.insert(1, style_sheet(STYLE + EVENT_TREE_STYLE if len(parts) > 1 else STYLE))
    return picture


def _notes_element(notes: list[str]) -> Element:
    lines = (tag("text", note, x=_MARGIN, y=LINE_HEIGHT * n, class_="note") for n, note in enumerate(notes, 1))
    width = 2 * _MARGIN + max(text_width(note, NOTE_SIZE) for note in notes)
    return tag("svg", *lines, class_="event-tree", width=width, height=LINE_HEIGHT * len(notes) + _MARGIN)


def _stacked(title: str, parts: list[Element]) -> Element:
    """Return one `svg` element that shows the drawings in `parts` one below another, on a white background."""
    width, height = max(float(part.attrib["width"]) for part in parts), 0.0
    for part in parts:
        part.set("y", number(height))
        height += float(part.attrib["height"]) + _MARGIN
    background = tag("rect", width=width, height=height, fill="#fff")
    view = f"0 0 {number(width)} {number(height)}"
    return tag("svg", tag("title", title), background, *parts, width=width, height=height, viewBox=view)
