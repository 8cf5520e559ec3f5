"""Defaults of parameters that the policy overrides.

An edit of such a default changes nothing at the policy's values. It still changes the model for whoever reads the file
without the policy, and for everybody once the policy drops the value. So it is reviewed with the defaults in force.
"""

from dataclasses import replace

from dftcheck.ci.repository.snapshots import Version
from dftcheck.ci.repository.text_edits import text_edits
from dftcheck.formats.origins import written_figures
from dftcheck.model.algebra import AnyModel
from dftcheck.model.tree import FaultModel
from dftcheck.runtime.errors import InputError


def at_edited_defaults(old: Version, new: Version) -> tuple[FaultModel, FaultModel] | None:
    """The two versions without the given values of the parameters whose default is edited, or None if none is."""
    given = old.used_parameters().keys() | new.used_parameters().keys()
    if not given or not any(text_edits(old, new)):
        return None
    if at_defaults := _loaded_without(set(given), old, new):
        edited = _with_edited_default(set(given), *at_defaults)
    else:  # some parameter has no default, so each is tried alone
        edited = set()
        for name in given:
            if at_defaults := _loaded_without({name}, old, new):
                edited |= _with_edited_default({name}, *at_defaults)
    return _loaded_without(edited, old, new) if edited else None


def _loaded_without(names: set[str], old: Version, new: Version) -> tuple[FaultModel, FaultModel] | None:
    """Both versions without the given values of these parameters, or None if one is then no valid model of trees."""

    def loaded(version: Version) -> AnyModel:
        kept = {name: value for name, value in version.used_parameters().items() if name not in names}
        return replace(version, parameters=kept).load()

    try:
        before, after = loaded(old), loaded(new)
    except InputError:
        return None
    return (before, after) if isinstance(before, FaultModel) and isinstance(after, FaultModel) else None


def _with_edited_default(names: set[str], old: FaultModel, new: FaultModel) -> set[str]:
    """The parameters among these whose default differs between two models."""
    before, after = _defaults(old, names), _defaults(new, names)
    return {name for name in before.keys() & after.keys() if before[name] != after[name]}


def _defaults(model: FaultModel, names: set[str]) -> dict[str, dict[str, float]]:
    """The numbers in the default of each of these parameters, by their roles."""
    found: dict[str, dict[str, float]] = {}
    for key, figure in written_figures(model).items():
        if key.owner in names and key.kind in ("parameter", "house event"):
            found.setdefault(key.owner, {})[key.role] = float(figure.value)
    return found
