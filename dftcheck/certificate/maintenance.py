"""When two events are maintained alike, and which maintained trees the checker has a meaning for.

The checker's state machines know no repair. That is enough while no maintained event bears on a dynamic gate, a PDEP or
a restriction. The top at any instant then depends only on the failures that have not been made good, and those, in
their order, are a run without repair. Events that are maintained alike are made good at the same moments in both trees.
"""

import math
from collections.abc import Hashable, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from dftcheck.certificate.claims import NotCovered
from dftcheck.model.distributions import Exponential, Glm, Onset, PeriodicTest
from dftcheck.model.elements import Dependency, Event, Gate, Inspection, Restriction
from dftcheck.model.graphs import reachable
from dftcheck.model.tree import Tree


class Plan(NamedTuple):
    """How an event is maintained, with figures to 12 significant digits. The default is no maintenance."""

    repair: Fraction = Fraction(0)
    # The phases that the event must have completed for a visit to act on it, or 0 without visits.
    interval: int = 0
    # The period and the first time of each series of periodic visits.
    periodic: frozenset[tuple[Fraction, Fraction]] = frozenset()
    # The phases and the rate of each inspection with random times.
    random: tuple[tuple[int, Fraction], ...] = ()


def require_static_maintenance(tree: Tree) -> None:
    """Raise `NotCovered` if a maintained event bears on a dynamic gate, a PDEP or a restriction."""
    if not tree.maintained:
        return
    gates = (gate for gate in tree.gates.values() if not gate.kind.is_boolean)
    dynamic: list[Gate | Dependency | Restriction] = [*gates, *tree.draws.values(), *tree.restrictions]
    for element in dynamic:
        roots = [element.name] if element.name in tree.gates else element.inputs
        if names := reachable(roots, tree.causes.__getitem__) & tree.maintained:
            message = f'certificates do not cover the maintenance of "{min(names)}", as it bears on "{element.name}"'
            hint = "they cover maintenance under static gates; prove gives a verdict without a certificate"
            raise NotCovered.at(element.place, message, hint)


def with_plan(event: Event, tree: Tree) -> tuple[Event, Plan]:
    """The event and its plan. A GLM or a periodic test that is just a maintained exponential is given as one."""
    inspections = list(tree.inspections_of.get(event.name, ()))
    if event.onset is Onset.NEVER:
        return event, Plan()
    match law := event.distribution:
        case Glm(demand=0):
            event = replace(event, distribution=Exponential(law.rate), repair=law.repair)
        case PeriodicTest(rate, period, first, repair) if repair and law == PeriodicTest(rate, period, first, repair):
            event = replace(event, distribution=Exponential(rate), repair=0.0 if math.isinf(repair) else repair)
            inspections = [Inspection("", (), period, offset=first)]
    phases = event.distribution.phases if isinstance(event.distribution, Exponential) else 1
    series = {(_exact(visit.period), _exact(visit.offset or visit.period)) for visit in inspections if visit.period}
    return event, Plan(
        _exact(event.repair),
        (event.interval or phases) if inspections else 0,
        frozenset(own for own in series if not any(_adds_nothing(own, other) for other in series - {own})),
        tuple(sorted((visit.phases, _exact(visit.rate)) for visit in inspections if visit.period is None)),
    )


def logic_of(event: Event, plan: Plan) -> Hashable:
    """Whether an event from `with_plan` is repaired and whether it is visited, be that in its distribution or plan."""
    match event.distribution:
        case Glm(repair=repair):
            return repair > 0, False
        case PeriodicTest(repair=repair):
            return 0 < repair < math.inf, True
        case _:
            return bool(plan.repair), bool(plan.interval)


def _exact(figure: float) -> Fraction:
    return Fraction(f"{figure:.12g}")


def _adds_nothing(series: tuple[Fraction, Fraction], other: tuple[Fraction, Fraction]) -> bool:
    """Whether the other series of periodic visits has all the times of this one."""
    (period, first), (other_period, other_first) = series, other
    return period % other_period == 0 and first >= other_first and (first - other_first) % other_period == 0


def random_visits(event: Event, tree: Tree) -> list[Inspection]:
    """The inspections with random times that act on an event."""
    inspections = tree.inspections_of.get(event.name, ()) if event.onset is not Onset.NEVER else ()
    return [visit for visit in inspections if visit.period is None]


def sharing_of_random_visits(tree: Tree, events: Sequence[Event]) -> list[Hashable]:
    """A key for each event: its inspections with random times, each with the positions in `events` that it visits.

    Where this is equal in two trees, their inspections can be paired so that the event is visited at the same moments.
    """
    listed: dict[str, list[int]] = {}
    for place, event in enumerate(events):
        for visit in random_visits(event, tree):
            listed.setdefault(visit.name, []).append(place)
    return [
        tuple(sorted((visit.phases, _exact(visit.rate), tuple(listed[visit.name])) for visit in random_visits(e, tree)))
        for e in events
    ]
