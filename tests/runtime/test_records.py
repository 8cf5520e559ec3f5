"""A record does all that a frozen dataclass does."""

import copy
import dataclasses
import inspect
import pickle

import pytest

from dftcheck.runtime import records


def behaviour(decorator, **options):
    global Record

    @decorator(frozen=True, **options)
    class Record:
        name: str
        rate: float = 1.0
        tags: dict = dataclasses.field(default_factory=dict, hash=False)
        place: int = dataclasses.field(default=0, compare=False, repr=False)

        def __post_init__(self):
            if not self.name:
                raise ValueError

    first, same, other = Record("a", place=1), Record("a", 1.0, {}, 2), Record("b")
    for change in (lambda: setattr(first, "name", "b"), lambda: delattr(first, "name")):
        with pytest.raises(dataclasses.FrozenInstanceError):
            change()
    with pytest.raises(ValueError):
        Record("")
    copies = [copy.deepcopy(first), pickle.loads(pickle.dumps(first)), dataclasses.replace(first, rate=2)]
    return (
        repr(first).split(" at 0x")[0],
        (first == same, first != other, first == ("a", 1.0, {}), len({first, same, other}), first.tags is other.tags),
        list(map(dataclasses.astuple, copies)),
        (Record.__match_args__, str(inspect.signature(Record)), hasattr(first, "__dict__")),
    )


@pytest.mark.parametrize("options", [{}, {"slots": True}, {"eq": False}, {"eq": False, "repr": False, "slots": True}])
def test_a_record_behaves_as_the_standard_one(options):
    assert behaviour(records.dataclass, **options) == behaviour(dataclasses.dataclass, **options)
