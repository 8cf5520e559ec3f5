"""The terms of `prelude.v`, built exactly as its definitions unfold, so that Coq can see that they are the same."""

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

from dftcheck.formats.dfx.written import Written
from dftcheck.runtime.errors import NoAnswer

ALWAYS, NEVER = 0, 1


class Term(NamedTuple):
    # As in Coq, with the index of a variable or the sign of a `When`.
    constructor: str
    operands: tuple[int, ...] = ()


class Unfolding:
    def __init__(self) -> None:
        self.terms = [Term("Always"), Term("Never")]
        self._numbers: dict[Term, int] = {}

    def make(self, constructor: str, *operands: int) -> int:
        number = self._numbers.setdefault(Term(constructor, operands), len(self.terms))
        if number == len(self.terms):
            self.terms.append(Term(constructor, operands))
        return number

    def _or(self, *operands: int) -> int:
        return reduce(lambda a, b: self.make("Or", a, b), operands)

    def both(self, *operands: int) -> int:
        return reduce(lambda a, b: self.make("And", a, b), operands)

    def _before(self, a: int, b: int) -> int:
        return self.make("When false", b, a, a)

    def _together(self, a: int, b: int) -> int:
        return self.make("When true", a, b, self.make("When true", b, a, a))

    def _spare(self, a: int, active: int, dormant: int, *others: int) -> int:
        return self._or(self.both(a, self._before(dormant, a)), self.both(active, self._before(a, active)), *others)

    def applied(self, written: Written, operands: Sequence[int]) -> int:
        match written.operator, operands:
            case "ALWAYS" | "NEVER", []:
                return ALWAYS if written.operator == "ALWAYS" else NEVER
            case "+" | "FDEP" | "let", _:
                return self._or(*operands)
            case "." | "HSP", _:
                return self.both(*operands)
            case "<", [a, b]:
                return self._before(a, b)
            case "<=" | "POR", [a, *others]:
                return self.make("When true", a, self._or(*others), a)
            case "~", [a, b]:
                return self._together(a, b)
            case "PAND", _:
                return reduce(lambda a, b: self.make("When true", a, b, b), operands)
            case "CSP", [a, b]:
                return self.make("When false", b, a, b)
            case "WSP", [a, active, dormant]:
                return self._spare(a, active, dormant, self._together(a, active), self._together(a, dormant))
            case "SHARED_SPARE", [a, rival, active, dormant]:
                return self._spare(a, active, dormant, self.both(a, self._before(rival, a)))
            case "VOT", _:
                # The k-th earliest of the last operands, for each k.
                ranks = [ALWAYS] + [NEVER] * int(written.word)
                for a in reversed(operands):
                    ranks[1:] = [self._or(self.both(a, ranks[k]), ranks[k + 1]) for k in range(len(ranks) - 1)]
                return ranks[-1]
            case _:
                raise NoAnswer(f"there is no definition of {written.operator} in Coq")
