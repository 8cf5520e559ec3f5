"""Deliberate changes, on the record. Each has a file of its own, so two branches never conflict over them."""

import hashlib
import json
import re
from collections import deque
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import PurePosixPath
from typing import Any, NamedTuple

from dftcheck.ci.fingerprint import LostDigits, fingerprint, lost_digits, units_fingerprint
from dftcheck.ci.repository.changes import Change, Project
from dftcheck.ci.repository.snapshots import Snapshots, Version
from dftcheck.formats.detection import format_named_by
from dftcheck.formats.table import OPEN_PSA
from dftcheck.runtime.errors import InputError, Place, Source
from dftcheck.runtime.files import write_atomically

FOLDER = ".dftcheck/accepted"
VERSION = 1
_FINGERPRINT = re.compile("sha256:[0-9a-f]{64}")
# The keys that an acceptance may lack. Each has a text for the model before, and one for the model after.
_OPTIONAL_KEYS = ("units", "complements")


@dataclass(frozen=True)
class Acceptance:
    """The record that one change of one model is intended. Its fields are the keys of the stored file."""

    path: str
    reason: str
    base: str  # the commit that it was accepted against
    before: str
    after: str | None  # None for a removal
    # What the two fingerprints cannot tell of an Open-PSA model, before and after. The first release did not store it.
    units: Sequence[str] | None = None
    # What they cannot tell of probabilities near 1, before and after. It is stored only where there is something.
    complements: Sequence[str] | None = None

    @property
    def file(self) -> str:
        """The path at which the acceptance is stored. It depends on the change, and not on the reason."""
        further = [*filter(None, self.units or ()), *(self.complements or ())]
        identity = json.dumps([self.path, self.base, self.before, self.after, *further])
        stem = re.sub("[^A-Za-z0-9_]+", "-", PurePosixPath(self.path).stem).strip("-")[:40] or "model"
        return f"{FOLDER}/{stem}-{hashlib.sha256(identity.encode()).hexdigest()[:12]}.json"


@dataclass(frozen=True)
class Recorded:
    """An acceptance that has just been written."""

    acceptance: Acceptance
    replaced: tuple[str, ...]  # the files of earlier acceptances of the same change


def read_acceptances(snapshots: Snapshots) -> dict[str, Acceptance]:
    """The acceptances that this change adds, by their files.

    Those that the base already holds are only checked for their form.
    """
    files = sorted(path for path in snapshots.new if path.startswith(f"{FOLDER}/") and path.endswith(".json"))
    found = {path: _read(snapshots.read_new(path)) for path in files}
    return {path: acceptance for path, acceptance in found.items() if path not in snapshots.old}


def _read(version: Version) -> Acceptance:
    """The acceptance in a file. Raises `InputError` if it is malformed, or is of a later version."""
    source = version.source()
    again = "restore the file, or delete it and run dftcheck accept again"
    try:
        document = json.loads(source.text)
    except (ValueError, RecursionError) as error:
        place = Place(source, getattr(error, "pos", None))
        raise InputError.at(place, "this acceptance is not valid JSON", again) from None
    stored = document.pop("version", None) if isinstance(document, dict) else None
    if type(stored) is int and stored > VERSION:
        message = f"this acceptance has version {stored}, and this dftcheck reads version {VERSION}"
        raise InputError.at(Place(source), message, "upgrade dftcheck")
    if fault := _malformation(document) if type(stored) is int and stored == VERSION else "it has no valid version":
        raise InputError.at(Place(source), f"this acceptance is malformed: {fault}", again)
    return Acceptance(**document)


def _malformation(document: dict[str, Any]) -> str:
    """What is wrong with the keys or values of a stored acceptance, in words. It is empty if nothing is."""
    keys = ("path", "reason", "base", "before", "after")
    if odd_keys := sorted((document.keys() - set(_OPTIONAL_KEYS)) ^ set(keys)):
        return f'the key "{odd_keys[0]}" is {"missing" if odd_keys[0] in keys else "unknown"}'
    for key, value in document.items():
        if key == "after" and value is None:
            continue
        if key in _OPTIONAL_KEYS:
            if not (isinstance(value, list) and len(value) == 2 and all(isinstance(item, str) for item in value)):
                return f'"{key}" is not a list of two texts'
            continue
        if not isinstance(value, str) or not value.strip():
            return f'"{key}" holds no text'
        if key in ("before", "after") and not _FINGERPRINT.fullmatch(value):
            return f'"{key}" is not a fingerprint'
    return ""


class _Content(NamedTuple):
    """What identifies one version of a model: its fingerprint (None if it is absent), and that with its units
    converted.
    """

    fingerprint: str | None
    units: str
    complements: str


def _content_of(version: Version | None) -> _Content:
    if version is None:
        return _Content(None, "", "")
    return _Content(fingerprint(version), units_fingerprint(version), lost_digits(version).digest)


def _state_after(step: Acceptance, reached: _Content, goal: _Content, goal_digits: LostDigits) -> _Content | None:
    """The state to which an acceptance leads from the one reached, or None if it starts from another.

    An acceptance that stores nothing on probabilities near 1 cannot vouch for a material change of them.
    """
    units_before, units_after = step.units or (reached.units, goal.units)
    assumed_after = reached.complements if goal_digits.are_material else goal.complements
    complements_before, complements_after = step.complements or (reached.complements, assumed_after)
    if _Content(step.before, units_before, complements_before) != reached:
        return None
    return _Content(step.after, units_after, complements_after)


def reasons_for(old: Version, new: Version | None, acceptances: Sequence[Acceptance]) -> tuple[str, ...]:
    """The reasons of a chain of acceptances that leads from the old version to the new.

    It is empty if there is no such chain.
    """
    if not acceptances:
        return ()
    start, goal = _content_of(old), _content_of(new)
    goal_digits = lost_digits(new) if new else LostDigits()
    routes: dict[_Content, tuple[str, ...]] = {start: ()}
    pending = deque(routes)
    while pending:
        reached = pending.popleft()
        for step in acceptances:
            state = _state_after(step, reached, goal, goal_digits)
            if state is not None and state not in routes:
                routes[state] = (*routes[reached], step.reason)
                pending.append(state)
    return routes.get(goal, ())


def accept(project: Project, reason: str) -> list[Recorded]:
    """Record every selected change. Nothing is written unless all of them can be accepted."""
    snapshots = project.snapshots
    earlier = read_acceptances(snapshots)
    changes = project.find_changes()
    for path in project.selection:
        if not any(path in change.files for change in changes):
            hint = "use the same --base as for the gate; if the change is committed, the base is before it"
            if (snapshots.repository.root / path).is_dir():
                hint = "name each changed model by its own path"
            raise InputError.at(Place(Source(path)), "this is not a model that has changed since the base", hint)
    acceptances = [_acceptance(change, reason, snapshots.merge_base or "") for change in changes]
    if ignored := next((a.file for a in acceptances if snapshots.repository.ask("check-ignore", a.file)), None):
        hint = 'add the line "!.dftcheck/" to .gitignore, and mend any other line that matches'
        raise InputError.at(Place(Source(ignored)), "git ignores this file, so it would never reach CI", hint)
    return [_record(snapshots, acceptance, earlier) for acceptance in acceptances]


def _acceptance(change: Change, reason: str, base: str) -> Acceptance:
    """The acceptance of a change. Raises `InputError` if the new version is not valid, or the change needs none."""
    if change.new:
        change.new.load()
    if change.old is None:
        raise InputError.at(Place(Source(change.path)), "this model is new, and needs no acceptance")
    before, after = _content_of(change.old), _content_of(change.new)
    if before == after:
        raise InputError.at(Place(Source(change.path)), "its logic and rates are the same, so it needs no acceptance")
    assert before.fingerprint
    units = (before.units, after.units) if OPEN_PSA in map(format_named_by, change.paths) else None
    complements = (before.complements, after.complements) if before.complements or after.complements else None
    return Acceptance(change.path, reason, base, before.fingerprint, after.fingerprint, units, complements)


def _record(snapshots: Snapshots, acceptance: Acceptance, earlier: dict[str, Acceptance]) -> Recorded:
    """Write an acceptance, and delete the earlier ones that start from the same version of the same model."""
    root = snapshots.repository.root
    replaced = tuple(
        file
        for file, other in earlier.items()
        if (other.path, other.before) == (acceptance.path, acceptance.before) and file != acceptance.file
    )
    fields = {key: value for key, value in asdict(acceptance).items() if value or key not in _OPTIONAL_KEYS}
    text = json.dumps({"version": VERSION, **fields}, indent=2, ensure_ascii=False) + "\n"
    try:
        (root / FOLDER).mkdir(parents=True, exist_ok=True)
        # A file name that is not UTF-8 becomes JSON's own escapes.
        write_atomically(root / acceptance.file, text.encode(errors="backslashreplace"))
        for file in replaced:
            (root / file).unlink(missing_ok=True)
    except OSError as error:
        raise InputError.at(Place(Source(FOLDER)), f"cannot be written: {error.strerror}") from None
    return Recorded(acceptance, replaced)
