"""The `dorm` of events that have none, and warnings where a `dorm` is missing or contradicts its gate."""

from dataclasses import replace

from dftcheck.model.distributions import Onset
from dftcheck.model.elements import GateKind
from dftcheck.model.tree import Tree
from dftcheck.runtime.errors import Diagnostic


def with_default_dormancy(tree: Tree) -> Tree:
    """The tree with its default dormancies, and with the warnings about `dorm`.

    An event under a cold spare gate that has no `dorm` gets `dorm=0`.
    """
    if not tree.spare_gates:
        return tree

    def units_under(kind: GateKind, first_input: int = 0) -> set[str]:
        """The elements in the units of spare gates of this kind. With `first_input=1`, primaries are left out."""
        return tree.unit(name for gate in tree.spare_gates if gate.kind is kind for name in gate.inputs[first_input:])

    cold, warm = units_under(GateKind.COLD_SPARE), units_under(GateKind.WARM_SPARE)
    cold_spares, hot_spares = units_under(GateKind.COLD_SPARE, 1), units_under(GateKind.HOT_SPARE, 1)
    events = dict(tree.events)
    warnings = list(tree.warnings)
    for name, event in tree.events.items():
        if not event.dorm_written and name in cold:
            event = events[name] = replace(event, dorm=0.0)
        if name not in tree.dormant_at_start or event.onset is not Onset.TIMED:
            continue
        if event.part and event.part.is_common:  # it follows the members of its group, which get the warnings
            continue
        if (name in cold_spares and event.dorm != 0) or (name in hot_spares and event.dorm != 1):
            gate = "csp" if name in cold_spares and event.dorm != 0 else "hsp"
            message = f'"{name}" is a spare of a {gate} gate, but its dorm is {event.dorm:g}'
            hint = f"dorm={event.dorm:g} is what counts; change it, or make the gate a wsp"
            warnings.append(Diagnostic(message, event.place, hint, "dorm-contradicts-gate"))
        elif not event.dorm_written and name in cold:
            message = f'"{name}" has no dorm, so it is cold under its csp gate; Storm reads it as hot'
            warnings.append(Diagnostic(message, event.place, "write dorm=0", "storm-csp-dorm"))
        elif not event.dorm_written and name in warm:
            message = f'"{name}" is a warm spare without a dorm, so it fails at its full rate while dormant'
            warnings.append(Diagnostic(message, event.place, "write its dorm", "dorm-missing"))
    return replace(tree, events=events, warnings=tuple(warnings))
