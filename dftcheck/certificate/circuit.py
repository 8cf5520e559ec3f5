"""A state machine as an and-inverter graph. A literal is the number of a node, or minus that for its negation.

The state is a set of latches. All start false, a step may set some, and none is ever cleared.
"""

from collections.abc import Iterable, Mapping, Sequence

from dftcheck.model.graphs import postorder
from dftcheck.runtime.budget import check_time

Literal = int
# ("input", words…), ("latch", words…) or ("earlier", literal)
Leaf = tuple[str | Literal, ...]

TRUE, FALSE = 1, -1


class Circuit:
    """A state machine that is built node by node. Building the same node twice gives the same literal."""

    def __init__(self) -> None:
        # A set of literals is their AND. Operands come first, and node 0 is not used.
        self.nodes: list[frozenset[Literal] | Leaf] = [(), frozenset()]
        self.numbers: dict[frozenset[Literal] | Leaf, int] = {}
        # For each latch, when a step sets it.
        self.sets: dict[int, Literal] = {}
        self._next: dict[int, Literal] = {}

    def node(self, content: frozenset[Literal] | Leaf) -> int:
        """The number of the node with this content, which is added if it is new."""
        number = self.numbers.setdefault(content, len(self.nodes))
        if number == len(self.nodes):
            self.nodes.append(content)
            check_time()
        return number

    def all(self, literals: Iterable[Literal]) -> Literal:
        """The AND of the literals. Constants, repeats and opposite literals are simplified away."""
        operands = frozenset(literals) - {TRUE}
        if FALSE in operands or any(-literal in operands for literal in operands):
            return FALSE
        return self.node(operands) if len(operands) > 1 else next(iter(operands), TRUE)

    def any(self, literals: Iterable[Literal]) -> Literal:
        """The OR of the literals."""
        return -self.all(-literal for literal in literals)

    def differ(self, first: Literal, second: Literal) -> Literal:
        """The exclusive OR of two literals."""
        return self.any([self.all([first, -second]), self.all([-first, second])])

    def at_least(self, count: int, literals: Sequence[Literal]) -> Literal:
        """A literal that is true when at least `count` of the literals are."""
        if count in (1, len(literals)):
            return self.any(literals) if count == 1 else self.all(literals)
        reached = [TRUE] + [FALSE] * min(count, len(literals) + 1)
        for literal in literals:
            for k in range(len(reached) - 1, 0, -1):
                reached[k] = self.any([reached[k], self.all([reached[k - 1], literal])])
        return reached[-1]

    def input(self, *name: str) -> Literal:
        """The input of this name: a value that each step is free to choose."""
        return self.node(("input", *name))

    def latch(self, *name: str, set_by: Literal | None = None) -> Literal:
        """The latch of this name: a bit of the state. It becomes true for good after a step in which `set_by` is."""
        number = self.node(("latch", *name))
        if set_by is not None:
            self.sets[number] = set_by
        return number

    def earlier(self, literal: Literal) -> Literal:
        """A latch that is true if the literal was true in some earlier state."""
        if literal == FALSE:
            return FALSE
        self.sets[self.node(("earlier", literal))] = literal
        return self.node(("earlier", literal))

    def once(self, literal: Literal) -> Literal:
        """A literal that is true if the given one is true now, or was in some earlier state."""
        return TRUE if literal == TRUE else self.any([literal, self.earlier(literal)])

    def operands(self, number: int) -> list[Literal]:
        """The operands of an AND node, in order. An input or a latch has none."""
        content = self.nodes[number]
        return sorted(content) if isinstance(content, frozenset) else []

    def cone(self, literals: Iterable[Literal], known: Mapping[int, object] | None = None) -> list[int]:
        """The nodes that the literals depend on within one state, operands first.

        The search leaves out the `known` nodes, and does not look below them.
        """

        def unknown(among: Iterable[Literal]) -> list[int]:
            return [abs(literal) for literal in among if not known or abs(literal) not in known]

        return postorder(unknown(literals), lambda number: unknown(self.operands(number)))

    def after(self, literal: Literal, image: dict[int, Literal] | None = None) -> Literal:
        """A literal for the value that the given one will have in the next state.

        `image` replaces the next values of some latches, and is filled in with those of the nodes above them. Raises
        `ValueError` if the literal depends on an input.
        """
        done = self._next if image is None else image
        for number in self.cone([literal], done):
            if number in self.sets:
                done[number] = self.any([number, self.sets[number]])
            elif isinstance(self.nodes[number], frozenset):
                done[number] = self.all(done[part] if part > 0 else -done[-part] for part in self.operands(number))
            else:
                raise ValueError("an input has no next value")
        return done[literal] if literal > 0 else -done[-literal]

    def values(self, leaves: Mapping[int, int]) -> dict[Literal, int]:
        """Evaluate the circuit on the values of its inputs and latches, and return the value of every literal.

        Each value is a bit mask with one bit for each case, so many cases are evaluated at once. A leaf that is not
        given is false.
        """
        check_time()
        values: dict[Literal, int] = {}
        for number, content in enumerate(self.nodes):
            value = leaves.get(number, 0)
            if isinstance(content, frozenset):
                value = -1
                for operand in content:
                    value &= values[operand]
            values[number], values[-number] = value, ~value
        return values
