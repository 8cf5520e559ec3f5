"""What a writer returns: the text, and what the format or its tool treats differently."""

from collections.abc import Iterator
from typing import NamedTuple

from dftcheck.model.distributions import markovian
from dftcheck.model.tree import Tree
from dftcheck.runtime.errors import Diagnostic


class Written(NamedTuple):
    text: str
    warnings: tuple[Diagnostic, ...] = ()


def storm_caveats(tree: Tree) -> Iterator[Diagnostic]:
    """What Storm's two formats can state, but Storm itself refuses or reads otherwise."""
    for name, event in tree.events.items():
        if not markovian(event.distribution):
            if event.dorm != 1 and name in tree.dormant_at_start:
                message = f'Storm ignores the dorm of "{name}", as it is not exponential'
                yield Diagnostic(message, event.place, "its results will differ", "storm-ignores")
        elif event.dorm > 1:
            message = f'Storm will refuse the file, as "{name}" has a dorm above 1'
            yield Diagnostic(message, event.place, "dftcheck reads it", "storm-refuses")
    for dependency in tree.dependencies:
        if gate := next((name for name in dependency.dependents if name in tree.gates), None):
            message = f'Storm will refuse the file, as "{dependency.name}" fails the gate "{gate}"'
            yield Diagnostic(message, dependency.place, "in Storm only events can be dependents", "storm-refuses")
