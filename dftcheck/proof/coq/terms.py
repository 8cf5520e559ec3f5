"""The terms of `prelude.v`, built exactly as its definitions unfold, so that Coq can see that they are the same."""

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

from dftcheck.formats.dfx.written import Written
from dftcheck.runtime.errors import NoAnswer

ALWAYS, NEVER = 0, 1


class Term(NamedTuple):
    """A term of `prelude.v`. Its operands are the numbers of earlier terms."""

    # As in Coq, with the index of a variable or the sign of a `When`.
    constructor: str
    operands: tuple[int, ...] = ()


class Unfolding:
    """A table of terms, in which the operators of a `.dfx` file are unfolded into Coq's few constructors."""

    def __init__(self) -> None:
        self.terms = [Term("Always"), Term("Never")]
        self._numbers: dict[Term, int] = {}

    def make(self, constructor: str, *operands: int) -> int:
        """The number of the term with this constructor and operands, which is added if it is new."""
        number = self._numbers.setdefault(Term(constructor, operands), len(self.terms))
        if number == len(self.terms):
            self.terms.append(Term(constructor, operands))
        return number

    def _or(self, *operands: int) -> int:
        return reduce(lambda a, b: self.make("Or", a, b), operands)

    def both(self, *operands: int) -> int:
        """The term for the AND of the operands: the latest of their times."""
        return reduce(lambda a, b: self.make("And", a, b), operands)

    def _before(self, a: int, b: int) -> int:
        """The term for `a < b`."""
        return self.make("When false", b, a, a)

    def _together(self, a: int, b: int) -> int:
        """The term for `a ~ b`."""
        return self.make("When true", a, b, self.make("When true", b, a, a))

    def _spare(self, a: int, active: int, dormant: int, *others: int) -> int:
        """The term for a spare gate with the primary `a`: both have failed, in either order, or one of the `others`
        has.
        """
        return self._or(self.both(a, self._before(dormant, a)), self.both(active, self._before(a, active)), *others)

    def applied(self, written: Written, operands: Sequence[int]) -> int:
        """The term for a written operator applied to these terms. Raises `NoAnswer` if Coq has no definition of it."""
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
