"""The marks in the pictures of two versions. They come from the edits, so that a page tells one story."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from dftcheck.diff.alignment import Alignment
from dftcheck.diff.changes import Change, changes_of
from dftcheck.diff.footprints import Footprint, Touched, footprint_of
from dftcheck.diff.results import Diff
from dftcheck.diff.review.sketch import Mark, Sketch
from dftcheck.formats.saphsolve import original_of
from dftcheck.model.algebra import Algebra, Model
from dftcheck.model.distributions import Unspecified
from dftcheck.model.elements import Event, Gate, GateKind
from dftcheck.model.meaning import Topic
from dftcheck.model.terms import Op, Term
from dftcheck.model.tree import Tree
from dftcheck.proof.trees.matching import event_labels

# For the alignment's hypotheses, in evaluations of a gate.
_MOST_EFFORT = 50_000
# The gates that are drawn like the operators of an expression. Any other operator is drawn as a POR.
_GATE_OF_OPERATOR = {Op.MIN: GateKind.OR, Op.MAX: GateKind.AND, Op.VOTE: GateKind.VOTE, Op.BEFORE: GateKind.STRICT_POR}


def footprints_of_edits(found: Diff) -> list[Footprint]:
    """What to mark for a diff: the edits that may matter or, if there are none, the harmless ones."""
    suspects = [edit for edit in found.edits if not edit.harmless]
    return [edit.footprint for edit in suspects or found.edits]


def footprints_of_changes(old: Model, new: Model, renames: Mapping[str, str]) -> list[Footprint]:
    """What to mark where no edits were listed, as for `prove`: every change that the diff's alignment finds.

    The two models must both be trees, or both expressions. Raises `OutOfTime` at the time limit.
    """
    old_labels, new_labels = event_labels(old, new, renames)
    old_name_of = {label: name for name, label in old_labels.items()}
    old_tree, old_keys = _as_gates(old, "old")
    new_tree, new_keys = _as_gates(new, "new")
    partners = {}
    for name in new_tree.events:
        # The constants of an expression have no labels, and are paired by name.
        partner = old_name_of.get(new_labels[name]) if name in new_labels else name
        if partner is not None and partner in old_tree.events:
            partners[name] = partner
    alignment = Alignment(old_tree, new_tree, partners, _MOST_EFFORT)
    footprints = [footprint_of(change, alignment) for change in changes_of(alignment) if _is_shown(change, alignment)]
    return [Footprint(_by_key(each.old, old_keys), _by_key(each.new, new_keys)) for each in footprints]


def _is_shown(change: Change, alignment: Alignment) -> bool:
    """Whether a picture shows what has changed. It shows no `dorm` for an event that is never dormant."""
    if change.topic is Topic.DORMANCY and change.old and change.new:
        return change.old.name in alignment.old.dormant_at_start or change.new.name in alignment.new.dormant_at_start
    return True


def _as_gates(model: Model, prefix: str) -> tuple[Tree, dict[str, str]]:
    """A tree that is drawn as the model is, and the key in the sketch of each element whose name is not that key.

    An operator has no name. It gets one with the prefix, so that the alignment finds no namesakes by chance.
    """
    if not isinstance(model, Algebra):
        return model, {}
    terms, top = model.terms, model.structure_function()

    def name_of(term: Term) -> str:
        return f"{prefix} {term}" if terms[term].operands else terms[term].name

    events, gates, keys = {}, {}, {}
    for term in terms.cone([top]):
        operator, operands, votes, _ = terms[term]
        name = name_of(term)
        keys[name] = str(term)
        if operands:
            kind = _GATE_OF_OPERATOR.get(operator, GateKind.POR)
            gates[name] = Gate(name, kind, tuple(map(name_of, operands)), votes)
        else:
            events[name] = Event(name, Unspecified())
    return Tree(name_of(top), events, gates), keys


def _by_key(touched: Touched, keys: Mapping[str, str]) -> Touched:
    def rekeyed(names: Iterable[str]) -> frozenset[str]:
        return frozenset(keys.get(name, name) for name in names)

    return Touched(rekeyed(touched.changed), rekeyed(touched.only_here), rekeyed(touched.own_inputs))


def with_marks(old: Sketch, new: Sketch, footprints: Sequence[Footprint]) -> tuple[Sketch, Sketch]:
    """The two sketches with what the footprints touch marked. A gate that is only above a change is not marked."""
    in_old = [_with_own_copies(footprint.old, old, new) for footprint in footprints]
    in_new = [_with_own_copies(footprint.new, new, old) for footprint in footprints]
    return _marked(old, in_old, Mark.ONLY_LEFT), _marked(new, in_new, Mark.ONLY_RIGHT)


def _with_own_copies(touched: Touched, sketch: Sketch, other: Sketch) -> Touched:
    """What a change touches, with each copy of a gate that only the other sketch has under its name in this one.

    An edit of one copy of a SAPHSOLVE gate is about `G8[TREE]`, which is plain `G8` in the version without the edit.
    """
    changed = set(touched.changed)
    for key in touched.changed:
        if key in other.nodes and key not in sketch.nodes and original_of(key) != key:
            copies = [own for own in sketch.nodes if original_of(own) == original_of(key)]
            if len(copies) == 1:
                changed.add(copies[0])
    return replace(touched, changed=frozenset(changed))


def _marked(sketch: Sketch, touches: Sequence[Touched], only_here: Mark) -> Sketch:
    """The sketch with the touched elements marked. Those that belong only to another top's tree are passed over."""
    nodes = {}
    for touched in touches:
        for key in touched.only_here & sketch.nodes.keys():
            nodes[key] = replace(sketch.nodes[key], mark=only_here)
    for touched in touches:
        for key in touched.changed & sketch.nodes.keys():
            nodes[key] = replace(sketch.nodes[key], mark=Mark.CHANGED, own_inputs=touched.own_inputs)
    return sketch.with_nodes(nodes)
