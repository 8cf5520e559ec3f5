"""Which Open-PSA files belong together, as found from the names that each one uses and defines.

A file that uses a name which it does not define needs the file that does. A model is a file with gates or event trees
that no other needs, together with all that it needs.
"""

import posixpath
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from dftcheck.ci.repository.parts import is_valid, takes_added_files
from dftcheck.ci.repository.snapshots import Version
from dftcheck.model.graphs import reachable

_COMMENT = re.compile(r"<!--.*?-->", re.DOTALL)
_MEMBERS = re.compile(r"<members\b.*?</members>", re.DOTALL)
_KINDS = "gate|basic-event|house-event|event|parameter|event-tree|rule"
_NAME = r"""\b[^>]*?\sname\s*=\s*["']([^"']*)"""
_DEFINITION = re.compile(rf"<define-(?:{_KINDS})(?=\s){_NAME}")
_REFERENCE = re.compile(rf"<(?:set-)?(?:{_KINDS})(?=\s){_NAME}")
_STARTED_TREE = re.compile(r"""\sevent-tree\s*=\s*["']([^"']*)""")
_LOGIC = re.compile(r"<define-(gate|event-tree|initiating-event)\s")


class _Names(NamedTuple):
    """What a file, with those that it includes, defines and what it lacks."""

    defined: set[str]
    lacking: set[str]
    has_logic: bool


def find_further_files(versions: Sequence[Version]) -> dict[str, list[str]]:
    """The paths of the files that a model needs beside its own, for each file that is no model without them.

    A guess is kept only if the files make a valid model.
    """
    by_path = {version.path: version for version in versions if takes_added_files(version.path)}
    names = {path: _names_in(version) for path, version in by_path.items()}
    definers: dict[str, list[str]] = defaultdict(list)
    for path, own in names.items():
        for name in own.defined:
            definers[name].append(path)
    needs = {path: _needed_by(path, names, definers) for path in names}
    needed = {path: reachable([path], needs.__getitem__) - {path} for path in names}
    found: dict[str, list[str]] = {}
    # The file that needs the most comes first. Of files that need each other, that makes one the model.
    for path in sorted(names, key=lambda path: (-len(needed[path]), path)):
        is_part = any(path in parts for parts in found.values())
        if needed[path] and names[path].has_logic and not is_part:
            parts = sorted(needed[path])
            if is_valid(with_further_files(by_path[path], [by_path[part] for part in parts])):
                found[path] = parts
    return found


def with_further_files(version: Version, further: Sequence[Version]) -> Version:
    """The model as a policy would give it, if that listed these files under `with`."""
    parts = (*version.parts, *(file for part in further for file in (part, *part.parts)))
    return replace(version, parts=parts, further=(*version.further, *(part.path for part in further)))


def _names_in(version: Version) -> _Names:
    text = _COMMENT.sub("", "\n".join(file.text() for file in (version, *version.parts)))
    members = [name for group in _MEMBERS.findall(text) for name in _REFERENCE.findall(group)]
    defined = {*_DEFINITION.findall(text), *members}
    # A reference may name the fault tree that holds the definition, as in `Cooling.Pump`.
    used = {name.rpartition(".")[2] for name in (*_REFERENCE.findall(text), *_STARTED_TREE.findall(text))}
    defined = {name.rpartition(".")[2] for name in defined}
    return _Names(defined, used - defined, _LOGIC.search(text) is not None)


def _needed_by(path: str, names: Mapping[str, _Names], definers: Mapping[str, Sequence[str]]) -> list[str]:
    """The files that define what this one lacks. Of several, the nearest is taken, and then the one with the most.

    A file that defines one of its names again belongs to another model. Where two files suit alike, none is taken.
    """
    own, needed = names[path], []
    lacking = set(own.lacking)

    def suitability(other: str) -> tuple[int, int]:
        folder = posixpath.commonpath([posixpath.dirname(path), posixpath.dirname(other)])
        return len(folder), len(names[other].defined & lacking)

    for name in sorted(own.lacking):
        candidates = [other for other in definers.get(name, ()) if names[other].defined.isdisjoint(own.defined)]
        if name in lacking and candidates:
            best, *others = sorted(candidates, key=suitability, reverse=True)
            if not others or suitability(others[0]) < suitability(best):
                needed.append(best)
                lacking -= names[best].defined
    return needed
