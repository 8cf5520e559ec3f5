"""Comparing the logic of a file that has no figures with that of one that has them.

An event without figures may fail at any time, and one with a probability only at time 0. That must not count as a
difference in logic, so the two are given the same distribution first.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import TypeVar

from dftcheck.model.distributions import Onset, Unspecified
from dftcheck.model.elements import Event
from dftcheck.model.tree import FaultModel

_Model = TypeVar("_Model", bound=FaultModel)
_SETTLED = Onset.NEVER, Onset.ALWAYS


def lacks_figures(model: FaultModel) -> bool:
    """Whether a model has no figures, apart from the settings of house events."""
    open_events = [event for event in model.events.values() if event.onset not in _SETTLED]
    return bool(open_events) and all(isinstance(event.distribution, Unspecified) for event in open_events)


def needs_figures_lent(left: FaultModel, right: FaultModel) -> bool:
    """Whether two models are Boolean, and exactly one of them has figures."""
    return lacks_figures(left) != lacks_figures(right) and left.is_boolean and right.is_boolean


def with_figures_lent(left: _Model, right: _Model, partners: Mapping[str, str]) -> tuple[_Model, _Model]:
    """The two models, in which each event without figures has those of its partner. `partners` go from left to right.

    A partner that is certain or impossible loses its figure instead, since its setting would hide the logic around it.
    """
    ours, theirs = dict(left.events), dict(right.events)
    for old, new in partners.items():
        events: tuple[Event, Event] = ours[old], theirs[new]
        known = [event for event in events if not isinstance(event.distribution, Unspecified)]
        if len(known) == 1:
            law = Unspecified() if known[0].onset in _SETTLED else known[0].distribution
            ours[old], theirs[new] = (replace(event, distribution=law, uncertainty=None) for event in events)
    return replace(left, events=ours), replace(right, events=theirs)
