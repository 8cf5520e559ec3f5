"""Reading two versions of a model at other parameter values than those of the policy, where an edit may hide.

A requirement may set a parameter. An edit that cuts that parameter off changes nothing at the policy's value, and yet
makes the requirement say less. The same goes for the defaults that the policy overrides, which `defaults.py` finds.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from dftcheck.ci.repository.snapshots import Version
from dftcheck.ci.reviewing.defaults import at_edited_defaults
from dftcheck.model.tree import FaultModel
from dftcheck.runtime.errors import InputError


class AtOtherValues(NamedTuple):
    """Two versions of a model at the same other values, and the words for those, which follow "at"."""

    old: FaultModel
    new: FaultModel
    words: str


def at_other_values(
    old: Version, new: Version, set_by_requirements: Mapping[str, Mapping[str, float]]
) -> Iterator[AtOtherValues]:
    """Two valid versions with their edited defaults in force, and then at the values of each requirement."""
    if models := at_edited_defaults(old, new):
        yield AtOtherValues(*models, "the edited defaults in the file, which the policy or --set overrides")
    seen: list[Mapping[str, float]] = []
    for requirement, values in set_by_requirements.items():
        if values in seen or _are_house_events(values, old):
            continue
        seen.append(values)
        try:
            before, after = (replace(own, parameters={**own.parameters, **values}).load() for own in (old, new))
        except InputError:  # the check of the requirement reports that
            continue
        if isinstance(before, FaultModel) and isinstance(after, FaultModel):
            given = " ".join(f"{name}={value:.12g}" for name, value in values.items())
            yield AtOtherValues(before, after, f"{given}, as the requirement {requirement} sets it")


def _are_house_events(values: Mapping[str, float], version: Version) -> bool:
    """Whether these values set only house events. A review holds under every setting of those anyway."""
    model = version.load()
    return isinstance(model, FaultModel) and all(
        name in model.events and model.events[name].is_house for name in values
    )
