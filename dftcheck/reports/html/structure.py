"""The sections of a page that show the trees, and where they differ."""

from collections.abc import Sequence
from xml.etree.ElementTree import Element

from dftcheck.diff.review.gathering import Review, Version
from dftcheck.diff.review.sketch import Mark, Sketch, SketchNode
from dftcheck.reports.html.parts import aside, section, table
from dftcheck.reports.markup import Content, tag
from dftcheck.reports.pictures.svg import MARK_SIGNS, anchors, svg_element
from dftcheck.reports.text import listed

_NO_TIME_FOR_MARKS = "The differences are not marked: it would take too long."
_MOST_LISTED = 10
_LONGEST_DEFINITION = 140
_MARK_MEANINGS = {
    Mark.CHANGED: "differs from its counterpart",
    Mark.ONLY_LEFT: "only in the first",
    Mark.ONLY_RIGHT: "only in the second",
}
# How far a picture may shrink to stand beside the other.
_LEAST_SCALE = 0.78


def differences_section(review: Review, names: Sequence[str], prefix: str) -> Element | None:
    """The section that lists each model's marked elements, or None unless they were compared gate by gate."""
    if not review.is_marked:
        return None
    title = "Differences in structure"
    if not any(version.sketch.above_marks for version in review.versions):
        return section(
            title, tag("p", "None: the two differ at most in the names of gates and in how they are written.")
        )
    lists = [
        tag("div", tag("h4", name), *_marked_elements(version, f"{prefix}{side}"))
        for side, name, version in zip("ab", names, review.versions, strict=False)
    ]
    return section(title, tag("div", *lists, class_="abreast even"))


def _marked_elements(version: Version, prefix: str) -> list[Content]:
    """The table of one model's marked elements, each with its definition and a link into the picture."""
    ids = anchors(version.drawn, prefix)
    marked = [(key, node) for key, node in version.sketch.nodes.items() if node.mark]
    # Those that the counterexample touches are the likeliest to be its cause.
    marked.sort(key=lambda entry: (entry[0] not in version.sketch.above_failures, entry[1].mark is not Mark.CHANGED))
    rows = [[_chip(node, ids.get(key)), _definition(node, version.sketch)] for key, node in marked[:_MOST_LISTED]]
    rest = f"… and {len(marked) - _MOST_LISTED:,} more" if len(marked) > _MOST_LISTED else ""
    return [table([], rows, class_="marks"), aside(rest)] if rows else [aside("Everything here is in the other too.")]


def _chip(node: SketchNode, anchor: str | None) -> Element:
    """A coloured label with a marked element's name, linked to its place in the picture if it is drawn."""
    assert node.mark
    label = f"{MARK_SIGNS[node.mark]} {node.name or node.symbol.upper()}"
    return tag("a", label, href=anchor and f"#{anchor}", title=_MARK_MEANINGS[node.mark], class_=f"chip {node.mark}")


def _definition(node: SketchNode, sketch: Sketch) -> Element:
    """An element's definition, with the inputs that its counterpart lacks."""
    text = node.definition
    text = text if len(text) <= _LONGEST_DEFINITION else f"{text[:_LONGEST_DEFINITION]}…"
    own = [name for key in node.inputs if key in node.own_inputs and (name := sketch.nodes[key].name)]
    remark = tag("div", f"input only here: {listed(own, _MOST_LISTED)}", class_="aside") if own else None
    return tag("div", tag("code", text), remark)


def trees_section(review: Review, names: Sequence[str], prefix: str) -> Element | None:
    """The section with the picture of each model, and a key to the marks that occur."""
    if not review.versions:
        return None
    nodes = [node for version in review.versions for node in version.drawn.nodes.values()]
    key = [
        tag("span", f"{MARK_SIGNS[mark]} {meaning}", class_=f"chip {mark}")
        for mark, meaning in _MARK_MEANINGS.items()
        if any(node.mark is mark for node in nodes)
    ]
    if any(node.failed_at is not None for node in nodes):
        key.append(tag("span", "fails in the counterexample, at the time in its circle", class_="chip failed"))
    figures = [
        _figure(version, name, f"{prefix}{side}")
        for side, name, version in zip("ab", names, review.versions, strict=False)
    ]
    remark = ""
    if len(figures) > 1 and not review.is_marked:
        is_mixed = len(review.trees) == 1
        remark = "A tree and an expression are not compared gate by gate." if is_mixed else _NO_TIME_FOR_MARKS
    return section(
        "Trees" if len(figures) > 1 else "Tree",
        tag("p", *key, class_="key") if key else None,
        aside(remark),
        tag("div", *figures, class_="abreast trees"),
    )


def _figure(version: Version, name: str, prefix: str) -> Element:
    """One model's picture with its caption, and a note if parts are folded away."""
    picture = svg_element(version.drawn, prefix)
    drawn, whole = len(version.drawn.nodes.keys() & version.sketch.nodes), len(version.sketch.nodes)
    note = f"{drawn:,} of {whole:,} elements are shown; dftcheck draw shows them all." if drawn < whole else ""
    width = float(picture.attrib["width"]) * _LEAST_SCALE
    return tag("figure", tag("figcaption", name), aside(note), picture, style=f"flex: 1 1 {width:.0f}px")
