"""Boolean rewriting before a decision diagram is built.

(A or B) and (A or C) and D becomes (A or (B and C)) and D. Nothing is shared any longer, so it needs no diagram at all.
Every step keeps the function, with or without negation.
"""

from collections.abc import Callable, Sequence

from dftcheck.runtime.budget import check_time
from dftcheck.structure.circuit import FALSE, TRUE, Circuit, Literal, Vote, reader_counts

_MOST_ROUNDS = 8
# A round that leaves this share of the inputs is the last.
_LITTLE_GAIN = 0.97

_Cone = dict[int, Vote]


def simplified(circuit: Circuit, roots: Sequence[Literal]) -> tuple[Circuit, list[Literal]]:
    """Rewrite the circuit until it stops shrinking. Returns a new circuit, and roots with the same functions."""
    size = 0
    for _ in range(_MOST_ROUNDS):
        check_time()
        cone = circuit.cone(*roots)
        before, size = size, sum(len(vote.inputs) for vote in cone.values())
        has_stalled = before > 0 and size > _LITTLE_GAIN * before
        if size == 0 or has_stalled:
            break
        circuit, roots = _rebuilt(circuit, roots, _in_context(cone, roots), _factored)
    circuit, roots = _rebuilt(circuit, roots, circuit.cone(*roots), lambda circuit, inputs, _: circuit.all_of(inputs))
    return _with_common_inputs_joined(circuit, roots)


def _rebuilt(
    old: Circuit,
    roots: Sequence[Literal],
    cone: _Cone,
    conjoin: Callable[[Circuit, list[Literal], list[Literal]], Literal],
) -> tuple[Circuit, list[Literal]]:
    """Copy the cone into a new circuit, merging into each AND the ANDs that only it reads.

    `conjoin` builds each AND, from its inputs and from those of them that nothing else reads. Returns the new circuit
    and roots.
    """
    new, readers = Circuit(old.variables), reader_counts(cone)
    readers.update(root >> 1 for root in roots)
    literals = {node: 2 * node for node in range(len(old.variables) + 1)}
    private: dict[Literal, list[Literal]] = {}
    for node, (threshold, inputs) in cone.items():
        if threshold < len(inputs):
            literals[node] = _vote(new, threshold, [_translated(child, literals) for child in inputs])
            continue
        conjuncts: list[Literal] = []
        own: list[Literal] = []
        for child in inputs:
            literal = _translated(child, literals)
            if readers[child >> 1] > 1:
                conjuncts.append(literal)
            elif literal in new.conjuncts:
                conjuncts += new.conjuncts[literal]
                own += private.get(literal, ())
            else:
                conjuncts.append(literal)
                own.append(literal)
        literals[node] = conjoin(new, conjuncts, own)
        private[literals[node]] = own
    return new, [_translated(root, literals) for root in roots]


def _translated(literal: Literal, literals: dict[int, Literal]) -> Literal:
    """Carry a literal over to a new circuit, given the new literal of each old node."""
    return literals[literal >> 1] ^ (literal & 1)


def _in_context(cone: _Cone, roots: Sequence[Literal]) -> _Cone:
    """Return the cone with constants in place of the inputs whose value follows from the ANDs above them.

    Under `A and G`, G may take A as failed, if every path from a root to G passes such an AND.
    """
    shared = [node for node, count in reader_counts(cone).items() if count > 1]
    bits = {2 * node + sign: 1 << 2 * place + sign for place, node in enumerate(shared) for sign in (0, 1)}
    # For each node, the shared literals that hold wherever it matters.
    known = {root >> 1: 0 for root in roots}
    found = dict(cone)

    def given(holding: int, literal: Literal) -> Literal:
        if literal not in bits:
            return literal
        if holding & bits[literal]:
            return TRUE
        return FALSE if holding & bits[literal ^ 1] else literal

    for node, (threshold, inputs) in reversed(cone.items()):
        holds = known.get(node, 0)
        if holds:
            found[node] = Vote(threshold, tuple([given(holds, literal) for literal in inputs]))
        if threshold == len(inputs):
            for literal in inputs:
                holds |= bits.get(literal, 0)
        for literal in inputs:
            if literal >> 1 in cone:
                known[literal >> 1] = known.get(literal >> 1, holds) & holds
    return found


def _factored(circuit: Circuit, inputs: list[Literal], own: list[Literal]) -> Literal:
    """Build the AND of the inputs, factoring out what its ORs share: (A or B) and (A or C) is A or (B and C).

    Only the ORs in `own` are factored. One that other gates read is left whole, or it would be built twice.
    """
    clauses = {literal: circuit.conjuncts[literal ^ 1] for literal in own if literal ^ 1 in circuit.conjuncts}
    if len(clauses) < 2:
        return circuit.all_of(inputs)
    holders: dict[Literal, list[Literal]] = {}
    for literal, clause in clauses.items():
        for member in clause:
            holders.setdefault(member, []).append(literal)
    kept = set(inputs)
    for group in sorted((group for group in holders.values() if len(group) > 1), key=len, reverse=True):
        group = [literal for literal in group if literal in clauses]
        if len(group) > 1:
            common, rests = _split(circuit, [clauses.pop(literal) for literal in group])
            kept.difference_update(group)
            kept.add(circuit.all_of([*common, circuit.any_of(rests)]) ^ 1)
    return circuit.all_of(kept)


def _split(circuit: Circuit, conjunctions: Sequence[Sequence[Literal]]) -> tuple[set[Literal], list[Literal]]:
    """Return the literals that all the conjunctions share, and for each conjunction the AND of its other literals."""
    common = set(conjunctions[0]).intersection(*conjunctions)
    return common, [circuit.all_of(set(conjuncts) - common) for conjuncts in conjunctions]


def _vote(circuit: Circuit, threshold: int, inputs: list[Literal]) -> Literal:
    """Build a vote, factoring out what all its inputs share.

    2 of (A or B), (A or C), (A or D) is A or 2 of B, C, D. The same holds with AND.
    """
    for sign in (0, 1):
        if all(literal ^ sign in circuit.conjuncts for literal in inputs):
            common, rests = _split(circuit, [circuit.conjuncts[literal ^ sign] for literal in inputs])
            if common:
                needed = len(inputs) - threshold + 1 if sign else threshold
                return circuit.all_of([*common, circuit.at_least(needed, rests)]) ^ sign
    return circuit.at_least(threshold, inputs)


def _with_common_inputs_joined(old: Circuit, roots: Sequence[Literal]) -> tuple[Circuit, list[Literal]]:
    """Copy the circuit, with one shared AND over each group of literals that exactly the same ANDs read."""
    cone = old.cone(*roots)
    readers: dict[Literal, list[int]] = {}
    for node, vote in cone.items():
        for literal in vote.inputs if 2 * node in old.conjuncts else ():
            readers.setdefault(literal, []).append(node)
    firsts: dict[tuple[int, ...], Literal] = {}
    leaders = {x: firsts.setdefault(tuple(nodes), x) for x, nodes in readers.items() if len(nodes) > 1}
    new = Circuit(old.variables)
    literals = {node: 2 * node for node in range(len(old.variables) + 1)}
    for node, (threshold, inputs) in cone.items():
        renamed = [_translated(child, literals) for child in inputs]
        if threshold == len(inputs):
            groups: dict[Literal, list[Literal]] = {}
            for child, literal in zip(inputs, renamed, strict=True):
                groups.setdefault(leaders.get(child, child), []).append(literal)
            literals[node] = new.all_of(
                [group[0] if len(group) == 1 else new.all_of(group) for group in groups.values()]
            )
        else:
            literals[node] = new.at_least(threshold, renamed)
    return new, [_translated(root, literals) for root in roots]
