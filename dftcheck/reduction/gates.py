"""Rules that restructure gates."""

from collections import Counter
from dataclasses import replace

from dftcheck.model.elements import Dependency, Event, Gate, GateKind
from dftcheck.reduction.draft import Connector, TreeDraft

_DUAL = {GateKind.AND: GateKind.OR, GateKind.OR: GateKind.AND}
_ASSOCIATIVE = (GateKind.XOR, GateKind.IFF)
# Dissolving a shared gate copies its inputs into each parent. Past this many copies the tree only reads worse.
_MOST_COPIED_INPUTS = 12
_ABSORPTION_DEPTH = 6


def bypass(draft: TreeDraft, name: str) -> bool:
    """Replace a gate that has only one input by that input. Returns whether it did.

    The top keeps its name, and takes over its input's definition.
    """
    gate = draft.plain_gate(name)
    if not gate or len(set(gate.inputs)) > 1 or (gate.kind.is_strict and gate.inputs[1:]):
        return False
    if gate.kind.is_negating and (gate.kind not in _ASSOCIATIVE or gate.inputs[1:]):
        return False
    if gate.kind.is_spare and len(draft.users(gate.inputs[0])) > 1:
        return False
    if name != draft.top:
        draft.redirect(name, gate.inputs[0])
    elif only := draft.private_gate(gate.inputs[0]):
        draft.put(replace(only, name=name, label=gate.label or only.label))
        draft.remove(only.name)
    else:
        return False
    return True


def flatten(draft: TreeDraft, name: str) -> bool:
    """Replace the inputs of a gate that are unshared gates of its own kind by their inputs.

    Returns whether it changed.
    """
    gate = draft.gate(name)
    if gate and gate.kind is GateKind.VOTE:
        draft.set_vote(name, gate.votes, gate.inputs)
        return draft.elements[name] != gate
    if not gate or gate.kind.is_spare or (gate.kind.is_negating and gate.kind not in _ASSOCIATIVE):
        return False
    inputs: list[str] = []
    pending, dissolved = list(reversed(gate.inputs)), set()
    while pending:
        listed = pending.pop()
        inner = draft.private_gate(listed)
        # Only the first input of a priority gate can be taken in.
        if inner and inner.kind is gate.kind and (gate.kind.is_static or not (inputs or listed in pending)):
            pending += reversed(inner.inputs) if listed not in dissolved else ()
            dissolved.add(listed)
        else:
            inputs.append(listed)
    draft.set_inputs(gate, inputs)
    for listed in dissolved:
        draft.remove(listed)
    return draft.elements[name] != gate


def dissolve(draft: TreeDraft, name: str) -> bool:
    """Replace a shared AND or OR by its inputs in each parent, if all are of its kind. Returns whether it did."""
    gate, users = draft.plain_gate(name), draft.users(name)
    if not gate or gate.kind not in _DUAL or name == draft.top:
        return False
    alike = all(isinstance(user, Gate) and user.kind is gate.kind for user in users)
    if not users or not alike or (len(users) - 1) * (len(gate.inputs) - 1) > _MOST_COPIED_INPUTS:
        return False
    for user in users:
        draft.set_inputs(user, (new for old in user.inputs for new in (gate.inputs if old == name else (old,))))
    draft.remove(name)
    return True


def merge(draft: TreeDraft, name: str) -> bool:
    """Replace an element by another that says the same, or join two FDEPs of one trigger. Returns whether it did."""
    element = draft.elements[name]
    if isinstance(element, Event) or name == draft.top or draft.causes(name):
        return False
    meaning = _meaning(element)
    # An equal element lists the same inputs, or the same trigger, so the users of any one of those will do.
    shared_inputs = element.inputs[:1] if isinstance(element, Dependency) else element.inputs
    peers = min(map(draft.users, shared_inputs), key=len)
    for peer in peers:
        if peer.name != name and _meaning(peer) == meaning and not draft.causes(peer.name):
            if isinstance(element, Dependency):
                draft.set_inputs(peer, [element.trigger, *dict.fromkeys(peer.inputs[1:] + element.dependents)])
            draft.redirect(name, peer.name)
            return True
    return False


def _meaning(element: Connector) -> object:
    """A key that is equal for two elements only if they can be merged."""
    if isinstance(element, Dependency):
        return ("fdep", element.trigger) if element.probability == 1 else element.name
    if isinstance(element, Gate) and element.kind.is_static:
        return element.threshold, sorted(element.inputs)
    if isinstance(element, Gate) and element.kind.is_negating:
        inputs = element.inputs if element.kind is GateKind.IMPLY else sorted(element.inputs)
        return element.kind, element.votes, element.most, inputs
    return element.name if isinstance(element, Gate) and element.kind.is_spare else (element.kind, element.inputs)


def absorb(draft: TreeDraft, name: str) -> bool:
    """Apply absorption below an OR or an AND, as in `A + A . B = A`. Returns whether anything changed.

    Below `A + …`, A counts as working, since otherwise the gate has failed anyway. Below an AND it counts as failed.
    """
    gate = draft.gate(name)
    if not gate or gate.kind not in _DUAL:
        return False
    settled = set(gate.inputs)
    # An input that a shared input of the same kind lists again can go, and so can one that such an input decides.
    covered = {
        listed
        for inner in filter(None, map(draft.gate, gate.inputs))
        if inner.kind is gate.kind and (gate.kind is GateKind.OR or draft.plain_gate(inner.name))
        for listed in inner.inputs
    }
    absorption = _Absorption(draft, gate.kind, settled | covered)
    inputs = [listed for listed in gate.inputs if listed not in covered and absorption.survives(listed, 0)]
    if inputs:
        draft.set_inputs(gate, inputs)
    return absorption.has_changed or draft.elements[name] != gate


class _Absorption:
    """Simplifies what lies below one OR or AND, whose `settled` inputs count as working or as failed there."""

    def __init__(self, draft: TreeDraft, kind: GateKind, settled: set[str]) -> None:
        self.draft, self.kind, self.settled = draft, kind, settled
        self.has_changed = False

    def survives(self, name: str, depth: int) -> bool:
        """Whether the element can still decide the gate above.

        If so, and nothing else lists it, it is simplified too.
        """
        gate = self.draft.plain_gate(name)
        if depth and name in self.settled:
            return False
        if not gate or not gate.kind.is_static or depth == _ABSORPTION_DEPTH:
            return True
        if not self.draft.private_gate(name):
            return gate.kind is not _DUAL[self.kind] or self.settled.isdisjoint(gate.inputs)
        inputs = [listed for listed in gate.inputs if self.survives(listed, depth + 1)]
        votes = gate.threshold - (len(gate.inputs) - len(inputs) if self.kind is GateKind.AND else 0)
        if not 0 < votes <= len(inputs):
            return False
        if len(inputs) < len(gate.inputs):
            self.draft.set_vote(name, votes, inputs)
            self.has_changed = True
        return True


def factor(draft: TreeDraft, name: str) -> bool:
    """Factor out an input that several branches share: `(C + A) . (C + B)` is `C + A . B`, and dually.

    Returns whether the gate changed.
    """
    gate = draft.gate(name)
    if not gate or not gate.kind.is_static or len(set(gate.inputs)) < len(gate.inputs):
        return False
    for kind in [_DUAL[gate.kind]] if gate.kind in _DUAL else _DUAL:
        branches = [inner for inner in map(draft.private_gate, gate.inputs) if inner and inner.kind is kind]
        for cause, count in Counter(listed for branch in branches for listed in set(branch.inputs)).most_common():
            sharing = [branch for branch in branches if cause in branch.inputs] if count > 1 else []
            if sharing and (gate.kind in _DUAL or count == len(gate.inputs)) and _lift(draft, gate, sharing):
                return True
    return False


def _lift(draft: TreeDraft, gate: Gate, branches: list[Gate]) -> bool:
    """Move the inputs that all the branches share to above them, if that saves a gate. Returns whether it did."""
    kind = branches[0].kind
    common = [name for name in branches[0].inputs if all(name in branch.inputs for branch in branches[1:])]
    rests = [[name for name in branch.inputs if name not in common] for branch in branches]
    is_whole = len(branches) == len(gate.inputs)
    joins_parent = is_whole and [getattr(user, "kind", None) for user in draft.users(gate.name)] == [kind]
    gates_saved = sum(len(rest) == 1 for rest in rests) + joins_parent
    gates_added = 1 if is_whole else 2
    if not all(rests) or gates_saved < gates_added:
        return False
    for branch, rest in zip(branches, rests, strict=True):
        draft.set_inputs(branch, rest)
        bypass(draft, branch.name)
    remainders = [rest[0] if len(rest) == 1 else branch.name for branch, rest in zip(branches, rests, strict=True)]
    votes = len(branches) if gate.kind is GateKind.AND else gate.threshold
    lifted = [*common, draft.add_vote(f"{gate.name}_rest", votes, remainders)]
    votes = 1 if kind is GateKind.OR else len(lifted)
    if is_whole:
        draft.set_vote(gate.name, votes, lifted)
    else:
        names = {branch.name for branch in branches}
        others = [name for name in gate.inputs if name not in names]
        draft.set_inputs(gate, [draft.add_vote(f"{gate.name}_common", votes, lifted), *others])
    return True
