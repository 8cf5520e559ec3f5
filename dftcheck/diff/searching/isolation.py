"""Which changes matter, by delta debugging (Zeller and Hildebrandt 2002) with the prover as the test.

A change is harmless when the new version is proved equivalent to one without it, and without the other harmless ones.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations

from dftcheck.diff.changes import Change
from dftcheck.diff.versions import Versions
from dftcheck.model.elements import Gate
from dftcheck.model.graphs import joined_groups
from dftcheck.runtime.budget import Budget

# The proofs may cover this many elements in all, but there is always room for a few.
_MOST_EFFORT = 30_000
# Showing by the screen that a change matters takes a small part of the time of a proof.
_SCREENINGS_PER_PROOF = 40
_MOST_FIGURES_SCREENED = 50
_FEWEST_PROOFS = 6
_MOST_COMBINED = 12


class Isolation:
    """The search for the changes that matter, between two versions that are known to differ.

    `suspects` starts as all the changes and only shrinks by a proof, so it is sound whenever the search is cut short.
    """

    def __init__(self, versions: Versions) -> None:
        self._versions = versions
        self.suspects = list(versions.changes)
        self._tried = {frozenset(self.suspects), frozenset()}
        self._proofs = Budget(max(_MOST_EFFORT // len(versions.alignment.new.elements), _FEWEST_PROOFS))
        self._screenings = Budget(_SCREENINGS_PER_PROOF * self._proofs.left)
        self._has_skipped = False

    @property
    def is_complete(self) -> bool:
        """Whether the search has had all the proofs that it asked for."""
        return self._proofs.left >= 0 and self._screenings.left >= 0 and not self._has_skipped

    def run(self) -> None:
        """Remove from `suspects` what can be proved harmless: first the likely ones, then other logic, then figures."""
        if self._versions.can_screen and self._prove_harmless_after_screening():
            while any(map(self._prove_harmless, self._sets_that_may_cancel())):
                pass
            return
        self._prove_harmless_by_halves([change for change in self.suspects if change.seems_harmless])
        self._prove_harmless_by_halves(
            [change for change in self.suspects if not (change.seems_harmless or change.fields)]
        )
        while any(map(self._prove_harmless, self._sets_that_may_cancel())):
            pass
        for change in [change for change in self.suspects if change.fields]:
            self._prove_harmless([change])

    def _prove_harmless_after_screening(self) -> bool:
        """Screen each change, and give those that seem to do nothing one proof together. Returns whether that held."""
        likely = [change for change in self.suspects if change.seems_harmless and not self._alters_sums(change)]
        trials = [
            likely,
            *([change] for change in self.suspects if not change.fields and not self._alters_sums(change)),
        ]
        of_figures = [[change] for change in self.suspects if change.fields]
        needed = list(self.suspects)
        if len(of_figures) <= _MOST_FIGURES_SCREENED:
            trials += of_figures
        for trial in trials:
            others = [change for change in needed if change not in trial]
            if 0 < len(others) < len(needed) and self._screenings.left >= 0:
                self._screenings.charge(1)
                needed = needed if self._versions.fall_short(others) else others
        self._has_skipped = len(of_figures) > _MOST_FIGURES_SCREENED
        if len(needed) < len(self.suspects) and not self._versions.suffice(needed):
            return False
        self.suspects = needed
        return True

    def _alters_sums(self, change: Change) -> bool:
        """Whether a change adds or drops an initiator, or a sequence of an end state. The screen sees only logic."""
        is_of_end_state = isinstance(change.old, Gate) and change.old.end_state
        return is_of_end_state or not self._inputs_changed(change).isdisjoint(self._versions.old.initiators)

    def _prove_harmless(self, changes: Sequence[Change]) -> bool:
        """Try to prove that the new version does not need these changes.

        If so, drop them from `suspects` and return True.
        """
        others = [change for change in self.suspects if change not in changes]
        if frozenset(others) in self._tried:
            return False
        self._tried.add(frozenset(others))
        self._screenings.charge(self._versions.can_screen)
        if not self.is_complete or self._versions.fall_short(others):
            return False
        self._proofs.charge(1)
        if not (self.is_complete and self._versions.suffice(others)):
            return False
        self.suspects = others
        return True

    def _prove_harmless_by_halves(self, changes: Sequence[Change]) -> None:
        """Try these changes all together and, where that fails, each half of them, down to single changes."""
        pending = [changes]
        while pending and self.is_complete:
            if not self._prove_harmless(part := pending.pop()) and len(part) > 1:
                pending += part[len(part) // 2 :], part[: len(part) // 2]

    def _sets_that_may_cancel(self) -> Iterator[Sequence[Change]]:
        """Sets of changes that may undo each other, such as a dependency that was turned into the input of an OR."""
        logic = [change for change in self.suspects if not change.fields]
        if not 1 < len(logic) <= _MOST_COMBINED:
            return
        groups = joined_groups([change, *self._inputs_changed(change)] for change in logic)
        related = (tuple(member for member in group if isinstance(member, Change)) for group in groups)
        yield from (*combinations(logic, len(logic) - 1), *related, *combinations(logic, 1), *combinations(logic, 2))

    def _inputs_changed(self, change: Change) -> set[str]:
        """The inputs that a change adds or drops."""
        before = set(change.old.inputs if change.old else ())
        return before ^ set(map(self._versions.alignment.common, change.new.inputs if change.new else ()))
