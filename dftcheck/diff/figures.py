"""The figures that the user has edited, as they are written.

One edit of a parameter changes every event that is worked out from it. Reports speak of the parameter, once.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from dftcheck.diff.footprints import Footprint, Touched
from dftcheck.diff.results import Edit, EditKind
from dftcheck.diff.scope.reach import changed_elements
from dftcheck.formats.numbers.figure_log import Figure, FigureKey
from dftcheck.formats.numbers.figures import number_text
from dftcheck.formats.origins import with_figures, written_figures
from dftcheck.model.tree import FaultModel
from dftcheck.runtime.errors import InputError

_KINDS_BY_ROLE = {"dorm": EditKind.DORMANCY, "repair": EditKind.MAINTENANCE, "interval": EditKind.MAINTENANCE}
_KINDS_BY_ROLE |= dict.fromkeys(("test", "offset", "mttr", "dc", "ptc", "overhaul"), EditKind.MAINTENANCE)
_KINDS_BY_OWNER = {"inspection": EditKind.MAINTENANCE, "dependency": EditKind.DEPENDENCY}


@dataclass(frozen=True, eq=False)
class FigureEdit:
    """One number that has another value in the new version."""

    old: Figure
    new: Figure

    @property
    def factor(self) -> float:
        """The factor by which the number has moved, up or down."""
        return factor_between(float(self.old.value), float(self.new.value))

    @property
    def is_attribute(self) -> bool:
        """Whether the number is a whole attribute of one element, as in `lambda=1e-5`, and no part of a formula."""
        return self.new.elements == (self.new.key.owner,) and " " not in self.new.key.role


def factor_between(before: float, after: float) -> float:
    """The larger of two numbers over the smaller. It is infinite from or to 0, and across it."""
    if before == after:
        return 1.0
    if before == 0 or after == 0 or (before < 0) != (after < 0):
        return math.inf
    return max(before / after, after / before)


def figure_edits(old: FaultModel, new: FaultModel, renames: Mapping[str, str]) -> list[FigureEdit]:
    """The figures that both versions have, with different values. `renames` has the new names of old events.

    A model that does not come from a file has no written figures.
    """
    if old.origin is None or new.origin is None:
        return []
    before, after = written_figures(old), written_figures(new)
    pairs = [(figure, after[key]) for key, figure in before.items() if key in after]
    gone = [figure for key, figure in before.items() if key not in after]
    come = [figure for key, figure in after.items() if key not in before]
    pairs += _with_renamed_owners(gone, come, renames)
    return [FigureEdit(ours, theirs) for ours, theirs in pairs if ours.value != theirs.value]


def _with_renamed_owners(
    gone: Iterable[Figure], come: Iterable[Figure], renames: Mapping[str, str]
) -> list[tuple[Figure, Figure]]:
    """Pair the figures whose owner was renamed: those that alone have a certain role for the same elements."""

    def purpose(figure: Figure, names: Mapping[str, str]) -> Hashable:
        # The only element of an inspection or a dependency is itself, under the name that has changed.
        elements = () if figure.key.kind in _KINDS_BY_OWNER else figure.elements
        return figure.key.kind, figure.key.role, frozenset(names.get(name, name) for name in elements)

    found: dict[Hashable, tuple[list[Figure], list[Figure]]] = defaultdict(lambda: ([], []))
    for figure in gone:
        found[purpose(figure, renames)][0].append(figure)
    for figure in come:
        found[purpose(figure, {})][1].append(figure)
    return [(ours[0], theirs[0]) for ours, theirs in found.values() if len(ours) == len(theirs) == 1]


class EditedFigures:
    """The old version of a model with some of the new figures. Raises `InputError` if all together are not valid."""

    def __init__(self, old: FaultModel, edits: Sequence[FigureEdit]) -> None:
        self._old, self.edits = old, edits
        self.with_all = self.with_only(edits)
        self._changed = changed_elements(old, self.with_all)
        self._changes_only_events = all(name in old.events and name in self.with_all.events for name in self._changed)
        self._edits_of_element = Counter(name for edit in edits for name in edit.old.elements)

    def with_only(self, edits: Collection[FigureEdit]) -> FaultModel:
        """The old version with these edits. It is read again, and `InputError` is raised if it is not valid."""
        return with_figures(self._old, {edit.old.key: edit.new.value for edit in edits}) if edits else self._old

    def with_one(self, edit: FigureEdit) -> FaultModel:
        """The old version with one edit.

        Figures that are valid only together, such as factors that add up to 1, take those of their owner along.
        """
        if len(self.edits) == 1:
            return self.with_all
        elements = edit.old.elements
        if self._changes_only_events and all(self._edits_of_element[name] == 1 for name in elements):
            # No other edit touches these events, so the files need not be read again.
            events = {name: self.with_all.events[name] for name in elements if name in self._changed}
            return replace(self._old, events={**self._old.events, **events})
        try:
            return self.with_only([edit])
        except InputError:
            return self.with_only([other for other in self.edits if other.old.key.owner == edit.old.key.owner])


def name_figure_edit(edit: FigureEdit, new: FaultModel) -> Edit:
    """The edit in words, such as `Pump: lambda 0.001 → 0.002` or `qDG: 0.02 → 0.03`, at the line of the number."""
    key, place = edit.new.key, edit.new.place
    values = [_value_text(figure) for figure in (edit.old, edit.new)]
    role = _role_text(key)
    before, after = (f"{role}={value}" if role else value for value in values)
    kind = _KINDS_BY_OWNER.get(key.kind) or _KINDS_BY_ROLE.get(key.role.partition(" ")[0], EditKind.RATE)
    summary = f"{key.owner}: {role}{' ' if role else ''}{values[0]} → {values[1]}"
    return Edit(
        key.owner,
        kind,
        before,
        after,
        summary,
        place.line,
        edit.old.place.line,
        file="" if place.source.path == new.source.path else place.source.path,
        label=edit.new.label,
        is_figure=True,
        footprint=Footprint(Touched(frozenset(edit.old.elements)), Touched(frozenset(edit.new.elements))),
    )


def _value_text(figure: Figure) -> str:
    if figure.key.kind == "house event":
        return "true" if figure.value else "false"
    return figure.written or number_text(float(figure.value))


def _role_text(key: FigureKey) -> str:
    """Which figure of its owner this is, in words. It is empty where the owner is that one number."""
    return "" if key.role in ("value", "setting") else key.role
