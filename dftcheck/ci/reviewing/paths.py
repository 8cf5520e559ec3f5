"""House events that the paths of an event tree set.

A reader drops a `<set-house-event>` that repeats the default, so the models do not show that one was added or removed.
Under the other default it counts. Reading both versions again with every default reversed brings it to light.
"""

from dftcheck.formats.origins import with_figures, written_figures
from dftcheck.model.tree import FaultModel


def sets_house_events(model: FaultModel) -> bool:
    """Whether a path of one of the model's event trees may set a house event."""
    if model.origin is None or not model.sequences:
        return False
    sources = (model.source, *model.origin.further, *model.origin.included.values())
    return any("set-house-event" in source.text for source in sources)


def with_defaults_reversed(model: FaultModel) -> FaultModel:
    """The model that its files would give if each house event had the other default."""
    figures = written_figures(model).values()
    return with_figures(model, {f.key: 1 - f.value for f in figures if f.key.kind == "house event"})
