"""Reverse unit propagation (Goldberg and Novikov 2003): a clause follows if its negation propagates to a conflict."""

from collections import defaultdict
from collections.abc import Iterable

from dftcheck.certificate.circuit import Literal
from dftcheck.runtime.budget import check_time


class Clauses:
    """A set of clauses that can tell whether another follows from them by unit propagation.

    Each clause is watched by its first two literals, and looked at only when one of those becomes false.
    """

    def __init__(self) -> None:
        self.true: set[Literal] = set()
        self.watches: defaultdict[Literal, list[list[Literal]]] = defaultdict(list)
        self.contradictory = False

    def add(self, literals: Iterable[Literal]) -> None:
        """Add a clause. If only one of its literals can be true, make it so, with all that this forces."""
        clause = [literal for literal in dict.fromkeys(literals) if -literal not in self.true]
        if len(clause) > 1:
            self.watches[clause[0]].append(clause)
            self.watches[clause[1]].append(clause)
        elif not clause or self._conflicts(clause, []):
            self.contradictory = True

    def imply(self, literals: Iterable[Literal]) -> bool:
        """Whether the clause follows: making all its literals false propagates to a conflict.

        The set is left as it was.
        """
        check_time()
        trail: list[Literal] = []
        follows = self.contradictory or self._conflicts([-literal for literal in literals], trail)
        self.true.difference_update(trail)
        return follows

    def _conflicts(self, literals: Iterable[Literal], trail: list[Literal]) -> bool:
        """Make the literals true, with all that they force, and return whether some clause has become false.

        Every literal that becomes true is appended to `trail`, so that the caller can undo it.
        """
        true, watches = self.true, self.watches
        for literal in literals:
            if -literal in true:
                return True
            if literal not in true:
                true.add(literal)
                trail.append(literal)
        for literal in trail:
            watching, watches[-literal] = watches[-literal], []
            for position, clause in enumerate(watching):
                if clause[0] == -literal:
                    clause[0], clause[1] = clause[1], clause[0]
                if clause[0] not in true:
                    for k in range(2, len(clause)):
                        if -clause[k] not in true:
                            clause[1], clause[k] = clause[k], clause[1]
                            break
                    else:
                        if -clause[0] in true:
                            watches[-literal] += watching[position:]
                            return True
                        true.add(clause[0])
                        trail.append(clause[0])
                watches[clause[1]].append(clause)
        return False
