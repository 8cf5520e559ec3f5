"""Which change an acceptance covers. It is tied to the content of a model before and after, and not to any commit."""

from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from dftcheck.ci.acceptances.file import Acceptance, is_acceptance_path, read_acceptance
from dftcheck.ci.acceptances.written import written_digest
from dftcheck.ci.fingerprint import LostDigits, fingerprint, lost_digits, units_fingerprint
from dftcheck.ci.repository.snapshots import Sides, Version
from dftcheck.model.tree import FaultModel
from dftcheck.runtime.errors import InputError


def read_acceptances(snapshots: Sides) -> dict[str, Acceptance]:
    """The acceptances that this change adds, by their files.

    Those that the base already holds are only checked for their form.
    """
    versions = snapshots.read_all_new(filter(is_acceptance_path, snapshots.new))
    found = {path: read_acceptance(version) for path, version in versions.items()}
    return {path: acceptance for path, acceptance in found.items() if path not in snapshots.old}


class Content:
    """What identifies one version of a model, or its absence. Each digest costs a reading, and is made when needed."""

    def __init__(self, version: Version | None) -> None:
        self.version = version

    @cached_property
    def fingerprint(self) -> str | None:
        return fingerprint(self.version) if self.version else None

    @cached_property
    def units(self) -> str:
        return units_fingerprint(self.version) if self.version else ""

    @cached_property
    def lost_digits(self) -> LostDigits:
        return lost_digits(self.version) if self.version else LostDigits()

    @cached_property
    def written(self) -> str:
        return written_digest(self.version) if self.version else ""

    def is_start_of(self, acceptance: Acceptance, *, as_written: bool = False) -> bool:
        """Whether the accepted change starts from this version, as far as the acceptance can tell."""
        return self.fingerprint == acceptance.before and self._has_digests(acceptance, 0, as_written)

    def is_end_of(self, acceptance: Acceptance, *, as_written: bool = False) -> bool:
        """Whether this is the version that was accepted, as far as the acceptance can tell."""
        return self.fingerprint == acceptance.after and self._has_digests(acceptance, 1, as_written)

    def _has_digests(self, acceptance: Acceptance, side: int, as_written: bool) -> bool:
        """Whether this version has the further digests that an acceptance stores for before (0) or after (1)."""
        if acceptance.units and acceptance.units[side] != self.units:
            return False
        if acceptance.complements and acceptance.complements[side] != self.lost_digits.digest:
            return False
        stored = acceptance.written[side] if as_written and acceptance.written else ""
        return not stored or stored == self.written


class _State(NamedTuple):
    """A version of a model, as it is known on the way through a chain of acceptances."""

    fingerprint: str | None  # None if the model is absent
    units: str
    complements: str
    written: str  # empty where it is not known, or does not count


def _state_of(content: Content, as_written: bool) -> _State:
    return _State(content.fingerprint, content.units, content.lost_digits.digest, content.written if as_written else "")


def _agree(first: _State, second: _State) -> bool:
    """Whether two states may be of the same version."""
    is_written_alike = first.written == second.written or not (first.written and second.written)
    return first._replace(written="") == second._replace(written="") and is_written_alike


def _state_after(step: Acceptance, reached: _State, goal: Content) -> _State | None:
    """The state to which an acceptance leads from the one reached, or None if it starts from another.

    An acceptance that stores nothing on probabilities near 1 cannot vouch for a material change of them.
    """
    units_before, units_after = step.units or (reached.units, goal.units)
    assumed_after = reached.complements if goal.lost_digits.are_material else goal.lost_digits.digest
    complements_before, complements_after = step.complements or (reached.complements, assumed_after)
    written_before, written_after = step.written or ("", "")
    if not _agree(_State(step.before, units_before, complements_before, written_before), reached):
        return None
    return _State(step.after, units_after, complements_after, written_after)


def as_judged(acceptance: Acceptance, *, as_written: bool) -> Acceptance:
    """An acceptance in the form that `covering_chain` takes: with `written` exactly if that is to count.

    It counts from version 2 of the policy. An acceptance that does not store it gets two empty digests.
    """
    return replace(acceptance, written=(acceptance.written or ("", "")) if as_written else None)


def covering_chain(old: Version, new: Version | None, acceptances: Sequence[Acceptance]) -> tuple[Acceptance, ...]:
    """The shortest chain of acceptances that leads from the old version to the new. It is empty if there is none.

    The acceptances come from `as_judged`. If they have `written`, the edits that a fingerprint cannot see count too.
    """
    if not acceptances:
        return ()
    as_written = any(acceptance.written for acceptance in acceptances)
    goal = Content(new)
    start, end = _state_of(Content(old), as_written), _state_of(goal, as_written)
    if not as_written and start == end:
        return ()
    routes: dict[_State, tuple[Acceptance, ...]] = {start: ()}
    pending = deque(routes)
    while pending:
        reached = pending.popleft()
        for step in acceptances:
            state = _state_after(step, reached, goal)
            if state is None:
                continue
            route = (*routes[reached], step)
            if _agree(state, end) and not (as_written and _hides_house_events(route, old, new)):
                return route
            if state not in routes:
                routes[state] = route
                pending.append(state)
    return ()


def reasons_for(old: Version, new: Version | None, acceptances: Sequence[Acceptance]) -> tuple[str, ...]:
    """The reasons of the chain of acceptances that covers a change. It is empty if there is no such chain."""
    return tuple(step.reason for step in covering_chain(old, new, acceptances))


def _hides_house_events(route: Sequence[Acceptance], old: Version, new: Version | None) -> bool:
    """Whether a house event has become a basic event, or the reverse, unseen by an acceptance of this chain.

    An acceptance of version 1, which has no date, holds only fingerprints. They are the same for the two kinds of
    event, unless the event has another distribution as well.
    """
    if new is None or all(step.date for step in route):
        return False
    try:
        before, after = old.load(), new.load()
    except InputError:
        return False
    if not (isinstance(before, FaultModel) and isinstance(after, FaultModel)):
        return False
    return any(
        event == after.events.get(name) and event.is_house != after.events[name].is_house
        for name, event in before.events.items()
    )
