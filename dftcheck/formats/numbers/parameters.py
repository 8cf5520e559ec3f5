"""The values that a user gives to the parameters of models."""

from collections.abc import Iterable, Mapping
from copy import copy

from dftcheck.formats.numbers.units import InHours
from dftcheck.formats.text.decoding import composed
from dftcheck.runtime.errors import Diagnostic, InputError, nearest_name_hint

_HOW_TO_DECLARE = "to vary a figure, declare a parameter, as in: param x; Pump lambda=x;"


def _as_float(value: float) -> float:
    """A given value as a float. One that was given with a unit is a float already, and keeps its unit."""
    return value if isinstance(value, InHours) else float(value)


class Parameters:
    """The values given with `--set`, for all the models of one job.

    It remembers which parameters those models declare, so that a misspelt name is noticed.
    """

    def __init__(self, values: Mapping[str, float]) -> None:
        self.values = {composed(name): _as_float(value) for name, value in values.items()}
        self._declared: set[str] = set()

    @property
    def declared(self) -> frozenset[str]:
        """The parameters and house events of the models that have been read so far."""
        return frozenset(self._declared)

    def declare(self, names: Iterable[str]) -> dict[str, float | None]:
        """Note the parameters of one model. Returns the value of each, or None where none was given."""
        values = {name: self.values.get(name) for name in names}
        self._declared.update(values)
        return values

    def with_values(self, values: Mapping[str, float]) -> "Parameters":
        """These parameters with further or other values. What a model declares to the copy counts for both."""
        changed = copy(self)
        changed.values = self.values | {composed(name): _as_float(value) for name, value in values.items()}
        return changed

    def check_all_declared(self, names: Iterable[str] | None = None) -> None:
        """Raise `InputError` for each value, or each of these `names`, whose parameter no model has declared."""
        given = self.values if names is None else map(composed, names)
        if unknown := [name for name in given if name not in self._declared]:
            raise InputError(*map(self._undeclared, unknown))

    def _undeclared(self, name: str) -> Diagnostic:
        hint = nearest_name_hint(name, sorted(self._declared)) or f"leave out --set {name}; {_HOW_TO_DECLARE}"
        return Diagnostic(f'"{name}" is given a value, but no model declares such a parameter', None, hint)
