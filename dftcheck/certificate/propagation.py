"""Reverse unit propagation (Goldberg and Novikov 2003): a clause follows if its negation propagates to a conflict."""

from collections import defaultdict
from collections.abc import Iterable

from dftcheck.certificate.circuit import Literal
from dftcheck.runtime.budget import check_time


class Clauses:
    """Each clause is watched by its first two literals, and looked at only when one of those becomes false."""

    def __init__(self) -> None:
        self.true: set[Literal] = set()
        self.watches: defaultdict[Literal, list[list[Literal]]] = defaultdict(list)
        self.contradictory = False

    def add(self, literals: Iterable[Literal]) -> None:
        clause = [literal for literal in dict.fromkeys(literals) if -literal not in self.true]
        if len(clause) > 1:
            self.watches[clause[0]].append(clause)
            self.watches[clause[1]].append(clause)
        elif not clause or self._conflicts(clause, []):
            self.contradictory = True

    def imply(self, literals: Iterable[Literal]) -> bool:
        check_time()
        trail: list[Literal] = []
        follows = self.contradictory or self._conflicts([-literal for literal in literals], trail)
        self.true.difference_update(trail)
        return follows

    def _conflicts(self, literals: Iterable[Literal], trail: list[Literal]) -> bool:
        """Make them true, with all that they force. `trail` gets what has become true."""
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
