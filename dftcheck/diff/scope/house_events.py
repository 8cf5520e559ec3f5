"""House events, left open so that one proof covers all their settings.

    Fire and FireCase Cable;   FireCase prob=0;

Any edit of `Fire` is harmless while FireCase is false. With FireCase as an event that may or may not have happened, the
prover sees the edit. Galileo has no house events, so every event whose probability is 0 or 1 counts as one.
"""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from typing import TypeVar

from dftcheck.model.distributions import Constant, Distribution
from dftcheck.model.refusals import refusals
from dftcheck.model.tree import FaultModel

_Model = TypeVar("_Model", bound=FaultModel)

# The probability that stands for an open house event, by its setting in the file. The two differ, so that the prover
# sees a house event that was switched, and neither is a figure that a model would have.
_OPEN = {False: 0.2873461954, True: 0.7391852647}
_SETTING_IF_OPEN: Mapping[Distribution, bool] = {Constant(chance): setting for setting, chance in _OPEN.items()}
_SETTING_IF_CLOSED: Mapping[Distribution, bool] = {Constant(0.0): False, Constant(1.0): True}
# The names that readers give to the constants of a formula, which nobody can set.
_CONSTANT = re.compile(r"<?(true|false)>?(_[0-9]+)?", re.IGNORECASE)


def house_events(model: FaultModel) -> dict[str, bool]:
    """The setting of each house event of a model, by name."""
    return {
        name: _SETTING_IF_CLOSED[event.distribution]
        for name, event in model.events.items()
        if event.distribution in _SETTING_IF_CLOSED
        and not (event.uncertainty or name in model.maintained or (event.is_house and _CONSTANT.fullmatch(name)))
    }


def with_house_events_open(model: _Model) -> _Model:
    """The model in which each house event may be true or false.

    One whose other setting would make the model invalid, as by breaking a restriction at time 0, keeps its setting.
    """
    chances = {name: _OPEN[setting] for name, setting in house_events(model).items()}
    opened = _with_probabilities(model, chances)
    if not chances or not model.restrictions or not refusals(opened.view()):
        return opened
    for name, chance in chances.items():
        candidate = _with_probabilities(model, {name: chance})
        if not refusals(candidate.view()):
            model = candidate
    return model


def open_house_events(model: FaultModel) -> dict[str, bool]:
    """The setting in the file of each house event that `with_house_events_open` has opened, by name."""
    laws = ((name, event.distribution) for name, event in model.events.items())
    return {name: _SETTING_IF_OPEN[law] for name, law in laws if law in _SETTING_IF_OPEN}


def with_house_events_set(model: _Model, switched: Collection[str] = ()) -> _Model:
    """The opened model with each house event set as in the file, except that those in `switched` are reversed."""
    settings = open_house_events(model)
    return _with_probabilities(model, {name: float(state != (name in switched)) for name, state in settings.items()})


def as_written(text: str) -> str:
    """A text about an opened model, with 0 and 1 in place of the probabilities that stand for open house events."""
    for setting, chance in _OPEN.items():
        text = text.replace(str(chance), str(int(setting)))
    return text


def setting_text(setting: Iterable[tuple[str, bool]]) -> str:
    """House events with their values, as in `FireCase=true, Outage=false`."""
    return ", ".join(f"{name}={str(state).lower()}" for name, state in setting)


def _with_probabilities(model: _Model, probabilities: Mapping[str, float]) -> _Model:
    if not probabilities:
        return model
    changed = {name: replace(model.events[name], distribution=Constant(p)) for name, p in probabilities.items()}
    return replace(model, events={**model.events, **changed})
