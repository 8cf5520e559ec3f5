"""`dataclass`, for the modules that every run imports.

The standard one compiles six methods for each frozen class as it is defined, which was a quarter of the time of a run
on a small tree. This one has the standard one compile each method when it is first used, and most never are.
"""

import dataclasses
from collections.abc import Callable
from copy import copy
from typing import TYPE_CHECKING, Any, NoReturn


class _OnFirstUse:
    def __init__(self, record: type, method: str) -> None:
        self._record, self._method = record, method

    def __get__(self, instance: object, owner: type) -> Any:
        record, method = self._record, self._method
        twin = dataclasses.make_dataclass(
            record.__name__,
            [(field.name, field.type, copy(field)) for field in dataclasses.fields(record)],
            namespace={name: getattr(record, name) for name in ("__doc__", "__post_init__") if hasattr(record, name)},
            init=method == "__init__",
            frozen=method == "__init__",
            repr=method == "__repr__",
            eq=method == "__eq__",
            unsafe_hash=method == "__hash__",
        )
        setattr(record, method, vars(twin)[method])
        return vars(twin)[method].__get__(instance, owner)


def _refuse(_record: object, name: str, *_value: object) -> NoReturn:
    raise dataclasses.FrozenInstanceError(f"cannot change the field {name!r}")


def _state(record: Any) -> dict[str, object]:
    return {field.name: getattr(record, field.name) for field in dataclasses.fields(record)}


def _restore(record: object, state: dict[str, object]) -> None:
    for name, value in state.items():
        object.__setattr__(record, name, value)


def _frozen(cls: type, *, eq: bool = True, repr: bool = True, slots: bool = False) -> type:
    cls.__doc__ = cls.__doc__ or cls.__name__  # or else one is made from the signature, slowly
    record: Any = dataclasses.dataclass(cls, init=False, repr=False, eq=False, slots=slots)
    record.__dataclass_params__.frozen = True
    record.__setattr__ = record.__delattr__ = _refuse
    if slots:
        record.__getstate__, record.__setstate__ = _state, _restore
    for method, is_wanted in ("__init__", True), ("__repr__", repr), ("__eq__", eq), ("__hash__", eq):
        if is_wanted and vars(record).get(method) is None:
            setattr(record, method, _OnFirstUse(record, method))
    return record  # type: ignore[no-any-return]


if TYPE_CHECKING:
    from dataclasses import dataclass as dataclass
else:

    def dataclass(cls: type | None = None, *, frozen: bool = False, **options: bool) -> Callable[[type], type] | type:
        if frozen and cls is None:
            return lambda cls: _frozen(cls, **options)
        return dataclasses.dataclass(cls, frozen=frozen, **options)
