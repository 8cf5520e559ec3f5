"""What a `.dfx` file states: a structure function, laws, or both."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Self

from dftcheck.model.terms import Term, Terms
from dftcheck.model.tree import FaultModel, Tree
from dftcheck.runtime.errors import Diagnostic, InputError, Place, Source
from dftcheck.runtime.views import Drawn


@dataclass(frozen=True)
class Condition:
    """A side condition: the `never` terms are infinite, and no two `distinct` terms are equal and finite."""

    text: str
    never: tuple[Term, ...] = ()
    distinct: tuple[Term, ...] = ()


@dataclass(frozen=True)
class Law:
    """A named equation between two terms, which is claimed for every timing that meets its conditions."""

    name: str
    left: Term
    right: Term
    conditions: tuple[Condition, ...]
    place: Place


@dataclass(frozen=True)
class Definition:
    """What a `let` statement names."""

    term: Term
    place: Place
    is_used: bool  # by the top, a law or an assumption, directly or through other definitions
    is_mentioned: bool  # by any other statement, even an unused definition


@dataclass(frozen=True, eq=False)
class Algebra(Drawn):
    """What a `.dfx` file holds.

    It is a model when it has a `top`, and the `assumptions` hold for the top and every law.
    """

    terms: Terms
    top: Term | None
    assumptions: tuple[Condition, ...]
    laws: tuple[Law, ...]
    source: Source
    warnings: tuple[Diagnostic, ...] = ()
    definitions: Mapping[str, Definition] = field(default_factory=dict)

    # These answer as `FaultModel` does, so that most callers need not ask which of the two they have.

    @property
    def tops(self) -> Mapping[str, Term]:
        """The structure function, under the name `toplevel`. A file of laws alone has no top."""
        return {} if self.top is None else {"toplevel": self.top}

    @property
    def has_several_tops(self) -> bool:
        return False

    @property
    def trees(self) -> Mapping[str, Tree]:
        """No trees: an expression has no gates, and its variables have no figures."""
        return {}

    def view(self, top: str | None = None) -> Self:
        """The file itself, as it has at most one top."""
        return self

    def structure_function(self) -> Term:
        """The term of the top. Raises `InputError` for a file that holds only laws."""
        if self.top is None:
            hint = "add a toplevel, or give this file alone to prove its laws"
            raise InputError.at(Place(self.source), "there is no toplevel, so this file is not a model", hint)
        return self.top


# What has at most one top.
Model = Tree | Algebra
# What a file can hold.
AnyModel = FaultModel | Algebra
