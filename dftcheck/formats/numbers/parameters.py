"""The values that a user gives to the parameters of models."""

from collections.abc import Iterable, Mapping

from dftcheck.formats.text.decoding import composed
from dftcheck.runtime.errors import Diagnostic, InputError, nearest_name_hint

_HOW_TO_DECLARE = "to vary a figure, declare a parameter, as in: param x; Pump lambda=x;"


class Parameters:
    """It remembers what the models read with it declare, so that a misspelt name is noticed."""

    def __init__(self, values: Mapping[str, float]) -> None:
        self._values = {composed(name): float(value) for name, value in values.items()}
        self._declared: set[str] = set()

    def declare(self, names: Iterable[str]) -> dict[str, float | None]:
        """The value, if it was given, of each of one model's parameters."""
        values = {name: self._values.get(name) for name in names}
        self._declared.update(values)
        return values

    def check_all_declared(self) -> None:
        if unknown := [name for name in self._values if name not in self._declared]:
            raise InputError(*map(self._undeclared, unknown))

    def _undeclared(self, name: str) -> Diagnostic:
        hint = nearest_name_hint(name, sorted(self._declared)) or f"leave out --set {name}; {_HOW_TO_DECLARE}"
        return Diagnostic(f'"{name}" is given a value, but no model declares such a parameter', None, hint)
