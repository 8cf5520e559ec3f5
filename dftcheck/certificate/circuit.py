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
    def __init__(self) -> None:
        # A set of literals is their AND. Operands come first, and node 0 is not used.
        self.nodes: list[frozenset[Literal] | Leaf] = [(), frozenset()]
        self.numbers: dict[frozenset[Literal] | Leaf, int] = {}
        # For each latch, when a step sets it.
        self.sets: dict[int, Literal] = {}
        self._next: dict[int, Literal] = {}

    def node(self, content: frozenset[Literal] | Leaf) -> int:
        number = self.numbers.setdefault(content, len(self.nodes))
        if number == len(self.nodes):
            self.nodes.append(content)
            check_time()
        return number

    def all(self, literals: Iterable[Literal]) -> Literal:
        operands = frozenset(literals) - {TRUE}
        if FALSE in operands or any(-literal in operands for literal in operands):
            return FALSE
        return self.node(operands) if len(operands) > 1 else next(iter(operands), TRUE)

    def any(self, literals: Iterable[Literal]) -> Literal:
        return -self.all(-literal for literal in literals)

    def differ(self, first: Literal, second: Literal) -> Literal:
        return self.any([self.all([first, -second]), self.all([-first, second])])

    def at_least(self, count: int, literals: Sequence[Literal]) -> Literal:
        if count in (1, len(literals)):
            return self.any(literals) if count == 1 else self.all(literals)
        reached = [TRUE] + [FALSE] * min(count, len(literals) + 1)
        for literal in literals:
            for k in range(len(reached) - 1, 0, -1):
                reached[k] = self.any([reached[k], self.all([reached[k - 1], literal])])
        return reached[-1]

    def input(self, *name: str) -> Literal:
        return self.node(("input", *name))

    def latch(self, *name: str, set_by: Literal | None = None) -> Literal:
        number = self.node(("latch", *name))
        if set_by is not None:
            self.sets[number] = set_by
        return number

    def earlier(self, literal: Literal) -> Literal:
        """Whether it held in some earlier state."""
        if literal == FALSE:
            return FALSE
        self.sets[self.node(("earlier", literal))] = literal
        return self.node(("earlier", literal))

    def once(self, literal: Literal) -> Literal:
        """Whether it holds now or held earlier."""
        return TRUE if literal == TRUE else self.any([literal, self.earlier(literal)])

    def operands(self, number: int) -> list[Literal]:
        content = self.nodes[number]
        return sorted(content) if isinstance(content, frozenset) else []

    def cone(self, literals: Iterable[Literal], known: Mapping[int, object] | None = None) -> list[int]:
        """The nodes that these depend on within one state, operands first, down to but without the `known` ones."""

        def unknown(among: Iterable[Literal]) -> list[int]:
            return [abs(literal) for literal in among if not known or abs(literal) not in known]

        return postorder(unknown(literals), lambda number: unknown(self.operands(number)))

    def after(self, literal: Literal, image: dict[int, Literal] | None = None) -> Literal:
        """Its value in the next state. An `image` gives some latches other next values, and is filled in."""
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
        """Every literal's value, in many cases at once with a bit for each. A leaf that is not given is false."""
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
