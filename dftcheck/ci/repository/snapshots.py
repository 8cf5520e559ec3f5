"""The files of the merge base and of the working tree."""

from __future__ import annotations

import os
import pickle
import posixpath
import re
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from pathlib import Path, PurePosixPath

from dftcheck.formats.detection import format_named_by, ignores_case, in_any_case
from dftcheck.formats.loading import parse_any_model
from dftcheck.formats.numbers.parameters import Parameters
from dftcheck.formats.origins import parse_noting_figures
from dftcheck.formats.reading import Reading
from dftcheck.formats.table import ALGEBRA
from dftcheck.formats.text.decoding import composed, decode
from dftcheck.model.algebra import AnyModel
from dftcheck.runtime.errors import InputError, NoAnswer, Place, Source
from dftcheck.runtime.git import NOT_IN_LFS, SUBMODULE_MODE, SYMLINK_MODE, Repository, is_lfs_pointer

_MOST_MODELS_KEPT = 4
_MOST_LINKS = 40  # as on Linux
_NOT_ALWAYS_SPELT = re.compile(r"""[^ -~]|[.&<>"'\\/\[\]]""")
_BROKEN_LINK = "the symbolic link does not lead to a file in the repository"


def is_algebra_path(path: str) -> bool:
    return format_named_by(path) is ALGEBRA


def included_path(including: str, href: str, files: Collection[str]) -> str:
    """The path in the repository that `href` leads to from the file `including`.

    Where that file's format ignores letter case, the path is spelt as it is among `files`.
    """
    path = posixpath.normpath(posixpath.join(posixpath.dirname(including), href))
    return in_any_case(path, files) if ignores_case(including) else path


def _may_spell(text: str, name: str) -> bool:
    """Whether the text of a model may have a parameter or a house event of this name.

    A file need not spell the name as a policy does. Open-PSA leaves out the scope of `Loop.rate`, and XML and JSON
    escape some characters. For such a name, it is enough that the text has each of the pieces between those characters.
    """
    pieces = _NOT_ALWAYS_SPELT.split(name)
    if len(pieces) > 1:
        return all(piece in text for piece in pieces)
    return re.search(rf"(?<!\w){re.escape(name)}(?!\w)", text) is not None


@dataclass(frozen=True)
class Version:
    """One file as it is on one side of the change."""

    path: str
    data: bytes = field(repr=False)
    revision: str = ""  # empty in the working tree
    unreadable: str = ""  # why there is no data
    parameters: Mapping[str, float] = field(default_factory=dict)
    fetch_command: str = ""  # only where the data is elsewhere, so that nobody can tell what the file holds
    parts: tuple[Version, ...] = ()  # the other files of its model
    further: tuple[str, ...] = ()  # the paths of those parts that the policy names; the rest are included

    @property
    def label(self) -> str:
        """The file's name in messages: `REV:path` in the base, and the path in the working tree."""
        return f"{self.revision}:{self.path}" if self.revision else self.path

    def source(self) -> Source:
        """The decoded text of the file. Raises `InputError` if it cannot be read."""
        if self.unreadable:
            hint = f"fetch it with: {self.fetch_command}" if self.fetch_command else ""
            raise InputError.at(Place(Source(self.label)), f"cannot be read: {self.unreadable}", hint)
        return decode(self.label, self.data)

    def text(self) -> str:
        """The text of the file, or an empty one if it cannot be read or decoded."""
        try:
            return self.source().text
        except InputError:
            return ""

    def used_parameters(self) -> dict[str, float]:
        """The given parameter values whose names may occur in the model's text, whether or not that is valid."""
        text = "\n".join(file.text() for file in (self, *self.parts)) if self.parameters else ""
        values = {composed(name): value for name, value in self.parameters.items()}
        return {name: value for name, value in values.items() if _may_spell(text, name)}

    def content(self) -> object:
        """A value that is equal for two versions whose files and parameter values are the same."""
        parts = [(part.path, part.data, part.unreadable) for part in self.parts]
        return self.data, self.unreadable, self.used_parameters(), parts, self.further

    @property
    def reading(self) -> Reading:
        further = tuple(part.source() for part in self.parts if part.path in self.further)
        return Reading(further=further, include=self._include)

    def _include(self, including: Source, href: str) -> Source:
        """The source of an included file, from the same side of the change."""
        files = {file.path: file for file in (self, *self.parts)}
        path = included_path(including.path.removeprefix(self.label.removesuffix(self.path)), href, files)
        if path not in files:
            hint = "it must be in git or about to be added, and neither in a submodule nor behind a link to a folder"
            raise InputError.at(None, "there is no such file in the repository", hint)
        return files[path].source()

    def load(self, parameters: Parameters | None = None) -> AnyModel:
        """The model in this file, with its own parameter values unless others are given.

        Raises `InputError` if it is not valid, and `NoAnswer` if its content must first be fetched.
        """
        if not self.revision:
            if self.fetch_command:
                raise NoAnswer(f"{self.unreadable}; run {self.fetch_command}, or exclude it if it is no model")
            if absent := next((part for part in self.parts if part.fetch_command), None):
                raise NoAnswer(f"{absent.path}: {absent.unreadable}; run {absent.fetch_command}")
        if parameters:
            return parse_any_model(self.source(), parameters, self.reading)
        return _loaded(pickle.dumps(self))


@lru_cache(_MOST_MODELS_KEPT)
def _loaded(pickled: bytes) -> AnyModel:
    """The model in a `Version`, which comes pickled because all of it must be the key of the cache.

    The review, the drift and the acceptances each ask for the same few versions, and reading is most of their work.
    """
    version: Version = pickle.loads(pickled)
    return parse_noting_figures(version.source(), version.parameters, version.reading)


class Sides(ABC):
    """The files on the two sides of a change. A subclass says where each side is kept."""

    repository: Repository
    base: str  # the old side, as messages name it
    merge_base: str | None  # the commit that has the old side; None before the first commit
    old: set[str]  # the paths on the old side
    new: set[str]
    maybe_changed: set[str]  # every other file is the same on both sides
    changed_submodules: Sequence[str] = ()
    changed_links: Sequence[str] = ()

    @abstractmethod
    def read_old(self, paths: Iterable[str]) -> dict[str, Version]:
        """The version on the old side of each of these files, by path."""

    def read_all_old(self, paths: Iterable[str]) -> dict[str, Version]:
        """The old version of each of these files, by path. A subclass may read many unchanged files faster this way."""
        return self.read_old(paths)

    @abstractmethod
    def read_all_new(self, paths: Iterable[str]) -> dict[str, Version]:
        """The version on the new side of each of these files, by path."""

    def read_new(self, path: str) -> Version:
        return self.read_all_new([path])[path]

    def is_link_to_folder(self, path: str) -> bool:
        """Whether one of `changed_links` leads to a folder."""
        return False


class Snapshots(Sides):
    """The files of the merge base and of the working tree.

    `old` has the paths in the merge base, and `new` those that git would commit if everything were added.
    """

    def __init__(self, repository: Repository, base: str, *, untracked: bool = True) -> None:
        self.repository = repository
        self.base = base
        self.merge_base, self._revision = _merge_base(repository, base)
        self._objects: dict[str, str] = {}
        self._sparse: set[str] = set()
        self._links: set[str] = set()
        self._new_links: set[str] = set()
        self._submodules: set[str] = set()
        self._unwatched: set[str] = set()
        self.old = self._list_old()
        self.new = self._list_new(untracked)
        reported = self._reported_by_git() | (self.old ^ self.new)
        self.changed_submodules = sorted(reported & self._submodules)
        self.changed_links = sorted(reported & self._links)
        # A link changes with its target, which git does not report.
        self.maybe_changed = (reported | self._links | self._unwatched) & (self.old | self.new)

    def _list_old(self) -> set[str]:
        """The paths in the merge base. It also notes under which name git has the content of each."""
        for entry in self.repository.entries("ls-tree", "-r", "-z", self.merge_base) if self.merge_base else ():
            details, _, path = entry.partition("\t")
            mode, _, name = details.split()
            self._note_mode(path, mode)
            if mode != SUBMODULE_MODE:
                self._objects[path] = f"{self.merge_base}:{path}" if mode == SYMLINK_MODE else name
        return set(self._objects)

    def _list_new(self, untracked: bool) -> set[str]:
        """The paths in the working tree, with those outside a sparse checkout.

        It also notes those whose changes git does not watch.
        """
        paths = set()
        for entry in self.repository.entries("ls-files", "-z", "-v", "--stage"):
            details, _, path = entry.partition("\t")
            tag, mode, *_ = details.split()
            self._note_mode(path, mode)
            if mode == SUBMODULE_MODE:
                continue
            if mode == SYMLINK_MODE:
                self._new_links.add(path)
            is_present = os.path.lexists(f"{self.repository.root}/{path}")
            if tag in "Ss" and not is_present:
                self._sparse.add(path)
            elif tag != "H":  # assume-unchanged, skip-worktree or unmerged
                self._unwatched.add(path)
            if is_present or path in self._sparse:
                paths.add(path)
        for path in self.repository.entries("ls-files", "-z", "--others", "--exclude-standard") if untracked else ():
            if not path.endswith("/"):  # another repository
                paths.add(path)
                self._unwatched.add(path)
        return paths

    def _note_mode(self, path: str, mode: str) -> None:
        if mode == SYMLINK_MODE:
            self._links.add(path)
        elif mode == SUBMODULE_MODE:
            self._submodules.add(path)

    def _reported_by_git(self) -> set[str]:
        """The paths that `git diff` lists between the merge base and the working tree."""
        if self.merge_base is None:
            return set(self._submodules)
        options = ("-z", "--name-only", "--no-renames", "--no-ext-diff", "--ignore-submodules=none")
        return set(self.repository.entries("diff", *options, self.merge_base, "--"))

    def read_old(self, paths: Iterable[str]) -> dict[str, Version]:
        """The version in the merge base of each of these files, by path."""
        return self._from_git({path: self._objects[path] for path in sorted(paths)}, self._revision)

    def read_all_old(self, paths: Iterable[str]) -> dict[str, Version]:
        """The version in the merge base of each of these files, by path.

        An unchanged file is read from the working tree, where git's filters have already run.
        """
        listed = set(paths)
        kept = self.read_all_new(listed - self.maybe_changed)
        changed = self.read_old(listed & self.maybe_changed)
        return changed | {path: replace(version, revision=self._revision) for path, version in kept.items()}

    def read_all_new(self, paths: Iterable[str]) -> dict[str, Version]:
        """The version in the working tree of each of these files, by path."""
        listed = sorted(paths)
        absent = self._from_git({p: f":0:{p}" for p in listed if p in self._sparse and p not in self._new_links}, "")
        return {path: absent.get(path) or self.read_new(path) for path in listed}

    def _from_git(self, names: Mapping[str, str], revision: str) -> dict[str, Version]:
        files = self.repository.read_files(names)
        return {path: self._version(path, files.get(path), revision) for path in names}

    def read_new(self, path: str) -> Version:
        """The version of a file in the working tree. Links are followed only within the repository."""
        try:
            target = self._through_links(path)
            if target in self._sparse:
                return self._version(path, self.repository.read_files({target: f":0:{target}"}).get(target), "")
            file = Path(os.path.realpath(self.repository.root / target))
            if target in self._plain_links or not file.is_relative_to(self.repository.root) or not file.is_file():
                is_link = target != path or path in self._plain_links or (self.repository.root / path).is_symlink()
                return Version(path, b"", unreadable=_BROKEN_LINK if is_link else "it is not a file in the repository")
            return self._version(path, self.repository.through_lfs(file.read_bytes()), "")
        except OSError as error:
            return Version(path, b"", unreadable=error.strerror or str(error))

    def is_link_to_folder(self, path: str) -> bool:
        return path in self.new and (self.repository.root / self._through_links(path)).is_dir()

    @cached_property
    def _plain_links(self) -> dict[str, str]:
        """The targets of links that the file system lacks: outside a sparse checkout, or under core.symlinks=false."""
        root, links = self.repository.root, self._new_links & self.new
        targets = {path: self.repository.ask("cat-file", "blob", f":0:{path}") or "" for path in links & self._sparse}
        if links and not self.repository.is_set("core.symlinks", default=True):
            files = [path for path in links if (root / path).is_file() and not (root / path).is_symlink()]
            targets |= {path: os.fsdecode((root / path).read_bytes()) for path in files}
        return targets

    def _through_links(self, path: str) -> str:
        """The path that this one leads to, through links that the file system itself may not be able to follow."""
        for _ in range(_MOST_LINKS if self._plain_links or self._sparse else 0):
            for link in (*map(str, reversed(PurePosixPath(path).parents)), path):
                if (target := self._link_target(link)) is not None:
                    path = posixpath.normpath(posixpath.join(posixpath.dirname(link), target) + path[len(link) :])
                    break
            else:
                break
        return path

    def _link_target(self, path: str) -> str | None:
        file = self.repository.root / path
        return (
            file.readlink().as_posix() if path in self._new_links and file.is_symlink() else self._plain_links.get(path)
        )

    def _version(self, path: str, data: bytes | None, revision: str) -> Version:
        """The version for what git gave as a file's content: its data, nothing, or a pointer into Git LFS."""
        if data is None:
            return Version(path, b"", revision, _BROKEN_LINK if path in self._links else "git does not have it")
        if is_lfs_pointer(data):
            command = self.repository.lfs_command(self.merge_base if revision and self.merge_base else "")
            return Version(path, data, revision, NOT_IN_LFS, fetch_command=command)
        return Version(path, data, revision)


def _merge_base(repository: Repository, base: str) -> tuple[str | None, str]:
    """The merge base of `base` and HEAD, and a short name for it.

    Before the first commit it is None, and every file is new.
    """
    if base == "HEAD":
        return repository.find_commit(base), base
    commit = repository.commit(base)
    if found := repository.ask("merge-base", commit, "HEAD", *repository.merging()):  # as it will be after a merge
        return found, base if found == commit and not found.startswith(base) else found[:12]
    if repository.find_commit("HEAD") is None:
        raise InputError.at(None, "the current branch has no commit yet", "use --base HEAD for the first commit")
    if repository.is_shallow():
        message = f'this shallow clone lacks the history that links "{base}" to HEAD'
        raise InputError.at(None, message, f"fetch it with: {repository.fetch_command(base)}")
    raise InputError.at(None, f'"{base}" and HEAD have no common ancestor', "name the branch that this one came from")
