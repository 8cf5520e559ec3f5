"""What Storm's two formats can state, but Storm itself refuses or reads otherwise."""

from collections.abc import Iterator

from dftcheck.errors import Diagnostic
from dftcheck.model.elements import LogNormal, Weibull
from dftcheck.model.tree import Tree


def storm_caveats(tree: Tree) -> Iterator[Diagnostic]:
    for name, event in tree.events.items():
        if isinstance(event.distribution, Weibull | LogNormal):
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
