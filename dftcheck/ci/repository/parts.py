"""Which files make up each model: those that the policy gives it, and those that any of them includes."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import replace

from dftcheck.ci.repository.snapshots import Version, included_path
from dftcheck.formats.detection import format_named_by, is_model
from dftcheck.formats.format import FurtherFiles
from dftcheck.model.graphs import reachable
from dftcheck.runtime.errors import DftcheckError, InputError

Reader = Callable[[Iterable[str]], Mapping[str, Version]]


def takes_added_files(path: str) -> bool:
    """Whether the file is in a format to whose models a policy can add files."""
    named = format_named_by(path)
    return named is not None and named.takes_added_files


def _further_files_of(path: str) -> FurtherFiles | None:
    """How the file's format spreads a model over several files, if it does."""
    named = format_named_by(path)
    return named.further_files if named else None


class Models:
    """Which files make up each model, on one side of the change. All files of a model are read from that side.

    `judged` are the paths that may be models, and `further` gives the files that the policy adds to one.
    """

    def __init__(
        self, files: Collection[str], read: Reader, judged: Iterable[str], further: Callable[[Version], Sequence[str]]
    ) -> None:
        self._files, self._read = files, read
        # The rules by which each file names others. An included file may have any suffix, and follows its includer.
        self._rules = {path: rules for path in judged if (rules := _further_files_of(path))}
        self._versions = dict(read(list(self._rules)))
        self._includes: dict[str, list[str]] = {}
        heads = [version for version in self._versions.values() if is_model(version.path, version.data)]
        self._further = {version.path: tuple(further(version)) for version in heads}
        self._parts = {
            path: sorted(reachable([path, *others], self._included) - {path}) for path, others in self._further.items()
        }
        self._owners = self._find_owners()

    def parts_of(self, path: str) -> Sequence[str]:
        """The other files of the model at this path."""
        return self._parts.get(path, [])

    def owner_of(self, path: str) -> str | None:
        """The model that this file is a part of, or None. A file that has an owner is not judged as a model itself."""
        return self._owners.get(path)

    def whole(self, version: Version) -> Version:
        """The version with the other files of its model attached."""
        parts = tuple(self._versions[path] for path in self.parts_of(version.path))
        return replace(version, parts=parts, further=self._further.get(version.path, ()))

    def _included(self, path: str) -> list[str]:
        """The files of the repository that this file includes directly."""
        if path not in self._includes:
            if path not in self._versions:
                self._versions |= self._read([path])
            version, rules = self._versions[path], self._rules.get(path) or _further_files_of(path)
            hrefs = rules.named_in(version.source()) if rules and version.text() else []
            targets = (included_path(path, href, self._files) for href in hrefs)
            self._includes[path] = [target for target in targets if target in self._files]
            if rules:
                for file in (path, *self._includes[path]):
                    self._rules.setdefault(file, rules)
        return self._includes[path]

    def _find_owners(self) -> dict[str, str]:
        """The main file of the model that each part belongs to.

        Files that only include each other have no owner, so each is judged.
        """
        partly_included = {
            target
            for path, targets in self._includes.items()
            if targets and self._rules[path].takes_parts(self._versions[path].text())
            for target in targets
        }
        # What an xpointer leaves out would go unjudged, so such a file stays a model if it is one by itself.
        also_models = {
            path for path in partly_included & self._parts.keys() if is_valid(self.whole(self._versions[path]))
        }
        parts = {part for listed in self._parts.values() for part in listed} - also_models
        heads = sorted(self._parts.keys() - parts)
        return {part: head for head in reversed(heads) for part in self._parts[head] if part in parts}


def is_valid(version: Version) -> bool:
    """Whether a version can be read as a model. One whose reading is stopped by a limit counts as valid."""
    try:
        version.load()
    except DftcheckError as error:
        return not isinstance(error, InputError)
    return True
